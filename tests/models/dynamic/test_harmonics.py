import numpy as np
import pytest
from pytest import approx
from scipy.special import fresnel
from scipy.stats import t as student

from tests.dynamic.known_signals import coloured, rise, sea
from towlab.errors import ModelError
from towlab.models.dynamic.calms import calm_before
from towlab.models.dynamic.cycles import (
    cycles_of_angle,
    cycles_of_oscillation,
    keeps_turning,
)
from towlab.models.dynamic.estimate import mean_of
from towlab.models.dynamic.harmonics import fit_harmonics
from towlab.models.dynamic.oscillation import oscillation_in
from towlab.models.dynamic.trains import find_trains

TIME = np.arange(0, 20, 0.01)
THETA = 2 * np.pi * TIME / 1.37 + 0.8


def polar(fit, order):
    return [part.value for part in fit.polar(order)]


def test_each_order_is_found_against_the_phase_of_the_reference():
    cycles = cycles_of_oscillation(TIME, 0.4 + 0.03 * np.cos(THETA) + 0.002 * np.cos(2 * THETA))
    signal = 1.1 + 30 * np.cos(THETA - 1) + 4 * np.cos(2 * THETA + 2) + np.cos(7 * THETA + 0.3)
    fit = fit_harmonics(cycles, TIME, signal, (1, 2, 7))
    assert (cycles.period.value, cycles.count) == (approx(1.37, rel=1e-5), 14)
    assert fit.mean.value == approx(1.1, abs=2e-3)
    assert polar(fit, 1) == approx([30, -np.degrees(1)], rel=1e-3)
    assert polar(fit, 2) == approx([4, np.degrees(2)], rel=1e-3)
    assert polar(fit, 7) == approx([1, np.degrees(0.3)], rel=2e-2)
    assert fit.first_share == approx(900 / 917, rel=2e-3)
    degrees, shape, _ = fit.shape
    theta = np.radians(degrees)
    expected = 1.1 + 30 * np.cos(theta - 1) + 4 * np.cos(2 * theta + 2) + np.cos(7 * theta + 0.3)
    assert shape == approx(expected, abs=0.08)


def test_a_drift_larger_than_the_amplitude_does_not_leak_into_it():
    signal = np.cos(THETA + 0.5) + 1.5 * TIME + 3 * np.sin(TIME / 3)
    fit = fit_harmonics(cycles_of_oscillation(TIME, np.cos(THETA)), TIME, signal)
    assert polar(fit, 1) == approx([1, np.degrees(0.5)], rel=5e-3)
    assert cycles_of_oscillation(TIME, signal).period.value == approx(1.37, rel=1e-3)


def test_a_wandering_frequency_is_followed():
    theta = THETA + 0.8 * np.sin(TIME / 4)
    fit = fit_harmonics(cycles_of_oscillation(TIME, np.cos(theta)), TIME, np.cos(3 * theta), [3])
    assert polar(fit, 3)[0] == approx(1, rel=5e-3)


@pytest.mark.parametrize("sense", [1, -1])
def test_an_angle_serves_whatever_the_clock_and_the_sense(sense):
    degrees = sense * (17 + 9.1 * np.arange(2000))
    times = np.arange(2000) * 4e-4 + np.arange(2000) // 400 * 0.04
    cycles = cycles_of_angle(times, degrees % 360)
    fit = fit_harmonics(cycles, times, 13 + 3 * np.cos(np.radians(2 * degrees - 110)), [2])
    assert keeps_turning(degrees % 360) and not keeps_turning(170 * np.cos(THETA))
    assert (cycles.count, cycles.clock_is_uneven) == (50, True)
    assert cycles.period.value == approx(360 / 9.1 * 5e-4)
    assert [fit.mean.value, *polar(fit, 2)] == approx([13, 3, -110])


def test_lost_samples_cost_their_revolutions_and_not_the_period():
    kept = (TIME < 5.2) | (TIME > 7.3)
    cycles = cycles_of_angle(TIME[kept], (360 * TIME[kept]) % 360)
    fit = fit_harmonics(cycles, TIME[kept], np.cos(2 * np.pi * TIME[kept]))
    assert (cycles.period.value, cycles.clock_is_uneven) == (approx(1), False)
    assert polar(fit, 1) == approx([1, 0], abs=1e-9)


def test_cycles_with_gaps_are_left_out_and_high_orders_are_not_aliased():
    cycles = cycles_of_angle(TIME, 360 * TIME)
    signal = np.where((TIME > 3.2) & (TIME < 4.6), np.nan, np.cos(2 * np.pi * TIME))
    assert set(range(20)) - set(fit_harmonics(cycles, TIME, signal).numbers) == {3, 4}
    assert set(fit_harmonics(cycles, TIME[::10], signal[::10], [4, 6]).by_cycle) == {1, 2, 3, 4}
    with pytest.raises(ModelError, match="fewer than 2 whole cycles"):
        cycles_of_oscillation(TIME[:200], np.cos(THETA[:200]))


