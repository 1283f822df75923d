"""The formulas behind a history's tail, and the limits of docs/methods/cfd.md."""

import numpy as np
import pytest
from scipy import stats

from towlab.models.signals.convergence import (
    _crest,
    _marginal_length,
    _period,
    _trend,
    converged_tail,
)

STEPS = np.arange(2000.0)
NOISE = np.random.default_rng(0).normal(size=2000)


def test_the_marginal_rule_is_the_least_variance_of_the_mean():
    """White (1997), by trying every length. The offset tests the arithmetic."""
    values = 0.03 * NOISE[:300] + np.exp(-STEPS[:300] / 25) + 0.05 * np.sin(STEPS[:300] / 31)
    best = min(range(60, 301), key=lambda length: values[-length:].var() / length)
    assert _marginal_length(values, 60) == _marginal_length(values + 3e7, 60) == best
    sloped = -np.sqrt(STEPS[:300]) / 40 + 0.06 * NOISE[:300]
    best = min(range(20, 301), key=lambda length: sloped[-length:].var() / length)
    assert _marginal_length(sloped, 20) == best


@pytest.mark.parametrize(("step", "start"), [(1e-4, 0), (3e-4, 850)])
@pytest.mark.parametrize("swing", [0, 0.3])
def test_a_step_of_a_ten_thousandth_does_not_shorten_the_tail(step, start, swing):
    load = 3.7 * (1 + step * (STEPS < 850) + swing * np.sin(2 * np.pi * STEPS / 99))
    expected = start + (2000 - start) % 99 if swing else start
    assert converged_tail(STEPS, {"fx": load}).start == pytest.approx(expected, abs=1)


def test_a_periodic_tail_may_shrink_to_a_fifth():
    load = 3.7 + 0.05 * (STEPS < 1570) + np.sin(2 * np.pi * STEPS / 99.3)
    assert converged_tail(STEPS, {"fx": load}).start == round(2000 - 4 * 99.3)


def test_a_crest_is_the_vertex_of_its_parabola():
    assert _crest(0.9 - 0.03 * (STEPS[:20] - 7.3) ** 2, 3, 12) == pytest.approx(7.3)


@pytest.mark.parametrize("period", [6.37, 17.3, 61.7])
def test_the_period_is_refined_over_many_cycles(period):
    wave = np.sin(2 * np.pi * STEPS / period + 0.4) + 0.3 * NOISE
    assert _period(wave) == pytest.approx(period, rel=2e-5 * period)


@pytest.mark.parametrize(("period", "count", "batches"), [(None, 600, 6), (30.0, 420, 7)])
def test_a_trend_is_the_regression_of_batch_means(period, count, batches):
    values = 3.7 + 0.003 * STEPS[:count] + 0.4 * NOISE[:count]
    middles, means = (x.reshape(batches, -1).mean(axis=1) for x in (STEPS[:count], values))
    line = stats.linregress(middles, means)
    # The error takes the batches for a continuum, whose variance is 1 / 12.
    error = line.stderr * np.sqrt(1 - 1 / batches**2)
    assert _trend(values, period) == pytest.approx((line.slope, error))


def test_with_few_cycles_the_error_is_what_does_not_repeat():
    values = np.sin(2 * np.pi * STEPS[:300] / 100) + 0.03 * NOISE[:300]
    assert _trend(values, 100.0)[1] * 300 == pytest.approx(0.03 * np.sqrt(2), rel=0.1)


@pytest.mark.parametrize(("change", "flags"), [(0.0095, []), (0.0105, ["drifting"])])
def test_a_load_drifts_by_one_per_cent_over_the_last_60(change, flags):
    load = 3.7 * (1 + change * (STEPS - 1800) / 1200)
    assert list(converged_tail(STEPS, {"fx": load}).flags) == flags


@pytest.mark.parametrize(("change", "flags"), [(0.0009, []), (0.0011, ["drifting"])])
def test_a_load_near_zero_is_judged_against_a_tenth_of_its_range(change, flags):
    load = 3.7 * ((STEPS < 400) + change * (STEPS - 2000) / 1200)
    assert list(converged_tail(STEPS, {"fx": load}).flags) == flags


@pytest.mark.parametrize(("growth", "diverged"), [(9.5, False), (10.5, True)])
def test_a_load_that_has_grown_tenfold_and_still_grows_has_diverged(growth, diverged):
    tail = converged_tail(STEPS, {"fx": np.interp(STEPS, [1700, 1999], [3.7, 3.7 * growth])})
    assert ("diverged" in tail.flags) == diverged
    assert not diverged or tail.start == 1800


def test_a_tail_holds_two_steps_however_long_the_last_one_is():
    time = np.append(STEPS[:39], 900)
    assert converged_tail(time, {"fx": np.append(np.full(39, 3.9), 3.7)}).start == 38
