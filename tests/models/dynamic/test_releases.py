"""Where a free decay starts and ends, in records whose every swing is set."""

import numpy as np
import pytest
from pytest import approx

from towlab.models.dynamic import releases

START, HALF = 13.7, 0.8


def record(sizes, halves=None, samples=40):
    """From rest, half a cosine to each extreme in turn, and back to rest."""
    extremes = np.r_[0, np.array(sizes) * (-1) ** np.arange(len(sizes)), 0]
    when = np.r_[0, np.cumsum(np.ones(len(sizes) + 1) if halves is None else halves)]
    since = np.arange(round(samples * when[-1])) / samples
    along = np.interp(since, when, np.arange(len(when)))
    eased = np.floor(along) + np.sin(np.pi / 2 * (along % 1)) ** 2
    return START + HALF * since, 7 + 0.3 * np.interp(eased, np.arange(len(when)), extremes)


def windows(*arguments):
    """In half periods: extreme n lies at n, counted from 1."""
    return (np.ravel(releases.find_releases(*record(*arguments))) - START) / HALF


def falling(count, ratio=0.8, first=1.0):
    return [*first * ratio ** np.arange(count)]


def test_extremes_are_read_from_a_mean_over_a_sixteenth_of_the_period():
    found = releases.extremes(*record([0.5] + [1] * 8 + [0.5], samples=104))
    assert found.times == approx(START + HALF * np.arange(1, 11), abs=0.02)
    assert found.swings[2:-2] == approx(0.3 * np.sinc(1 / 16), rel=2e-4)


def test_the_noise_is_that_of_the_smoothed_record_and_makes_no_extreme():
    times, values = record([1] * 10, samples=200)
    found = releases.extremes(times, np.random.default_rng(0).normal(values, 0.03))
    assert (len(found.times), found.noise) == (10, approx(0.03 / 25**0.5, rel=0.08))


@pytest.mark.parametrize(("size", "count"), [(0.013, 11), (0.007, 9)])
def test_a_swing_below_a_hundredth_of_the_largest_has_no_extremes(size, count):
    sizes = [1] * 6 + [0.05, *[size] * 3, 0.05]
    assert len(releases.extremes(*record(sizes)).times) == count


def test_a_record_may_start_with_the_model_held():
    times, values = record(falling(8))
    assert releases.extremes(times[40:], values[40:]).times[0] == approx(START + HALF)


def test_a_decay_runs_from_the_end_of_its_largest_swing_down_to_a_twentieth():
    # Swing 15 is 0.8 ** 13 = 0.055 of swing 2, and the next is below 0.05.
    assert windows(falling(20)) == approx([2, 16], abs=0.06)


@pytest.mark.parametrize(("slower", "end"), [(1.15, 10), (1.3, 5)])
def test_a_decay_ends_ahead_of_a_swing_that_takes_a_fifth_longer(slower, end):
    halves = [1] * 6 + [slower] + [1] * 4
    assert windows(falling(10, 0.9), halves) == approx(
        [2, end + (slower - 1) * (end > 5)], abs=0.11
    )


@pytest.mark.parametrize(("ratio", "is_release"), [(0.997, False), (0.985, True)])
def test_a_release_must_lose_a_twentieth(ratio, is_release):
    assert bool(len(windows(falling(12, ratio)))) == is_release


@pytest.mark.parametrize(("second", "count"), [(0.14, 1), (0.17, 2)])
def test_a_second_release_needs_fifteen_per_cent_of_the_first(second, count):
    found = windows(falling(16) + falling(6, first=second))
    assert found[::2] == approx([2, 18][:count], abs=0.06)


def test_what_is_left_of_a_disturbed_decay_is_no_release():
    halves = [1] * 6 + [1.4] + [1] * 14
    assert len(windows(falling(20, 0.9), halves)) == 2


def end_of(swings, noise=0.0, late=0.0):
    """The last swing but one is `late` by a share of its time."""
    halves = np.full(len(swings), HALF)
    halves[-2] *= 1 + late
    return releases._end_of_decay(0.3 * np.array(swings), halves, 1, 0.3 * noise)


@pytest.mark.parametrize(("noise", "end"), [(0.051, 7), (0.053, 6)])
def test_a_decay_ends_at_five_times_the_noise(noise, end):
    assert end_of(falling(12), noise) == end  # swing 6 is 0.262


@pytest.mark.parametrize(("late", "end"), [(0.39, 9), (-0.39, 9), (0.41, 6), (-0.41, 6)])
def test_noise_blurs_the_time_of_an_extreme(late, end):
    """Four times the noise is 16 % of the swing, which adds half of its root to the fifth."""
    assert end_of(falling(9), 0.04 * 0.8**7, late) == end


@pytest.mark.parametrize(
    ("decrement", "noise", "holds"),
    [
        *((-0.019, 0, True), (-0.021, 0, False), (0.229, 0, True), (0.231, 0, False)),
        *((-0.059, 0.01, True), (-0.061, 0.01, False), (0.269, 0.01, True), (0.271, 0.01, False)),
    ],
)
def test_a_decay_ends_where_it_grows_or_falls_twice_as_fast(decrement, noise, holds):
    swings = falling(9, np.exp(-0.05))
    swings.append(swings[-2] * np.exp(-decrement))
    assert end_of(swings, noise * swings[-1]) == (10 if holds else 8)


def heavy(swings=(1, 0.3, 0.09), first=1.0, length=12.0):
    """The window of a release from a hold at time 1, whose first swing takes `first`."""
    when = np.r_[0, 1 + first + np.arange(len(swings))]
    values = 7 + np.r_[0, np.cumsum(0.6 * np.array(swings) * -((-1) ** np.arange(len(swings))))]
    since = np.arange(0, length, 0.01)
    record = 7 - 0.6 * np.clip((since - 1) / first, 0, 1)
    found = releases.Extremes(START + HALF * when, values, 0.0)
    window = releases._heavy_decay(START + HALF * since, record, found, 0)
    return window and (np.array(window) - START) / HALF


def test_a_heavy_decay_runs_from_the_end_of_the_hold_for_two_cycles():
    assert heavy() == approx([1.045, 5], abs=0.006)
    assert heavy(length=4.5)[1] == approx(4.49)
    assert heavy((1, 0.3, 0.09, 0.5))[1] == approx(4)


def test_a_heavy_decay_loses_over_half_in_a_swing_that_takes_as_long_as_the_next():
    assert heavy((1, 0.44, 0.1)) is not None and heavy((1, 0.46, 0.1)) is None
    assert [heavy(first=first) is None for first in (0.6, 0.66, 1.18, 1.24)] == [1, 0, 0, 1]


def test_a_swing_of_twelve_times_the_noise_has_its_extremes():
    times, values = record([1] * 6 + [0.12] * 6 + [1], samples=200)
    assert len(releases.extremes(times, np.random.default_rng(0).normal(values, 0.03)).times) == 13
