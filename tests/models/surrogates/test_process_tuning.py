"""What a Gaussian process is tuned on, and what it makes of the tuning."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.models.surrogates.test_gaussian_process import five_hulls, textbook
from tests.models.surrogates.test_methods import fitted
from towlab.models.surrogates import covariance
from towlab.models.surrogates.covariance import Likelihood, Tuning, cholesky
from towlab.models.surrogates.gaussian_process import GaussianProcessMethod

U = np.linspace(-1, 1, 7)[:, None]
STATED = np.array([0.3, 0.1, np.nan, 0.5, 0.2, 0.7, 0.4])
FILLED = np.where(np.isnan(STATED), 0.35, STATED)


@pytest.fixture
def tuned(monkeypatch):
    """Fixes the tuning. The likelihoods that were asked for it are listed."""

    def fix(*losses):
        asked = []

        def best(likelihood):
            asked.append(likelihood)
            return Tuning(np.array([[0.6]]), np.array([1.4]), 0.03, 0.7), losses[len(asked) - 1]

        monkeypatch.setattr(Likelihood, "best", best)
        return asked

    return fix


def test_the_tuning_is_of_a_standard_output_and_is_scaled_back(tuned):
    asked, y = tuned(0.0), np.array([31.0, 35, 34, 39, 47, 44, 42])
    model = fitted(U, y[:, None], GaussianProcessMethod(), uncertainty=STATED[:, None])
    order = asked[0].u[:, 0].argsort()
    assert asked[0].v[order] == pytest.approx((y - y.mean()) / y.std())
    assert asked[0].stated_variance[order] == pytest.approx(FILLED**2 / y.var())

    probe, signal = np.array([[0.15]]), 1.4 * y.var()
    matrix = signal * textbook("matern", U, U, 0.6) + np.diag(0.03 * y.var() + 0.7 * FILLED**2)
    towards = signal * textbook("matern", probe, U, 0.6)[0]
    weights = np.linalg.solve(matrix, towards)
    assert model.predict(probe).item() == pytest.approx(y.mean() + weights @ (y - y.mean()))
    assert model.uncertainty(probe).item() == pytest.approx(np.sqrt(signal - weights @ towards))


@pytest.mark.parametrize(("lead", "knee"), [(0.01, 4), (-0.01, 0)])
def test_an_output_is_compressed_if_that_makes_the_data_more_probable(tuned, lead, knee):
    """A density of the standard output becomes one of the data by the slope between the two."""
    y = np.array([0.5, 1, 2, 4, 9, 25, 70])

    def standard(values):
        z = np.arcsinh(y / 4)
        return (np.arcsinh(values / 4) - z.mean()) / z.std()

    slope = (standard(y + 1e-6) - standard(y - 1e-6)) / 2e-6
    asked = tuned(0.8, 0.8 + np.log(slope * y.std()).mean() - lead)
    process = GaussianProcessMethod().fit(U, y[:, None] + 3, STATED[:, None], np.array([3.0]))
    order = asked[1].u[:, 0].argsort()
    assert asked[1].v[order] == pytest.approx(standard(y))
    assert asked[1].stated_variance[order] == pytest.approx((FILLED * slope) ** 2)
    assert (process.knee[0], process.origin[0]) == (knee, 3 if knee else 0)


def test_the_best_tuning_is_the_peak_of_likelihood_and_priors(monkeypatch):
    monkeypatch.setattr(covariance, "_SETTLED", 1e-8)
    u, noise, stated = five_hulls()
    likelihood = Likelihood("matern", u, np.sin(2 * u[:, 1]) + u[:, 0] + 0.2 * noise, stated)
    usual, width = np.log([2, 2, 1, 0.01, 1]), np.array([1.5, 1.5, 3, 5, 1])

    def loss(logarithms):
        value, slope, _ = likelihood(logarithms)
        off = (logarithms - usual) / width
        return value + off @ off / 2, slope + off / width

    peak = minimize(loss, usual, jac=True)
    tuning, per_point = likelihood.best()
    assert per_point == pytest.approx(peak.fun / 20, abs=1e-6)
    assert np.log(np.hstack([tuning.lengths[0], *tuning[1:]])) == pytest.approx(peak.x, abs=0.01)


def test_exact_data_stretch_the_spring_at_the_least_scatter(monkeypatch):
    """A loss of 3 ln s meets the prior and a spring as stiff as there are points."""
    monkeypatch.setattr(covariance, "_SETTLED", 1e-12)
    pull = np.array([0, 0, 3.0, 0])
    monkeypatch.setattr(Likelihood, "__call__", lambda _, at: (pull @ at, pull, np.zeros((4, 4))))
    tuning, per_point = Likelihood("matern", U, U[:, 0], FILLED).best()
    usual, least = np.log(1e-2), np.log(1e-8)
    at = (usual / 25 + 7 * least - 3) / (1 / 25 + 7)
    assert np.log(tuning.scatter) == pytest.approx(at)
    assert 7 * per_point == pytest.approx(3 * at + (at - usual) ** 2 / 50 + 3.5 * (at - least) ** 2)


def test_a_singular_matrix_gets_a_little_more_on_its_diagonal():
    factor = np.tril(cholesky(np.full((3, 3), 4.0), np.zeros(3)))
    assert (factor @ factor.T - 4) * 1e12 == pytest.approx(4 * np.eye(3), abs=0.01)


def test_a_constant_output_stands_beside_one_that_has_groups():
    u, noise, _ = five_hulls()
    process = GaussianProcessMethod(held=(0,)).fit(u, np.column_stack([noise, np.full(20, 0.7)]))
    assert (process.value(u / 3)[:, 1] == 0.7).all()
