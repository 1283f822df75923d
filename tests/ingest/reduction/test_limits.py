"""Each check of docs/methods/run-detection.md, on either side of its limit."""

import tomllib

import numpy as np
import pytest
from scipy import signal

from tests.ingest.reduction.courses import (
    AFTER,
    BEFORE,
    LOAD,
    MOVING,
    RIPPLE,
    SHARE,
    SPEED,
    TIME,
    WINDOW,
    ZERO,
    added,
    course,
    judged,
    keys,
    slope,
    swing,
    with_keys,
    within,
)
from tests.records import RESISTANCE, Reduced, as_record
from towlab.ingest.channels.binding import bind
from towlab.ingest.reduction.judge import Judge
from towlab.ingest.runs.run_table import RunTable
from towlab.models.signals.statistics import summarise
from towlab.schemas.kinds.registry import series_spec

INTERPOLATED = 'zero = "interpolated"'
SCALED = "[factors]\nresistance = 1.3"
either_side = pytest.mark.parametrize("times", [0.96, 1.04], ids=["under", "over"])


def flag_if(times, flag):
    return [flag if times > 1 else None]


@either_side
def test_a_load_or_a_speed_drifts_by_two_per_cent(times):
    drift = times * 0.02 * slope(WINDOW)
    assert judged(-LOAD * drift).flags == flag_if(times, "drift")
    assert judged(speed=SPEED * drift).flags == flag_if(times, "drift")


@either_side
def test_a_bump_has_a_reach_of_half_a_per_cent(times):
    """A bump over the middle half of a window has a quarter of its height as its reach."""
    reduced = judged(times * 0.02 * LOAD * (within([16, 23.9]) - within(WINDOW) / 2))
    assert reduced.flags == flag_if(times, "two_levels")


@either_side
def test_a_small_load_is_judged_against_three_per_cent_of_the_largest(times):
    side = times * 0.02 * 0.03 * LOAD * slope(WINDOW) + RIPPLE
    reduced = Reduced(course(**{"Side [N]": side}), 'fy = "Side"' + keys())
    assert reduced.flags == flag_if(times, "drift")


@either_side
def test_an_angle_drifts_by_half_a_degree(times):
    record = course(**{"Beta [deg]": 13 + times * 0.5 * slope(WINDOW)})
    extra = 'drift_angle = "Beta"' + keys().replace(
        "[tare]", 'on = ["speed", "drift_angle"]\n[tare]'
    )
    assert Reduced(record, extra).flags == flag_if(times, "drift")


@either_side
def test_a_drift_of_half_a_per_cent_is_added_to_the_uncertainty(times):
    drift = times * 0.005 * LOAD
    reduced = judged(drift * slope(WINDOW), SCALED, spec=with_keys("Drag", "gain = 2.7"))
    assert added(reduced, "drift") == pytest.approx((times > 1) * drift * 2.7 * 1.3, rel=1e-3)


@either_side
def test_the_creep_of_an_interpolated_zero_is_no_drift(times):
    drift = times * 0.02 * LOAD
    reduced = judged(0.11 * TIME + drift * slope(WINDOW), INTERPOLATED)
    assert reduced.values("resistance") == pytest.approx([LOAD])
    assert reduced.values("resistance", "drift") == pytest.approx([drift], rel=0.03)
    assert added(reduced, "drift") == pytest.approx(drift, rel=0.03)
    assert added(reduced, "zero drift") == 0
    reduced = judged(0.011 * TIME + drift * slope(WINDOW), INTERPOLATED)
    assert reduced.flags == flag_if(times, "drift")


def test_a_steep_creep_leaves_a_bump_its_own_reach():
    """The bump has a reach of 0.37 % of 24.8 N. An eighth of the drift beyond the creep adds."""
    bump = 0.016 * LOAD * within([16, 23.9])
    for drift, is_flagged in ((0.008, False), (0.014, True)):
        reduced = judged(0.11 * TIME + bump + drift * LOAD * slope(WINDOW), INTERPOLATED)
        assert (reduced.flags != [None]) == is_flagged


@either_side
def test_a_standstill_swings_by_seven_per_mille_of_the_load(times):
    assert judged(times * 0.007 * LOAD * swing(BEFORE)).flags == flag_if(times, "zero_unsteady")


@either_side
@pytest.mark.parametrize("calmer", [[32, 43.9], WINDOW], ids=["standstill", "run"])
def test_a_standstill_swings_three_times_as_much_as_a_calmer_span(times, calmer):
    """Noise would have a reach that falls with the root of the length."""
    calm = 0.31 / 3 / times * np.sqrt(5.9 / np.ptp(calmer))
    drag = 0.31 * swing(BEFORE) + calm * swing(calmer)
    if calmer == WINDOW:
        reduced = judged(drag, zeros=[BEFORE])
    else:
        reduced = judged(drag + 0.09 * swing(WINDOW), zeros=[BEFORE, calmer])
    assert reduced.flags == flag_if(times, "zero_unsteady")


