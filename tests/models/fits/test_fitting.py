import numpy as np
import pytest
from scipy import optimize, stats

from towlab.errors import ModelError
from towlab.models.fits.fitting import (
    Estimate,
    count_levels,
    coverage_factor,
    f_test,
    fit_linear,
    fit_nonlinear,
    follow,
    group_repeats,
    powers,
    simplest_adequate,
)
from towlab.models.ship.power_chain import PowerChain

X = np.linspace(0, 2, 12)
Y = 1 + 3 * X + np.random.default_rng(1).normal(0, 0.1, 12)
SIGMA = 0.3 + 0.4 * X
DESIGN = np.column_stack([np.ones(12), X])


@pytest.mark.parametrize(
    "fit",
    [
        lambda: fit_linear(DESIGN, Y),
        lambda: fit_nonlinear(lambda p: p[0] + p[1] * X, {"a": 0.0, "b": 1.0}, Y),
    ],
)
def test_a_line_and_its_errors_match_scipy(fit):
    line, found = stats.linregress(X, Y), fit()
    assert found.values == pytest.approx([line.intercept, line.slope], rel=1e-6)
    assert found.uncertainties == pytest.approx([line.intercept_stderr, line.stderr], rel=1e-5)


def test_a_weighted_fit_matches_numpy():
    fit = fit_linear(powers(X, 2), Y, SIGMA)
    values, covariance = np.polyfit(X, Y, 2, w=1 / SIGMA, cov=True)
    residuals = Y - np.polyval(values, X)
    assert fit.values == pytest.approx(values[::-1])
    assert fit.covariance == pytest.approx(covariance[::-1, ::-1])
    assert fit.residuals == pytest.approx(residuals)
    assert fit.rms == pytest.approx(np.linalg.norm(residuals) / 3)
    assert fit.reduced_chi_square == pytest.approx(np.linalg.norm(residuals / SIGMA) ** 2 / 9)
    at, row = Estimate.from_arrays(Estimate.of(fit).arrays("y"), "y"), np.array([9.0, 3.0, 1.0])
    expected = [row @ values, np.sqrt(row @ covariance @ row)]
    assert np.ravel(at.at(powers(np.array([3.0]), 2))) == pytest.approx(expected)
    assert at.dof == 9


def test_a_weighted_curve_matches_scipy():
    def curve(x, size, rate):
        return size * np.exp(rate * x)

    fit = fit_nonlinear(lambda values: curve(X, *values), {"size": 3, "rate": 0.4}, Y, SIGMA)
    values, covariance = optimize.curve_fit(curve, X, Y, sigma=SIGMA, xtol=1e-12, ftol=1e-12)
    assert fit.values == pytest.approx(values, rel=1e-5)
    assert fit.covariance == pytest.approx(covariance, rel=1e-4)
    assert fit.residuals == pytest.approx(Y - curve(X, *values), abs=1e-4)


def test_leave_one_out_shortcuts_equal_a_refit():
    whole, rest = fit_linear(DESIGN, Y, SIGMA), fit_linear(DESIGN[1:], Y[1:], SIGMA[1:])
    miss = Y[0] - DESIGN[0] @ rest.values
    variance = rest.reduced_chi_square * SIGMA[0] ** 2 + DESIGN[0] @ rest.covariance @ DESIGN[0]
    assert whole.deleted_residuals()[0] == pytest.approx(miss)
    assert whole.studentised()[0] == pytest.approx(miss / np.sqrt(variance))
    assert whole.criterion_without("aicc", 0) == pytest.approx(rest.criterion("aicc"))


def test_the_chance_of_an_outlier_in_a_mean_is_that_of_grubbs():
    # Grubbs's two-sided 5 % limit for 10 values is 2.290 standard deviations.
    others = np.array([0.3, -0.5, 0.1, 0.8, -0.2, 0.4, -0.9, 0.6, -0.1])
    last = optimize.brentq(lambda x: stats.zscore([*others, x], ddof=1)[-1] + 2.290, -9, 0)
    chance = fit_linear(np.ones((10, 1)), np.append(others, last)).outlier_chance()
    assert chance[-1] == pytest.approx(0.05, abs=2e-4)
    assert chance[0] == 1


