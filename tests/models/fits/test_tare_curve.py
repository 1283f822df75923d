import numpy as np
import pytest
from scipy import stats

from towlab.errors import ModelError
from towlab.models.fits.tare_curve import fit_curve

X = np.array([1.3, 1.9, 2.8, 3.4, 4.7, 5.5, 6.1, 8.3])
Y = 3 * X - 1 + np.random.default_rng(0).normal(size=8)
AT = np.array([0.4, 3.1, 9.0])


def test_a_line_matches_the_textbook_regression():
    expected, line = stats.linregress(X, Y), fit_curve(X, Y, 1)
    assert line.slope() == pytest.approx((expected.slope, expected.stderr))
    assert np.ravel(line(np.zeros(1))) == pytest.approx(
        [expected.intercept, expected.intercept_stderr]
    )
    assert line.dof == 6


def test_a_parabola_and_its_independent_errors_match_numpy():
    curve, (values, covariance) = fit_curve(X, Y, 2), np.polyfit(X, Y, 2, cov=True)
    between = np.vander(AT) @ covariance @ np.vander(AT).T
    assert curve.powers() == pytest.approx(values[::-1])
    assert curve(AT)[0] == pytest.approx(np.polyval(values, AT))
    assert curve(AT)[1] == pytest.approx(np.sqrt(np.diag(between)))
    errors = np.array([error(AT)[0] for error in curve.errors()])
    assert errors.T @ errors == pytest.approx(between)


def test_the_points_own_uncertainties_count_where_they_exceed_the_scatter():
    # Their root mean square is 5.
    mean = fit_curve(X, Y - 3 * X, 0, np.tile([1.0, 7.0], 4))
    assert (mean(AT)[1][0], mean.dof) == pytest.approx((5 / np.sqrt(8), np.inf))
    assert mean.powers() == pytest.approx([np.mean(Y - 3 * X)])


def test_exact_points_give_no_uncertainty():
    assert fit_curve(X, 300 * X + 1e-5 * Y, 1).slope()[1] == 0
    assert fit_curve(X, 300 * X + 1e-3 * Y, 1).slope()[1] > 0


def test_points_within_half_a_percent_are_one_level():
    with pytest.raises(ModelError, match="2 different levels"):
        fit_curve(np.array([300, 301.4, 300.5]), Y[:3], 1)
    assert fit_curve(np.array([300, 301.6]), np.array([3.0, 7.0]), 1).slope()[0] == pytest.approx(
        2.5
    )
