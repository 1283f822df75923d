import numpy as np
import pytest
from scipy import stats

from towlab.models.fits.fitting import fit_linear, powers
from towlab.models.fits.scatter import (
    Scatter,
    above_round_off,
    neighbour_contrasts,
    pooled_scatter,
    repeat_contrasts,
    residual_scatter,
    size_of,
)
from towlab.models.uncertainty import half_width


@pytest.mark.parametrize(("own", "expected"), [(0.4, 4.303), (1, 4.303), (2, 4.303), (3, 5.880)])
def test_a_stated_part_of_the_scatter_never_narrows_its_interval(own, expected):
    # Student's t is 4.303 for 2 degrees of freedom.
    floored = Scatter(np.ones(1), 2).at_least(np.array([own]))
    assert half_width(floored.sigma, floored.dof) == pytest.approx(expected, rel=1e-3)


def test_repeats_give_the_pooled_standard_deviation():
    values = np.array([1.0, 2.0, 3.0, 10.0, 14.0, 99.0])
    found = pooled_scatter(repeat_contrasts([[0, 1, 2], [3, 4], [5]], 6), values, [np.ones(6)])
    assert (found.sigma[0], found.dof) == pytest.approx((np.sqrt((2 + 8) / 3), 3))


def test_neighbours_are_blind_to_a_parabola():
    x = np.array([0.0, 1, 2, 3, 5, 6, 9])
    contrasts = neighbour_contrasts(x, [[n] for n in range(7)])
    assert contrasts @ (1 + x - x**2) == pytest.approx(0, abs=1e-12)
    assert contrasts[0, :4] == pytest.approx(np.array([-1, 3, -3, 1]) / np.sqrt(20))


def test_residuals_tell_a_scatter_that_grows_from_one_that_does_not():
    x, noise = np.linspace(1, 10, 400), np.random.default_rng(0).normal(size=400)
    for true in (0.3 + 0 * x, 0.05 * x):
        residuals = fit_linear(powers(x, 1), x + true * noise).residuals
        found = residual_scatter(powers(x, 1), residuals, [np.ones(400), x])
        assert found.sigma == pytest.approx(true, rel=0.02)
        assert found.dof == 398


def test_one_scatter_exceeds_another_beyond_the_tabulated_f():
    # F(10, 5) at 1 % is 10.05.
    other = Scatter(np.ones(3), 5)
    assert Scatter(np.full(3, np.sqrt(10.1)), 10).exceeds(other)
    assert not Scatter(np.full(3, np.sqrt(10.0)), 10).exceeds(other)


def test_a_floor_far_above_the_scatter_is_known_exactly():
    floored = Scatter(np.ones(2), 4).at_least(np.array([2.0, 2.0]))
    assert (*floored.sigma, floored.dof) == (2, 2, np.inf)
    assert np.isnan(Scatter(np.full(2, np.nan)).at_least(np.zeros(2)).sigma).all()


def test_the_f_test_takes_the_ratio_of_the_variances():
    other = Scatter(np.full(3, 0.3), 5)
    assert Scatter(np.full(3, 0.3 * np.sqrt(10.1)), 10).exceeds(other)
    assert not Scatter(np.full(3, 0.3 * np.sqrt(10.0)), 10).exceeds(other)


def test_a_neighbours_contrast_shares_its_weight_among_repeats():
    groups = [[0], [1, 2, 3], [4], [5], [6], [7]]
    x = np.array([0.3, 0.6, 0.6, 0.6, 0.9, 1.2, 1.5, 1.8])
    expected = np.array([-1, 1, 1, 1, -3, 1, 0, 0]) / np.sqrt(14)
    assert neighbour_contrasts(x, groups)[0] == pytest.approx(expected)
    assert neighbour_contrasts(x[:7], groups[:5]).shape == (0, 7)


def test_overlapping_contrasts_count_for_fewer_degrees_of_freedom():
    # Third differences of white noise correlate by -15/20 and 6/20 at lags 1 and 2.
    values = np.array([0.3, -0.1, 0.4, 0.9, -0.6, 0.2])
    contrasts = neighbour_contrasts(np.arange(6.0), [[n] for n in range(6)])
    found = pooled_scatter(contrasts, values, [np.ones(6)])
    assert found.dof == pytest.approx(9 / (3 + 4 * 0.75**2 + 2 * 0.3**2))
    assert found.sigma == pytest.approx(np.sqrt(np.mean(np.diff(values, 3) ** 2) / 20))


def test_a_scatter_of_a_given_shape_is_pooled_in_proportion():
    values, shape = np.array([1.0, 2.0, 3.0, 10.0, 14.0]), np.array([0.5, 0.5, 0.5, 4, 4])
    found = pooled_scatter(repeat_contrasts([[0, 1, 2], [3, 4]], 5), values, [shape])
    assert found.sigma == pytest.approx(shape * np.sqrt((2 / 0.25 + 8 / 16) / 3))


def test_another_shape_is_taken_once_it_is_twice_as_likely():
    contrasts = repeat_contrasts([[0, 1], [2, 3], [4, 5]], 6)
    shapes, taken = [np.full(6, 0.7), np.repeat([0.4, 1.3, 3.0], 2)], set()
    for last in np.linspace(1, 4, 25):
        apart = np.array([0.6, 1.1, last])
        likelihoods = [
            stats.norm.logpdf(apart, scale=s[::2] * np.sqrt(np.mean((apart / s[::2]) ** 2))).sum()
            for s in shapes
        ]
        found = pooled_scatter(contrasts, np.outer(apart, [0, 1]).ravel(), shapes)
        grows = found.sigma[-1] > found.sigma[0]
        assert grows == (likelihoods[1] - likelihoods[0] > 0.7)
        taken.add(grows)
    assert len(taken) == 2


def test_residuals_are_the_contrasts_that_a_fit_leaves():
    x, y = np.array([0.3, 0.7, 1.6, 2.2, 3.9, 4.4]), np.array([0.5, 0.4, 1.9, 1.7, 4.8, 3.1])
    design = powers(x, 1)
    leaving = np.eye(6) - design @ np.linalg.pinv(design)
    found, expected = residual_scatter(design, leaving @ y, [x]), pooled_scatter(leaving, y, [x])
    assert (*found.sigma, found.dof) == pytest.approx((*expected.sigma, 4))
    even = residual_scatter(design, leaving @ y, [np.ones(6)])
    assert even.sigma == pytest.approx(np.sqrt(np.polyfit(x, y, 1, full=True)[1][0] / 4))
    assert np.isnan(residual_scatter(design[:2], np.zeros(2), [x[:2]]).sigma).all()


def test_a_scatter_that_grows_with_the_value_keeps_a_twentieth():
    assert size_of(np.array([-8.0, 6.0, 0.1])) == pytest.approx([1, 0.75, 0.05])


def test_round_off_is_no_scatter():
    values = np.array([-300.0, 20.0])
    assert np.isnan(above_round_off(Scatter(np.full(2, 2e-5)), values).sigma).all()
    assert above_round_off(Scatter(np.full(2, 4e-5)), values).sigma.tolist() == [4e-5] * 2
