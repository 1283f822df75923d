"""The tip gap and the separation outside a nozzle, for circulations that are given."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.panels.builders import (
    BLADES,
    CHORD,
    CLEARANCE,
    NOZZLE,
    NOZZLE_LENGTH,
    ducted_mesh,
    tapered_mesh,
    undisturbed,
)
from towlab.models.panels import tip_gap
from towlab.models.panels.nozzle_separation import separation_forces

STREAM, PRESSURE = 0.57, 1.3
LEAK = 0.8 * CLEARANCE * CHORD * np.sqrt(2 * PRESSURE)
"""By Torricelli's law."""


@pytest.fixture(scope="module")
def mesh():
    return ducted_mesh()


def loaded(mesh, pressure=PRESSURE):
    """With one difference in pressure at all radii: Δp c = Γ ω r."""
    jumps = pressure * mesh.strips.chord / (np.pi * mesh.strips.radius)
    return replace(undisturbed(mesh, STREAM), jumps=np.append(jumps, np.full(7, 9.0)))


def test_the_jet_has_the_head_that_the_outer_tenth_of_the_blades_gives(mesh):
    stream, jet = tip_gap.stream_and_jet(mesh, loaded(mesh))
    circulation = PRESSURE * CHORD / np.pi * np.log(1 / 0.9) / 0.1
    assert stream == STREAM
    assert (jet**2 - stream**2) / 2 == pytest.approx(BLADES * circulation, rel=0.005)


def test_the_leak_and_the_wall_s_layer_block_the_exit(mesh):
    jet = tip_gap.stream_and_jet(mesh, loaded(mesh))[1]
    ring = np.pi * 0.015 * ((jet - STREAM) / jet) ** 2
    assert BLADES * tip_gap.blockage(mesh, loaded(mesh)) == pytest.approx(
        BLADES * LEAK + ring * jet
    )


def test_a_tip_that_brakes_leaks_alike_but_adds_no_layer(mesh):
    assert tip_gap.blockage(mesh, loaded(mesh, -PRESSURE)) == pytest.approx(LEAK)
    assert tip_gap.blockage(mesh, undisturbed(mesh, 0)) == 0


def test_the_gap_is_as_long_as_the_outermost_strip():
    mesh = tapered_mesh(NOZZLE)
    leak = tip_gap.blockage(mesh, loaded(mesh, -PRESSURE))
    assert leak == pytest.approx(LEAK * mesh.strips.chord[-1] / CHORD)


def test_the_blade_spends_the_leak_s_power_and_the_wall_takes_the_lost_momentum(mesh):
    flow, index = loaded(mesh), mesh.surface.index
    flow = replace(flow, velocity=1.7 * flow.onset)
    forces = tip_gap.gap_forces(mesh, flow)
    tip = index["blade"][-1, 6]
    assert forces[tip] @ flow.onset[tip] == pytest.approx(PRESSURE * LEAK)
    assert np.cross(forces[tip], flow.onset[tip]) == pytest.approx(0, abs=1e-15)
    momentum = 1.7 * STREAM * tip_gap.blockage(mesh, flow) / 1.4
    assert forces[index["nozzle"]].sum(axis=(0, 1)) == pytest.approx([-momentum, 0, 0])


def test_a_unit_of_flow_leaves_the_wall_in_a_hann_window_from_tip_to_tail(mesh):
    shape, behind = tip_gap.blockage_shape(mesh), mesh.surface.index["nozzle"][:, :9]
    assert shape[behind].ravel() @ mesh.surface.areas[behind].ravel() == pytest.approx(1)
    assert np.count_nonzero(shape) == behind.size
    ends = -0.57 * NOZZLE_LENGTH, mesh.surface.patches["blade"].nodes[-1, 0, 0]
    window = 1 - np.cos(np.interp(mesh.surface.centres[behind, 0], ends, (0, 2 * np.pi)))
    assert shape[behind] / shape.max() == pytest.approx(window / window.max())


@pytest.mark.parametrize(
    ("ratio", "excess"), [(1, 0.4), (0.87, 0.27), (0.6, 0.03 * np.log(2)), (0.2, 0)]
)
def test_a_lightly_loaded_nozzle_has_the_drag_of_separation_on_its_outer_wall(mesh, ratio, excess):
    head = ((STREAM / ratio) ** 2 - STREAM**2) / 2
    flow = replace(undisturbed(mesh, STREAM), jumps=np.full(12, head / BLADES))
    forces, outer = separation_forces(mesh, flow), mesh.surface.index["nozzle"][:, 36:]
    drag = 0.65 * excess * STREAM**2 / 2 * np.pi * NOZZLE_LENGTH
    assert BLADES * forces.sum(axis=0) == pytest.approx([-drag, 0, 0], rel=1e-4, abs=1e-7)
    areas = mesh.surface.areas[outer]
    assert forces[outer, 0] / forces[:, 0].sum() == pytest.approx(areas / areas.sum())


def test_nothing_separates_at_the_bollard(mesh):
    assert not separation_forces(mesh, undisturbed(mesh, 0)).any()