@either_side
def test_a_given_zero_moves_at_a_quarter_of_the_speed(times):
    speed = times * 0.25 * SPEED * (0.7 * within(BEFORE) - 0.3 * slope(BEFORE))
    assert judged(speed=speed).flags == flag_if(times, "zero_unsteady")


@either_side
@pytest.mark.parametrize(("method", "share"), [("", SHARE), (INTERPOLATED, 1 - SHARE)])
def test_a_zero_jumps_by_half_a_per_cent_at_the_time_of_the_run(times, method, share):
    doubt = times * 0.005 * LOAD
    reduced = judged(-doubt / share * (TIME > 33), f"{method}\n{SCALED}")
    assert reduced.flags == flag_if(times, "zero_drift")
    assert added(reduced, "zero drift") == pytest.approx(1.3 * doubt / np.sqrt(3))


@pytest.mark.parametrize(("explained", "doubted"), [(0.48, True), (0.52, False), (1.52, True)])
def test_a_line_between_zeros_holds_if_a_standstill_shows_half_its_slope(explained, doubted):
    drag = 0.9 * (TIME > 33) + explained * 0.9 * 5.9 / 35 * slope(AFTER)
    assert (added(judged(drag, INTERPOLATED), "zero drift") > 0) == doubted


def test_a_single_standstill_shows_how_its_zero_goes_on():
    reduced = judged(-0.37 * slope(BEFORE), zeros=[BEFORE])
    assert added(reduced, "zero drift") == pytest.approx(0.37 / 5.9 * 16 / np.sqrt(3), rel=1e-3)


def test_the_last_zero_may_go_on_as_it_has_since_the_first():
    reduced = judged(0.37 * (TIME < 3), zeros=[[0, 1.9], [5, 6.9]])
    assert added(reduced, "zero drift") == pytest.approx(0.37 / 5 * 14 / np.sqrt(3))


def test_a_zero_may_move_with_the_recorded_time_and_not_with_the_clock():
    """The later standstill lies beyond a pause and differs, so it only tells of the creep."""
    record = course(0.9 * (TIME > 35)) | {"Time [s]": TIME + 500 * (TIME > 34)}
    reduced = Reduced(record, keys(zeros=[BEFORE, [536, 541.9]]))
    assert added(reduced, "zero drift") == pytest.approx(0.9 * 16 / 34.9 / np.sqrt(3))


@either_side
def test_a_speed_reads_half_a_per_cent_at_standstill(times):
    reduced = judged(speed=-times * 0.005 * SPEED, zeros=())
    assert reduced.flags == flag_if(times, "offset")
    assert times < 1 or "speed reads -0.00884 m/s" in reduced.message("offset")


@either_side
def test_a_load_with_a_tare_reads_half_a_per_cent_at_standstill(times):
    reduced = judged(times * 0.005 * LOAD - ZERO, "resistance = 0.01", zeros=())
    assert reduced.flags == flag_if(times, "offset")


@either_side
def test_the_tares_hold_under_half_of_the_reading_at_standstill(times):
    tares = [0.9, ZERO / 2 / times - 0.9]
    assert judged(tare=f"resistance = {tares}", zeros=()).flags == flag_if(times, "offset")


@either_side
def test_a_filter_moves_a_mean_less_its_zero_by_half_a_per_cent(times):
    def moved(values):
        sos = signal.butter(4, 0.15, fs=10, output="sos")
        change = signal.sosfiltfilt(sos, values, padtype="even", padlen=200) - values
        return change[within(WINDOW)].mean() - change[within(BEFORE)].mean()

    inertia = within([8, 8.9]) * 1.0
    mass = (times * 0.005 * LOAD - moved(LOAD * MOVING**2)) / moved(inertia)
    spec = with_keys("Drag", "lowpass = 0.15, gain = -2.7")
    reduced = judged(mass * inertia, spec=spec)
    assert ("smeared" in str(reduced.flags)) == (times > 1)
    assert times < 1 or f"by {2.7 * times * 0.005 * LOAD:.3g} N" in reduced.message("smeared")


@pytest.mark.parametrize(("samples", "flag"), [(20, "short"), (22, None)])
def test_a_window_is_short_under_two_thirds_of_the_least_duration(samples, flag):
    window = [12, 12 + (samples - 1) / 10]
    assert Reduced(course(), f"[runs]\nwindows = [{window}]").flags == [flag]


@pytest.mark.parametrize(("missing", "flag"), [(3, None), (5, "dropout")])
def test_a_gap_in_a_window_exceeds_five_steps(missing, flag):
    record = {
        name: np.delete(values, range(200, 200 + missing)) for name, values in course().items()
    }
    assert Reduced(record, keys()).flags == [flag]


@pytest.mark.parametrize(("first", "flag"), [(12.7, None), (12.9, "dropout")])
def test_a_record_lacks_a_twentieth_of_a_window(first, flag):
    record = {name: values[~within([9, first - 0.1])] for name, values in course().items()}
    assert Reduced(record, keys()).flags == [flag]


