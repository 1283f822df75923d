"""The pieces around the unsteady panel solver, on fields given by formulas."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

from tests.models.unsteady.builders import GUST, MEAN_FLOW, one_wave, tapered
from towlab import limits
from towlab.errors import LimitError
from towlab.models.panels.mesh import Grid, build_mesh
from towlab.models.unsteady import panel, shed_wake
from towlab.models.unsteady.case import PRESSURE_POSITIONS, Case
from towlab.models.unsteady.wake import WakeHarmonics

CASE = Case(tapered(), one_wave(2), 1.15, 2, (0.45, 0.8))
MESH = build_mesh(CASE.propeller, Grid(8, 6, 30))
BLADE = MESH.surface.index["blade"]


def test_each_blade_leads_by_its_angle_at_the_nearest_whole_order():
    expected = np.exp(1j * np.radians([[0, 0], [144, 216], [288, 72], [72, 288], [216, 144]]))
    assert shed_wake.blade_phases(np.array([2.2, 3.0]), 5) == pytest.approx(expected)


def test_a_wake_panel_carries_the_mean_of_the_shed_wave():
    means = shed_wake.mean_phases(np.array([0.3, 0.7, 2.9]), np.array([0, 2.5]))
    integral = quad(lambda lag: np.exp(-2.5j * lag), 0.7, 2.9, complex_func=True)[0]
    assert means[:, 1] == pytest.approx([1, integral / 2.2])


@pytest.mark.parametrize(("count", "growth", "longest"), [(30, 1.16, 0.35), (120, 1.04, 0.175)])
def test_the_wake_s_steps_grow_from_a_quarter_of_the_last_panel(count, growth, longest):
    mesh = replace(MESH, grid=Grid(8, 6, count))
    lags = shed_wake._lags(SimpleNamespace(mesh=mesh, wake=SimpleNamespace(lags=[0, 19.0])))
    _, y, z = mesh.surface.patches["blade"].nodes[:, :2].T
    last, steps = np.median(np.diff(np.arctan2(-y, z), axis=0)), np.diff(lags)
    assert steps[0] == pytest.approx(last / 4, rel=1e-3)
    assert (steps[1] / steps[0], steps[-1]) == pytest.approx((growth, longest))
    assert lags[-2] < 19 <= lags[-1]


def test_each_panel_meets_the_wake_at_its_own_radius_and_angle():
    coefficients = CASE.wake.coefficients * np.array([0.1, 1.3])[:, None]
    case = replace(CASE, wake=WakeHarmonics(np.array([0.1, 1.3]), coefficients))
    onsets, (_, y, z) = panel._onsets(case, MESH), MESH.surface.centres[BLADE.ravel()].T
    place = z - 1j * y
    turn = place / abs(place)
    aft, around, outward = MEAN_FLOW[:, None] + (GUST[:, None] * turn**2).real
    across = (outward + 1j * around) * turn
    expected = 1.15 * 2 * abs(place) * np.array([-aft, -across.imag, across.real])
    assert onsets.sum(axis=0).real[BLADE.ravel()] == pytest.approx(expected.T)
    assert not onsets[:, MESH.surface.index["hub"], 1:].any()


def test_the_jump_in_pressure_is_face_less_back_over_half_the_density():
    field, side = np.zeros(len(MESH.surface)), np.repeat([0.7, -1.1], 8)
    field[BLADE] = np.outer(0.3 + MESH.strips.radius, side * (1.4 - MESH.chordwise))
    expected = 3.6 * np.outer([0.75, 1.1], 1.4 - PRESSURE_POSITIONS)
    assert panel._pressure_jump(CASE, MESH, field) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("along", "across"), [(0.021, 0.004), (0.003, 0.033)], ids=["chordwise", "skewed"]
)
def test_the_resolved_order_has_eight_of_the_longer_steps_to_a_wave(along, across):
    """Strips count by their span times the square of their radius."""
    steps = along * np.array([0.6, 1.3, 1.9])
    angle = np.outer(steps, np.arange(-8, 8)) + across * np.arange(3)[:, None]
    centres = np.stack([0 * angle, -np.sin(angle), np.cos(angle)], axis=2).reshape(-1, 3)
    surface = SimpleNamespace(centres=centres, index={"blade": np.arange(48).reshape(3, 16)})
    strips = SimpleNamespace(radius=np.array([0.3, 0.6, 0.9]))
    mesh = replace(MESH, surface=surface, radius=np.array([0.2, 0.4, 0.8, 1]), strips=strips)
    typical = np.maximum(steps, across) @ [0.018, 0.144, 0.162] / 0.324
    assert panel.resolved_order(mesh) == int(np.pi / 4 / typical)


def test_the_memory_limit_counts_the_matrices_of_blades_and_wake(monkeypatch):
    """Z + 7 real square matrices, and three complex ones by order, panel and strip."""
    count = len(MESH.surface)
    needed = 10 * count * count * 8 + 3 * (3 * count * 6) * 16
    monkeypatch.setattr(limits, "PANEL_BYTES", needed)
    panel.check_size(MESH.grid, CASE)
    monkeypatch.setattr(limits, "PANEL_BYTES", needed - 1)
    with pytest.raises(LimitError, match="fewer panels"):
        panel.check_size(MESH.grid, CASE)
