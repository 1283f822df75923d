import numpy as np
import pytest

from towlab.models.sailing.body import beyond
from towlab.models.sailing.curve import Curve, levelled_off

X, Y = [1.5, 2.5, 3.5, 4.5], [2.25, 6.25, 12.25, 20.25]


def test_a_curve_goes_on_along_its_end_tangents():
    # The points lie on x², whose slopes there are 3 and 9.
    found = Curve(X, Y)(np.array([-20, 0.8, 2.5, 5.2, 30]))
    assert found == pytest.approx([2.25 - 3 * 21.5, 0.15, 6.25, 26.55, 20.25 + 9 * 25.5])


def test_a_curve_that_holds_keeps_its_end_values():
    assert Curve(X, Y, "hold")(np.array([-20, 0.8, 5.2, 30])) == pytest.approx(np.repeat(Y[::3], 2))


def test_values_level_off_without_a_kink():
    values = np.array([-50, -0.7001, 0.4, 1.3001, 1.3 + 0.2 * np.arctanh(0.6), 50])
    found = levelled_off(values, -0.7, 1.3, 0.2)
    assert found == pytest.approx([-0.9, -0.7001, 0.4, 1.3001, 1.42, 1.5], abs=1e-10)


def test_a_value_is_outside_its_range_only_by_more_than_rounding():
    values = np.array([100 - 3e-5, 100 - 1e-5, 120 + 1e-5, 120 + 3e-5])
    assert list(beyond("heel", values, 100, 120)) == [0, 3]
