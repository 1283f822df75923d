"""The formulas inside the fitting methods, against NumPy, closed forms and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebder, chebval2d
from scipy.special import expit

from tests.models.surrogates.test_methods import differences, fitted, scattered, smooth
from towlab.models.surrogates import rbf, training
from towlab.models.surrogates.gaussian_process import GaussianProcess, _knees
from towlab.models.surrogates.network import Network, count_weights
from towlab.models.surrogates.polynomial import Polynomial, PolynomialMethod, independent_columns
from towlab.models.surrogates.rbf import KERNELS, RbfMethod
from towlab.models.surrogates.scaling import Scaling
from towlab.models.surrogates.training import NetworkMethod, default_hidden

U = np.random.default_rng(7).uniform(-1, 1, (12, 2))
SIZES = np.array([2, 4, 3, 2])


def test_scaling_maps_the_range_or_its_logarithm_onto_minus_one_to_one():
    values = np.array([[3.0, 5, 7], [6, 50, 7], [15, 5000, 7]])
    scaling = Scaling.to_unit_range(values, np.array([False, True, False]))
    scaled = np.array([[-1, -1, 0], [-0.5, -1 / 3, 0], [1, 1, 0]])
    assert scaling.apply(values) == pytest.approx(scaled)
    assert scaling.undo(scaled) == pytest.approx(values)
    assert scaling.stretch(values)[1] == pytest.approx([6, 50 * np.log(1000) / 2, 1])


def test_a_polynomial_is_a_sum_of_chebyshev_products():
    table = np.random.default_rng(1).normal(size=(5, 4))
    polynomial = Polynomial(np.array(list(np.ndindex(5, 4))), table.reshape(-1, 1))
    assert polynomial.value(U)[:, 0] == pytest.approx(chebval2d(*U.T, table))
    for axis in (0, 1):
        expected = chebval2d(*U.T, chebder(table, axis=axis))
        assert polynomial.slope(U)[:, 0, axis] == pytest.approx(expected)


def test_the_terms_keep_to_the_degrees_the_total_and_the_levels():
    terms = PolynomialMethod((3, 5), 3).orders([9, 3]).tolist()
    assert sorted(terms) == [[a, b] for a in range(4) for b in range(3) if a + b <= 3]
    assert [sum(term) for term in terms] == sorted(map(sum, terms))


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_column_that_earlier_ones_explain_is_dropped_at_any_scale(size):
    a, b, c = np.random.default_rng(0).normal(size=(3, 6))
    columns = size * np.column_stack([a, b, 3 * a - b + 1e-9 * c, c])
    assert independent_columns(np.linalg.qr(columns, mode="r")) == [0, 1, 3]


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_derivative_of_a_kernel(kernel):
    value, derivative, *_ = rbf.KERNELS[kernel]
    s = np.array([0.3, 1.7, 5.2])
    assert derivative(s) == pytest.approx((value(s + 1e-6) - value(s - 1e-6)) / 2e-6, rel=1e-7)


def test_the_default_shape_is_a_quarter_of_the_inverse_spacing():
    """Nine points in a square of side 2 have 2/3 of it each."""
    u, method = np.column_stack([U[:9], np.zeros(9)]), RbfMethod("gaussian")
    assert method._shapes(u) == pytest.approx([0.375, 0.75, 1.5, 3, 6, 12])
    assert method.fit(u, U[3:, :1]).shape == pytest.approx(0.375)


def test_repeated_points_weigh_as_many_in_the_smoothing():
    v = np.sin(3 * U[:, :1])
    thrice = RbfMethod("cubic", 0.6).fit(np.tile(U, (3, 1)), np.vstack([v - 0.1, v, v + 0.1]))
    assert thrice.value(U / 2) == pytest.approx(RbfMethod("cubic", 0.2).fit(U, v).value(U / 2))


@pytest.mark.parametrize(
    "method", [RbfMethod("multiquadric", shape=1.7), NetworkMethod((3,), epochs=1)]
)
def test_gradients_are_in_stored_units(method):
    x = scattered(14)
    model = fitted(x, smooth(x), method, logarithmic=("x1", "y1"))
    assert model.gradient(x[:3]) == pytest.approx(differences(model, x[:3]), rel=1e-5)


@pytest.mark.parametrize(("activation", "function"), [("tanh", np.tanh), ("logistic", expit)])
def test_a_network_of_two_neurons(activation, function):
    weights = np.array([0.7, -1.3, 0.2, 0.4, 0.9, -0.6, 1.5, -2.1, 0.3])
    a, b = U.T
    first, second = function(0.7 * a - 1.3 * b + 0.2), function(0.4 * a + 0.9 * b - 0.6)
    found = Network(np.array([2, 2, 1]), activation, weights).value(U)
    assert found[:, 0] == pytest.approx(1.5 * first - 2.1 * second + 0.3)


def test_both_activations_start_from_the_same_function_of_small_weights():
    tanh, logistic = (Network.random(SIZES, name, 3).value(U) for name in ("tanh", "logistic"))
    assert logistic == pytest.approx(tanh)
    wide = Network.random(np.array([35, 200, 1]), "tanh", 0)
    assert wide.layers[0].std() == pytest.approx(0.6 / 6, rel=0.03)


def test_a_rescaled_network_is_the_same_function_of_the_stored_values():
    def scalings(seed):
        sizes = np.random.default_rng(seed).uniform(0.5, 3, (2, 2, 2))
        return tuple(Scaling(*pair, np.zeros(2, dtype=bool)) for pair in sizes)

    old, new, network = scalings(0), scalings(1), Network.random(SIZES, "tanh", 0)
    after = new[1].undo(network.rescaled(old, new).value(new[0].apply(U)))
    assert after == pytest.approx(old[1].undo(network.value(old[0].apply(U))))


def test_the_size_of_a_network_sets_its_work_and_its_epochs():
    method, weights = NetworkMethod((7, 5)), 4 * 7 + 8 * 5 + 6 * 3
    assert count_weights(method.sizes(3, 3)) == weights
    assert method.work(4000, 3, 3) == 4000 * 3 * weights**2
    assert [method.most_epochs(n, 3, 3) for n in (40, 4000, 400_000)] == [1000, 338, 100]
    assert [default_hidden(n) for n in (299, 300, 2000)] == [(5,), (8, 8), (13, 13, 13)]


def test_the_validation_set_is_its_share_of_the_distinct_points():
    x = np.tile(scattered(50), (2, 1))
    held = NetworkMethod(validation=0.22).held_back(x)
    assert held[:50].sum() == 11
    assert held[:50].tolist() == held[50:].tolist()
    assert NetworkMethod(validation=0.01).held_back(x).sum() == 2 * 3


def test_an_epoch_is_a_levenberg_marquardt_step_with_geodesic_acceleration():
    """Transtrum and Sethna (2012): the step is v + a/2, where a answers the second derivative of
    the errors along v as v answers the errors."""
    network, v = Network.random(SIZES, "tanh", 0), np.sin(2 * U) + 0.3

    def errors(change):
        return (replace(network, weights=network.weights + change).value(U) - v).ravel()

    unit = np.eye(len(network.weights))
    jacobian = np.column_stack([(errors(s) - errors(-s)) / 2e-6 for s in 1e-6 * unit])
    answer = -np.linalg.solve(jacobian.T @ jacobian + v.size * 0.3 * unit, jacobian.T)
    velocity = answer @ errors(0)
    bend = (errors(1e-3 * velocity) + errors(-1e-3 * velocity) - 2 * errors(0)) / 1e-6
    stepped, damping = training._step(network, U, v, 0.3)
    assert stepped.weights - network.weights - velocity == pytest.approx(
        answer @ bend / 2, abs=1e-5
    )
    assert np.abs(answer @ bend).max() > 1e-3
    assert damping == pytest.approx(0.1)


def test_training_keeps_its_best_epoch_and_waits_as_long_as_its_patience():
    v, held = np.random.default_rng(2).normal(size=(12, 1)), np.arange(12) < 4
    epochs = []
    method = NetworkMethod((4,), patience=3, on_epoch=lambda *at: epochs.append(at))
    network = method.fit(U, v, held)
    best, misses = network.history[:, 1].argmin(), network.value(U) - v
    assert epochs == [(epoch, 1000) for epoch in range(1, best + 4)]
    expected = [np.linalg.norm(misses[rows]) / np.sqrt(rows.sum()) for rows in (~held, held)]
    assert network.history[best] == pytest.approx(expected)
    assert len(NetworkMethod((4,), epochs=2).fit(U, v, held).history) == 1 + 2


def test_a_compressed_process_of_one_point():
    """Its posterior is k w about the mean, with a variance of σ² - k² / (σ² + noise)."""
    parts = [[[0.2]], [[[0.8]]], [[1.7]], [0.3], [[0.4]], [[0.9]], [-0.6], [0.25]]
    process, u = GaussianProcess("gaussian", *map(np.array, parts)), np.array([[0.7]])
    k = 1.7 * np.exp(-((0.5 / 0.8) ** 2) / 2)
    z = 0.3 + 0.9 * k
    assert process.value(u).item() == pytest.approx(0.25 * np.sinh(z) - 0.6)
    slope = (process.value(u + 1e-6) - process.value(u - 1e-6)).item() / 2e-6
    assert process.slope(u).item() == pytest.approx(slope)
    deviation = 0.25 * np.cosh(z) * np.sqrt(1.7 - k**2 / 2.1)
    assert process.deviation(u).item() == pytest.approx(deviation)


@pytest.mark.parametrize(("largest", "knees"), [(14, [0]), (-16, [0, 3]), (400, [0, 8])])
def test_a_steep_output_has_its_knee_at_its_median_size(largest, knees):
    assert _knees(np.array([1, -2, 3, 4, largest])) == pytest.approx(knees)
