"""Trains and calms whose amplitude is set cycle by cycle."""

import numpy as np
import pytest
from pytest import approx

from towlab.models.dynamic import trains
from towlab.models.dynamic.calms import calm_before
from towlab.models.dynamic.oscillation import oscillation_in

START, PERIOD, SAMPLES = 13.7, 1.6, 16


def waves(*stretches, samples=SAMPLES):
    """Each stretch is a number of cycles and their amplitude."""
    counts, sizes = zip(*stretches, strict=True)
    sizes = np.repeat(sizes, np.multiply(counts, samples))
    turns = np.arange(len(sizes)) / samples
    return START + PERIOD * turns, 7 + 0.3 * sizes * np.sin(2 * np.pi * turns)


def cycles(spans):
    return (np.ravel(spans) - START) / PERIOD


def at(*numbers):
    return tuple(START + PERIOD * np.array(numbers, dtype=float))


def speed(corners, levels, length):
    times = np.linspace(*at(0, length), 8 * length + 1)
    return times, np.interp(times, at(*corners), levels)


@pytest.mark.parametrize(("later", "runs"), [(0.88, 1), (0.92, 2)])
def test_a_later_train_is_an_echo_if_it_is_a_tenth_lower(later, runs):
    found = trains.find_trains(waves((3, 0), (10, 1), (6, 0), (10, later), (3, 0)), [])
    assert cycles(found.windows + found.echoes) == approx([4, 12, 20, 28], abs=1.1)
    assert len(found.windows) == runs


@pytest.mark.parametrize(
    ("size", "count", "is_run"), [(0.28, 6, 0), (0.32, 6, 1), (0.28, 9, 1), (0.08, 12, 0)]
)
def test_a_few_small_waves_ahead_of_a_train_are_no_run(size, count, is_run):
    record = waves((2, 0), (count, size), (18 - count, 0), (12, 1))
    assert len(trains.find_trains(record, []).windows) == 1 + is_run


def test_a_forced_test_keeps_every_steady_stretch():
    found = trains.find_trains(waves((10, 1), (8, 0.8), (14, 0.9)), [], reflections=False)
    assert cycles(found.windows) == approx([0, 10, 10, 18, 18, 31], abs=0.3)


def test_a_train_ends_where_its_frequency_changes():
    times, values = waves((32, 1))
    values[320:] = 7 + 0.3 * np.sin(2 * np.pi * 1.12 * np.arange(192) / SAMPLES)
    found = trains.find_trains((times, values), [], reflections=False)
    assert cycles(found.windows) == approx([0, 19.5, 20.5, 31.3], abs=0.8)


def test_a_response_sets_the_window_unless_it_is_lost_in_noise():
    wave, late = waves((32, 1)), waves((9, 0.8), (23, 1))
    assert cycles(trains.find_trains(wave, [late], reflections=False).windows) == approx(
        [0, 9, 9, 31], abs=0.3
    )
    rough = late[0], np.random.default_rng(0).normal(late[1], 0.15)
    assert cycles(trains.find_trains(wave, [rough]).windows) == approx([0, 31], abs=0.3)


@pytest.mark.parametrize(("rise", "end"), [(0.015, 31), (0.031, 20.5)])
def test_the_speed_must_hold_within_two_per_cent(rise, end):
    carriage = speed([0, 31], [1.7, 1.7 * (1 + rise)], 32)
    first, last = cycles(trains.find_trains(waves((32, 1)), [], carriage).windows)
    assert last - first == approx(end, abs=1.1)


@pytest.mark.parametrize("top", [1.7, -0.03])
def test_a_carriage_is_under_way_from_a_tenth_of_its_speed(top):
    carriage = speed([10, 30, 60, 100], [0, top, top, 0], 120)
    assert cycles(trains.under_way(carriage)) == approx([12, 96], abs=0.4)
    assert trains.under_way((carriage[0], 0.01 * carriage[1])) == []


def test_a_pass_loses_its_ramps():
    carriage = speed([10, 30, 60, 100], [0, 7, 7, 0], 120)
    assert cycles(trains._without_ramps(carriage, at(12, 96))) == approx([30, 60], abs=0.9)
    creeping = speed([10, 110], [7, 7.5], 120)
    assert cycles(trains._without_ramps(creeping, at(12, 96))) == approx([12, 96])
    settling = speed([10, 30, 60, 70], [0, 7, 7.5, 7.5], 120)
    assert cycles(trains._without_ramps(settling, at(12, 96))) == approx([30, 96], abs=0.9)


@pytest.mark.parametrize(("second", "periodic"), [(0.9, True), (1.1, False)])
def test_the_first_harmonic_must_hold_half_of_the_variance_about_a_drifting_level(second, periodic):
    times, values = waves((12, 1))
    angle = 2 * np.pi * (times - START) / PERIOD
    values += 0.05 * angle + 0.3 * second * (np.cos(2 * angle) + np.cos(3 * angle)) / 2**0.5
    assert trains._is_periodic((times, values), at(0, 12)) == periodic


@pytest.mark.parametrize(("samples", "noise", "periodic"), [(64, 0.4, 1), (16, 0.3, 0)])
def test_white_noise_does_not_count_against_a_finely_sampled_wave(samples, noise, periodic):
    times, values = waves((12, 1), samples=samples)
    noisy = np.random.default_rng(0).normal(values, noise)
    assert trains._is_periodic((times, noisy), at(0, 12)) == periodic


