"""Areas, normals, forces and gradients of small surfaces."""

import numpy as np
import pytest

from towlab.models.panels.surface import Patch, Surface
from towlab.models.propeller.geometry import cartesian

ALONG, ACROSS = np.array([0.6, 0.2, -0.3]), np.array([0.1, 0.7, 0.4])
AREA = np.array([0.29, -0.27, 0.4])
"""Their cross product."""
NORMAL, CORNER = AREA / np.linalg.norm(AREA), np.array([0.3, -1.1, 0.8])


def plane(along=(0, 1, 2, 3, 4), across=(0, 1, 2, 3), **options):
    nodes = CORNER + np.multiply.outer(across, ACROSS)[:, None] + np.outer(along, ALONG)
    return Patch(nodes, **options)


@pytest.fixture(scope="module")
def planes():
    return Surface({"even": plane(), "uneven": plane((0, 0.3, 1.1, 2.6), lifting=True)})


def test_panels_are_numbered_patch_by_patch_and_strip_by_strip(planes):
    assert len(planes) == 21
    assert planes.index["even"][1].tolist() == [4, 5, 6, 7]
    assert (planes.face_edge.tolist(), planes.back_edge.tolist()) == ([12, 15, 18], [14, 17, 20])


def test_parallelograms_have_their_areas_and_normals(planes):
    widths = np.concatenate([np.ones(12), np.tile([0.3, 0.8, 1.5], 3)])
    assert planes.areas == pytest.approx(np.linalg.norm(AREA) * widths)
    assert planes.normals == pytest.approx(np.tile(NORMAL, (21, 1)))


def test_the_equation_is_met_just_inside_the_body():
    surface = Surface({"plane": plane(along=(0, 3, 6, 9), across=(0, 5, 10, 15))})
    assert surface.centres[0] == pytest.approx(CORNER + 1.5 * ALONG + 2.5 * ACROSS)
    assert (surface.collocation - surface.centres) @ NORMAL == pytest.approx(-1e-11, abs=1e-14)


def test_a_uniform_pressure_acts_at_the_centroid(planes):
    force, moment = planes.resultant(planes.pressure_forces(np.full(21, 1.7)), "uneven")
    assert force == pytest.approx(-1.7 * 2.6 * 3 * AREA)
    assert moment == pytest.approx(np.cross(CORNER + 1.3 * ALONG + 1.5 * ACROSS, force))


def test_the_tangential_part_drops_the_normal_one(planes):
    flat = np.tile(0.7 * ALONG - 1.9 * ACROSS, (21, 1))
    assert planes.tangential(flat + 2.3 * NORMAL) == pytest.approx(flat)


def test_the_gradient_is_exact_for_a_linear_field_on_a_skewed_uneven_grid(planes):
    slope = 0.7 * ALONG - 1.9 * ACROSS
    values = np.outer(planes.centres @ slope, [1, 0.4j])
    expected = np.broadcast_to(np.outer(slope, [1, 0.4j]), (21, 3, 2))
    assert planes.gradient(values) == pytest.approx(expected)


def test_the_gradient_is_exact_for_a_quadratic_field_on_an_even_grid(planes):
    """That of |p|²/2 is p, less its normal part."""
    at = np.array([0, 6, 11])
    gradient = planes.gradient(np.sum(planes.centres**2, axis=1) / 2, at)
    assert gradient == pytest.approx(planes.centres[at] - (CORNER @ NORMAL) * NORMAL)


def test_the_facets_of_a_twisted_cone_do_not_paddle():
    x = np.linspace(0.9, 0.3, 4)
    nodes = cartesian(x, 1.1 - 0.4 * x, np.linspace(0, 1.2, 4)[:, None] + 1.3 * x)
    faceted, smooth = (Surface({"cone": Patch(nodes, 0.3, revolved=r)}) for r in (False, True))
    around = np.cross([1, 0, 0], smooth.centres)
    assert np.abs(np.vecdot(faceted.normals, around)).min() > 0.01
    assert np.vecdot(smooth.normals, around) == pytest.approx(0, abs=1e-12)
    assert smooth.areas * smooth.normals[:, 0] == pytest.approx(
        faceted.areas * faceted.normals[:, 0]
    )
