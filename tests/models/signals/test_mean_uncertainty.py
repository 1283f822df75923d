"""The uncertainty of a mean, against the published methods worked by another route."""

import numpy as np
import pytest
from scipy import fft, optimize, signal, stats

from towlab.models.signals.statistics import mean_uncertainty, summarise


def widened(uncertainty, freedom):
    return uncertainty * stats.t.ppf(0.975, freedom) / stats.norm.ppf(0.975)


def autoregressive(polynomial, count, seed):
    white = np.random.default_rng(seed).normal(size=count + 300)
    return 7.3 + 2.6 * signal.lfilter([1], polynomial, white)[300:]


def burg(values, order):
    """The prediction-error filter, and the share of the variance that it leaves. Each stage
    takes the coefficient that makes the forward and backward errors least."""
    centred, polynomial, left = values - values.mean(), np.ones(1), 1.0
    for _ in range(order):
        padded = np.append(polynomial, 0)
        forward, backward = (np.convolve(centred, p, "valid") for p in (padded, padded[::-1]))
        regressor, errors = np.r_[backward, forward], np.r_[forward, backward]
        (reflection,), *_ = np.linalg.lstsq(regressor[:, None], -errors)
        polynomial, left = padded + reflection * padded[::-1], left * (1 - reflection**2)
    return polynomial, left


def by_autoregression(values):
    """The spectrum at zero over the length, with the allowances for a short record."""
    count = len(values)
    orders = range(min(count // 5, 6) + 1)
    order = min(orders, key=lambda order: count * np.log(burg(values, order)[1]) + 3 * order)
    polynomial, left = burg(values, order)
    inflation = left / polynomial.sum() ** 2
    independent = min(count, count / inflation)
    plain = stats.sem(values) * np.sqrt(inflation * (independent + 2) / independent)
    return widened(plain, min(independent / 2, count / (2 * order + 1)))


def by_sine_tapers(values):
    """The slow error of a tapered mean, what part cycles add, and the degrees of freedom of the
    former. The tapers of Riedel and Sidorenko (1995) are the basis of the sine transform."""
    window = signal.windows.cosine(len(values))
    tapered = np.average(values, weights=window)
    waves = fft.dst(values - tapered, norm="ortho")[1:9]
    cycles = np.arange(1, 10) / 2
    rising = [np.hypot(knee, cycles) for knee in (0.1, 0.3, 0.5, 1, 2)]
    amplitudes = np.array([*rising, *np.ones((4, 9)), *(1 / np.hypot(k, cycles) for k in (4, 2))])
    amplitudes *= np.sqrt(np.mean((waves / amplitudes[:, 1:]) ** 2, axis=1, keepdims=True))
    likelihood = stats.norm.pdf(waves, scale=amplitudes[:, 1:]).prod(axis=1)
    variances = amplitudes[:, 0] ** 2 * (window @ window) / window.sum() ** 2
    # The logarithm of a variance with n degrees of freedom has the variance 2 / n.
    doubt = np.cov(np.log(variances), aweights=likelihood, ddof=0) + 2 / len(waves)
    slow = np.sqrt(stats.gmean(variances, weights=likelihood))
    return slow, abs(values.mean() - tapered), max(2 / doubt, 3)


def test_few_independent_values_give_students_interval():
    values = np.array([3.1, 4.7, 2.2, 5.9])
    # The series for Student's t is 0.7 % short at three degrees of freedom.
    assert mean_uncertainty(values) == pytest.approx(widened(stats.sem(values), 3), rel=0.008)
    values = np.random.default_rng(1).normal(7.3, 2.6, 24)
    assert mean_uncertainty(values) == pytest.approx(widened(stats.sem(values), 23), rel=1e-4)


@pytest.mark.parametrize(
    ("polynomial", "count", "tolerance"),
    [
        ([1, -0.7], 190, 1e-4),
        ([1, 0.6, 0.5], 150, 1e-4),
        ([1, -0.9, 0.7, -0.5], 900, 1e-4),
        ([1, 0.5, 0.95], 14, 0.012),
    ],
)
def test_correlated_noise_follows_burgs_model(polynomial, count, tolerance):
    values = autoregressive(polynomial, count, seed=0)
    assert mean_uncertainty(values) == pytest.approx(by_autoregression(values), rel=tolerance)


def test_a_mean_is_known_no_worse_than_one_sample():
    values = 3.4 * np.linspace(0.2, 1.7, 37) ** 2 + autoregressive([1], 37, seed=0) / 100
    assert mean_uncertainty(values) == pytest.approx(values.std())


def vibration(count, cycles, phase, seed, noise=0.1):
    along = (np.arange(count) + 0.5) / count
    white = np.random.default_rng(seed).normal(0, noise, count)
    return 7.3 + 2.6 * np.cos(2 * np.pi * cycles * along + phase) + white


@pytest.mark.parametrize(
    ("cycles", "phase", "seed"),
    [(31, 0.1, 2), (31, 0.1, 5), (9, 1.5, 1), (23.1, 0.4, 3), (17.4, 1, 4)],
)
def test_a_vibration_leaves_the_slow_noise_and_its_part_cycles(cycles, phase, seed):
    values = vibration(190, cycles, phase, seed)
    slow, ends, freedom = by_sine_tapers(values)
    # Welch and Satterthwaite, with the part cycles known exactly.
    effective = (slow**2 + ends**2) ** 2 / (slow**4 / freedom)
    expected = max(slow, ends), effective if effective < 1e4 else np.inf
    # A little less than the autoregressive value may be the luck of the tapers.
    if 0.5 < expected[0] / mean_uncertainty(values) < 1:
        expected = mean_uncertainty(values), np.inf
    summary = summarise(values)
    assert (summary.scatter, summary.dof) == pytest.approx(expected, rel=1e-6)


def test_unequal_blocks_let_no_vibration_into_the_uncertainty():
    values = vibration(500, 100, 0.7, seed=3, noise=0.01)
    fives = (values - values.mean()).reshape(-1, 5)
    sums = np.column_stack([fives[:, :2].sum(axis=1), fives[:, 2:].sum(axis=1)]).ravel()
    assert summarise(values).scatter == pytest.approx(max(by_sine_tapers(sums / 2.5)[:2]))
    assert summarise(values).scatter < 0.01 / np.sqrt(500)


def deepest_trough(values):
    """Of the autocorrelation over a fifth of the record, in Bartlett's standard errors."""
    centred, count = values - values.mean(), len(values)
    lags = [centred[k:] @ centred[:-k] / (centred @ centred) for k in range(1, count // 5)]
    errors = [np.sqrt((1 + 2 * np.sum(np.square(lags[:k]))) / count) for k in range(len(lags))]
    return -np.min(np.divide(lags, errors))


@pytest.mark.parametrize(("depth", "swings"), [(2.95, False), (3.05, True)])
def test_a_noisy_signal_swings_from_three_of_bartletts_errors(depth, swings):
    def with_noise(noise):
        return vibration(190, 11.3, 0.4, 2, noise)

    values = with_noise(optimize.brentq(lambda s: deepest_trough(with_noise(s)) - depth, 1, 6))
    expected = max(by_sine_tapers(values)[:2]) if swings else mean_uncertainty(values)
    assert summarise(values).scatter == pytest.approx(expected, rel=1e-6)
    assert np.isfinite(summarise(values).dof) == swings