def test_the_criteria_follow_from_the_gaussian_likelihood():
    fit = fit_linear(DESIGN, Y, SIGMA)
    scale = np.sqrt(np.mean((fit.residuals / SIGMA) ** 2))
    # Less the constant that all models of 12 points share. The variance is the third parameter.
    deviance = -2 * stats.norm.logpdf(fit.residuals, scale=scale * SIGMA).sum()
    deviance -= 12 * np.log(2 * np.pi * np.e)
    found = [fit.criterion(name) - deviance for name in ("aic", "aicc", "bic")]
    assert found == pytest.approx([6, 6 + 24 / 8, 3 * np.log(12)])
    assert fit_linear(DESIGN[:4], Y[:4]).criterion("aicc") == np.inf


def test_own_uncertainties_are_a_floor_to_the_scatter():
    fit = fit_linear(DESIGN, Y, SIGMA)
    raised = fit.at_least(0.7 * SIGMA)
    known = np.polyfit(X, Y, 1, w=1 / (0.7 * SIGMA), cov="unscaled")[1]
    assert raised.covariance == pytest.approx(known[::-1, ::-1])
    assert raised.covariance_dof == np.inf
    kept = fit.at_least(0.01 * SIGMA)
    assert (kept.covariance == fit.covariance).all() and kept.covariance_dof == 10


def test_the_f_test_of_group_means_is_the_analysis_of_variance():
    groups, y = np.arange(12) % 4, Y - 3 * X
    mean, means = fit_linear(np.ones((12, 1)), y), fit_linear(np.eye(4)[groups], y)
    assert f_test(mean, means) == pytest.approx(stats.f_oneway(*y.reshape(3, 4).T).pvalue)
    assert f_test(means, mean) == 1


def test_the_simplest_adequate_fit_looks_past_a_term_that_does_not_help():
    y = Y + 2 * (X - 1) ** 3
    assert len(simplest_adequate([fit_linear(powers(X, d), y) for d in range(6)]).values) == 4


def test_exact_data_gain_nothing_from_further_terms():
    y = 7e6 * (1 + 3 * X)
    fits = [fit_linear(powers(X, degree), y, SIGMA) for degree in range(1, 5)]
    assert simplest_adequate(fits) is fits[0]
    assert np.sqrt(fits[0].chi_square) == pytest.approx(1e-9 * np.linalg.norm(y / SIGMA))


def test_levels_and_repeats_are_counted_from_their_first_value():
    x = np.array([5.12, 5.0, 5.04, 5.08, 9.0, -3.0, -3.02])
    assert count_levels(x, 0.1) == 4
    assert group_repeats(x, 0.01) == [[6, 5], [1, 2], [3, 0], [4]]


def test_the_coverage_factor_is_students():
    assert coverage_factor(4) == pytest.approx(2.776445)
    assert np.isnan(coverage_factor(0))


def test_following_a_fit_equals_fitting_again():
    x, sigma = np.arange(6.0), np.linspace(1, 3, 6)
    y = np.array([1, 2.5, 2.9, 4.4, 4.6, 6.3])
    fit = fit_linear(powers(x, 1), y, sigma)
    found = follow(lambda values: powers(x, 1) @ values, fit.values, y + x**2, fit)
    assert found == pytest.approx(np.polyfit(x, y + x**2, 1, w=1 / sigma)[::-1])


def test_the_criterion_does_not_depend_on_the_scale_of_the_weights():
    small, large = (fit_linear(DESIGN, Y, size * (1 + X)).criterion("aic") for size in (1, 50))
    assert small == pytest.approx(large)


def test_singular_fits_and_too_few_points_are_refused():
    with pytest.raises(ModelError, match="singular"):
        fit_linear(np.column_stack([X, 2 * X]), Y)
    with pytest.raises(ModelError, match="singular"):
        fit_nonlinear(lambda p: p[0] * X + 0 * p[1], {"a": 1.0, "b": 1.0}, Y)
    with pytest.raises(ModelError, match="too few points"):
        fit_linear(DESIGN[:1], Y[:1])


def test_the_power_chain_follows_calcagnis_equation_d6():
    chain = PowerChain(0.97, 0.975, design_margin=0.05, service_margin=0.2, engine_margin=0.04)
    assert chain.service_power(1000.0) * 0.8 == pytest.approx(1050 / (0.97 * 0.975))
    assert chain.delivered_power(1445.6) == pytest.approx(1000, rel=1e-4)