def test_uncertainties_are_those_of_white_noise():
    random, times = np.random.default_rng(0), np.arange(0, 400, 0.02)
    theta = 2 * np.pi * times
    signal = 2 * np.cos(theta + 1) + random.normal(0, 0.1, len(times))
    fit = fit_harmonics(cycles_of_angle(times, 360 * times), times, signal)
    standard = 0.1 / np.sqrt(len(times))
    amplitude, phase = fit.polar(1)
    assert fit.mean.uncertainty == approx(standard, rel=0.15)
    assert amplitude.uncertainty == approx(np.sqrt(2) * standard, rel=0.15)
    assert phase.uncertainty == approx(np.degrees(np.sqrt(2) * standard / 2), rel=0.15)
    assert np.mean(fit.shape[2]) == approx(0.1 / np.sqrt(400), rel=0.1)
    # The Cramér-Rao bound for a frequency: √24 σ / (A T √n) in rad/s.
    bound = np.sqrt(24) * standard / (2 * 400) / (2 * np.pi)
    assert cycles_of_oscillation(times, signal).period.uncertainty == approx(bound, rel=0.2)


def test_what_wave_and_response_share_leaves_their_ratio_certain():
    swell = 1 + 0.1 * np.sin(TIME / 3)
    cycles = cycles_of_oscillation(TIME, swell * np.cos(THETA))
    wave, heave = (
        fit_harmonics(cycles, TIME, a * swell * np.cos(THETA + p)) for a, p in ((2, 0), (3, 1))
    )
    gain, phase = heave.over(wave)
    assert (gain.value, phase.value) == approx((1.5, np.degrees(1)), rel=2e-3)
    assert gain.uncertainty / 1.5 < 0.1 * heave.polar(1)[0].uncertainty / 3
    growing = fit_harmonics(
        cycles_of_angle(TIME, 400 * TIME),
        TIME[:1890],
        (np.cos(np.radians(400 * TIME)) * (1 + TIME / 10))[:1890],
    )
    assert growing.amplitude_change() == approx(1.26 / 1.945, rel=0.01)


def test_the_interval_of_an_amplitude_covers_it():
    random, hits = np.random.default_rng(1), 0
    times, theta = TIME[::4], THETA[::4]
    cycles = cycles_of_oscillation(times, np.cos(theta))
    for _ in range(200):
        found = fit_harmonics(cycles, times, np.cos(theta) + coloured(random, 500, 0.1, 5)).polar(
            1
        )[0]
        hits += abs(found.value - 1) < student.ppf(0.975, found.dof) * found.uncertainty
    assert 0.90 <= hits / 200 <= 0.98


LONG = np.arange(0, 120, 0.02)


def train(start, end, period, size=1.0):
    return size * (rise(LONG, start, 5) - rise(LONG, end, 5)) * np.cos(2 * np.pi * LONG / period)


def noisy(values):
    return LONG, values + np.random.default_rng(2).normal(0, 0.005, len(LONG))


@pytest.mark.parametrize("reflection", [0.4, -0.3, 0.1])
def test_the_window_lies_between_the_ramp_and_a_longer_reflected_stretch(reflection):
    wave = noisy(train(15, 110, 1.1) + train(35, 110, 1.1, reflection))
    found = find_trains(wave, [])
    ((start, end),) = found.windows
    assert 19 < start < 22 and 32 < end < 36.5
    assert found.echoes[0][0] > 38
    ((first, last),) = calm_before(found.windows, [wave])
    assert first == 0 and 9 < last < 13


def test_the_window_waits_for_the_model_and_for_the_carriage():
    wave, load = noisy(train(5, 100, 1.1)), noisy(train(30, 110, 1.1))
    assert find_trains(wave, [load]).windows[0] == approx((35.5, 100), abs=1.6)
    stopped = tuple(part[:3500] for part in load)
    assert find_trains(wave, [stopped]).windows == [approx((35.5, 69.5), abs=1.2)]
    speed = noisy(1.5 * (rise(LONG, 40, 5) - rise(LONG, 80, 5)))
    assert find_trains(wave, [], speed).windows == [approx((45.5, 80), abs=1.6)]
    assert calm_before([(50, 70)], [noisy(train(45, 80, 1.1))], (LONG, 1 + 0 * LONG)) == []


