"""How the solver joins its parts, on the coarsest grid."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

from tests.models.panels.builders import (
    BLADES,
    CHORD,
    HUB,
    NOZZLE,
    PITCH,
    plain_blades,
    plain_mesh,
    undisturbed,
)
from towlab.models.panels import influence, solver, tip_gap, viscous, wake
from towlab.models.panels.loading import steady_loading
from towlab.models.panels.mesh import Grid
from towlab.models.panels.nozzle_separation import separation_forces
from towlab.models.panels.solver import Solver, open_water

J, REYNOLDS, GRID = 0.57, 7e5, Grid(8, 6, 30)
SECTION = {"thickness": 0.08, "camber": 0.02, "form": "naca4"}


@pytest.fixture(scope="module")
def solvers():
    return {
        "bare": Solver(plain_blades(**SECTION), GRID, None, 0.3),
        "open": Solver(plain_blades(**SECTION), GRID, REYNOLDS),
        "ducted": Solver(plain_blades(**SECTION, nozzle=NOZZLE), GRID, REYNOLDS, 0.3),
    }


@pytest.fixture(scope="module")
def points(solvers):
    return {name: each.solve(J) for name, each in solvers.items()}


def with_pressure(flow, pressure):
    """In a stream of speed 20."""
    onset = np.tile([20.0, 0, 0], (len(pressure), 1))
    return replace(flow, onset=onset, velocity=np.outer(np.sqrt(400 - 2 * pressure), [1, 0, 0]))


def test_the_water_meets_the_blade_from_ahead_and_against_its_rotation(points):
    point = points["open"]
    assert point.flow.onset == pytest.approx(undisturbed(point.mesh, J).onset)


def test_a_given_inflow_is_scaled_with_j_in_a_wake_of_the_given_pitch():
    def slowed(mesh):
        return np.tile([-0.6, 0, 0], (len(mesh.surface), 1))

    point = Solver(plain_blades(**SECTION), GRID, None, inflow=slowed).solve(0.7, wake_pitch=0.83)
    assert point.flow.onset == pytest.approx(undisturbed(point.mesh, 0.42).onset)
    assert (point.wake.pitch, point.wake.contraction) == (0.83, 0)


@pytest.mark.parametrize("name", ["bare", "open", "ducted"])
def test_the_wake_suits_the_loading_that_it_gives(points, name):
    point = points[name]
    aligned = wake.aligned_pitch(point.mesh, J, point.circulation)
    assert point.converged
    assert point.wake.pitch == pytest.approx(
        wake.sheet_pitch(point.mesh, J, aligned, name != "bare"), rel=2e-4
    )
    assert point.wake.contraction == wake.contraction(point.mesh, J, point.wake.pitch)


@pytest.mark.parametrize("name", ["bare", "open", "ducted"])
def test_the_sources_stop_the_onset_flow_and_blow_as_the_layers_ask(points, name):
    mesh, flow = points[name].mesh, points[name].flow
    expected = -np.vecdot(flow.onset, mesh.surface.normals) * (mesh.porous == 0)
    if name != "bare":
        layers = viscous.strip_layers(mesh, flow, J, REYNOLDS)
        expected += viscous.displacement_shapes(mesh) @ layers.blowing
    if name == "ducted":
        expected += tip_gap.blockage_shape(mesh) * tip_gap.blockage(mesh, flow)
    assert flow.source == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("name", "kept"), [("bare", 1.0), ("open", None), ("ducted", 0.3)])
def test_the_forces_are_those_of_pressure_and_of_each_loss(solvers, points, name, kept):
    mesh, flow = points[name].mesh, points[name].flow
    parts = [mesh.surface.pressure_forces(flow.pressure), viscous.nose_forces(mesh, flow, kept)]
    if name != "bare":
        parts += [viscous.blade_friction(mesh, flow, J, REYNOLDS)]
    if name == "ducted":
        parts += [viscous.nozzle_friction(mesh, flow, J, REYNOLDS)]
        parts += [tip_gap.gap_forces(mesh, flow), separation_forces(mesh, flow)]
    assert solvers[name].forces(flow, J) == pytest.approx(sum(parts))


@pytest.mark.parametrize("name", ["open", "ducted"])
def test_thrust_and_power_are_those_of_all_blades_without_the_hub(solvers, points, name):
    point, index = points[name], points[name].mesh.surface.index
    forces, blade = solvers[name].forces(point.flow, J), index["blade"]
    nozzle = BLADES * forces[index["nozzle"], 0].sum() if name == "ducted" else 0
    power = BLADES * np.sum(forces[blade] * undisturbed(point.mesh, 0).onset[blade])
    assert (point.kt, point.kt_nozzle) == pytest.approx((BLADES * forces[blade, 0].sum(), nozzle))
    assert 2 * np.pi * point.kq == pytest.approx(power)
    assert point.eta == pytest.approx(J * (point.kt + nozzle) / power)
    area_ratio = BLADES * CHORD * (1 - HUB) / 2 / (np.pi / 4)
    expected = name == "ducted", BLADES, area_ratio, PITCH, J, point.kt + nozzle
    assert point.conditions == pytest.approx(expected)


@pytest.mark.parametrize("change", [{"kq": -0.01}, {"kt": 0.02, "kt_nozzle": -0.03}])
def test_a_propeller_that_brakes_has_no_efficiency(points, change):
    assert np.isnan(replace(points["ducted"], **change).eta)


@pytest.mark.parametrize(("slope", "at"), [(-3, 0.95), (3, 0.3)])
def test_the_lowest_pressure_is_sought_on_the_blade_between_two_radii(points, slope, at):
    point = points["open"]
    blade = point.mesh.surface.index["blade"]
    pressure = np.full(len(point.mesh.surface), -50.0)
    pressure[blade] = 1.3
    pressure[blade[:, 5]] = slope * point.mesh.strips.radius - 4
    point = replace(point, flow=with_pressure(point.flow, pressure))
    assert point.lowest_pressure == pytest.approx((2 * (slope * at - 4), at))


@pytest.mark.parametrize("name", ["open", "ducted"])
def test_the_induced_velocity_is_the_gradient_of_the_potential(points, name, monkeypatch):
    for function in ("doublet", "doublet_and_source"):  # velocities have no far field
        monkeypatch.setattr(influence, function, partial(getattr(influence, function), near=1e4))
    point, place = points[name], np.array([[0.31, 0.12, 0.27]])
    flow, around = point.flow, place + 1e-4 * np.concatenate([np.eye(3), -np.eye(3)])
    doublet, source = influence.doublet_and_source(point.mesh.surface.panels, around, BLADES)
    potential = doublet @ flow.potential - source @ flow.source
    potential += point.wake.influence(around, BLADES) @ flow.jumps
    gradient = (potential[:3] - potential[3:]) / 2e-4
    assert point.induced_velocity(place)[0] == pytest.approx(gradient, abs=1e-5)


def test_the_velocity_is_unknown_in_the_hub_and_beyond_half_the_wake(points):
    point = points["open"]
    end = point.wake.nodes[-1, -1, 0]
    places = np.array([[0, 0, 0.05], [0.51 * end, 0, 0.3], [0.49 * end, 0, 0.3]])
    assert np.isnan(point.induced_velocity(places)[:, 0]).tolist() == [True, True, False]


def test_the_blowing_for_a_unit_of_circulation(solvers):
    mesh = solvers["open"].mesh
    rates = np.diag(viscous.displacement_rates(mesh, J, REYNOLDS))
    assert solvers["open"].blowing(J) == pytest.approx(viscous.displacement_shapes(mesh) @ rates)
    assert not solvers["bare"].blowing(J).any()


@pytest.mark.parametrize(("share", "refused"), [(-1.02, 1), (-0.98, 0), (0.98, 0), (1.02, 1)])
def test_pressure_and_circulation_may_differ_by_30_per_cent_and_0_02_in_kt(share, refused):
    mesh, circulation = plain_mesh(8, 40), 0.13

    def lift(r):
        """Kutta and Joukowski's, with half the swirl that Stokes's theorem gives behind."""
        return circulation * (2 * np.pi * r - BLADES * circulation / (2 * np.pi * r) / 2)

    expected = BLADES * quad(lift, HUB / 2, 0.5)[0]
    thrust = expected + share * (0.02 + 0.3 * expected)
    surface = mesh.surface
    face, pressure, potential = surface.index["blade"][:, :8], *np.zeros((2, len(surface)))
    potential[face] = -0.2 * np.sqrt(mesh.chordwise[:8])
    flow = replace(undisturbed(mesh), potential=potential, jumps=np.full(40, circulation))
    on_nose = viscous.nose_forces(mesh, flow, 1.0)[:, 0].sum()
    pressure[face] = (on_nose - thrust / BLADES) / (surface.areas * surface.normals[:, 0])[
        face
    ].sum()
    flow = with_pressure(flow, pressure)
    start = f"pressure gives KT {thrust:.3f} but circulation gives {expected:.3f}"
    assert solver._imbalance(mesh, flow).split(",")[0] == (start if refused else "")


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ("_PITCH_STEPS", "the wake's pitch did not settle"),
        ("_LAYER_STEPS", "the boundary layers did not settle"),
    ],
)
def test_an_iteration_that_is_cut_short_says_so(solvers, monkeypatch, limit, reason):
    monkeypatch.setattr(solver, limit, 1)
    point = solvers["open"].solve(J, wake_pitch=0.8 if limit == "_LAYER_STEPS" else None)
    assert (point.converged, point.reason) == (False, reason)


def test_the_secant_method_finds_the_pitch_of_a_linear_law_in_three_steps(solvers, monkeypatch):
    """The flow is made to ask for 1.3 - 0.6 P in a wake of pitch P, which agree at 13/16."""
    tried = []

    def build(mesh, pitch, contraction):
        tried.append(pitch)
        return wake.build_wake(mesh, pitch)

    monkeypatch.setattr(solver, "build_wake", build)
    monkeypatch.setattr(solver, "aligned_pitch", lambda *_: J + (1.3 - 0.6 * tried[-1] - J) / 0.65)
    assert solvers["bare"].solve(J).wake.pitch == pytest.approx(13 / 16)
    assert len(tried) == 3


def test_layers_that_overshoot_settle_in_shorter_steps(solvers, monkeypatch):
    """They are made to ask for 0.013 - 1.6 b at a blowing of b, which agree at 0.005."""
    mesh = solvers["open"].mesh
    at, shapes = mesh.surface.index["blade"][:, -1], viscous.displacement_shapes(mesh)

    def blowing(flow):
        extra = flow.source + np.vecdot(flow.onset, mesh.surface.normals)
        return extra[at] / shapes[at].diagonal()

    def layers(_, flow, *__):
        return viscous.StripLayers(np.zeros(6), 0.013 - 1.6 * blowing(flow))

    monkeypatch.setattr(viscous, "strip_layers", layers)
    point = solvers["open"].solve(J, wake_pitch=0.8)
    assert point.converged
    assert blowing(point.flow) == pytest.approx(0.005, abs=5e-6)


def test_blades_that_would_stop_the_stream_are_reported(solvers, monkeypatch):
    monkeypatch.setattr(solver, "aligned_pitch", lambda *_: J / 2)
    assert solvers["bare"].solve(J).reason == "the blades would stop the stream"
    monkeypatch.setattr(solver, "aligned_pitch", lambda *_: 0.51 * J)
    assert solvers["bare"].solve(J).converged


def test_a_curve_is_at_the_reynolds_number_of_the_b_series_unless_one_is_given(points):
    blades = plain_blades(**SECTION)
    assert Solver(blades, GRID).reynolds == 2e6
    (point,) = open_water(blades, [J], GRID, REYNOLDS)
    assert (point.kt, point.kq) == pytest.approx((points["open"].kt, points["open"].kq))


def test_the_steady_loading_is_that_of_the_blade_at_the_top(solvers, points):
    point = points["open"]
    surface, flow = point.mesh.surface, point.flow
    blade = surface.index["blade"]
    bare, whole = steady_loading(point), steady_loading(point, solvers["open"])
    squares = np.sum(flow.onset**2, axis=1) - np.sum(flow.velocity**2, axis=1)
    assert bare.angles.tolist() == [0]
    assert bare.pressure[0] == pytest.approx(squares[blade])
    assert bare.forces[0] == pytest.approx(surface.pressure_forces(flow.pressure)[blade])
    assert BLADES * whole.forces[..., 0].sum() == pytest.approx(point.kt)
