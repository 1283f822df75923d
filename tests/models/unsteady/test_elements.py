"""The strips' geometry against the blade's own surface, and their forces against theory."""

import numpy as np
import pytest

from tests.models.unsteady.builders import tapered
from towlab.models.propeller.geometry import cartesian
from towlab.models.unsteady.case import from_cylindrical
from towlab.models.unsteady.elements import Elements

ELEMENTS = Elements(tapered(camber=0.0), 5)
RADIUS = ELEMENTS.sections.radius


def surface(radius, chordwise):
    x, angle = ELEMENTS.propeller.wrap(radius, np.array([chordwise]), 0)
    return cartesian(x[:, 0], radius / 2, angle[:, 0])


def in_space(parts):
    return from_cylindrical(parts, -np.radians(ELEMENTS.sections.skew))


def test_strips_lie_between_chebyshev_points_from_hub_to_tip():
    assert pytest.approx(0.625 + 0.375 * np.polynomial.chebyshev.chebpts1(5)) == RADIUS
    edges = 0.625 + 0.375 * np.polynomial.chebyshev.chebpts2(6)
    assert ELEMENTS.edges.radius == pytest.approx(edges)
    assert 0.125 + np.cumsum(ELEMENTS.width) == pytest.approx(edges[1:] / 2)


@pytest.mark.parametrize("on_edges", [False, True])
def test_points_lie_on_the_blade(on_edges):
    chordwise, radius = np.array([0.1, 0.85]), ELEMENTS.edges.radius if on_edges else RADIUS
    expected = np.array(ELEMENTS.propeller.wrap(radius, chordwise, 0))
    assert np.array(ELEMENTS.points(chordwise, on_edges)) == pytest.approx(expected)


def test_directions_are_those_of_the_blade_s_surface():
    noseward = (surface(RADIUS, 0.4999) - surface(RADIUS, 0.5001)) / 2e-4
    noseward /= ELEMENTS.sections.chord[:, None]
    outward = (surface(RADIUS + 1e-5, 0.5) - surface(RADIUS - 1e-5, 0.5)) / 1e-5
    assert in_space(ELEMENTS.noseward) == pytest.approx(noseward, abs=1e-6)
    assert in_space(ELEMENTS.normals) == pytest.approx(np.cross(outward, noseward), abs=1e-6)


def test_sweep_is_the_slope_of_the_mid_chord_line_along_the_helix():
    helix = np.hypot(np.pi * RADIUS, 0.9 + 0.2 * RADIUS)
    assert ELEMENTS.sweep == pytest.approx(17 / 360 * helix / 0.5)


def test_cylindrical_parts_point_aft_to_starboard_and_up_on_the_top_blade():
    parts = np.array([0.3, 0.7, 1.1])
    assert from_cylindrical(parts, np.array(0.0)) == pytest.approx([-0.3, -0.7, 1.1])
    assert from_cylindrical(parts, np.array(np.pi / 2)) == pytest.approx([-0.3, -1.1, -0.7])


def test_the_resultant_is_taken_about_the_propeller_s_centre():
    parts = np.random.default_rng(1).normal(size=(5, 3))
    force, moment = ELEMENTS.resultant(parts[None, :, None], np.array([0.5]))
    assert force[0] == pytest.approx(in_space(parts).sum(axis=0))
    assert moment[0] == pytest.approx(np.cross(surface(RADIUS, 0.5), in_space(parts)).sum(axis=0))


def test_self_induction_is_that_of_momentum_theory_with_prandtl_s_factor():
    tip_angle = np.arctan(0.85 / np.pi)
    factor = 2 / np.pi * np.arccos(np.exp(-3 / 2 * (1 - RADIUS) / np.sin(tip_angle)))
    aft, swirl = ELEMENTS.self_induction(0.85)
    # By Stokes's theorem, the swirl far astern, twice that at the disc, circles Z Γ.
    assert 2 * swirl * factor * np.pi * RADIUS == pytest.approx(3)
    assert swirl / aft == pytest.approx(0.85 / (np.pi * RADIUS))  # normal to the helix


def test_lift_is_normal_to_the_flow_and_drag_runs_with_it():
    """A flow of 1.3 runs 0.5 aft and 1.2 against the rotation."""
    ones = np.ones(5)
    forces = ELEMENTS.lift_and_drag(0.07 * ones, 0.5 * ones, 1.2 * ones, 0.03)
    directions = np.array([[5, -12, 0], [-12, -5, 0], [0, 0, 13]]) / 13
    drag, lift, radial = directions @ forces.T / ELEMENTS.width
    assert lift == pytest.approx(1.3 * 0.07)
    assert drag == pytest.approx(0.03 * 0.845 * ELEMENTS.sections.chord)
    assert not radial.any()
