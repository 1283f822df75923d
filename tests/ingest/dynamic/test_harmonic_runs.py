"""Harmonics of corrected channels, and what a steady series says of an oscillation."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from tests.dynamic.in_memory import Runs
from towlab.ingest.dynamic.harmonics import _swing
from towlab.ingest.reduction.dynamics import _rounded
from towlab.models.signals.conditioning import FILTER_ORDER

TIME = 0.025 * np.arange(500)
ANGLE = 2 * np.pi * (TIME / 1.7 + 0.25)
"""A cycle starts at a zero crossing, so a sample on its edge does not move its mean."""
WHOLE = '[runs]\nsplit = "whole"\n'


def reduced(channels, columns, more=""):
    keys = f'{WHOLE}[channels]\n{channels}\n[harmonics]\non = "heave"\n{more}'
    return Runs(keys, {"time [s]": TIME, "heave [m]": 0.02 * np.cos(ANGLE), **columns})


def test_gain_unit_and_offset_reach_the_mean_over_whole_cycles_and_each_order():
    force = 0.4 + 1.1 * np.cos(ANGLE + 0.5) + 0.3 * np.cos(3 * ANGLE - 1)
    channels = 'heave = "heave"\nfy = { column = "fy", gain = -3, offset = 0.7 }'
    run = reduced(channels, {"fy [kN]": force}, "orders = [1, 3]")
    names = ("fy", "fy_amplitude", "fy_amplitude_3", "period", "cycles")
    assert [run[name] for name in names] == approx([-500, 3300, 900, 1.7, 7], rel=1e-3)
    assert run["fy_phase"] == approx(np.degrees(0.5) - 180, abs=0.01)
    assert run["fy_phase_3"] == approx(180 - np.degrees(1), abs=0.03)
    degrees, cycle, _ = run.curve("cycle", "fy")
    at = np.radians(degrees)
    assert cycle == approx(-500 - 3300 * np.cos(at + 0.5) - 900 * np.cos(3 * at - 1), abs=1)


def test_the_counts_of_an_encoder_become_the_angle_with_their_gain_and_offset():
    keys = f"""{WHOLE}[harmonics]\non = "shaft_angle"\n[channels]\nfy = "fy"
        shaft_angle = {{ column = "counts", gain = 0.003, offset = 0.4, unit = "rad" }}"""
    columns = {"time [s]": TIME, "counts": ANGLE % (2 * np.pi) / 0.003}
    run = Runs(keys, columns | {"fy [N]": 5 + 3 * np.cos(ANGLE + 0.9)})
    assert (run["fy"], run["fy_phase"], run["period"]) == approx((5, np.degrees(0.5), 1.7))
    assert "shaft_angle" not in run


def test_a_heading_in_counts_is_joined_across_the_end_of_its_range():
    channels = 'heave = "heave"\nyaw = { column = "yaw", gain = -0.003, unit = "rad" }'
    run = reduced(channels, {"yaw": 0.1 * np.cos(ANGLE) % (2 * np.pi) / 0.003})
    assert (run["yaw"], run["yaw_amplitude"]) == approx((0, np.degrees(0.1)), abs=1e-3)


def test_a_filter_is_flagged_with_its_loss_at_the_highest_order():
    channels = 'heave = "heave"\nfy = { column = "fy", lowpass = 1.9 }'
    run = reduced(channels, {"fy [N]": np.cos(3 * ANGLE)}, "orders = [1, 3]")
    once = signal.freqs(*signal.butter(FILTER_ORDER, 1.9, analog=True), [3 / 1.7])[1][0]
    assert f"takes {1 - abs(once) ** 2:.0%} of the amplitude at 1.76 Hz" in run.flags["filtered"]


def test_cycles_with_gaps_are_counted():
    force = np.where((TIME > 2.5) & (TIME < 4), np.nan, np.cos(ANGLE))
    run = reduced('heave = "heave"\nfy = "fy"', {"fy [N]": force})
    assert "gaps in 2 of 7 cycles" in run.flags["dropout"]


@pytest.mark.parametrize(("size", "flags"), [(1.1, []), (1.7, ["unsteady"])])
def test_only_a_load_of_a_fifth_of_the_largest_is_judged(size, flags):
    growing = size * (1 + 0.02 * (TIME - 6)) * np.cos(ANGLE)
    columns = {"fx [N]": growing, "fy [N]": 7 * np.cos(ANGLE)}
    assert list(reduced('heave = "heave"\nfx = "fx"\nfy = "fy"', columns).flags) == flags


def test_the_swing_of_a_long_record_is_its_change_in_a_five_hundredth():
    assert _swing(7 + 0.3 * np.arange(5000.0)) == approx(3)


@pytest.mark.parametrize(
    ("heading", "level", "size", "said"),
    [
        ("fy [kN]", 1, 1.05, "±3.15e+03 N every 1.25 s"),
        ("fy [kN]", 1, 0.95, None),
        ("heave [mm]", 90, 1.5, "±0.0045 m every 1.25 s"),
        ("heave [mm]", 90, 1.3, None),
    ],
)
def test_a_steady_series_reports_a_swing_that_is_large_for_its_unit(heading, level, size, said):
    name = heading.split()[0]
    keys = f'{WHOLE}[channels]\n{name} = {{ column = "{name}", gain = -3 }}'
    swing = level + size * np.cos(2 * np.pi * TIME / 1.25)
    message = Runs(keys, {"time [s]": 100 + TIME, heading: swing}).flags.get("oscillating")
    assert said in message if said else message is None


def test_found_windows_are_rounded_to_the_millisecond_or_finer_if_short():
    spans = [(1000.123456, 1030.654321), (1000.123456, 1001.654321)]
    assert _rounded(spans) == [(1000.123, 1030.654), (1000.1235, 1001.6543)]
