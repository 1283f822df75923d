import numpy as np
import pytest
from scipy import stats

from towlab.models.uncertainty import (
    combine,
    components,
    dof_when_raised,
    dof_with_floor,
    half_width,
    remainder,
)


def test_the_interval_follows_table_g2_of_the_gum():
    found = half_width(2.0, [1, 2, 5, 20, np.inf, np.nan]) / 2
    assert found == pytest.approx([12.71, 4.30, 2.57, 2.09, 1.96, 1.96], abs=0.005)


def test_degrees_of_freedom_follow_the_example_in_g41_of_the_gum():
    total, dof = combine([0.25, 0.57, 0.82], [9, 4, 14])
    assert (total, dof) == pytest.approx((1.03, 19.0), abs=0.005)


@pytest.mark.parametrize("dof", [1, 2, 3, 8])
def test_a_further_source_never_narrows_the_interval(dof):
    more = np.linspace(0, 8, 60)
    widths = half_width(*combine([np.ones(60), more], [dof, np.inf]))
    assert np.diff(widths).min() > -1e-6


def test_many_degrees_of_freedom_give_the_normal_interval():
    assert half_width(0.3) == pytest.approx(0.3 * stats.norm.ppf(0.975), rel=1e-12)
    assert half_width([0.3, 0.7], [np.inf, np.nan]) == pytest.approx([0.587989, 1.371975])


def test_a_known_part_raises_the_degrees_of_freedom_by_welch_and_satterthwaite():
    # A known 3 and an estimated 4: 5⁴ / (4⁴ / 60).
    assert combine([3, 4, np.nan], [np.inf, 60, 2]) == pytest.approx((5, 625 / 256 * 60))
    assert dof_with_floor(5, 60, 3) == pytest.approx(625 / 256 * 60)
    assert combine([3, 0.04], [np.inf, 60])[1] == dof_with_floor(3, 60, 5) == np.inf


def test_an_interval_stays_as_wide_as_its_estimated_parts_alone_make_it():
    # Those two alone have the uncertainty 5 and 625 / (81 / 1 + 256 / 1) degrees of freedom.
    total, dof = combine([3, 4, 1.7], [1, 1, np.inf])
    assert total == pytest.approx(np.sqrt(27.89))
    assert half_width(total, dof) == pytest.approx(5 * stats.t.ppf(0.975, 625 / 337))


def test_a_raised_scatter_keeps_the_interval_of_its_least_raised_run():
    dof = dof_when_raised([0.3, 0.6], 3, [0.5, 0.7])
    assert 0.7 * stats.t.ppf(0.975, dof) == pytest.approx(0.6 * 3.182446)
    assert dof_when_raised([0.3, 0.6], 3, [0.5, 0.4]) == 3
    assert dof_when_raised(0.3, 3, 0.5) == dof_when_raised(np.nan, 3, 0.5) == np.inf


def test_a_barely_raised_scatter_keeps_finite_degrees_of_freedom():
    dof = dof_when_raised(0.9, 900, 0.9003)
    assert 0.9003 * stats.t.ppf(0.975, dof) == pytest.approx(0.9 * stats.t.ppf(0.975, 900))


def test_components_add_up_to_their_covariance_and_have_one_sign():
    covariance = np.array([[4.0, -3e-3, 0.7], [-3e-3, 9e-6, 1e-4], [0.7, 1e-4, 0.9]])
    parts = components(covariance)
    assert parts.T @ parts == pytest.approx(covariance)
    assert (parts[:, 0] > 0).all()


def test_the_remainder_is_what_the_parts_leave_in_quadrature():
    total = np.array([13.0, 5.0, 4.0, np.nan])
    found = remainder(total, [np.full(4, 3.0), np.full(4, -4.0)])
    assert found == pytest.approx([12, 0, 0, np.nan], nan_ok=True)