def test_white_noise_does_not_excuse_other_frequencies():
    times, values = waves((12, 1), samples=200)
    angle = 2 * np.pi * (times - START) / PERIOD
    values += 0.25 * (np.cos(2 * angle) + np.cos(3 * angle))
    noisy = np.random.default_rng(0).normal(values, 0.2)
    assert not trains._is_periodic((times, noisy), at(0, 12))


@pytest.mark.parametrize(("unexplained", "periodic"), [(0.38, True), (0.46, False)])
def test_a_few_samples_may_look_periodic_by_chance(unexplained, periodic):
    """The chance is the unexplained share of the variance to the power of half the samples. For 48
    samples it is one in a billion at 42 %."""
    times, values = waves((12, 1), samples=4)
    others = np.sin(3 * np.pi * (times - START) / PERIOD + 0.7)
    values += 0.3 * others * np.sqrt(unexplained / (1 - unexplained))
    assert trains._is_periodic((times, values), at(0, 12)) == periodic


@pytest.mark.parametrize(
    ("ahead", "calm"),
    [
        ([(9, 0.04), (11, 0.02)], [9, 16]),
        ([(9, 0.14), (1, 0.02), (1, 0.14), (9, 0.17)], [0, 7]),
        ([(5, 0.17), (1, 0.02), (14, 0.17)], [5, 6]),
        ([(20, 0.17)], []),
        ([(3, 0), (2, 0.5), (6, 0), (9, 0.5)], [5, 9]),
    ],
)
def test_the_zero_is_the_first_seven_tenths_of_the_longest_calm(ahead, calm):
    found = calm_before([at(20, 52)], [waves(*ahead, (33, 1))])
    assert cycles(found) == approx(calm, abs=0.1)


def test_each_window_has_the_calm_since_the_last_in_which_no_signal_moves():
    wave = waves((11, 0), (16, 1), (21, 0), (17, 1))
    load = waves((11, 0), (25, 40), (12, 0), (17, 40))
    found = calm_before([at(11, 27), at(48, 64)], [wave, load])
    assert cycles(found) == approx([0, 7, 36, 44], abs=0.3)


@pytest.mark.parametrize(("left", "has_calm"), [(0.3, True), (0.65, False)])
def test_an_amplitude_that_noise_could_make_does_not_spoil_a_calm(left, has_calm):
    """Four standard errors of a cycle's amplitude are 0.3 of the train's."""
    times, values = waves((10, left), (33, 1), samples=64)
    noisy = values + np.random.default_rng(0).normal(0, 0.3 * 0.3 / 4 * 32**0.5, len(times))
    assert bool(calm_before([at(10, 42)], [(times, noisy)])) == has_calm


def test_a_zero_is_taken_at_rest_over_whole_cycles_of_the_waves_themselves():
    times, values = waves((28, 0.1), (36, 1))
    values[448:] = 7 + 0.3 * np.sin(2 * np.pi * 1.5 * np.arange(576) / SAMPLES)
    carriage = speed([0, 5, 5.1, 27.4, 27.5], [1, 1, 0, 0, 1], 64)
    ((first, last),) = calm_before([at(30, 62)], [(times, values)], carriage)
    assert cycles(first) == approx([5.3], abs=0.3)
    assert (last - first) / PERIOD == approx(14, abs=0.1)  # seven of ten blocks of two cycles


@pytest.mark.parametrize("rest", [19, 40, 57])
def test_waves_that_pass_a_waiting_model_stay_out_of_its_zero(rest):
    wave = waves((9, 0), (rest + 8, 1))
    carriage = speed([rest + 0.1, rest + 0.2], [0, 1], rest + 17)
    ((first, last),) = calm_before([at(rest + 1, rest + 16)], [wave], carriage)
    assert first == START and 4 * PERIOD - 0.1 < last - first < 6.5 * PERIOD


def swinging(sizes, count=40):
    turns = np.arange(count * 50) / 50
    return 7 + 0.3 * sizes(turns / count) * np.sin(2 * np.pi * turns)


def test_a_regular_oscillation_has_its_period_and_single_amplitude():
    found = oscillation_in(swinging(np.ones_like), 64)
    assert (found.form, found.period, found.amplitude) == ("regular", 1.6, approx(0.3, rel=0.01))


@pytest.mark.parametrize(("duration", "found"), [(15, False), (17, True)])
def test_a_fast_oscillation_is_vibration(duration, found):
    assert bool(oscillation_in(swinging(np.ones_like), duration)) == found


@pytest.mark.parametrize(("end", "form"), [(0.75, "regular"), (0.6, "decay"), (0.05, "decay")])
def test_a_decay_falls_to_seven_tenths(end, form):
    found = oscillation_in(swinging(lambda along: end**along), 64)
    assert (found.form, found.amplitude) == (form, approx(0.3 * max(end, 0.3) ** 0.5, rel=0.06))


def test_a_short_record_of_a_fast_oscillation_keeps_its_amplitude():
    found = oscillation_in(np.cos(2 * np.pi * (np.arange(6000) + 0.5) / 200), 13.5)
    # A mean over a twentieth of the shortest period takes a third of a per cent.
    assert (found.period, found.amplitude) == approx((0.45, np.sinc(0.02 / 0.45)), 1e-3)


def test_the_period_of_a_swing_of_two_tones_is_that_which_halves_the_energy():
    turns = np.arange(2000) / 2000
    tones = [
        size * np.cos(2 * np.pi * count * turns) for size, count in ((1.3, 30), (1, 40), (1, 50))
    ]
    assert oscillation_in(sum(tones), 64).period == 64 / 40
