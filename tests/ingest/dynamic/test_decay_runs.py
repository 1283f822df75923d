"""Each result of a release, from a synthetic record of known damping."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.in_memory import Runs
from tests.dynamic.known_signals import decay

TIME = 0.05 * np.arange(121)
ROLL = decay(TIME, 0.21, 0.23, 0.7, 11.3)
OMEGA = 11.3**0.5
LAST = np.degrees(np.hypot(ROLL[-1], np.gradient(ROLL, 0.05, edge_order=2)[-1] / OMEGA))


@cache
def reduced(keys=""):
    keys = f"""kind = "decay"\n[runs]\nsplit = "whole"\n[uncertainty]\nroll = "3 %"
        [channels]\nroll = "roll"\n[decay]\n{keys}"""
    return Runs(keys, {"time [s]": TIME, "roll [rad]": 0.02 + ROLL})


def quadratic_part(degrees):
    return 8 / (3 * np.pi) * OMEGA * np.radians(degrees) * 0.7


MIDDLE = np.sqrt(np.degrees(0.21) * LAST)
AT_MIDDLE = 0.23 + quadratic_part(MIDDLE)
PERIOD = 2 * np.pi / np.sqrt(11.3 - AT_MIDDLE**2 / 4)


def test_each_result_and_the_power_with_which_it_follows_the_gain():
    run = reduced()
    for name, value, power in (
        ("natural_period", 2 * np.pi / OMEGA, 0),
        ("period", PERIOD, 0),
        ("linear_damping", 0.23, 0),
        ("quadratic_damping", 0.7, -1),
        ("first_amplitude", np.degrees(0.21), 1),
        ("last_amplitude", LAST, 1),
        ("damping_amplitude", MIDDLE, 1),
        ("equivalent_damping", AT_MIDDLE, 0),
        ("damping_ratio", AT_MIDDLE / (2 * OMEGA), 0),
        ("cycles", round(6 / PERIOD, 1), 0),
    ):
        assert run[name] == approx(value, rel=1e-4), name
        assert sum(run.moves(name, "roll gauge")) == approx(0.03 * power * value, rel=1e-4), name
    for curve in ("decay", "decay_fit"):
        assert np.allclose(run.curve(curve, "roll")[:2], [TIME, np.degrees(0.02 + ROLL)], atol=1e-4)
    assert run["damping_correlation"] < -0.9 and not run.flags


def test_at_a_stated_amplitude_the_gain_moves_the_quadratic_part():
    run = reduced('amplitude = "13 deg"')
    part = quadratic_part(13)
    assert (run["damping_amplitude"], run.uncertainty("damping_amplitude")) == (13, None)
    for name, over in (("equivalent_damping", 1), ("damping_ratio", 2 * OMEGA)):
        assert run[name] == approx((0.23 + part) / over, rel=1e-4)
        assert run.moves(name, "roll gauge") == approx([-0.03 * part / over], rel=1e-3)
    assert not run.flags


@pytest.mark.parametrize("amplitude", [1.11 * np.degrees(0.21), 0.89 * LAST])
def test_an_amplitude_a_tenth_outside_the_release_is_flagged(amplitude):
    assert list(reduced(f"amplitude = {amplitude}").flags) == ["extrapolated"]


def test_a_small_decay_beside_a_release_is_reported_as_a_disturbance():
    times = 0.05 * np.arange(480)
    free = np.exp(-0.3 * (times % 12)) * np.cos(OMEGA * (times % 12))
    columns = {"time [s]": times, "roll [deg]": np.where(times < 12, 9, 0.6) * free}
    run = Runs('kind = "decay"\n[channels]\nroll = "roll"', columns)
    assert len(run.values("period")) == 1 and "taken to be a disturbance" in run.warnings


def test_a_filter_is_judged_at_the_frequency_of_the_decay():
    keys = 'kind = "decay"\n[runs]\nsplit = "whole"\n[channels]\n'
    keys += 'roll = { column = "roll", lowpass = 0.9 }'
    run = Runs(keys, {"time [s]": TIME, "roll [rad]": ROLL})
    assert f"at {1 / run['period']:.3g} Hz" in run.flags["filtered"]
