"""The equations that a flow must meet, on a small sphere and a small wing."""

from dataclasses import replace

import numpy as np
import pytest

from towlab.errors import ModelError
from towlab.models.panels import flow as flow_module
from towlab.models.panels import influence
from towlab.models.panels.flow import Body, Flow, closure, kutta_blend, kutta_weights
from towlab.models.panels.surface import Patch, Surface
from towlab.models.propeller.geometry import around_section, cartesian

RADIUS, STREAM = 0.7, np.array([1.7, 0.5, 0.3])
CLEAR = np.array([0.0, 1.0, 0.3, 1.0, 0.8])


@pytest.fixture(scope="module")
def sphere():
    """One of 12 sectors."""
    polar, angle = np.linspace(0, np.pi, 25), np.linspace(0, np.pi / 6, 4)[:, None]
    return Surface({"ball": Patch(RADIUS * cartesian(np.cos(polar), np.sin(polar), angle))})


@pytest.fixture(scope="module")
def wing():
    """Five strips of chord 0.8, whose trailing edge runs along y."""
    x, side = around_section((1 - np.cos(np.linspace(0, np.pi, 7))) / 2)
    height = np.outer([0, 1, 1, 1, 1, 0], 0.15 * side * np.sqrt(x) * (1 - x))
    nodes = np.stack(np.broadcast_arrays(0.8 * x, 0.6 * np.arange(6)[:, None], height), axis=-1)
    return Surface({"wing": Patch(nodes, lifting=True, clear=CLEAR)})


@pytest.fixture(scope="module")
def wake(wing):
    edge = wing.patches["wing"].nodes[:, :1]
    strips = influence.quadrilaterals(edge + np.array([[0, 0, 0], [50, 0, 0]]))
    return influence.doublet(strips, wing.collocation)


@pytest.fixture(scope="module")
def body(wing):
    """In a stream along each axis, with blowing through its first three strips."""
    blowing = np.zeros((len(wing), 3))
    for strip, at in enumerate(wing.index["wing"][:3]):
        blowing[at, strip] = wing.normals[at, 2] * wing.centres[at, 0]
    return Body(wing, np.repeat(np.eye(3)[:, None], len(wing), axis=1), blowing=blowing)


def uniform(surface, stream):
    return np.tile(stream, (len(surface), 1))


def test_pressure_follows_bernoulli():
    flow = Flow(np.array([[2.0, 3, 6]]), None, None, None, np.array([[4.0, -4, 7]]), 0)
    assert flow.pressure == pytest.approx([(49 - 81) / 2])


def test_a_sphere_that_blows_in_a_stream_is_a_source_and_a_dipole(sphere):
    onsets = uniform(sphere, [1.3, 0, 0])[None]
    body = Body(sphere, onsets, 12, blowing=np.full((len(sphere), 1), 0.4))
    flow = body.flows(np.array([1.7]))(np.array([0.6]))
    cosine, speed = sphere.normals[:, 0], 1.3 * 1.7
    assert flow.source == pytest.approx(0.24 - speed * cosine)
    assert flow.potential == pytest.approx(RADIUS * (speed * cosine / 2 - 0.24), abs=0.01)
    assert 2 * flow.pressure / speed**2 == pytest.approx(1 - 2.25 * (1 - cosine**2), abs=0.02)
    assert (flow.jumps.size, flow.kutta_error) == (0, 0)


def test_a_porous_sphere_turns_aside_only_what_does_not_pass(sphere):
    onsets = uniform(sphere, [1.3, 0, 0])[None]
    flow = Body(sphere, onsets, 12, np.full(len(sphere), 0.3)).solve(np.ones(1))
    assert flow.potential == pytest.approx(0.7 * 1.3 * sphere.centres[:, 0] / 2, abs=0.005)


def test_a_lifting_flow_leaves_no_disturbance_inside_the_body(wing, wake, body):
    flow = body.flows(STREAM, wake)(np.array([0.03, -0.05, 0.07]))
    doublet, source = influence.doublet_and_source(wing.panels, wing.collocation, near=50)
    inside = doublet @ flow.potential - source @ flow.source + wake @ flow.jumps
    assert flow.jumps.min() > 0.1
    assert inside == pytest.approx(0, abs=1e-4)


