import numpy as np
import pytest
from pytest import approx
from scipy import stats

from towlab.models.dynamic.estimate import Estimate, mean_of, wrapped
from towlab.models.signals.statistics import mean_uncertainty


def test_a_negative_factor_leaves_an_uncertainty_positive():
    assert Estimate(1.3, 0.07, 9).times(-3) == approx((-3.9, 0.21, 9))


@pytest.mark.parametrize(("angle", "same"), [(37, 37), (190, -170), (-541, 179), (180, -180)])
def test_an_angle_is_wrapped_about_zero(angle, same):
    assert wrapped(angle) == same


def test_a_few_cycles_have_the_plain_standard_error():
    values = np.array([4.1, 3.2, 5.7, 3.9, 4.4, 2.6, 5.0])
    assert mean_of(values) == approx((values.mean(), stats.sem(values), 6))


def test_cycles_that_move_together_get_the_interval_of_a_correlated_series():
    values = 7 + np.sin(np.arange(40) / 9) + 0.1 * np.random.default_rng(0).normal(size=40)
    found = mean_of(values)
    interval = stats.t.ppf(0.975, found.dof) * found.uncertainty
    assert interval == approx(stats.norm.ppf(0.975) * mean_uncertainty(values), rel=1e-3)
    assert found.uncertainty > 1.5 * stats.sem(values)
