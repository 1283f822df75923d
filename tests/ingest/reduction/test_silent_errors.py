"""Synthetic records whose means would be plausible and wrong. The drag is 10 v²."""

import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, carriage_record, ingested, write_series
from towlab.errors import TowlabError

pytestmark = pytest.mark.slow

TIME, SPEED, DRAG = pl.col("Time [s]"), pl.col("Speed [m/s]"), pl.col("Drag [N]")
SHAFT = 'name = "a"\nfiles = "*"\n[channels]\nrate = { column = "Angle", derivative = true }\n'
RUN_UP = np.arange(0, 30, 0.02)


def with_keys(column, keys):
    return RESISTANCE.replace(f'"{column}"', f'{{ column = "{column}", {keys} }}')


@pytest.mark.parametrize(("misread", "moved"), [(0, "2.5%"), (0.5, "1.2%"), (2, "2.5%")])
def test_a_tachometer_that_misreads_is_flagged_and_despiking_mends_it(misread, moved):
    factor = pl.when(pl.int_range(pl.len()) % 40 == 7).then(misread).otherwise(1)
    record = carriage_record([1], hold=40).with_columns(SPEED * factor)
    reduced = Reduced(record, "[runs]\nwindows = [[20, 39.98]]")
    assert f"move its mean by {moved[:2]}" in reduced.message("spike")
    assert Reduced(record).flags == ["spike"]
    mended = Reduced(record, spec=with_keys("Speed", "despike = true"))
    assert (mended.flags, mended.values("speed")) == ([None], [pytest.approx(1, rel=1e-3)])


def test_a_coarse_pulse_count_is_no_spike():
    record = carriage_record([1.04])
    counts = np.diff(np.floor(5 * record["Speed [m/s]"].to_numpy().cumsum()), prepend=0)
    reduced = Reduced(record.with_columns(pl.Series("Speed [m/s]", counts / 5)))
    assert "spike" not in str(reduced.flags)


def test_a_filter_that_is_too_slow_is_flagged():
    record = carriage_record([1], hold=22)
    slow = Reduced(record, spec=with_keys("Drag", "lowpass = 0.03"))
    assert slow.values("resistance")[0] != pytest.approx(10, rel=0.02)
    assert "smeared" in slow.flags[0]
    assert Reduced(record, spec=with_keys("Drag", "lowpass = 2")).flags == [None]


@pytest.mark.parametrize(
    ("zero", "tare", "flag"), [(3, 0.2, "offset"), (3, 3.2, None), (0, 1, None)]
)
def test_an_offset_that_neither_zero_nor_tare_takes_off_is_flagged(zero, tare, flag):
    record, keys = carriage_record([1], zero=zero), f"[tare]\nresistance = {tare}\n"
    assert Reduced(record, keys).flags == [flag]
    mended = Reduced(record, keys + 'zero = "before"')
    assert mended.flags == [None]
    assert mended.values("resistance") == pytest.approx([10 - tare], abs=0.02)


def test_a_return_is_seen_though_the_tachometer_knows_no_direction():
    record = carriage_record([1, -0.4]).with_columns(SPEED.abs())
    assert Reduced(record).flags == [None, "reverse"]
    assert Reduced(carriage_record([1, 0.4]).with_columns(-DRAG)).flags == [None, None]


def test_an_offset_that_the_zero_takes_off_again_is_reported():
    record, spec = carriage_record([1]), with_keys("Drag", "offset = 5")
    assert '"channels.resistance.offset" has no effect' in Reduced(record, spec=spec).warnings[0]
    kept = Reduced(record, '[tare]\nzero = "none"', spec)
    assert (kept.warnings, kept.values("resistance")) == ([], [pytest.approx(15, abs=0.02)])


def shaft_angle(rate):
    return 360 * np.cumsum(np.interp(RUN_UP, [5, 10], [0, rate])) * 0.02


def test_a_shaft_that_outruns_the_sampling_is_refused_unless_its_angle_counts_on():
    with pytest.raises(TowlabError, match="half a turn"):
        Reduced({"Time [s]": RUN_UP, "Angle [deg]": shaft_angle(35) % 360}, spec=SHAFT)
    for angle, rate in ((shaft_angle(35), 35), (shaft_angle(20) % 360, 20)):
        reduced = Reduced({"Time [s]": RUN_UP, "Angle [deg]": angle}, spec=SHAFT)
        assert reduced.values("rate") == pytest.approx([rate], rel=1e-3)