def test_each_train_of_a_record_is_a_run_but_its_echo_is_not():
    wave = (
        train(5, 25, 1.0) + train(35, 50, 1.0, 0.3) + train(60, 80, 1.6, 0.5) + train(90, 110, 0.7)
    )
    found = find_trains(noisy(wave), [])
    assert np.array(found.windows) == approx(np.array([[10, 25], [65, 80], [95, 110]]), abs=2)
    assert len(found.echoes) == 1


def test_forced_steps_of_amplitude_and_frequency_are_all_runs():
    theta = 2 * np.pi * np.where(LONG < 80, LONG, 80 + 1.5 * (LONG - 80))
    found = find_trains(noisy((1 + rise(LONG, 38, 4)) * np.cos(theta)), [], reflections=False)
    assert np.array(found.windows) == approx(np.array([[0, 38], [42, 80], [80, 120]]), abs=2.5)


def test_noise_holds_no_train():
    assert find_trains(noisy(0 * LONG), []).windows == []


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("regular", 2 * np.cos(LONG * 4)),
        ("decay", np.exp(-LONG / 25) * np.cos(LONG * 4)),
        ("irregular", sea(np.random.default_rng(3), len(LONG), 0.02, tp=1.7)),
        (None, np.cos(LONG * 90)),
        (None, coloured(np.random.default_rng(4), len(LONG), 1, 40)),
        (None, rise(LONG, 50, 10)),
    ],
)
def test_the_form_of_an_oscillation_is_told(form, values):
    found = oscillation_in(values, 120)
    assert (found and found.form) == form
    if form == "regular":
        assert (found.period, found.amplitude) == approx((np.pi / 2, 2), rel=0.02)


@pytest.mark.parametrize("reflection", [0.3, -0.3])
def test_a_few_clean_cycles_go_before_an_early_reflection(reflection):
    wave = train(15, 110, 1.1) + train(25.2, 110, 1.1, reflection)
    assert find_trains(noisy(wave), []).windows == [approx((20, 25.5), abs=1.2)]


@pytest.mark.parametrize("width", [3, 6, 10])
def test_the_overshoot_of_a_dispersive_front_is_no_window(width):
    sine, cosine = fresnel((LONG - 25) / width)
    front = (cosine + 0.5 + 1j * (sine + 0.5)) / (1 + 1j)
    times, wave = noisy((front * np.exp(2j * np.pi * LONG / 0.9)).real)
    ((start, end),) = find_trains((times, wave), []).windows
    assert np.abs(front[(times > start) & (times < end)]).mean() == approx(1, abs=0.02)


def test_a_wave_below_its_noise_is_found_with_its_calm():
    wave = LONG, train(30, 110, 1.1) + np.random.default_rng(0).normal(0, 0.8, len(LONG))
    ((start, end),) = windows = find_trains(wave, []).windows
    assert 31 < start < end - 6 and end < 114
    assert calm_before(windows, [wave])[0][1] < 30


def test_leftover_waves_give_a_zero_over_whole_cycles():
    wave = noisy(0.1 * np.cos(2 * np.pi * LONG / 1.1) + train(20, 110, 1.1))
    ((first, last),) = calm_before([(30, 100)], [wave])
    assert last > 10 and wave[1][(first <= LONG) & (last > LONG)].mean() == approx(0, abs=7e-4)
    wave = noisy(0.3 * np.cos(2 * np.pi * LONG / 1.1) + train(20, 110, 1.1))
    assert calm_before([(30, 100)], [wave]) == []


def test_long_cycles_in_following_seas_keep_clear_of_the_stop_and_find_their_zero():
    speed = 1.5 * (rise(LONG, 22, 5) - rise(LONG, 57, 4))
    theta = 2 * np.pi * LONG / 1.2 - 2.795 * np.cumsum(speed) * 0.02
    wave = noisy(rise(LONG, 8, 5) * np.cos(theta))
    ((start, end),) = windows = find_trains(wave, [], noisy(speed)).windows
    assert 26 < start < end - 18 and end < 57.6
    assert calm_before(windows, [wave], noisy(speed)) == [approx((0, 5), abs=1.5)]


def test_only_the_slower_half_of_the_scatter_makes_the_uncertainty():
    assert mean_of(np.array([1.0, 3, 2, 6])) == approx((3, np.sqrt(14 / 3 / 4), 3))
    angle = np.pi * (np.arange(20) + 0.5) / 20
    assert mean_of(5 + np.cos(10 * angle) + 9 * np.cos(11 * angle)) == approx((5, 0.05**0.5, 10))


def test_a_short_window_does_not_take_in_the_start_of_a_ramp():
    size = rise(LONG, 12, 12) - rise(LONG, 93, 10)
    ((start, end),) = find_trains((LONG, size * np.sin(2 * np.pi * LONG / 12)), []).windows
    assert 23 < start < end - 46 and end < 93.5