def test_each_strip_meets_its_blend_of_equal_pressure_and_morino_s_condition(wing, wake, body):
    flow, face, back = body.solve(STREAM, wake), wing.face_edge, wing.back_edge
    speed = np.linalg.norm(STREAM)
    spacing = np.linalg.norm(wing.centres[face] - wing.centres[face + 1], axis=1)
    pressure = flow.pressure[face] - flow.pressure[back]
    mismatch = flow.jumps - flow.potential[back] + flow.potential[face]
    assert np.abs(mismatch[1:]).min() > 1e-4
    blend = CLEAR * pressure + (1 - CLEAR) * speed * mismatch / spacing
    assert blend == pytest.approx(0, abs=2e-6)


def test_the_pressures_are_equal_too_where_the_two_sides_meet_different_onsets(wing, wake):
    onset = STREAM + np.cross([0, 0.9, 0], wing.centres)
    flow = Body(wing, onset[None]).solve(np.ones(1), wake)
    clear = CLEAR == 1
    jump = flow.pressure[wing.face_edge[clear]] - flow.pressure[wing.back_edge[clear]]
    assert jump == pytest.approx(0, abs=2e-6)


def test_the_kutta_error_is_the_jump_in_cp_and_newton_s_method_squares_it(
    wing, wake, body, monkeypatch
):
    monkeypatch.setattr(flow_module, "KUTTA_TOLERANCE", 0)
    monkeypatch.setattr(flow_module, "_KUTTA_STEPS", 0)
    start = body.solve(STREAM, wake)
    jump = (start.pressure[wing.face_edge] - start.pressure[wing.back_edge]) / (STREAM @ STREAM / 2)
    assert start.kutta_error == pytest.approx(np.abs(CLEAR * jump).max())
    monkeypatch.setattr(flow_module, "_KUTTA_STEPS", 3)
    assert body.solve(STREAM, wake).kutta_error < 1e-12


def test_blowing_at_a_rate_equals_that_blowing_given_outright(wake, body):
    rates = np.array([0.13, 0.07, 0.19])
    coupled = body.solve(STREAM, wake, rates)
    given = body.flows(STREAM, wake)(rates * coupled.jumps[:3])
    for name in ("jumps", "potential", "source"):
        assert getattr(coupled, name) == pytest.approx(getattr(given, name), abs=1e-6)
    assert np.all(coupled.jumps < body.solve(STREAM, wake).jumps)


@pytest.mark.parametrize(("sweep", "weight"), [(40, 1), (50, 0.8), (-65, 0.2), (75, 0)])
def test_the_pressure_condition_fades_between_45_and_70_degrees_of_sweep(wing, sweep, weight):
    onset = uniform(wing, [1.7 * np.cos(np.radians(sweep)), 1.7 * np.sin(np.radians(sweep)), 0])
    assert kutta_weights(wing, onset) == pytest.approx(weight * CLEAR)
    assert kutta_blend(wing, onset)[0] == pytest.approx(weight * CLEAR / 2.89)


def test_a_ring_keeps_the_pressure_condition_at_any_sweep(wing):
    patch = wing.patches["wing"]
    ring = replace(patch, nodes=patch.nodes + np.array([0, 0, 9]), revolved=True)
    both = Surface({"wing": patch, "ring": ring})
    assert kutta_weights(both, uniform(both, [0.1, 1.7, 0])) == pytest.approx(np.repeat([0, 1], 5))


def test_newton_s_steps_are_halved_until_they_help():
    """From 9, whole steps on the arctangent run away."""
    tried = []

    def equations(x):
        tried.append(x[0])
        return np.arctan(x), np.diag(1 / (1 + x**2))

    root, error = flow_module._newton(equations, np.array([9.0]))
    assert (root[0], error) == pytest.approx((0, 0), abs=1e-6)
    assert 9 - np.array(tried[1:5]) == pytest.approx(82 * np.arctan(9) / np.array([1, 2, 4, 8]))


def test_an_equation_without_a_root_gives_its_least_residual():
    _, error = flow_module._newton(lambda x: (x**2 + 0.3, np.diag(2 * x)), np.array([1.7]))
    assert error == pytest.approx(0.3, abs=0.01)


def test_small_gaps_are_sealed_and_a_large_one_is_located(wing):
    sums = np.full(len(wing), -0.93)
    assert closure(sums, wing) == pytest.approx(-0.07)
    for wrong in (-1.26, -0.74, np.nan):
        sums[wing.face_edge[2]] = wrong
        with pytest.raises(ModelError, match=r"the wing cuts .* near r/R 3\.00 and x/D 0\.77"):
            closure(sums, wing)