def test_an_offset_of_a_position_does_not_become_one_of_the_speed():
    with pytest.raises(TowlabError, match="does not change its rate"):
        Reduced(carriage_record([1]), spec=with_keys("Speed", "derivative = true, offset = 5"))


@pytest.mark.parametrize("first", [-0.1, 0.1])
def test_an_angle_that_wavers_about_a_full_turn_is_near_zero(first):
    record = carriage_record([1])
    angle = pl.Series("Beta [deg]", first * (-1.0) ** np.arange(len(record)) % 360)
    keys = 'drift_angle = "Beta"\n[runs]\nwindows = [[15, 21]]'
    assert Reduced(record.with_columns(angle), keys).values("drift_angle") == pytest.approx(
        [0], abs=0.001
    )


def test_a_window_keeps_its_last_sample_in_seconds_since_1970():
    record = carriage_record([1]).with_columns(TIME.round(2) + 1.7e9)
    reduced = Reduced(record, "[runs]\nwindows = [[1700000015, 1700000021]]")
    assert reduced.values("resistance", "samples") == [301]


def steps(speeds, rows, seconds):
    speed = np.repeat(speeds, rows) * np.random.default_rng(0).normal(1, 0.002, len(speeds) * rows)
    time = np.arange(len(speed)) * seconds
    return {"Time [s]": time, "Speed [m/s]": speed, "Drag [N]": 10 * speed**2}


def test_a_slow_logger_gives_a_run_to_a_step_and_repeats_stay_runs():
    logged = Reduced(steps([1, 1.5, 2, 2.5, 3], 8, 1.0))
    assert logged.values("resistance") == pytest.approx([10, 22.5, 40, 62.5, 90], rel=0.01)
    assert len(Reduced(steps([1, 1.5, 2, 2.5, 3], 8, 300.0)).runs) == 40
    assert len(Reduced(steps([1, 1.5, 2, 2.5, 3], 2, 1.0)).runs) == 10
    assert len(Reduced(steps([1], 10, 600.0)).runs) == 10


def test_a_calibration_serves_millivolts_and_tells_where_it_ends(lab, tmp_path):
    gauge = 'name = "gauge"\nkind = "calibration"\nfiles = "*.csv"\n[channels]\nsignal = "U"\n'
    table = "U [V],F [N]\n0.5,0\n1.501,10\n2.499,20\n3.5,30\n"
    write_series(tmp_path / "gauge", gauge + 'load = "F"', steps=table)
    spec = with_keys("Drag", 'calibration = "gauge"')
    points = []
    for unit, scale in (("V", 1), ("mV", 1000)):
        record = carriage_record([1, 3.0]).with_columns((DRAG / 10 + 0.5) * scale)
        record = record.rename({"Drag [N]": f"Drag [{unit}]"})
        ingested(lab, write_series(tmp_path / unit, spec.replace("hull", unit), run=record))
        points.append(lab.points(unit, with_excluded=True))
    volts, millivolts = points
    assert millivolts["resistance"][0] == pytest.approx(10, abs=0.03)
    assert millivolts["resistance_uncertainty"].to_list() == pytest.approx(
        volts["resistance_uncertainty"].to_list(), rel=0.02
    )
    assert ["extrapolated" in (flags or "") for flags in millivolts["flags"]] == [False, True]


def test_the_doubt_about_a_calibration_reaches_its_users(lab, tmp_path):
    gauge = 'name = "gauge"\nkind = "calibration"\nfiles = "*.csv"\n[channels]\nsignal = "U"\n'
    table = "U [V],F [N]\n0,0\n2,10\n1,20\n3,30\n4,40\n"
    write_series(tmp_path / "gauge", gauge + 'load = "F"', steps=table)
    spec = with_keys("Drag", 'calibration = "gauge"')
    ingested(lab, write_series(tmp_path / "hull", spec, means="Speed [m/s],Drag [V]\n1,2\n"))
    assert 'Calibration "gauge": A step lies 25.0%' in " ".join(lab.warnings("hull"))


def test_trace_gives_the_95_per_cent_interval(lab, tmp_path):
    spec = RESISTANCE + '[uncertainty]\nresistance = "0.5 N"'
    ingested(lab, write_series(tmp_path, spec, means="Speed [m/s],Drag [N]\n1,12\n"))
    assert "resistance = 12 ± 0.98 N" in str(lab.trace("hull", 1, "resistance"))
