"""The wake's shape, its influence and its pitch, against helices and momentum theory."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from tests.models.panels.builders import (
    BLADES,
    CHORD,
    HUB,
    NOZZLE,
    NOZZLE_LENGTH,
    PITCH,
    cylindrical,
    ducted_mesh,
    plain_mesh,
    tapered_mesh,
)
from towlab.models.panels import wake
from towlab.models.panels.wake import build_wake

LAGS = np.array([0, 0.07, 0.3, 0.9, 2.3, 3.1, 3.7, 5.9])


@pytest.fixture(scope="module")
def mesh():
    return plain_mesh()


def test_a_wake_of_the_blade_s_pitch_continues_its_helicoid(mesh):
    built = build_wake(mesh, PITCH, LAGS)
    x, radius, angle = cylindrical(built.nodes)
    assert built.nodes[:, 0] == pytest.approx(mesh.surface.patches["blade"].nodes[:, 0])
    assert x[1:] == pytest.approx(PITCH * angle[1:] / (2 * np.pi))
    assert angle[1:, :1] - angle[1:] == pytest.approx(np.tile(LAGS, (6, 1)))
    assert radius[1:] == pytest.approx(np.tile(mesh.radius[1:, None] / 2, 8))


def test_an_open_wake_takes_its_own_pitch_within_half_a_chord_but_not_at_the_hub(mesh):
    x = build_wake(mesh, 0.63, LAGS).nodes[..., 0]
    half_chord = np.pi * CHORD / np.hypot(0.7 * np.pi, PITCH)  # as an angle, at 0.7 R
    span = (mesh.radius - HUB) / 0.77
    final = np.interp(np.cos(np.pi * np.minimum(span / 0.25, 1)), [-1, 1], [0.63, PITCH])
    assert 0.63 < final[1] < PITCH

    def rates(_, state):
        pitch = state[7:]
        return np.r_[-pitch / (2 * np.pi), (final - pitch) / half_chord]

    start = np.r_[x[:, 0], np.full(7, PITCH)]
    path = solve_ivp(rates, LAGS[[0, -1]], start, "DOP853", LAGS, rtol=1e-8, atol=1e-10)
    assert x == pytest.approx(path.y[:7], abs=1e-7)


@pytest.mark.parametrize("nozzle", [None, NOZZLE], ids=["open", "ducted"])
def test_each_edge_leaves_at_the_pitch_of_its_own_radius(nozzle):
    mesh = tapered_mesh(nozzle)
    built = build_wake(mesh, 0.63, None if nozzle else np.array([0, 1e-7]))
    pitch = 2 * np.pi * (built.nodes[:, 0, 0] - built.nodes[:, 1, 0]) / built.lags[1]
    assert pitch == pytest.approx(np.interp(mesh.radius, [HUB, 1], [0.7, 1.1]))


def test_the_inner_edge_follows_the_hub_s_tail_cap_to_the_axis(mesh):
    x, radius, _ = cylindrical(build_wake(mesh, 0.63, LAGS).nodes[0])
    astern = (x[0] - x) / (HUB / 2)
    assert radius[:5] == pytest.approx(HUB / 2)
    assert np.hypot((astern[5:7] - 3) / 2, radius[5:7] / (HUB / 2)) == pytest.approx(1)
    assert radius[7] == 0


def test_each_stream_tube_keeps_its_flow_as_the_slipstream_gains_speed(mesh):
    """With J 0.3 and a speed of 0.7 at the disc, the jet's speed is 1.1."""
    built = build_wake(mesh, 0.7, LAGS, wake.contraction(mesh, 0.3, 0.7))
    x, radius, _ = cylindrical(built.nodes[1:])
    speed = 0.7 + 0.4 * np.sin(np.arctan2(x[:, :1] - x, 0.5)) ** 2
    flow = (radius**2 - (HUB / 2) ** 2) * speed
    assert flow == pytest.approx(np.tile(0.7 * (mesh.radius[1:, None] ** 2 - HUB**2) / 4, 8))
    assert (built.pitch, built.contraction) == pytest.approx((0.7, 0.4 / 0.7))
    assert wake.contraction(ducted_mesh(), 0.3, 0.7) == wake.contraction(mesh, 0.8, 0.7) == 0


@pytest.mark.parametrize(("pitch", "turns"), [(1.3, 3), (0.8, 3.75), (0.4, 6)])
def test_the_wake_is_three_turns_long_and_more_at_a_low_pitch(pitch, turns):
    lags = build_wake(plain_mesh(8, pitch=pitch), 0.7).lags
    assert (len(lags), lags[0], lags[-1]) == pytest.approx((31, 0, 2 * np.pi * turns))


def test_the_wake_s_panels_grow_from_the_edge(mesh):
    """Steps 2, 8 and 23 of 30 stand at s = 0.05, 0.25 and 0.75: (1.1 - exp(-6 s)) (1 + 3 s³)."""
    steps = np.diff(build_wake(mesh, 0.7).lags)[[1, 7, 22]]
    expected = np.array([0.359182 * 1.000375, 0.876870 * 1.046875, 1.088891 * 2.265625])
    assert steps / steps[0] == pytest.approx(expected / expected[0], rel=1e-5)


