"""The uncertainty of a prediction, against the steps of the manual done by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import t as student

from tests.models.surrogates.test_methods import fitted
from towlab.models.surrogates.appraisal.error_model import ErrorModel, neighbour_count
from towlab.models.surrogates.correction import CorrectedModel, fit_shift
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.rbf import RbfMethod
from towlab.models.surrogates.validation import Errors, Samples

NOWHERE = np.empty(0, dtype=np.int64)


def local_rms(point, points, errors, metric):
    order = np.argsort(np.linalg.norm((points - point) * metric, axis=1))
    return np.sqrt(0.85 * np.mean(errors[order[:20]] ** 2) + 0.3 * np.median(errors**2))


@pytest.mark.parametrize("count", [30, 60])
def test_calibration_and_prediction(count):
    generator = np.random.default_rng(4)
    points = generator.uniform(-1, 1, (count, 2))
    points[0] = 2.5, 0.3
    errors, folds = np.exp(points[:, 0]) * generator.normal(size=count), np.arange(count) % 4
    model = ErrorModel.calibrated(points, errors, folds, np.array([0.81, 0.09]), NOWHERE)

    metric, apart = np.array([0.95, 0.35]), folds[:, None] != folds
    gaps = np.where(apart, cdist(points, points), np.inf).min(axis=1)
    reach = np.quantile(gaps, 0.99)
    ratios = [
        abs(error) / local_rms(point, points[rest], errors[rest], metric) / max(gap / reach, 1) ** 2
        for point, error, rest, gap in zip(points, errors, apart, gaps, strict=True)
    ]
    bound = np.quantile(ratios, 0.95) if count >= 40 else student.ppf(0.975, count)
    assert model.metric == pytest.approx(metric)
    assert (model.reach, model.factor) == pytest.approx((reach, bound / 1.96))
    probes = np.array([[0.2, -0.4], [2.5 + 3 * reach, 0.3]])
    near, far = (bound / 1.96 * local_rms(probe, points, errors, metric) for probe in probes)
    assert model(probes) == pytest.approx([near, 9 * far])


def test_a_remote_error_is_judged_against_a_band_that_has_grown():
    """Three errors of 40 are large, so the 95 % bound lies among them. The remote one is the least
    once its distance is allowed for."""
    points = np.r_[np.arange(0, 390, 10.0), 1380][:, None]
    errors = np.where(np.isin(np.arange(40), [0, 18, 39]), 6.0, 1)
    errors[[0, 18]] = 60
    model = ErrorModel.calibrated(points, errors, np.arange(40), np.ones(1), NOWHERE)
    reach = 10 + 0.61 * 990
    remote = 6 / np.sqrt(0.85 + 0.3) / (1000 / reach) ** 2
    next_larger = 60 / np.sqrt(0.85 * (19 + 3600) / 20 + 0.3)
    assert model.reach == pytest.approx(reach)
    assert 1.96 * model.factor == pytest.approx(0.95 * remote + 0.05 * next_larger)


def test_an_input_of_unknown_importance_counts_as_the_most_important():
    points, shares = np.random.default_rng(0).random((9, 3)), np.array([0.04, np.nan, 0.49])
    model = ErrorModel.calibrated(points, points[:, 0], np.arange(9), shares, NOWHERE)
    assert model.metric == pytest.approx([0.25, 0.75, 0.75])


def test_the_number_of_nearest_errors():
    assert [neighbour_count(n) for n in (7, 100, 400, 2500)] == [7, 20, 30, 75]


def test_errors_are_in_the_unit_of_the_output_or_relative_for_a_logarithm():
    x = np.linspace(2, 6, 5)[:, None]
    y = np.hstack([30 * x, np.exp(x)])
    model = fitted(x, y, PolynomialMethod((1,)), logarithmic=["y1"])
    wide = ErrorModel((x - 4) / 2, np.full(5, 0.07), np.ones(1), 1.15**-0.5, 0.6, NOWHERE)
    narrow = replace(wide, errors=np.full(5, 0.02), held=np.array([0]))
    model.errors = {"y0": [narrow, wide], "y1": [wide]}
    expected = [[0.02, 0.07 * np.exp(3)], [0.07, 0.07 * np.exp(3.5)], [0.28, 0.28 * np.exp(8.4)]]
    assert model.uncertainty(np.array([[3], [3.5], [8.4]])) == pytest.approx(np.array(expected))


def test_the_three_parts_of_a_corrected_uncertainty(monkeypatch):
    x = np.random.default_rng(0).uniform([1, 10, 3], [3, 40, 8], (30, 3))
    x[:2] = [1, 10, 3], [3, 40, 8]
    base = fitted(x, x[:, :1] * 7, PolynomialMethod((1, 1, 1), 1))
    measured_at = np.array([[1.5, 19, 4], [2.0, 19, 4], [2.5, 19, 4]])
    shift, _ = fit_shift(base, "y0", measured_at, 0.8 * 7 * measured_at[:, 0], "scale")
    size = 1.4 * np.sqrt((1.5**2 + 2**2 + 2.5**2) / 3)
    assert (shift.factor, shift.size) == pytest.approx((0.8, size))
    monkeypatch.setattr(base, "uncertainty", lambda x: np.full((len(x), 1), 1.7))
    found = CorrectedModel(base, [replace(shift, error=0.9)]).uncertainty(np.array([[2, 28, 6]]))
    assert found.item() == pytest.approx(np.linalg.norm([0.8 * 1.7, 0.9, 0.5 * size]))


def test_each_measure_of_the_errors():
    observed = np.array([3, 9, 11, 17, np.nan, 40])
    found = Errors.of(observed, observed + np.array([1, -4, 2, -2, 0, np.nan]))
    # The four values have a standard deviation of 5.
    assert found == Errors(4, 2.5, 4, -0.75, 0.5, 0.75)


def test_an_error_is_the_prediction_less_the_data_or_their_logarithms():
    samples = Samples(np.zeros((1, 1)), np.array([[3.0, 5]]), ("u",), ("a", "b"), ("b",))
    assert samples.errors(np.array([[7.0, 4]]))[0] == pytest.approx([4, np.log(0.8)])


def test_an_input_that_the_data_hold_constant_has_no_slope_and_adds_no_uncertainty():
    x = np.column_stack([np.linspace(2, 6, 5), np.full(5, 7.0)])
    model = fitted(x, x[:, :1] ** 2, RbfMethod("quintic"))
    points = np.column_stack([np.linspace(-1, 1, 5), np.zeros(5)])
    model.errors = {"y0": [ErrorModel(points, np.full(5, 0.07), np.ones(2), 1.0, 0.6, NOWHERE)]}
    probe = np.array([[3.5, 9]])
    assert model.gradient(probe)[0, 0] == pytest.approx([7, 0])
    assert model.uncertainty(probe).item() == pytest.approx(0.07 * np.sqrt(1.15))
