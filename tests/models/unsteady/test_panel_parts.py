"""The pieces of the unsteady panel solver, on the smallest grid."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

from tests.models.unsteady.builders import GUST, MEAN_FLOW, blade, one_wave, tapered
from towlab import limits
from towlab.errors import LimitError
from towlab.models.panels.flow import kutta_blend
from towlab.models.panels.mesh import Grid, build_mesh
from towlab.models.panels.solver import Solver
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


@pytest.fixture(scope="module")
def linear():
    """The edge of this blade's round tip turns into the stream."""
    return panel.Linearised(Solver(blade(0.3), Grid(8, 10, 30), None), 0.7)


def test_a_harmonic_obeys_bernoulli_s_equation_and_the_steady_kutta_condition(linear):
    surface, mean = linear.solver.mesh.surface, linear.mean.flow
    onset = np.broadcast_to(GUST, (len(surface), 3))
    (wave,) = linear.respond(np.array([5.0]), onset[None])

    def pressure(time, size):
        now, soon, before = size * np.exp(10j * np.pi * (time + np.array([0, 1e-6, -1e-6])))
        rate = (wave.potential * (soon - before)).real / 2e-6
        flows = mean.onset + (onset * now).real, mean.velocity + (wave.velocity * now).real
        return np.sum(flows[0] ** 2 - flows[1] ** 2, axis=1) / 2 - rate

    swing = (pressure(0.03, 1) - pressure(0.03, -1)) / 2
    assert (wave.pressure * np.exp(0.3j * np.pi)).real == pytest.approx(swing, abs=1e-7)

    face, back = surface.face_edge, surface.back_edge
    by_speed, by_potential = kutta_blend(surface, mean.onset)
    assert np.any(by_speed * by_potential > 0)
    jump_in_speed_squared = -2 * (wave.pressure[back] - wave.pressure[face])
    mismatch = wave.jumps - (wave.potential[back] - wave.potential[face])
    assert by_speed * jump_in_speed_squared == pytest.approx(-by_potential * mismatch, abs=1e-10)


def test_the_change_of_force_is_that_between_two_steady_flows(linear):
    solver, mean = linear.solver, linear.mean.flow
    other = solver.solve(0.8, 0.9).flow
    names = "onset", "potential", "velocity"
    change = {name: getattr(other, name) - getattr(mean, name) for name in names}

    def forces(share):
        parts = {name: getattr(mean, name) + share * change[name] for name in names}
        return solver.forces(replace(mean, **parts), 0.7)

    expected = (forces(1e-3) - forces(-1e-3)) / 2e-3
    assert linear._force_change(**change) == pytest.approx(expected, rel=1e-4, abs=1e-10)


def test_a_turn_has_four_steps_to_the_shortest_wave_and_a_coarse_grid_is_pointed_out():
    case = replace(CASE, propeller=tapered(width=2.0), wake=one_wave(19), harmonics=19)
    loads = panel.panel_loads(case, MESH.grid, None)
    # 76 steps are rounded up, so that each of three blades passes through the same angles.
    assert loads.revolution.angles == pytest.approx(np.linspace(0, 2 * np.pi, 79)[:-1])
    assert loads.trusted_order == panel.resolved_order(loads.revolution.mesh)
    factor = float(loads.warnings[0].split(" by ")[1].split(",")[0])
    assert (factor - 0.1) * loads.trusted_order < 19 <= factor * loads.trusted_order
