"""The tables and the export of a blade's pressure around a turn, from a field given by hand."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.unsteady.builders import tapered
from towlab.analysis.propeller.unsteady_loads import revolution
from towlab.models.panels.loading import BladeLoading
from towlab.models.panels.mesh import Grid, build_mesh
from towlab.schemas.data import Result

PRESSURE = np.arange(6 * 96.0).reshape(6, 6, 16)
"""Each step and panel has a value of its own."""


def result_of(left_handed):
    mesh = build_mesh(replace(tapered(), left_handed=left_handed), Grid(8, 6, 30))
    angles, result = np.radians(np.arange(0, 360, 60)), Result({})
    loading = BladeLoading(mesh, angles, PRESSURE, np.zeros((6, 6, 16, 3)))
    revolution.add_revolution(result, loading, None, None)
    return result, mesh


@pytest.mark.parametrize("hand", [1, -1])
def test_a_panel_s_row_holds_its_place_its_normal_and_its_pressure(hand):
    result, mesh = result_of(hand < 0)
    at = mesh.surface.index["blade"][2, 11]
    place = (44, mesh.strips.radius[2], "back", mesh.chordwise[11])
    vectors = np.ravel([mesh.surface.centres[at], mesh.surface.normals[at]]) * ([1, hand, 1] * 2)
    assert result.tables["blade_panels"].row(43) == (*place, *vectors, mesh.surface.areas[at])
    assert result.tables["blade_panels"]["normal_x"][43] > 0  # the back faces forward
    assert result.tables["blade_pressure"].row(4 * 96 + 43) == (240, *place, PRESSURE[4, 2, 11])


def test_each_exported_blade_leads_the_first_by_its_share_of_the_turn(tmp_path):
    revolution.write_pressure("a", result_of(False)[0], tmp_path / "a.vtk")
    lines = (tmp_path / "a.vtk").read_text(encoding="utf-8").splitlines()
    start = lines.index("SCALARS cp_180.00deg double 1") + 2
    assert list(map(float, lines[start : start + 288])) == PRESSURE[[3, 5, 1]].ravel().tolist()
