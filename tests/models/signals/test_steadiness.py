import numpy as np
import pytest

from tests.records import correlated_noise
from towlab.models.signals.steadiness import Level, _cuts, _is_jump, drift, levels, reach, wander

ALONG = np.arange(200) / 200


def test_the_reach_of_a_drift_a_step_and_an_oscillation():
    signals = np.array([8 * ALONG, 3 * (ALONG >= 0.75), np.sin(10 * np.pi * (ALONG + 0.0025))])
    assert reach(signals) == pytest.approx([8 / 8, 3 * 0.75 * 0.25, 1 / (5 * np.pi)], rel=0.002)
    assert drift(signals[:1]) == pytest.approx([8])


@pytest.mark.parametrize("count", [30, 200])
def test_chance_is_the_reach_of_white_noise(count):
    """Feller (1951): the expected range is sqrt(pi n / 2) deviations, for large n."""
    found = wander(np.random.default_rng(0).normal(size=(2000, count)))
    assert found.chance.mean() == pytest.approx(np.sqrt(np.pi / 2 / count), rel=0.2)
    assert found.is_real.mean() < 0.002


def test_an_oscillation_neither_wanders_nor_hides_a_step():
    swing = np.sin(2 * np.pi * 17.3 * ALONG)
    assert not wander(swing[None]).is_real[0]
    assert len(levels(swing, 0.1, 10)) == 1
    assert [one.mean for one in levels(swing + 0.4 * (ALONG > 0.5), 0.1, 10)] == pytest.approx(
        [0, 0.4], abs=0.06
    )


def test_levels_lie_between_jumps():
    signal = np.repeat([9.0, 2, 5, 1], [4, 150, 300, 100])
    signal += 0.2 * correlated_noise(np.random.default_rng(0), len(signal), 0.3)
    found = levels(signal, 0.1, 20)
    assert [(level.start, level.stop) for level in found] == [(4, 154), (154, 454), (454, 554)]
    assert [level.mean for level in found] == pytest.approx([2, 5, 1], abs=0.06)
    assert found[1].deviation == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("course", [3 * ALONG, np.exp(-5 * ALONG), 0.05 * (ALONG > 0.5)])
def test_a_drift_a_decay_and_too_small_a_step_are_one_level(course):
    assert len(levels(course + np.random.default_rng(0).normal(0, 0.005, 200), 0.06, 10)) == 1


def test_chance_in_a_short_window_comes_from_its_steps_or_its_fifths():
    """Steps of white noise have the median size 0.6745 √2 deviations. The running sum of a ramp
    of ten values spans 12.5 steps, and grows with the root of the length if it is noise."""
    found = wander(np.array([0.37 * (-1.0) ** np.arange(50), 0.37 * np.arange(50)]))
    deviation = 0.74 / (0.6745 * np.sqrt(2))
    expected = [deviation * np.sqrt(np.pi / 2 / 50), 0.37 * 12.5 * np.sqrt(5) / 50]
    assert found.chance == pytest.approx(expected, rel=0.003)


def test_a_cut_lies_where_two_means_fit_best():
    signal = np.interp(np.arange(200), [130, 170], [3.7, 5.2])
    best = min(range(1, 200), key=lambda n: n * signal[:n].var() + (200 - n) * signal[n:].var())
    assert _cuts(signal, least_step=4) == [0, best, 200]


def test_the_trend_of_a_level_weighs_its_middle_most():
    along = (np.arange(200) + 0.5) / 200
    signal = 3.7 + 0.4 * along + np.sin(2 * np.pi * 7.3 * along)
    (level,) = levels(signal, 50, 10)
    line = np.polyfit(along, signal, 1, w=np.sqrt(along * (1 - along)))
    assert (level.length, level.trend) == (200, pytest.approx(line[0]))


CALM = {"deviation": 0.01, "trend": 0, "reach": 0, "slow_deviation": 0}


@pytest.mark.parametrize(
    ("first", "second", "sharp", "limit"),
    [
        ({}, {}, False, 0.07),
        # Twice the two trends, drawn out by the gap of 50 against their mean length of 250.
        ({"trend": 0.3}, {"trend": 0.1}, False, 2 * 0.4 * 1.2),
        ({"trend": -0.3}, {"trend": 0.1}, False, 0.07),
        # 2.5 times the two reaches. The short level has twice that of one four times as long,
        ({"reach": 0.06}, {"reach": 0.02}, False, 2.5 * (0.06 + 0.12)),
        # unless it is stiller, or shows more itself.
        ({"reach": 0.06, "deviation": 0.5}, {"deviation": 0.2}, False, 2.5 * (0.06 + 0.048)),
        ({"reach": 0.06}, {"reach": 0.17}, False, 2.5 * (0.06 + 0.17)),
        ({"deviation": 0.5}, {"deviation": 0.2}, True, 2 * 0.7),
        ({"slow_deviation": 0.06}, {"slow_deviation": 0.02, "deviation": 0.029}, False, 3.5 * 0.08),
        ({"slow_deviation": 0.06}, {"slow_deviation": 0.02, "deviation": 0.031}, False, 0.07),
    ],
)
def test_a_jump_exceeds_what_both_levels_do_by_themselves(first, second, sharp, limit):
    before = Level(30, 430, 3.7, **CALM | first)
    after = [Level(480, 580, 3.7 + share * limit, **CALM | second) for share in (0.99, 1.01)]
    assert [_is_jump(before, level, 0.07, sharp) for level in after] == [False, True]
