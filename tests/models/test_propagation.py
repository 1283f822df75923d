import numpy as np
import pytest

from towlab.models.expression import evaluate_chain
from towlab.models.propagation import jacobian, propagate, propagate_independent, response, spread


def test_the_resistance_and_reactance_of_example_h2_of_the_gum():
    # Tables H.2 and H.3: voltage, current and phase, with their correlations.
    size = np.array([0.0032, 0.0095e-3, 0.00075])
    correlation = np.array([[1, -0.36, 0.86], [-0.36, 1, -0.65], [0.86, -0.65, 1]])
    values, covariance = propagate(
        lambda x: x[0] / x[1] * np.array([np.cos(x[2]), np.sin(x[2]), 1]),
        np.array([4.9990, 19.6610e-3, 1.04446]),
        correlation * np.outer(size, size),
    )
    uncertainty = np.sqrt(np.diag(covariance))
    assert values == pytest.approx([127.732, 219.847, 254.260], abs=1e-3)
    assert uncertainty == pytest.approx([0.071, 0.295, 0.236], abs=0.0015)
    assert covariance[0, 1] / uncertainty[:2].prod() == pytest.approx(-0.588, abs=0.005)


def test_the_slopes_are_those_at_the_values_however_large_the_uncertainty():
    _, variance = propagate(
        lambda x: x[0] ** 3 + x[1], np.array([700.0, 0]), np.diag([900.0**2, 0])
    )
    assert np.sqrt(variance[0, 0]) == pytest.approx(3 * 700**2 * 900, rel=1e-6)


def test_an_unknown_covariance_stays_unknown():
    value, variance = propagate(np.sum, np.array([3.0, 4.0]), np.diag([0.1, np.nan]))
    assert value[0] == 7 and np.isnan(variance[0, 0])


def test_an_input_that_cancels_adds_no_uncertainty():
    formulas = {"x": "a * c", "y": "b * c", "ratio": "x / y"}
    values = {"a": np.array([3.0]), "b": np.array([4.0]), "c": np.array([7.0])}
    spreads = {"a": np.array([0.09]), "b": np.array([0.16]), "c": np.array([0.28])}
    found = propagate_independent(lambda inputs: evaluate_chain(formulas, inputs), values, spreads)
    assert (found["x"][0], found["ratio"][0]) == pytest.approx((0.05 * 21, 0.05 * 0.75))


def test_a_shared_error_moves_the_outcomes_with_their_signs():
    formulas = {"inverse": "1 / a", "product": "a * b", "ratio": "a / b"}
    values = {"a": np.array([5.0, 5.0]), "b": np.array([7.0, 7.0])}
    errors = {"a": np.array([0.15, np.nan]), "b": np.array([0.21, 0.0])}
    moves = response(lambda inputs: evaluate_chain(formulas, inputs), values, errors)
    assert moves["inverse"] == pytest.approx([-0.03 / 5, 0])
    assert moves["product"] == pytest.approx([0.06 * 35, 0])
    assert "ratio" not in moves


def test_the_spread_of_a_sum_and_of_a_difference_of_correlated_values():
    covariance = np.array([[9.0, 5.0], [5.0, 17.0]])
    assert spread(np.array([[1, 1], [1, -1], [3, 0]]), covariance) == pytest.approx([6, 4, 9])


def test_the_jacobian_has_a_row_to_each_output():
    found = jacobian(
        lambda x: [x[0] ** 2 * x[1], 4 * x[1]], np.array([3.0, 5.0]), np.array([0.1, 0.3])
    )
    assert found == pytest.approx(np.array([[30, 9], [0, 4]]))
