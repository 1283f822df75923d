import numpy as np
import pytest
from pytest import approx

from tests.dynamic.known_signals import decay, rise
from towlab.errors import ModelError
from towlab.models.dynamic.decay import fit_decay
from towlab.models.dynamic.releases import find_releases

TIME = np.arange(0, 30, 0.01)


def test_both_dampings_and_all_that_follows_from_them():
    found = fit_decay(TIME, 0.05 + decay(TIME, 0.2, 0.08, 0.4, 9.0))
    assert found.coefficients == approx([0.08, 0.4, 9.0], rel=2e-3)
    assert (found.level, found.amplitudes[0]) == approx((0.05, 0.2), rel=2e-3)
    equivalent = 0.08 + 8 / (3 * np.pi) * 3 * 0.1 * 0.4
    assert found.equivalent(0.1).value == approx(equivalent, rel=1e-3)
    assert found.damping_ratio(0.1).value == approx(equivalent / 6, rel=1e-3)
    assert found.natural_period().value == approx(2 * np.pi / 3, rel=1e-5)
    assert found.misfit < 1e-4


def test_a_heavily_damped_linear_decay_against_its_closed_form():
    times = np.arange(0, 4, 0.005)
    found = fit_decay(times, 0.03 * np.exp(-0.9 * times) * np.cos(5 * times))
    assert found.period().value == approx(2 * np.pi / 5, rel=1e-4)
    assert found.coefficients[[0, 2]] == approx([1.8, 25.81], rel=1e-3)
    assert abs(found.coefficients[1]) < 0.01


@pytest.mark.slow
def test_the_covariance_is_that_of_repeated_trials():
    random, times = np.random.default_rng(0), np.arange(0, 12, 0.05)
    clean = decay(times, 0.2, 0.15, 0.6, 9.0)
    fits = [fit_decay(times, random.normal(clean, 0.002)) for _ in range(30)]
    for estimate in (
        *(lambda fit, n=n: fit.coefficient(n) for n in range(3)),
        lambda fit: fit.equivalent(0.15),
        lambda fit: fit.period(),
    ):
        values, stated, _ = np.array([estimate(fit) for fit in fits]).T
        assert stated.mean() == approx(values.std(ddof=1), rel=0.3)
    trade_off = np.corrcoef(np.array([fit.coefficients[:2] for fit in fits]).T)[0, 1]
    assert fits[0].correlation == approx(trade_off, abs=0.03)


def record(releases, linear=0.2, noise=1e-4):
    times, values = np.arange(0, 100, 0.01), np.zeros(10000)
    for start, heel in releases.items():
        grip = rise(times, start - 5, 2)
        values = (1 - grip) * values + grip * decay(times - start, heel, linear, 0.3, 9.0)
    return times, np.random.default_rng(1).normal(values + 0.01, noise)


@pytest.mark.parametrize(("linear", "noise"), [(0.2, 1e-4), (0.02, 1e-4), (0.2, 3e-3), (0.9, 1e-4)])
def test_each_release_starts_after_the_hold_and_ends_before_the_next(linear, noise):
    windows = find_releases(*record({10: 0.2, 40: -0.1, 70: 0.15}, linear, noise))
    assert [start for start, _ in windows] == approx([11.05, 41.05, 71.05], abs=0.15)
    assert all(
        start + 2 < end <= limit
        for (start, end), limit in zip(windows, (35.3, 65.3, 100), strict=True)
    )


def test_a_record_that_starts_at_its_release_and_one_that_is_pumped_up():
    ((start, _),) = find_releases(TIME, decay(TIME, 0.2, 0.2, 0.3, 9.0))
    assert start < 2.2
    pumped = np.minimum(TIME / 10, np.exp(-0.1 * (TIME - 10))) * np.cos(3 * (TIME - 10))
    ((start, end),) = find_releases(TIME, pumped)
    assert 10 <= start < 12.2 and end > 27


def test_steady_cycles_and_noise_hold_no_release():
    assert find_releases(TIME, np.cos(3 * TIME)) == []
    assert find_releases(TIME, np.random.default_rng(2).normal(size=len(TIME))) == []
    with pytest.raises(ModelError, match="less than one cycle"):
        fit_decay(TIME[:100], np.cos(3 * TIME[:100]))


@pytest.mark.parametrize(("ratio", "lead_in"), [(0.3, 8), (0.45, 8), (0.4, 0)])
def test_a_heavy_decay_is_fitted_from_its_release(ratio, lead_in):
    times = np.arange(-lead_in, 12, 0.01)
    held = decay(times, 0.2, 6 * ratio, 0.0, 9.0) * rise(times, -5, 2)
    values = np.random.default_rng(0).normal(held, 2e-4)
    ((start, end),) = find_releases(times, values)
    assert 0 < start < 0.2
    cut = (times >= start) & (times <= end)
    fit = fit_decay(times[cut], values[cut])
    assert fit.damping_ratio(0.1).value == approx(ratio, rel=0.02)


def test_a_small_release_is_found_only_on_request():
    times, values = record({10: 0.3, 60: 0.03})
    assert [len(find_releases(times, values, share)) for share in (0.15, 0.05)] == [1, 2]
