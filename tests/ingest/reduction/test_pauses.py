"""Zeros in records with pauses. The synthetic drag is 10 N, and the gauge may be set again."""

import numpy as np
import polars as pl
import pytest

from tests.records import Reduced, as_record

BEFORE, INTERPOLATED = "", '[tare]\nzero = "interpolated"'


def logged(*stretches, pause=100):
    """Each stretch gives the gauge's zero, and its speeds. Each lasts 8 s, with ramps of 2 s."""
    rng, frames, start = np.random.default_rng(0), [], 0.0
    for zero, *speeds in stretches:
        time = np.arange(100 * len(speeds) - 20) / 10
        corners = [t for n in range(len(speeds)) for t in (10 * n, 10 * n + 8)]
        speed = np.interp(time, corners, np.repeat(speeds, 2))
        drag = zero + 10 * speed**2 + rng.normal(0, 0.005, len(time))
        speed += rng.normal(0, 0.001, len(time))
        frames.append({"Time [s]": start + time, "Speed [m/s]": speed, "Drag [N]": drag})
        start = 0.0 if pause is None else start + time[-1] + pause
    return pl.concat(map(pl.DataFrame, frames))


def flags_of(reduced):
    return [set(flags.split(", ")) if flags else set() for flags in reduced.flags]


@pytest.mark.parametrize("method", [BEFORE, INTERPOLATED])
@pytest.mark.parametrize("pause", [100, None], ids=["pause", "restart"])
def test_a_zero_from_before_a_pause_is_flagged(method, pause):
    reduced = Reduced(logged((3, 0, 1), (4, 1), pause=pause), method)
    assert ["zero_across_pause" in flags for flags in flags_of(reduced)] == [False, True]


def test_empty_rows_part_a_zero_from_its_run_and_are_a_gap():
    time = pl.col("Time [s]")
    record = logged((3, 0, 1)).select(
        time, pl.when(~time.is_between(7.95, 10.05)).then(pl.all().exclude("Time [s]"))
    )
    reduced = Reduced(record)
    assert reduced.flags == ["zero_across_pause"]
    assert reduced.tables["spans"].filter(state="gap")["t_start", "t_end"].rows() == [(7.9, 10.1)]


def test_a_pause_in_the_gauge_alone_counts():
    speed, drag = (as_record(logged(*own, pause=2.1)) for own in ([(3, 0, 1)], [(3, 0), (4, 1)]))
    for channel in drag.channels:
        channel.table = "gauge"
    speed.channels[2:] = drag.channels[::2]
    assert Reduced(speed).flags == ["zero_across_pause"]


def test_given_zero_windows_vouch_for_the_zero():
    reduced = Reduced(logged((3, 0), (3, 1)), "[tare]\nzero_windows = [[0, 7]]")
    assert (reduced.flags, reduced.values("resistance")) == ([None], [pytest.approx(10, abs=0.005)])


@pytest.mark.parametrize("method", [BEFORE, INTERPOLATED])
@pytest.mark.parametrize(
    ("moved", "flags"), [(0.045, set()), (0.055, {"zero_across_pause", "zero_drift"})]
)
def test_a_later_standstill_confirms_a_zero_within_half_a_per_cent(method, moved, flags):
    reduced = Reduced(logged((3, 0), (3, 1), (3 + moved, 0)), method)
    assert flags_of(reduced) == [flags]
    (added,) = reduced.tables["corrections"].filter(correction="zero drift")["uncertainty"]
    assert added == pytest.approx(moved / np.sqrt(3), rel=0.03)


@pytest.mark.parametrize(
    ("stretches", "method", "flag"),
    [
        ([(3, 0), (5, 1, 0)], BEFORE, {"zero_after"}),
        ([(3, 0), (5, 1, 0)], INTERPOLATED, {"zero_after"}),
        ([(3, 0, 1), (5, 0)], BEFORE, set()),
        ([(3, 0, 1), (5, 0)], INTERPOLATED, {"zero_before"}),
    ],
)
def test_a_gauge_that_was_set_again_takes_the_zero_of_its_own_stretch(stretches, method, flag):
    reduced = Reduced(logged(*stretches, pause=None), method)
    assert reduced.values("resistance") == pytest.approx([10], abs=0.005)
    assert reduced.values("resistance", "drift") == pytest.approx([0], abs=0.01)
    # A creep would part the standstills as well, so the zero stays in doubt.
    assert flags_of(reduced) == [flag | {"zero_drift"}]
    assert "review" not in reduced.tables["corrections"]["detail"][0]


def test_a_small_change_may_lie_wholly_in_the_pause_before_the_run():
    reduced = Reduced(logged((3, 0), (3.04, 1, 0)))
    (added,) = reduced.tables["corrections"].filter(correction="zero drift")["uncertainty"]
    assert (reduced.flags, added) == ([None], pytest.approx(0.04 / np.sqrt(3), rel=0.04))
