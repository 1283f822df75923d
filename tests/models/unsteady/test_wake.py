import numpy as np
import pytest

from tests.models.unsteady.builders import (
    GUST,
    MEAN_FLOW,
    axial_wave,
    lopsided,
    one_wave,
    polar_grid,
    wake_from,
)
from towlab.errors import ModelError
from towlab.models.unsteady.fourier import synthesise
from towlab.models.unsteady.wake import WakeHarmonics, analyse_wake


def uneven_rings():
    random = np.random.default_rng(1)
    rings = [
        (r, n) for r, n in zip((0.2, 0.33, 0.6, 0.71, 1.05), (20, 24, 31, 40, 50), strict=True)
    ]
    angle = [(np.arange(n) + random.uniform(-0.4, 0.4, n)) * 2 * np.pi / n - 3 for _, n in rings]
    return np.concatenate([[r] * n for r, n in rings]), np.concatenate(angle)


def dense_at_the_top():
    angle = np.radians(np.r_[-30:30:2.5, 30:331:20])
    return np.repeat([0.2, 0.5, 0.8, 1.0], len(angle)), np.tile(angle, 4)


def square():
    y, z = (axis.ravel() for axis in np.meshgrid(*[np.arange(-24, 25) * 0.05] * 2))
    outside = np.hypot(y, z) >= 0.2
    return np.hypot(y, z)[outside], np.arctan2(-y, z)[outside]


def scattered():
    random = np.random.default_rng(2)
    return np.sqrt(random.uniform(0.04, 1.2, 1500)), random.uniform(0, 2 * np.pi, 1500)


def with_holes():
    return tuple(np.delete(axis, [5, 80, 81, 200, 260]) for axis in polar_grid())


@pytest.mark.parametrize(
    "grid", [polar_grid, uneven_rings, dense_at_the_top, square, scattered, with_holes]
)
def test_any_grid_returns_the_field_and_nothing_else(grid):
    radius, angle = grid()
    wake = analyse_wake(radius, angle, lopsided(radius, angle))
    assert wake.resolved >= 8
    turn = np.linspace(0, 6, 13)
    for r in (0.45, 0.7, 0.95):
        harmonics = wake.at(r, wake.resolved)[:, 0]
        assert synthesise(harmonics, turn) == pytest.approx(lopsided(r, turn), abs=1e-6)
        assert np.abs(harmonics[7:]).max() < 1e-6


@pytest.mark.parametrize(("step", "resolved"), [(10, 17), (30, 5), (40, 4), (90, 1)])
def test_even_angles_resolve_the_orders_below_nyquist(step, resolved):
    radius, angle = polar_grid(step=step)
    repeated = np.append(radius, np.unique(radius)), np.append(angle, [2 * np.pi] * 9)
    assert analyse_wake(*repeated, lopsided(*repeated)).resolved == resolved


def test_a_cluster_of_angles_resolves_no_more_than_the_gaps_allow():
    radius, angle = dense_at_the_top()
    assert analyse_wake(radius, angle, lopsided(radius, angle)).resolved <= 10  # 39 angles


def test_noise_on_scattered_points_is_not_magnified():
    radius, angle = scattered()
    noise = np.random.default_rng(3).normal(0, 0.01, (len(radius), 3))
    wake = analyse_wake(radius, angle, lopsided(radius, angle) + noise)
    assert np.abs(wake.at([0.5, 0.7, 0.9], wake.resolved)[7:]).max() < 0.01


def test_a_coarse_ring_at_the_hub_does_not_limit_the_blade():
    fine, coarse = polar_grid([0.4, 0.7, 1.0]), polar_grid([0.2], 60)
    radius, angle = np.concatenate([coarse, fine], axis=1)
    wake = analyse_wake(radius, angle, axial_wave(1)(radius, angle))
    assert wake.resolved == 17
    assert np.isnan(wake.coefficients[3:, 0]).all()
    assert (
        pytest.approx(np.tile([0.8, 0.1] + [0] * 16, (2, 1))) == wake.at([0.2, 0.9], 17)[..., 0].T
    )


def test_a_single_ring_holds_at_every_radius():
    radius, angle = polar_grid([0.7])
    wake = analyse_wake(radius, angle, axial_wave(1)(radius, angle))
    assert wake.at([0.3, 1], 1)[..., 0] == pytest.approx(np.array([[0.8, 0.8], [0.1, 0.1]]))


