from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

from towlab.models.fits.drag_laws import (
    Candidate,
    DragData,
    DragLaw,
    find_outliers,
    proportional_sigma,
)
from towlab.models.fits.fitting import Estimate, fit_linear, powers

SPEED = np.array([0.4, 0.7, 0.9, 1.3, 1.6, 1.8, 2.3, 2.5, 2.8, 3.1])
EVEN = np.ones(10)
NOISE = np.array([3, -4, 1, 5, -2, -5, 4, 0, -3, 2]) / 1000


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("quadratic", [3], [-48, 0, 243]),
        ("linear_quadratic", [5, 3], [-68, 0, 288]),
        ("power_law", [3, 2.5], [-96, 0, 729]),
    ],
)
def test_each_law_is_odd_in_speed_and_may_have_an_offset(name, values, expected):
    speed = np.array([-4.0, 0, 9])
    assert DragLaw(name).drag(speed, np.array(values)) == pytest.approx(expected)
    law = DragLaw.from_arrays(DragLaw(name, offset=True).arrays())
    assert law.drag(speed, np.array([*values, 0.7])) == pytest.approx(np.add(expected, 0.7))
    assert len(law.parameters) == len(values) + 1


def test_the_power_laws_uncertainty_follows_from_its_logarithm():
    # ln D = ln c + n ln v, with 2 % in c, 0.03 in n and a correlation of -0.5.
    covariance = np.array([[0.06**2, -0.5 * 0.06 * 0.03], [-0.5 * 0.06 * 0.03, 0.03**2]])
    drag, uncertainty = DragLaw("power_law").at(
        np.e**3, Estimate(np.array([3, 2.5]), covariance, 5)
    )
    assert uncertainty / drag == pytest.approx(np.sqrt(0.02**2 + 0.09**2 - 0.02 * 0.09))


def test_the_spline_is_speed_times_scipys_spline():
    knots, drag = (*[0.4] * 4, 1.7, *[3.1] * 4), 5 * SPEED**2 + np.sin(3 * SPEED)
    law = DragLaw("spline", knots=knots)
    expected = make_lsq_spline(SPEED, drag / SPEED, knots, w=SPEED)
    assert law.fit(SPEED, drag, EVEN).values == pytest.approx(expected.c)
    assert law.parameters == ["s1", "s2", "s3", "s4", "s5"]


def test_splines_grow_to_one_coefficient_less_than_the_speeds():
    speed = SPEED[[0, 1, 2, 3, 4, 5, 6, 0, 0, 5]]
    data = DragData(speed, 5 * speed**2 + 50 * NOISE, {"equal": EVEN})
    found = list(data.candidates())
    assert [each.law.name for each in found[:3]] == ["quadratic", "linear_quadratic", "power_law"]
    assert [len(each.law.parameters) for each in found[3:]] == [3, 4, 5, 6]
    assert found[3].law.knots == (0.4, 0.4, 0.4, 2.3, 2.3, 2.3)
    assert found[-1].law.knots == pytest.approx((*[0.4] * 4, 0.9, 1.6, *[2.3] * 4))
    # The residuals of a projection are the sine of the angle between the data and the law.
    cosine = speed**2 @ data.drag / np.linalg.norm(speed**2) / np.linalg.norm(data.drag)
    assert found[0].misfit == pytest.approx(np.sqrt(1 - cosine**2))


def test_relative_scatter_grows_as_speed_squared_from_a_hundredth():
    assert proportional_sigma(np.array([0.2, 1.5, -3.0, 5.0])) == pytest.approx(
        [0.01, 0.09, 0.36, 1]
    )


@pytest.mark.parametrize(
    ("runs", "poor", "better", "expected"),
    [
        (10, 0.06, 0.019, True),
        (10, 0.06, 0.021, False),
        (10, 0.029, 0.001, False),
        # F(1, 2) at 2 % is 48.5, which asks for a misfit 5.03 times as small.
        (4, 0.06, 0.06 / 5.1, True),
        (4, 0.06, 0.06 / 4.95, False),
    ],
)
def test_a_poor_law_is_ruled_out_by_one_that_is_far_better(runs, poor, better, expected):
    small, large = (fit_linear(powers(SPEED[:runs], degree), NOISE[:runs]) for degree in (0, 1))
    law = Candidate(DragLaw("quadratic"), "equal", small, poor)
    assert law.ruled_out([replace(law, fit=large, misfit=better)]) == expected


def outliers(errors, noise=1.0, uncertainty=0.0):
    drag = 5 * SPEED**2 + noise * NOISE
    drag[list(errors)] += list(errors.values())
    return find_outliers(DragData(SPEED, drag, {"equal": EVEN}), uncertainty * EVEN)


def test_an_outlier_exceeds_half_a_percent_and_three_of_its_own_uncertainties():
    # Half a percent of that run's drag is 0.064 N.
    assert outliers({4: 0.07}, noise=0.1) == ([4], [])
    assert outliers({4: 0.06}, noise=0.1) == ([], [])
    assert outliers({4: 0.6}, uncertainty=0.19) == ([4], [])
    assert outliers({4: 0.6}, uncertainty=0.21) == ([], [])


def test_two_outliers_do_not_hide_each_other_and_the_top_speed_stands_apart():
    assert outliers({3: 0.9, 9: -1.5}) == ([3], [9])
    assert outliers({}, noise=60) == ([], [])
