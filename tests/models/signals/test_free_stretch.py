import numpy as np
import pytest

from towlab.models.signals.free_stretch import free_stretch, is_held_throughout
from towlab.models.signals.settling import settled_span


def chosen(levels, lengths, noises, ramp=None, moving=True):
    """The plateau starts after a ramp of 40 values, in which the gauge reads `ramp`."""
    rng = np.random.default_rng(0)
    load = np.repeat(levels, lengths) + rng.normal(size=sum(lengths)) * np.repeat(noises, lengths)
    load = np.concatenate([np.linspace(0, 60, 40) if ramp is None else np.full(40, ramp), load])
    whole = (0, len(load))
    return free_stretch(load[None], (40, len(load)), whole, np.array([20.0]), 20, moving)


def test_the_level_that_the_ramp_keeps_is_the_clamp():
    found = chosen([14, 20], [500, 50], [0.1, 0.1], ramp=14)
    assert found.span == (540, 590)
    assert found.others == [((40, 540), pytest.approx(-6, abs=0.05))]


@pytest.mark.parametrize(("noise", "span"), [(0.02, (640, 740)), (0.08, (40, 640))])
def test_a_much_stiller_level_is_the_clamp(noise, span):
    assert chosen([14, 20], [600, 100], [noise, 0.1]).span == span


def test_without_a_sign_the_later_level_is_free_unless_it_is_far_shorter():
    assert chosen([14, 20], [350, 100], [0.1, 0.1]).span == (390, 490)
    assert chosen([14, 20], [350, 100], [0.1, 0.1], moving=False).span == (40, 390)
    assert chosen([14, 20, 14], [200, 80, 200], [0.1] * 3).span == (240, 320)


@pytest.mark.parametrize(("length", "told"), [(50, 0), (70, 1)])
def test_a_brief_level_is_left_out_as_a_transient(length, told):
    found = chosen([22, 20], [length, 400], [0.1, 0.1])
    assert (found.span, len(found.others)) == ((40 + length, 440 + length), told)


@pytest.mark.parametrize(("step", "told"), [(0.15, 0), (0.17, 1)])
def test_levels_differ_by_eight_per_mille_at_least(step, told):
    found = chosen([20 - step, 20], [200, 300], [0.01, 0.01])
    assert (len(found.others), found.span) == (told, (40 + 200 * told, 540))


@pytest.mark.parametrize(
    ("early", "held"), [(25.0, True), (24.5, True), (24.3, False), (5.0, False)]
)
def test_a_resistance_that_is_there_before_the_speed(early, held):
    speed = np.concatenate([np.linspace(0, 2, 30), np.full(50, 2.0)])
    load = np.where(speed < 0.4, 5, np.where(speed < 1.4, early, 25))
    assert is_held_throughout(load, speed, (30, 80), (0, 30), 5) is held


def test_settling_trims_a_disturbance_and_keeps_the_fewest():
    noise = np.random.default_rng(0).normal(size=240)
    assert settled_span([noise]) == (0, 240)
    # The slow view of the signal spreads a step over 6 values.
    assert settled_span([noise + 30 * (np.arange(240) < 60)]) == (pytest.approx(63, abs=3), 240)
    assert settled_span([noise + 30 * (np.arange(240) >= 200)]) == (0, pytest.approx(197, abs=3))
    stuck = noise * np.where(np.arange(240) < 70, 0.01, 1)
    assert settled_span([stuck]) == (0, pytest.approx(67, abs=3))
    assert np.ptp(settled_span([stuck], fewest=110)) >= 110


@pytest.mark.parametrize(("rise", "span"), [(0.36, (440, 590)), (0.44, (40, 440))])
def test_a_level_that_drifts_by_two_per_cent_gives_way_to_a_steady_one(rise, span):
    load = np.r_[np.linspace(0, 60, 40), np.full(400, 20), 23 + np.linspace(0, rise, 150)]
    load += 0.2 * (-1) ** np.arange(590)
    assert free_stretch(load[None], (40, 590), (0, 590), np.array([20.0]), 20, True).span == span


def test_a_trend_within_the_noise_is_no_drift():
    load = np.r_[np.linspace(0, 60, 40), np.full(400, 20), 26 + np.linspace(0, 0.5, 150)]
    load += np.cos(2 * np.pi * (np.arange(590) - 39.5) / 30)
    found = free_stretch(load[None], (40, 590), (0, 590), np.array([20.0]), 20, True)
    assert found.span == pytest.approx((440, 590), abs=3)


@pytest.mark.parametrize(("length", "told"), [(45, 0), (55, 1)])
def test_beside_a_short_level_a_transient_is_under_half_as_long(length, told):
    assert len(chosen([22, 20], [length, 100], [0, 0]).others) == told


def test_the_other_levels_are_told_with_their_places():
    found = chosen([14, 20, 17], [200, 80, 150], [0.1] * 3)
    steps = [pytest.approx(step, abs=0.05) for step in (-6, -3)]
    assert found.others == [((40, 240), steps[0]), ((320, 470), steps[1])]


def test_the_largest_step_for_its_load_decides_and_not_the_noise_of_a_small_load():
    along, rng = np.arange(400), np.random.default_rng(0)
    loads = np.array([300 + 9 * (along > 250), 3 + 0.6 * (along >= 120), np.full(400, 0.1)])
    loads += rng.normal(size=(3, 400)) * [[0.1], [0.003], [0.3]]
    found = free_stretch(loads, (0, 400), (0, 400), np.array([300, 3, 0.1]), 20, True)
    assert (found.load, found.span) == (1, (120, 400))
