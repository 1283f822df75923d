"""Stretches of steady amplitudes, from lists of the amplitude in each cycle."""

import numpy as np
import pytest
from pytest import approx

from towlab.models.dynamic.steadiness import Level, after_the_front, plateaus_of


def level(sizes, noise=0.0):
    return Level(7.0 * np.array(sizes), 0.05, 7 * noise)


def windows(sizes, noise=0.0):
    levels = [level(sizes, noise)]
    return after_the_front(levels, plateaus_of(levels))


@pytest.mark.parametrize(
    ("low", "noise", "holds"), [(0.951, 0, 1), (0.949, 0, 0), (0.911, 0.01, 1), (0.909, 0.01, 0)]
)
def test_the_band_is_five_per_cent_and_four_times_the_noise(low, noise, holds):
    assert level([1, low, 1, 1], noise).holds(0, 4) == holds


def test_a_train_arrives_at_three_tenths_and_noise_counts_up_to_the_band():
    assert level([0.31] * 3 + [1] * 3).holds(0, 3) and not level([0.29] * 3 + [1] * 3).holds(0, 3)
    random = np.random.default_rng(0)
    assert Level(random.normal(7, 0.02, 5000), 0.05).noise == approx(0.02, rel=0.05)
    assert Level(np.tile([7.0, 4], 9), 0.05).noise == approx(0.05 * 7)


@pytest.mark.parametrize(("steps", "strays"), [([], 0.0004), ([0.001, -0.001] * 3, 0.0039)])
def test_a_cycle_strays_by_four_usual_distances_or_by_more_than_rounding(steps, strays):
    for away, expected in ((strays, False), (1.3 * strays, True)):
        sizes = 1 + np.array([0, 0, 0, *steps, -away, away])
        assert level(sizes).strays(0, len(sizes)).tolist()[-3:] == [False, expected, expected]


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([0.8] + [1] * 6 + [0.8] * 5, [(1, 7)]),
        ([0.8] + [1] * 4 + [0.8] * 3 + [0.7] * 5, [(1, 5), (8, 13)]),
        ([0.8] + [1] * 3 + [0.8] * 2, [(1, 4)]),
        ([1, 1, 0.8, 0.8, 1, 1], []),
        ([1] * 3, [(0, 3)]),
    ],
)
def test_shorter_stretches_are_taken_only_if_there_is_no_longer(sizes, expected):
    assert plateaus_of([level(sizes)]) == expected


@pytest.mark.parametrize("lead_in", [0, 9])
@pytest.mark.parametrize("low", [1, 2, 3])
def test_a_start_on_the_ramp_does_not_cut_a_stretch_short(lead_in, low):
    sizes = [0.1] * lead_in + [0.8] + [0.96] * low + [1] * (6 - low) + [1.02, 1] * 4
    assert plateaus_of([level(sizes)]) == [(lead_in + 1 + low, len(sizes))]


def test_a_later_start_is_taken_only_if_it_makes_the_stretch_longer():
    sizes = [0.8] * 3 + [0.96, 0.97, 0.98, 0.99, 1, 1, 1.015, 0.8]
    assert plateaus_of([level(sizes)]) == [(3, 9)]


@pytest.mark.parametrize(
    ("beside", "count", "kept"),
    [(0.69, 8, (3, 9)), (0.71, 8, (2, 10)), (0.69, 5, (2, 6)), (0.69, 4, (2, 6))],
)
def test_a_cycle_beside_a_steep_ramp_is_left_out_as_long_as_four_remain(beside, count, kept):
    assert plateaus_of([level([0.1, beside, *[1] * count, beside, 0.1])]) == [kept]


@pytest.mark.parametrize(
    ("sizes", "kept"),
    [
        ([0.97, 0.99] + [1] * 7 + [1.01], (2, 9)),
        ([0.97] + [1] * 4 + [1.01, 1.01], (1, 5)),
        ([0.8, 0.97] + [1] * 3 + [1.01, 1.01, 1, 1.01], (2, 9)),
    ],
)
def test_cycles_at_the_ends_that_stand_out_are_trimmed(sizes, kept):
    assert plateaus_of([level(sizes)]) == [kept]


def test_every_level_must_hold():
    found = plateaus_of([level([1] * 14), level([0.8] * 3 + [1] * 8 + [0.9] * 3)])
    assert found == [(3, 11)]


def front(ends=(0.98, 0.97), dip=0.8, settled=0.87, length=12, noise=0.0):
    """A hump of six cycles, a dip and a plateau: the plateaus that are kept."""
    sizes = [0.5, *np.repeat([ends[0], 1, ends[1]], 2), dip, *[settled] * length]
    return after_the_front([level(sizes, noise)], [(1, 7), (8, 8 + length)])


@pytest.mark.parametrize("keys", [{}, {"ends": (0.999, 0.979)}, {"noise": 0.012}])
def test_the_hump_of_a_front_is_left_out(keys):
    assert front(**keys) == [(8, 20)]


@pytest.mark.parametrize(
    "keys",
    [
        *({"ends": (0.999, 0.983)}, {"noise": 0.013}, {"length": 11}),
        *({"dip": 0.83}, {"settled": 0.96}, {"settled": 0.79, "dip": 0.7}),
    ],
)
def test_a_first_stretch_that_is_no_such_hump_stays(keys):
    assert front(**keys)[0] == (1, 7)


@pytest.mark.parametrize(
    ("early", "noise", "counts"),
    [
        ([0.8] * 3, 0, True),
        ([1.2] * 4, 0, True),
        ([1.2] * 3, 0, False),
        ([0.91] * 3, 0, False),
        ([0.8, 0.815, 0.8], 0.004, True),
        ([0.8, 0.818, 0.8], 0.004, False),
        ([0.8] * 3, 0.006, False),
    ],
)
def test_a_few_flat_cycles_at_another_height_go_before_a_plateau(early, noise, counts):
    first = windows([0.2, 0.5, *early, 1.1, *[1] * 9], noise)[0]
    assert first == ((2, 2 + len(early)) if counts else (3 + len(early), 12 + len(early)))


@pytest.mark.parametrize(("overshoot", "first"), [(0.83, 2), (0.85, 5)])
def test_flat_cycles_in_the_dip_after_an_overshoot_do_not_count(overshoot, first):
    assert windows([0.2, overshoot, 0.8, 0.8, 0.8, *[1] * 9])[0][0] == first
