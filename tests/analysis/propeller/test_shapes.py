"""What the STL and VTK files hold, for shapes whose size is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from towlab.analysis.propeller.common import shapes

SQUARE = np.array([[0.1, 0, 0.2], [0.1, 0, 0.5], [0.1, -0.4, 0.5], [0.1, -0.4, 0.2]])


@pytest.mark.parametrize("left_handed", [False, True])
def test_facets_are_in_metres_and_mirroring_keeps_them_facing_out(
    monkeypatch, tmp_path, left_handed
):
    monkeypatch.setattr(shapes, "solids", lambda _: [None])
    monkeypatch.setattr(shapes, "_quads", lambda _: SQUARE[None])
    shapes.write_stl(SimpleNamespace(diameter=2.5, left_handed=left_handed), tmp_path / "p.stl")
    written = (tmp_path / "p.stl").read_bytes()
    facets = np.frombuffer(written[84:], "(4,3)<f4,<u2")["f0"]
    normals, (a, b, c) = facets[:, 0], facets[:, 1:].transpose(1, 0, 2)
    assert int.from_bytes(written[80:84], "little") == len(facets) == 2
    assert normals == pytest.approx(np.array([[1, 0, 0]] * 2))
    assert np.cross(b - a, c - a) / 2 == pytest.approx(0.375 * normals)
    centre = facets[:, 1:].mean(axis=(0, 1))
    assert centre == pytest.approx([0.25, 0.5 if left_handed else -0.5, 0.875])


def test_each_sector_of_a_vtk_file_is_turned_on_by_one_blade(tmp_path):
    propeller = SimpleNamespace(blades=3, diameter=2.5, left_handed=False)
    shapes.write_panels(propeller, tmp_path / "p.vtk", SQUARE[None], {"cp": np.array([4, 5, 6])})
    lines = (tmp_path / "p.vtk").read_text(encoding="utf-8").splitlines()
    assert (lines[4], lines[17]) == ("POINTS 12 double", "POLYGONS 3 15")
    corners = np.loadtxt(lines[5:17])[np.loadtxt(lines[18:21], dtype=int)[:, 1:]]
    across = corners[..., 2] - 1j * corners[..., 1]
    turns = np.exp(1j * np.radians([[0], [120], [240]]))
    assert across == pytest.approx(turns * [0.5, 1.25, 1.25 + 1j, 0.5 + 1j])
    assert lines[-3:] == ["4", "5", "6"]