@either_side
def test_a_standstill_that_is_dropped_for_its_swing_may_contradict_the_zero(times):
    """The swing of 1 s leaves the means of the standstill's fifths alike."""
    braked = (TIME > 32) * times * 0.005 * LOAD
    judge = judge_of(course(braked + 1.3 * swing([34, 43.9], period=1)), [BEFORE, [34, 43.9]])
    judge.choose_zeros()
    assert judge.run_table.rests == [tuple(BEFORE)]
    assert [flag for _, _, flag, _ in judge.run_table.flags] == ["zero_unsteady"] * (times > 1)


@either_side
def test_a_swinging_standstill_confirms_a_zero_beyond_a_pause_within_two_per_cent(times):
    reach = times * 0.02 * LOAD - 0.07
    record = course(0.07 * (TIME > 9) + reach * swing(AFTER)) | {
        "Time [s]": TIME + 500 * (TIME > 9)
    }
    judge = judge_of(record, [BEFORE, np.add(AFTER, 500)], np.add(WINDOW, 500))
    judge.choose_zeros()
    assert judge.run_table.confirmed_zeros == ({0} if times < 1 else set())
    assert times > 1 or judge.pause_doubts[0] == pytest.approx([0, times * 0.02 * LOAD], rel=1e-3)


@either_side
def test_a_swinging_standstill_shows_a_creep_from_twice_its_reach(times):
    change = times * 2 * 0.17
    judge = judge_of(course(change * (TIME > 33) + 0.17 * swing(AFTER)), [BEFORE, AFTER])
    judge.choose_zeros()
    assert judge.run_table.rests == [tuple(BEFORE)]
    assert judge._zero_doubt(0)[1] == pytest.approx((times > 1) * change * SHARE)


@pytest.mark.parametrize(
    ("end", "share", "flagged"), [(6.9, 0.0052, True), (6.9, 0.0048, False), (7.1, 0.0052, False)]
)
def test_a_zero_of_under_a_second_must_agree_with_a_longer_one(end, share, flagged):
    reduced = judged(share * LOAD * (TIME > 5), zeros=[[0, 3.9], [6, end]])
    assert ("zero_unsteady" in str(reduced.flags)) == flagged


def test_the_swing_that_is_told_is_the_largest_for_its_load():
    side = 0.11 * LOAD * MOVING + 0.07 * swing(BEFORE)
    reduced = Reduced(course(0.31 * swing(BEFORE), **{"Side [N]": side}), 'fy = "Side"' + keys())
    assert f"fy still swings by ± {np.ptp(side[:80]) / 2:.2g} N" in reduced.message("zero_unsteady")


def test_the_setpoints_are_judged_with_their_gain_and_offset():
    speed = with_keys("Speed", "gain = 0.4, offset = -0.9")
    record = course() | {"Speed [m/s]": (SPEED * MOVING + 0.02 + 0.9) / 0.4}
    assert "reads 0.02 m/s" in Reduced(record, keys(zeros=()), speed).message("offset")


@either_side
def test_a_rate_within_three_uncertainties_of_zero_gives_no_coefficient(times):
    noise = np.random.default_rng(0).normal(0, 0.7, len(TIME))
    inside = summarise(noise[within(WINDOW)])
    rate = noise - inside.mean + times * 3 * inside.scatter
    assert (advance_ratios(course(**{"Shaft [rps]": rate}), keys()) == [None]) == (times < 1)


@either_side
def test_a_steady_rate_under_two_thousandths_of_a_turn_a_second_is_none(times):
    record = course(**{"Shaft [rps]": np.full(len(TIME), times * 0.002)})
    assert (advance_ratios(record, keys()) == [None]) == (times < 1)


@pytest.mark.parametrize(("highest", "least"), [(37, 0.002 * 37), (370, 0.2)])
def test_a_rate_in_a_table_is_none_under_two_per_mille_of_the_highest(highest, least):
    rates = [highest, 1.04 * least, 0.96 * least]
    table = {"Speed [m/s]": [SPEED] * 3, "Shaft [rps]": rates, "Drag [N]": [LOAD] * 3}
    assert advance_ratios(table) == pytest.approx([*(SPEED / 0.3 / n for n in rates[:2]), None])


def advance_ratios(record, extra=""):
    spec = 'name = "a"\nkind = "open_water"\nfiles = "*"\n[model]\ndiameter = 0.3\n'
    spec += '[channels]\nspeed = "Speed"\nrate = "Shaft"\nthrust = "Drag"\n'
    return Reduced(record, extra, spec).values("j")


def judge_of(record, standstills, window=WINDOW):
    """As if these standstills had been found."""
    spec = series_spec(tomllib.loads(RESISTANCE), "spec")
    (group,) = bind(as_record(record), spec, [])
    run_table = RunTable("", ["run"], [tuple(window)], [*map(tuple, standstills)])
    return Judge(run_table, group, spec, ["resistance"])