def test_wake_fraction_is_the_mean_by_volume():
    wake = wake_from(lambda r, a: axial_wave(2)(r, a) + np.outer(0.2 * r - 0.2, [1, 0, 0]))
    mean_radius = 2 / 3 * (1 - 0.25**3) / (1 - 0.25**2)
    assert wake.wake_fraction(0.25) == pytest.approx(0.4 - 0.2 * mean_radius, abs=1e-5)
    assert wake.scaled_to(0.1, 0.25).wake_fraction(0.25) == pytest.approx(0.1)


def test_half_a_survey_is_refused_unless_it_is_symmetric():
    def velocity(radius, angle):
        return np.column_stack([0.8 + 0.1 * np.cos(2 * angle), np.sin(angle), np.cos(angle)])

    radius, angle = polar_grid()
    half = radius[angle <= np.pi], angle[angle <= np.pi]
    with pytest.raises(ModelError, match="symmetric = true"):
        analyse_wake(*half, velocity(*half))
    wake = analyse_wake(*half, velocity(*half), symmetric=True)
    assert wake.resolved == 17
    assert wake.at(0.7, 2)[:, 0] == pytest.approx(np.array([[0.8, 0, 0], [0, -1j, 1], [0.1, 0, 0]]))


@pytest.mark.parametrize(("inner", "resolved"), [(0.24, 2), (0.3, 1)])
def test_an_order_is_resolved_if_its_rings_carry_four_fifths_of_the_load(inner, resolved):
    """The load goes with r², so a fifth of it lies inside 0.59 R. Each ring holds to midway."""
    coefficients = np.ones((3, 2, 3), dtype=complex)
    coefficients[2, 0] = np.nan
    assert WakeHarmonics(np.array([inner, 0.9]), coefficients).resolved == resolved


def test_scaling_to_a_wake_fraction_changes_the_axial_velocities_alone():
    wake = one_wave(1).scaled_to(0.35, 0.25)
    expected = np.array([MEAN_FLOW, GUST]) * [0.65 / 0.74, 1, 1]
    assert wake.coefficients[:, 0] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(ModelError, match="does not run aft"):
        one_wave(1, mean=-MEAN_FLOW).scaled_to(0.35, 0.25)


def test_a_wake_that_is_a_parabola_in_radius_is_interpolated_exactly():
    radius = np.array([0.2, 0.35, 0.7, 0.8, 1.1])
    wake = WakeHarmonics(radius, np.outer(radius**2, GUST)[None])
    assert wake.at([0.1, 0.47, 1.3], 0)[0] == pytest.approx(np.outer([0.04, 0.2209, 1.21], GUST))


def test_a_ring_of_slightly_uneven_radii_stands_at_their_mean():
    radius, angle = polar_grid([0.4, 0.8], 60)
    radius = radius + np.tile([0, 0.012, 0.024], 4)
    wake = analyse_wake(radius, angle, axial_wave(1)(radius, angle))
    assert wake.radius == pytest.approx([0.412, 0.812])


def test_no_band_reaches_beyond_the_scattered_points():
    """On a narrow annulus each band holds all points, so all radii share one fit."""
    seeds = np.arange(60)
    radius, angle = 0.6 + 0.15 * seeds / 59, np.radians(137.5078) * seeds
    velocity = axial_wave(1)(radius, angle) + np.outer(radius**4, [1, 0, 0])
    wake = analyse_wake(radius, angle, velocity)
    assert wake.radius == pytest.approx([0.6, 0.6375, 0.675, 0.7125, 0.75])
    assert np.diff(wake.coefficients[0, :, 0], 3) == pytest.approx(0, abs=1e-9)


def test_scattered_points_are_fitted_in_bands_that_reach_two_spacings_each_way():
    """A sunflower's points are evenly spread: 400 of them lie 0.1 R apart."""
    seeds = np.arange(400)
    radius, angle = np.sqrt(0.09 + 4 / np.pi * seeds / 399), np.radians(137.5078) * seeds
    velocity = axial_wave(1)(radius, angle)
    velocity[:, 0] += 0.3 * radius**2 - 0.2 * radius + (np.abs(radius - 0.6) < 0.01)
    wake = analyse_wake(radius, angle, velocity)
    assert wake.radius == pytest.approx(np.linspace(0.3, radius.max(), 10))
    # The ridge at 0.6 R spoils each band that reaches it. Those at the ends move inward.
    exact = np.isclose(wake.coefficients[0, :, 0], np.polyval([0.3, -0.2, 0.8], wake.radius))
    assert exact.tolist() == (wake.radius > 0.81).tolist()
