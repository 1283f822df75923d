"""The phase and the period of a reference."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from towlab.models.dynamic.cycles import (
    Cycles,
    cycle_amplitudes,
    cycles_of_angle,
    cycles_of_oscillation,
    detrended,
    dominant_frequency,
    end_taper,
    keeps_turning,
    unwrapped_swing,
    white_noise,
    wraps_after,
)
from towlab.models.dynamic.estimate import Estimate
from towlab.models.signals.statistics import mean_uncertainty

START, PERIOD = 13.7, 1.7


def clock(cycles, samples=40):
    """The times, and the cycles since the start."""
    turns = np.arange(round(cycles * samples)) / samples
    return START + PERIOD * turns, turns


@pytest.mark.parametrize("turns", [[7.3, 6.1, 4.2], [-7.3, -6.1, -4.2]])
def test_progress_counts_up_whichever_way_the_reference_turns(turns):
    cycles = Cycles(np.array([3.0, 5, 9]), np.array(turns), 3, Estimate(2))
    found = cycles.progress(cycles.at(np.array([2.9, 3, 4, 9])))
    assert found == approx([np.nan, 0, 0.6, 3.1], nan_ok=True)


@pytest.mark.parametrize("step", [170, -170, 23])
def test_an_angle_goes_round_after_two_turns(step):
    angle = step * np.arange(720 // abs(step) + 2.0)
    assert keeps_turning(angle % 360) and keeps_turning(angle)
    assert not keeps_turning(angle[:-1] % 360)


@pytest.mark.parametrize("turn", [360, 2 * np.pi])
@pytest.mark.parametrize("level", [-0.003, 0.003])
def test_a_swing_is_joined_across_the_end_of_its_range(turn, level):
    swing = turn * (0.06 * np.sin(np.arange(50) / 3) + level)
    assert unwrapped_swing(swing % turn, turn) == approx(swing)


@pytest.mark.parametrize("turn", [2 * np.pi, 360, -1024])
def test_the_range_of_a_wrapping_angle_is_told(turn):
    assert wraps_after((0.137 * np.arange(200) % 1) * turn) == approx(abs(turn))
    assert wraps_after((0.137 * np.arange(200) % 1 - 0.5) * turn) == approx(abs(turn))
    assert wraps_after(turn * np.sin(0.137 * np.arange(200))) is None
    assert wraps_after(turn * np.arange(200.0)) is None


@pytest.mark.parametrize(("covered", "count"), [(4.9985, 5), (4.997, 4), (5.9, 5)])
def test_each_sample_of_an_angle_covers_its_own_step(covered, count):
    turns = covered * np.arange(60) / 60
    cycles = cycles_of_angle(START + PERIOD * turns, (250 - 360 * turns) % 360)
    assert (cycles.count, cycles.period.value) == (count, approx(PERIOD))
    assert cycles.turns == approx(250 / 360 - turns)


def test_a_clock_that_pauses_may_be_late_by_anything_up_to_a_pause():
    samples = np.arange(300)
    times = START + 0.003 * samples + 0.2 * (samples // 70)
    period = cycles_of_angle(times, 9.0 * samples % 360).period
    assert period.value == approx(40 * (0.003 + 0.2 / 70))
    lateness = stats.uniform(-0.203, 0.406).std()
    assert period.uncertainty / period.value == approx(lateness / (0.897 + 0.8))


def test_a_coarse_encoder_is_read_between_its_counts():
    angle = 2.5 * (np.arange(21, 350) + 0.5)
    cycles = cycles_of_angle(0.01 * np.arange(len(angle)), angle // 10 * 10 % 360)
    assert cycles.turns == approx(angle / 360)


def test_a_coarse_encoder_that_stands_still_turns_on_by_one_count_at_most():
    angle = np.clip(2.5 * (np.arange(350) + 0.5), 75, 775)
    turns = cycles_of_angle(0.01 * np.arange(350), angle // 10 * 10 % 360).turns
    assert 360 * turns[[0, -1]] == approx([70, 780])


@pytest.mark.parametrize(("length", "count"), [(6.99, 7), (6.97, 6), (2.3, 2)])
def test_the_phase_of_an_oscillation_holds_up_to_both_ends(length, count):
    times, turns = clock(length, 100)
    cycles = cycles_of_oscillation(times, 5 + 0.3 * np.cos(2 * np.pi * (turns + 0.31)))
    assert (cycles.count, cycles.period.value) == (count, approx(PERIOD, rel=3e-4))
    assert cycles.at(times) == approx(turns + 0.31, abs=5e-4)
    assert cycles.times[-1] == approx(START + length * PERIOD)


def test_the_phase_follows_a_wandering_frequency_without_delay():
    times, turns = clock(20)
    turns += 0.05 * np.sin(np.pi * turns / 10)
    found = cycles_of_oscillation(times, np.cos(2 * np.pi * turns)).at(times)
    assert np.abs(found - turns)[40:-80].max() < 2.5e-3


def with_leads(leads):
    """Each cycle leads by its own share of a turn."""
    times, turns = clock(len(leads), 200)
    # A slight haste keeps the sample on each edge in the cycle that it starts.
    shifted = 1.00005 * turns + 0.25 + np.repeat(leads, 200)
    return cycles_of_oscillation(times, np.cos(2 * np.pi * shifted))


def test_the_uncertainty_of_a_period_is_that_of_the_slope_of_its_phase():
    leads = 1e-3 * signal.detrend(np.diff(np.random.default_rng(0).normal(size=31)))
    line = stats.linregress(np.arange(30), leads)
    assert with_leads(leads).period == approx((PERIOD, PERIOD * line.stderr, 28), rel=5e-3)


def test_a_phase_that_wanders_makes_the_period_less_certain():
    leads = 1e-3 * signal.detrend(np.random.default_rng(0).normal(size=30).cumsum())
    expected = PERIOD * mean_uncertainty(leads) / np.arange(30).std()
    assert with_leads(leads).period.uncertainty == approx(expected, rel=0.01)
    assert expected > 1.5 * PERIOD * stats.linregress(np.arange(30), leads).stderr


@pytest.mark.parametrize("cycles", [2.1, 7.37, 11.62, 30.13])
def test_the_dominant_frequency_is_finer_than_a_line_of_the_spectrum(cycles):
    times = START + 0.02 * np.arange(500)
    found = dominant_frequency(times, 3 + times + np.cos(2 * np.pi * cycles * (times - 18.7) / 10))
    assert 10 * found == approx(cycles, abs=0.125)


@pytest.mark.parametrize(("slow", "size", "cycles"), [(3, 3, 20), (3, 5, 3), (1, 12, 20)])
def test_a_slow_swell_must_be_much_larger_to_pass_as_the_oscillation(slow, size, cycles):
    along = np.linspace(-0.5, 0.5, 500)
    values = size * np.cos(2 * np.pi * slow * along) + np.cos(40 * np.pi * along)
    assert dominant_frequency(along, values) == approx(cycles, abs=0.2)


def test_each_cycle_has_its_own_amplitude_and_phase_whatever_the_drift():
    times, turns = clock(5)
    own = np.array([0.7, 1.3j, -0.4 + 0.2j, 2.1, 0.3 - 0.9j])
    values = (np.repeat(own, 40) * np.exp(2j * np.pi * (turns + 1 / 80))).real
    values += 3 + 0.8 * (turns + 1 / 80)
    edges = START + PERIOD * (np.arange(6) - 1 / 80)
    assert cycle_amplitudes(times, values, edges) == approx(own)


def test_a_cycle_may_lack_a_fifth_of_its_samples():
    times, turns = clock(7)
    values = np.cos(2 * np.pi * (turns + 1 / 80))
    values[45:53] = values[125:134] = np.nan
    found = cycle_amplitudes(times, values, START + PERIOD * (np.arange(8) - 1 / 80))
    assert np.flatnonzero(np.isnan(found)).tolist() == [3]


def test_a_swell_is_taken_out_of_the_cycles_at_its_own_time():
    times, turns = clock(16)
    values = np.cos(2 * np.pi * turns) + 3 * np.sin(np.pi * turns / 8)
    found = cycle_amplitudes(times, values, START + PERIOD * (np.arange(17) - 1 / 80))
    assert found[2:-2] == approx(np.exp(-2j * np.pi / 80), abs=4e-3)


def test_the_trend_the_taper_and_the_noise_of_a_record():
    values = np.random.default_rng(0).normal(size=20000) * 0.3
    assert detrended(values[:9] + 4) == approx(signal.detrend(values[:9]))
    ramp = np.sin(np.radians([15, 45, 75])) ** 2
    assert end_taper(8, 3) == approx([*ramp, 1, 1, *ramp[::-1]])
    assert white_noise(values + 9 * np.sin(np.arange(20000) / 50)) == approx(0.3, rel=0.025)
