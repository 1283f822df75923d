"""The influence of single panels against quadrature and closed forms."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial.transform import Rotation
from scipy.special import roots_sh_legendre

from towlab.models.panels import influence

WARPED = np.array([[[0.3, -0.2, 0.1], [1.4, 0.1, 0.35]], [[0.5, 0.5, 0.24], [1.7, 0.9, 0.13]]])
PANEL = influence.quadrilaterals(WARPED, 0.37, 0.58)[0]
BILINEAR = RegularGridInterpolator(([0, 1], [0, 1]), WARPED)
POINTS = np.array([[0.8, 0.3, 0.9], [2.1, -0.4, -0.3], [-0.6, 1.5, 0.7], [1.1, 0.4, -0.5]])
EXACT, FAR = 1e3, 1e-3
"""Values of `near`."""


def gauss_square(order):
    nodes, weights = roots_sh_legendre(order)
    u, v = (axis.reshape(-1, 1) for axis in np.meshgrid(nodes, nodes))
    return u, v, np.outer(weights, weights).reshape(-1, 1)


def summed(points, places, areas):
    """The potentials of point doublets and sources, and the velocity of the sources."""
    offset = points[:, None] - places
    distance, size = np.linalg.norm(offset, axis=2), np.linalg.norm(areas, axis=1)
    terms = np.vecdot(offset, areas) / distance**3, size / distance
    outflow = offset * (size / distance**3)[..., None]
    return [term.sum(axis=1) / (4 * np.pi) for term in (*terms, outflow)]


def over_triangles(panel, points):
    u, v, weights = gauss_square(24)
    pivot, sides = panel[4], list(zip(panel[:4], panel[[1, 2, 3, 0]], strict=True))
    places = [pivot + u * (a - pivot + v * (b - a)) for a, b in sides]
    areas = [weights * u * np.cross(a - pivot, b - pivot) for a, b in sides]
    return summed(points, np.concatenate(places), np.concatenate(areas))


def at_four_gauss_points(points):
    u, v, weights = gauss_square(2)

    def at(along, across):
        return BILINEAR(np.hstack(np.broadcast_arrays(across, along)))

    return summed(points, at(u, v), weights * np.cross(at(1, v) - at(0, v), at(u, 1) - at(u, 0)))


def potentials(panel, points, **options):
    return np.array(influence.doublet_and_source(panel, points, **options))[..., 0]


def rectangle(length, width):
    """About the origin, with its normal along z."""
    nodes = [[[x * length / 2, y * width / 2, 0] for x in (-1, 1)] for y in (-1, 1)]
    return influence.quadrilaterals(np.array(nodes))[0]


def test_a_panel_is_its_corners_in_turn_and_a_pivot_between_them():
    assert PANEL[0, :4] == pytest.approx(WARPED[[0, 0, 1, 1], [0, 1, 1, 0]])
    assert PANEL[0, 4] == pytest.approx(BILINEAR([0.58, 0.37])[0])


@pytest.mark.parametrize("corners", [[0, 1, 2, 3, 4], [0, 1, 2, 2, 4]], ids=["four", "three"])
def test_a_near_panel_is_integrated_exactly(corners):
    panel = PANEL[:, corners]
    expected = np.array(over_triangles(panel[0], POINTS)[:2])
    assert potentials(panel, POINTS, near=EXACT) == pytest.approx(expected, rel=1e-9)
    alone = influence.doublet(panel, POINTS, near=EXACT)
    assert alone[:, 0] == pytest.approx(expected[0], rel=1e-9)


def test_a_far_panel_is_four_gauss_points():
    expected = np.array(at_four_gauss_points(POINTS)[:2])
    assert potentials(PANEL, POINTS, near=FAR) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("square", "far"), [(0.45, 0), (0.6, 0.2), (0.85, 0.7), (1.05, 1)])
def test_exact_and_far_values_blend_in_the_outer_half_of_the_near_circle(square, far):
    reach = 1.3 * np.linalg.norm(WARPED[1, 1] - WARPED[0, 0])
    point = WARPED.mean(axis=(0, 1)) + reach * np.sqrt(square) * np.array([[2, -3, 6]]) / 7
    both = np.array([over_triangles(PANEL[0], point)[:2], at_four_gauss_points(point)[:2]])
    expected = np.average(both, axis=0, weights=[1 - far, far])
    assert potentials(PANEL, point, near=1.3) == pytest.approx(expected, rel=1e-9)


def test_the_default_reach_keeps_a_flat_panel_within_a_ten_thousandth():
    panel, points = rectangle(0.8, 0.6), np.outer(np.geomspace(0.7, 9, 9), [2, 3, 6]) / 7
    expected = np.array(over_triangles(panel[0], points)[:2])
    assert potentials(panel, points) == pytest.approx(expected, rel=1e-4)


def test_a_square_has_its_closed_forms_on_itself():
    side, points = 0.7, np.array([[0, 0, 1e-11], [0, 0, -1e-11], [0.35, 0.35, 0]])
    doublet, source = potentials(rectangle(side, side), points)
    assert doublet[:2] == pytest.approx([0.5, -0.5])
    assert 4 * np.pi * source == pytest.approx(np.array([4, 4, 2]) * side * np.arcsinh(1))


@pytest.mark.parametrize("cores", [1, 3])
def test_members_and_copies_are_summed_on_any_number_of_threads(monkeypatch, cores):
    monkeypatch.setattr(influence, "usable_cores", lambda: cores)
    panels, points = np.stack([PANEL[0] + 1.3, PANEL[0] * 0.4]), POINTS[:2]
    turns = Rotation.from_rotvec(np.outer([0, 90, 180, 270], [1, 0, 0]), degrees=True)
    each = np.array([[over_triangles(t.apply(p), points)[:2] for t in turns] for p in panels])
    expected = each.sum(axis=1).transpose(1, 2, 0)
    by_panel = influence.doublet_and_source(panels, points, 4, EXACT)
    assert np.array(by_panel) == pytest.approx(expected, rel=1e-6)
    together = potentials(panels[None], points, copies=4, near=EXACT)
    assert together == pytest.approx(expected.sum(axis=2), rel=1e-6)


def test_water_flows_out_of_a_source_panel():
    velocity = influence.induced_velocity(PANEL, np.zeros(1), np.array([1.7]), POINTS)
    assert velocity == pytest.approx(1.7 * over_triangles(PANEL[0], POINTS)[2], rel=1e-8)


def test_velocity_is_the_gradient_of_the_potential():
    point, steps = POINTS[:1], 1e-5 * np.concatenate([np.eye(3), -np.eye(3)])
    potential = np.array([2.3, -0.7]) @ potentials(PANEL, point + steps, copies=4, near=EXACT)
    velocity = influence.induced_velocity(PANEL, np.array([2.3]), np.array([0.7]), point, copies=4)
    assert velocity[0] == pytest.approx((potential[:3] - potential[3:]) / 2e-5, rel=2e-5)


@pytest.mark.parametrize(("cores", "share"), [(0, 0), (1, 0.5), (3, 0.9)])
def test_the_rim_of_a_doublet_is_a_vortex_with_scully_s_core(cores, share):
    """At h from its axis it keeps h²/(h² + core²) of the speed Γ/(2π h). The core is 0.001."""
    point = np.array([[0, -35, cores * 1e-3]])
    velocity = influence.induced_velocity(rectangle(90, 70), np.array([1.7]), np.zeros(1), point)
    assert 2 * np.pi * point[0, 2] * velocity[0, 1] == pytest.approx(1.7 * share, rel=1e-6)
    assert np.isfinite(velocity).all()
