import numpy as np
import pytest

from tests.records import correlated_noise
from towlab.models.signals.plateaus import Setpoint, find_plateaus, may_hold, runs_and_rests
from towlab.models.signals.settling import settled_span

SHORTEST = 60


def speed(corners, levels, noise=0.0, correlation=0.0, seed=0):
    values = np.interp(np.arange(corners[-1]), corners, levels)
    values += noise * correlated_noise(np.random.default_rng(seed), len(values), correlation)
    return Setpoint(values, 0.01, 0.002 * max(map(abs, levels)), 0.003)


@pytest.mark.parametrize("seed", range(30))
def test_random_staircases_give_one_run_per_step(seed):
    rng = np.random.default_rng(seed)
    steps = rng.permutation(np.arange(0.5, 3, 0.25))[: rng.integers(1, 8)]
    corners, levels = [0, 150], [0, 0]
    for level in (*steps, 0):
        corners.append(corners[-1] + rng.integers(1, 120))
        corners.append(corners[-1] + rng.integers(120, 900))
        levels += [level, level]
    setpoint = speed(corners, levels, rng.uniform(0, 0.02), rng.uniform(0, 0.9), seed)
    runs, rests = runs_and_rests([setpoint], SHORTEST)
    assert [np.median(setpoint.values[a:b]) for a, b in runs] == pytest.approx(steps, abs=0.03)
    assert len(rests) == 2


@pytest.mark.parametrize("length", [400, 3000, 20_000])
def test_a_ramp_however_slow_is_no_run(length):
    setpoint = speed([0, 200, 200 + length, 500 + length], [0, 0, 2, 2], noise=0.002)
    (run,), _ = runs_and_rests([setpoint], SHORTEST)
    assert run[0] > 200 + 0.98 * length


def test_a_glitch_does_not_split_a_run():
    setpoint = speed([0, 100, 140, 800, 840, 940], [0, 0, 1, 1, 0, 0], noise=0.002)
    setpoint.values[400:410] = 0
    assert len(runs_and_rests([setpoint], SHORTEST)[0]) == 1


def test_an_oscillation_is_no_run():
    values = 1 + 0.5 * np.sin(np.arange(3000) / 25)
    assert runs_and_rests([Setpoint(values, 0.01, 0.003, 0.003)], SHORTEST) == ([], [])


def test_a_step_in_either_setpoint_starts_a_run():
    carriage = speed([0, 100, 120, 900], [0, 0, 1, 1])
    shaft = speed([0, 100, 120, 500, 510, 900], [0, 0, 10, 10, 10.3, 10.3])
    assert len(runs_and_rests([carriage, shaft], SHORTEST)[0]) == 2


def test_a_slowly_settling_load_is_waited_for():
    noise = np.random.default_rng(0).normal(0, 0.01, 600)
    load = 5 + 3 * np.exp(-np.arange(600) / 70) + noise
    start, stop = settled_span([np.ones(600)], [load])
    assert load[start:stop].mean() == pytest.approx(5, rel=0.003)


@pytest.mark.parametrize(("share", "runs"), [(0.029, 1), (0.031, 2)])
def test_a_standstill_is_under_three_per_cent_of_the_highest_speed(share, runs):
    setpoint = speed([0, 200, 220, 500], [3.7 * share, 3.7 * share, 3.7, 3.7])
    assert [len(spans) for spans in runs_and_rests([setpoint], SHORTEST)] == [runs, 2 - runs]


@pytest.mark.parametrize(("offset", "rests"), [(0.029, 1), (0.031, 0)])
def test_an_idle_axis_may_read_ten_times_its_certain_zero(offset, rests):
    idle = Setpoint(np.full(500, offset), 0.01, 0.001, 0.003)
    shaft = speed([0, 200, 220, 500], [0, 0, 13, 13])
    assert len(runs_and_rests([idle, shaft], SHORTEST)[1]) == rests


@pytest.mark.parametrize(("step", "runs"), [(0.009, 1), (0.012, 2)])
def test_a_step_within_one_per_cent_is_no_new_run(step, runs):
    setpoint = speed([0, 400, 401, 600], [3.7, 3.7, 3.7 * (1 + step), 3.7 * (1 + step)])
    assert len(runs_and_rests([setpoint], SHORTEST)[0]) == runs


@pytest.mark.parametrize(("length", "runs"), [(28, 1), (36, 2)])
def test_a_glitch_lasts_under_two_thirds_of_the_shortest_plateau(length, runs):
    """The smoothing widens it by 9 samples."""
    setpoint = speed([0, 800], [3.7, 3.7])
    setpoint.values[400 : 400 + length] = 1.3
    assert len(runs_and_rests([setpoint], SHORTEST)[0]) == runs


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("bands", "found"), [(-1.08, 1), (-0.92, 0), (0.92, 0), (1.08, 1)])
def test_a_slope_that_goes_on_within_the_band_is_a_ramp(direction, bands, found):
    """After 1200 samples the signal swings about its line, so many bands beside it."""
    along = np.arange(1600)
    swing = bands * 0.037 + 0.4 * np.sign(np.sin(2 * np.pi * (along + 0.5) / 40)) * (along < 1560)
    values = 3.7 + 1.6 * 0.037 * (along / 1200 - 0.5) + swing * (along >= 1200)
    assert len(find_plateaus(Setpoint(values[::direction], 0.01, 0.001), SHORTEST)) == found


@pytest.mark.parametrize(("rise", "holds"), [(0.036, True), (0.042, False)])
def test_a_signal_may_hold_if_it_rises_by_under_its_band_in_half_a_plateau(rise, holds):
    ramp = Setpoint(3.7 + rise * np.arange(70) / 30, 0.01, 0.001)
    assert may_hold(ramp, SHORTEST) is holds
    assert may_hold(Setpoint(ramp.values, 0, 0.039), SHORTEST) is holds