def test_the_sources_at_the_end_close_the_slipstream(mesh):
    built = build_wake(mesh, 0.63, LAGS, 0.3)
    x, radius, angle = cylindrical(built.end[:, :, 2])
    last = cylindrical(built.nodes[1:, -1])
    assert x == pytest.approx(last[0][-1])
    assert radius == pytest.approx(np.tile(last[1][:, None], 4))
    assert np.degrees(angle[3]) == pytest.approx([30, 60, 90, 120])


def test_on_the_axis_a_short_wake_has_the_potential_of_an_endless_one():
    """Endless helicoids act there as a disc of sources Z/P at their start."""
    mesh, ahead = plain_mesh(8, blades=7, chord=0.01), 0.37
    built = build_wake(mesh, PITCH, np.linspace(0, 4, 41))
    potential = built.influence(np.array([[ahead, 0, 0]]), 7)[0]
    edges = cylindrical(built.nodes[:, 0])

    def ring(r):
        return 7 / PITCH * r / (2 * np.hypot(r, ahead - np.interp(r, edges[1], edges[0])))

    expected = [quad(ring, *edges[1][k : k + 2])[0] for k in range(1, 6)]
    assert potential[1:] == pytest.approx(expected, rel=0.005)


def test_a_ducted_wake_follows_the_wall_at_the_blade_s_pitch_and_then_takes_its_own():
    mesh = ducted_mesh()
    built, wall = build_wake(mesh, 0.63), mesh.surface.patches["nozzle"].nodes[0]
    assert built.nodes[-1, :10] == pytest.approx(wall[9::-1])
    x, radius, angle = cylindrical(built.nodes[-1, 9:])
    assert x[0] == pytest.approx(-0.57 * NOZZLE_LENGTH)
    assert np.diff(x) == pytest.approx(-0.63 * np.diff(built.lags[9:]) / (2 * np.pi))
    assert radius == pytest.approx(radius[0])
    assert built.lags[-1] - built.lags[9] == pytest.approx(2 * np.pi * 3 / PITCH)
    assert np.cos(angle[0] - angle) == pytest.approx(np.cos(built.lags[9:] - built.lags[9]))


def test_the_nozzle_s_wake_runs_beside_the_blade_s_and_then_straight_on():
    mesh = ducted_mesh()
    built = build_wake(mesh, 0.63)
    shed, edge = built.panels[12:], mesh.surface.patches["nozzle"].nodes[:, 0]
    assert shed[:, 0, 0] == pytest.approx(edge[:-1])
    assert shed[0, :31, 0] == pytest.approx(built.nodes[-1, 9:])
    beyond = shed[0, 30:, 1] - built.nodes[-1, -1]
    assert beyond[[0, -1]] == pytest.approx(np.array([[-1, 0, 0], [-1000, 0, 0]]), abs=1e-9)


@pytest.mark.parametrize(("j", "pitch"), [(0.0, 0.43), (0.57, 0.83), (1.3, 1.1), (0.4, 2.9)])
@pytest.mark.parametrize("ducted", [False, True])
def test_betz_s_optimum_circulation_gives_back_its_pitch(mesh, j, pitch, ducted):
    mesh = ducted_mesh() if ducted else mesh
    radius = mesh.strips.radius / 2
    inflow, at_tip = np.arctan(pitch / (2 * np.pi * radius)), np.arctan(pitch / np.pi)
    swirl = (pitch - j) * np.sin(inflow) * np.cos(inflow)
    spacing = np.pi * np.sin(at_tip) / BLADES  # of the sheets, at their edge
    prandtl = np.arccos(np.exp(-np.pi * (0.5 - radius) / spacing)) / (np.pi / 2)
    circulation = 4 * np.pi * radius * swirl * (1 if ducted else prandtl) / BLADES
    # Another distribution of the same moment has the same pitch.
    circulation[[1, 4]] += np.array([1e-3, -1e-3]) / (radius * np.diff(mesh.radius))[[1, 4]]
    assert wake.aligned_pitch(mesh, j, circulation) == pytest.approx(pitch, rel=1e-8)


@pytest.mark.parametrize(
    ("j", "circulation", "pitch"), [(0.7, -9, 0.35), (0, -9, 0.05), (0.7, 9, 0.7 + 3 * PITCH)]
)
def test_a_load_beyond_momentum_theory_gives_the_nearest_pitch(mesh, j, circulation, pitch):
    assert wake.aligned_pitch(mesh, j, np.full(6, circulation)) == pytest.approx(pitch)


def test_the_sheet_lags_behind_the_flow(mesh):
    assert wake.sheet_pitch(mesh, 0.5, 0.9, True) == pytest.approx(0.76)
    assert wake.sheet_pitch(ducted_mesh(), 0.5, 0.9, True) == pytest.approx(0.755)
    assert wake.sheet_pitch(ducted_mesh(), 0.5, 0.9, False) == 0.9
