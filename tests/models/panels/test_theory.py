"""Whole flows against exact solutions."""

import numpy as np
import pytest
from scipy.integrate import quad

from towlab.errors import ModelError
from towlab.models.panels import influence
from towlab.models.panels.flow import Body
from towlab.models.panels.surface import Patch, Surface
from towlab.models.propeller.geometry import around_section, cartesian


def spheroid(length, sector=2 * np.pi, around=48, shift=0.0):
    even, angle = np.linspace(0, np.pi, 49), np.linspace(0, sector, around + 1)[:, None]
    polar = even - 0.3 * (1 - 1 / length) * np.sin(2 * even)  # closer where the ends are sharp
    return Patch(cartesian(shift + length * np.cos(polar), np.sin(polar), angle))


def in_stream(surface, direction, copies=1, wake=None):
    onset = np.broadcast_to(direction, (1, len(surface), 3))
    return Body(surface, onset, copies).solve(np.ones(1), wake)


def lamb_factors(length):
    """Surface speed at the equator over the stream's, along and across (Lamb 1932, art. 114)."""
    alpha = length * quad(lambda u: (length**2 + u) ** -1.5 / (1 + u), 0, np.inf)[0]
    return 2 / (2 - alpha), 2 / (1 + alpha / 2)


@pytest.mark.parametrize("length", [1, 4])
@pytest.mark.parametrize("axis", [0, 2])
def test_sphere_and_ellipsoid_match_theory_within_one_per_cent(length, axis):
    copies = 8 if axis == 0 else 1
    surface = Surface({"body": spheroid(length, 2 * np.pi / copies, 48 // copies)})
    stream, factor = np.eye(3)[axis], lamb_factors(length)[axis // 2]
    flow = in_stream(surface, stream, copies)
    normal = surface.centres / [length**2, 1, 1]
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    speed = factor * np.sqrt(1 - normal[:, axis] ** 2)
    potential = (factor - 1) * surface.centres[:, axis]
    assert np.abs(np.linalg.norm(flow.velocity, axis=1) - speed).max() < 0.01 * factor
    assert np.abs(flow.potential - potential).max() < 0.01 * potential.max()


def test_field_velocity_beside_a_sphere():
    surface = Surface({"body": spheroid(1, np.pi / 4, 6)})
    flow = in_stream(surface, [1.0, 0, 0], 8)
    points = np.array([[0, 0, 1.5], [2.0, 0, 0]])
    velocity = influence.induced_velocity(surface.panels, flow.potential, flow.source, points, 8)
    assert velocity[:, 0] == pytest.approx([0.5 / 1.5**3, -1 / 2.0**3], rel=0.01)


def test_elliptic_wing_matches_lifting_line_theory():
    aspect, thickness, incidence = 20, 0.06, np.radians(4)
    x, side = around_section((1 - np.cos(np.linspace(0, np.pi, 25))) / 2)
    spread = np.linspace(0.02, np.pi - 0.02, 31)[:, None]
    span, chord = -np.cos(spread) * aspect / 2, 4 / np.pi * np.sin(spread)
    # Joukowski's section, whose lift slope is 2π (1 + 0.77 t/c).
    height = side * thickness * 8 / 3**1.5 * np.sqrt(x) * (1 - x) ** 1.5 * chord
    height[[0, -1]] = 0
    nodes = np.stack(np.broadcast_arrays((x - 0.25) * chord, span, height), axis=-1)
    surface = Surface({"wing": Patch(nodes, lifting=True)})
    wake = influence.quadrilaterals(nodes[:, :1] + np.array([[0, 0, 0], [1e4, 0, 0]]))
    stream = np.array([np.cos(incidence), 0, np.sin(incidence)])
    flow = in_stream(surface, stream, wake=influence.doublet(wake, surface.collocation))

    slope = 2 * np.pi * (1 + 0.77 * thickness)
    expected = slope * np.sin(incidence) / (1 + slope / (np.pi * aspect))
    force = surface.resultant(surface.pressure_forces(flow.pressure), "wing")[0]
    assert 2 * np.cross(stream, force)[1] / -aspect == pytest.approx(expected, rel=0.03)
    assert 2 * flow.jumps @ np.diff(span[:, 0]) / aspect == pytest.approx(expected, rel=0.03)
    middle = surface.face_edge[15], surface.back_edge[15]
    assert flow.pressure[middle[0]] == pytest.approx(flow.pressure[middle[1]], abs=1e-6)


def test_bodies_that_cut_each_other_are_refused():
    surface = Surface({"hub": spheroid(1, np.pi / 4, 3), "cap": spheroid(1, np.pi / 4, 3, 0.5)})
    with pytest.raises(ModelError, match="cuts another surface"):
        in_stream(surface, [1.0, 0, 0], 8)
