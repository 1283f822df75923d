"""Single waves, and the window of a developed sea."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from towlab.models.dynamic.crossings import Waves, sea_windows, single_waves
from towlab.models.dynamic.screening import Screened

START = 13.7
SINCE = np.linspace(0, 120, 2401)


def test_the_statistics_of_single_waves():
    periods = np.array([1.3, 1.9, 1.1, 2.3, 1.7, 1.5, 1.2, 2.0, 1.4])
    crests = np.array([3.0, 9, 1, 4, 7, 2, 5, 8, 6])
    waves = Waves(periods, crests, -np.array([9.0, 1, 2, 3, 4, 5, 1, 6, 2]))
    assert waves.mean_period() == approx((periods.mean(), stats.sem(periods), 8))
    assert waves.highest_third() == approx((14 + 12 + 11) / 3)


@pytest.mark.parametrize("ripple", [0, 0.1])
def test_crossings_lie_between_the_samples_and_a_ripple_is_filtered_out(ripple):
    since = 0.03 * (np.arange(1401) - 700)
    values = 4 + 0.3 * np.cos(2 * np.pi * since / 1.4) + ripple * np.cos(70 * since)
    waves = single_waves(Screened(START, 0.03, values, np.zeros(0), 0.0), 3 if ripple else None)
    assert waves.periods[1:-1] == approx([1.4] * 27, rel=2e-4)
    assert (waves.crests[1:-1], waves.troughs[1:-1]) == (approx(0.3, 3e-3), approx(-0.3, 3e-3))


def test_a_crest_and_a_trough_of_one_sample_belong_to_their_own_wave():
    half = np.array([-1.0, 5, -2, 1, -4, 3, -3, 1])
    record = Screened(START, 0.5, np.r_[half, half[::-1]], np.zeros(0), 0.0)
    up = single_waves(record)
    assert (up.crests[:3], up.troughs[:3]) == (approx([5, 1, 3]), approx([-2, -4, -3]))
    assert up.periods[:2] == approx(0.5 * np.diff([1 / 6, 2 + 2 / 3, 4 + 4 / 7]))
    assert single_waves(record, upward=False).heights[:2] == approx([3, 7])


def sea(*levels):
    """Waves of 1 s, whose height holds each level for an equal time."""
    sizes = np.array(levels)[np.minimum((SINCE / 120 * len(levels)).astype(int), len(levels) - 1)]
    return START + SINCE, 7 + 0.3 * sizes * np.sin(2 * np.pi * SINCE)


def spans(found):
    return np.array(found).ravel() - START


def test_the_window_keeps_a_block_clear_of_each_calm_and_the_zero_leaves_out_the_forerunners():
    windows, calms = sea_windows(sea(0.01, 0.01, 0.01, 0.07, *[1] * 7, 0.2))
    # 70 s of waves make 35 blocks, or one less, of about 3.5 s.
    assert spans(windows) == approx([40 + 2.4, 110 - 3.7], abs=1.5)
    assert spans(calms) == approx([0, 0.7 * 28.3], abs=1)


@pytest.mark.parametrize(("first", "last"), [(0.17, 0.25), (0.4, 0.4)])
def test_a_lull_at_either_end_is_part_of_the_sea(first, last):
    windows, calms = sea_windows(sea(first, *[1] * 10, last))
    assert (spans(windows), calms) == (approx([0, 120]), [])


@pytest.mark.parametrize(("level", "count"), [(0.13, 2), (0.17, 1), (0, 1)])
def test_a_calm_parts_two_seas_but_a_lull_or_a_frozen_probe_does_not(level, count):
    windows, _ = sea_windows(sea(1, 1, 1, 1, level, 1, 1, 1, 1, 1))
    assert spans(windows) == approx([0, 48 - 2, 60 + 2, 120] if count == 2 else [0, 120], abs=1.3)


def test_a_slow_level_does_not_pass_for_waves():
    times, values = sea(0.01, 0.01, 0.01, *[1] * 9)
    windows, calms = sea_windows((times, values + 0.1 * (1 - SINCE / 120) ** 4))
    assert spans(windows) == approx([32.5, 120], abs=2)
    assert spans(calms) == approx([0, 20], abs=1.5)


def test_the_window_lies_at_the_steady_speed_even_if_the_ramps_take_longer():
    speed = np.interp(SINCE, [12, 52, 90, 110], [0, 1.7, 1.7, 0])
    windows, calms = sea_windows(sea(0.01, 0.01, 0.01, *[1] * 9), (START + SINCE, speed))
    assert spans(windows) == approx([52 - 0.03 * 40, 90 + 0.03 * 20], abs=0.8)
    assert spans(calms) == approx([0, 12 + 0.1 * 40 - 1], abs=0.2)
