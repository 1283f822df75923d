import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from towlab.models.vehicle import submerged_body as body

AXES, OFFSET = np.array([0.7, 0.23, 0.31]), np.array([0.4, -0.15, 0.27])


def inertia_of(places, mass):
    """Of equal particles, from their angular momentum in a unit turn about each axis."""
    return mass * np.array([np.cross(places, np.cross(e, places)).mean(axis=0) for e in np.eye(3)])


def test_inertias_are_those_of_particles_with_the_same_second_moments():
    corners = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, 8).T
    # The mean of x² is 1/5 in a unit ball, and 1/12 in a unit cube.
    ellipsoid, box = corners * AXES / np.sqrt(5), corners * AXES / np.sqrt(12)
    assert body.ellipsoid_inertia(13, AXES) == pytest.approx(inertia_of(ellipsoid, 13))
    assert body.box_inertia(13, AXES) == pytest.approx(inertia_of(box, 13))
    moved = body.transfer_inertia(inertia_of(box, 13), 13, OFFSET)
    assert moved == pytest.approx(inertia_of(box + OFFSET, 13))


def test_added_masses_follow_lambs_integrals():
    """Lamb (1932), articles 114 and 115, by quadrature."""
    a, b, c = AXES
    volume = quad(lambda x: np.pi * b * c * (1 - (x / a) ** 2), -a, a)[0]

    def integral(axis):
        return quad(lambda s: 1 / (axis**2 + s) / np.sqrt(np.prod(AXES**2 + s)), 0, np.inf)[0]

    alpha, beta, gamma = (a * b * c * integral(axis) for axis in AXES)
    factors = [each / (2 - each) for each in (alpha, beta, gamma)]
    for p, q, of_p, of_q in ((b, c, beta, gamma), (c, a, gamma, alpha), (a, b, alpha, beta)):
        below = 2 * (p * p - q * q) + (p * p + q * q) * (of_p - of_q)
        factors.append((p * p - q * q) ** 2 * (of_q - of_p) / below / 5)
    assert body.ellipsoid_volume(AXES) == pytest.approx(volume)
    assert body.lamb_added_mass(AXES, 1025) == pytest.approx(1025 * volume * np.array(factors))


def test_a_long_ellipsoid_has_the_added_masses_of_its_strips():
    # A strip with the semi-axes b and c has pi c² in sway, and pi (b² - c²)² / 8 in roll.
    a, b, c = 900, 0.23, 0.31
    sway, heave, roll = np.pi * c**2, np.pi * b**2, np.pi * (b**2 - c**2) ** 2 / 8
    strips = [4 / 3 * a * sway, 4 / 3 * a * heave, 16 / 15 * a * roll]
    strips += [4 / 15 * a**3 * heave, 4 / 15 * a**3 * sway]
    assert body.lamb_added_mass([a, b, c], 1)[1:] == pytest.approx(strips, rel=1e-4)


def test_moving_the_origin_keeps_the_waters_energy():
    diagonal, motion = np.array([3, 17, 11, 0.4, 1.3, 1.9]), np.array([7, -3, 2, 5, 11, -4]) / 10
    own = np.r_[motion[:3] + np.cross(motion[3:], OFFSET), motion[3:]]
    matrix = body.transfer_added_mass(diagonal, OFFSET)
    assert motion @ matrix @ motion == pytest.approx(diagonal @ own**2)


def test_a_hanging_body_has_its_buoyancy_right_above_its_weight():
    # Stern down is a negative turn about y, and heel to starboard a positive one about x.
    up = Rotation.from_euler("YX", [-17, 26], degrees=True).inv().apply([0, 0, 0.04])
    assert body.hanging_attitude(OFFSET, OFFSET + up) == pytest.approx((17, 26))


def test_a_fins_lift_slope_and_induced_drag_by_hand():
    # At an aspect ratio of 4.8, Helmbold's root is 5.2.
    assert body.lift_slope(4.8) == pytest.approx(4 * np.pi / 3)
    assert body.induced_drag(np.array([-0.6]), 4.8, 0.75) == pytest.approx(0.1 / np.pi)
