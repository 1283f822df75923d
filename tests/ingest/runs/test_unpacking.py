import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, carriage_record, ingested, write_series


def reduce(lab, tmp_path, record, extra="", spec=RESISTANCE):
    report = ingested(lab, write_series(tmp_path / "hull", spec + extra, run=record))
    return lab.points("hull", with_excluded=True), report


@pytest.mark.parametrize("rate", [5, 50, 1000])
def test_each_plateau_is_a_run_once_the_load_has_settled(rate):
    reduced = Reduced(carriage_record([1, 1.5, 0.8], rate=rate, zero=2))
    assert reduced.values("resistance") == pytest.approx([10, 22.5, 6.4], rel=0.006)
    assert len(reduced.tables["rests"]) == 2


def test_a_record_may_hold_more_runs_than_the_1994_program_took():
    speeds = 1 + 0.2 * (np.arange(120) % 5)
    reduced = Reduced(carriage_record(speeds, hold=8, rate=20))
    assert reduced.values("speed") == pytest.approx(speeds, abs=0.002)


@pytest.mark.slow
def test_runs_are_numbered_in_natural_file_order(lab, tmp_path):
    files = {"run10": carriage_record([2]), "run2": carriage_record([1, 1.5])}
    ingested(lab, write_series(tmp_path, **files))
    ingested(lab, write_series(tmp_path, run1=carriage_record([0.5])))
    assert lab.points("hull")["speed"].to_numpy() == pytest.approx([0.5, 1, 1.5, 2], abs=0.002)


@pytest.mark.slow
def test_given_windows_are_averaged_as_they_are(lab, tmp_path):
    record = carriage_record([1])
    points, _ = reduce(
        lab, tmp_path, record, '[runs]\nwindows = [[9, "0.2 min"]]\n[tare]\nzero = "none"'
    )
    inside = record.filter(pl.col("Time [s]").is_between(8.999, 12.001))["Drag [N]"]
    found = lab.sql("FROM measurements WHERE quantity = 'resistance'").row(0, named=True)
    assert points["resistance"][0] == pytest.approx(inside.mean())
    assert (
        found["deviation"],
        found["minimum"],
        found["maximum"],
        found["samples"],
    ) == pytest.approx((inside.std(), inside.min(), inside.max(), len(inside)), rel=1e-5)


@pytest.mark.slow
def test_a_window_outside_the_record_refuses_the_file(lab, tmp_path):
    spec = RESISTANCE + "[runs]\nwindows = [[20, 90]]"
    (error,) = lab.ingest(write_series(tmp_path, spec, run=carriage_record([1]))).errors
    assert "run.csv" in error
    assert "20 to 90 s does not lie in the record" in error


def test_a_status_channel_that_counts_marks_each_run():
    record = carriage_record([1, 2])
    time = pl.col("Time [s]")
    status = (
        time.is_between(15, 18) * 1 + time.is_between(18.01, 21) * 2 + time.is_between(30, 35) * 3
    )
    reduced = Reduced(record.with_columns(Step=status), '[runs]\ncolumn = "step"')
    assert reduced.values("resistance") == pytest.approx([10, 10, 40], rel=0.003)


@pytest.mark.slow
def test_a_record_without_time_takes_a_sample_rate(lab, tmp_path):
    record = carriage_record([1]).drop("Time [s]")
    points, _ = reduce(lab, tmp_path, record, "[runs]\nsample_rate = 50")
    assert points["resistance"].to_list() == pytest.approx([10], rel=0.003)
    assert lab.sql("SELECT max(time) FROM samples").item() == pytest.approx(31.98)


@pytest.mark.slow
def test_time_in_milliseconds_is_stored_in_seconds(lab, tmp_path):
    record = carriage_record([1]).select(pl.nth(0).alias("Clock") * 1000, pl.nth(1, 2))
    reduce(lab, tmp_path, record, 'time = { column = "Clock", unit = "ms" }')
    assert 10 < lab.sql("SELECT t_start FROM runs").item() < 16
    assert lab.sql("SELECT max(time) FROM samples").item() == pytest.approx(31.98)


def test_a_clock_that_starts_again_ends_a_stretch():
    steady = carriage_record([1]).filter(pl.col("Time [s]").is_between(15, 21))
    assert Reduced(pl.concat([steady, steady])).values("resistance") == pytest.approx(
        [10, 10], rel=0.003
    )


def test_an_azimuth_that_flickers_across_180_degrees_keeps_its_value():
    angle = (np.random.default_rng(0).normal(179.9, 0.2, 500) + 180) % 360 - 180
    record = pl.DataFrame({"time [s]": np.arange(500) / 50, "main_azimuth [deg]": angle})
    reduced = Reduced(record, spec='name = "hull"\nfiles = "*.csv"')
    assert reduced.values("main_azimuth")[0] % 360 == pytest.approx(179.9, abs=0.05)


def test_the_return_of_the_carriage_is_flagged():
    assert Reduced(carriage_record([1, 0, -0.5])).flags == [None, "reverse"]


def spoil(flag):
    time, drag = pl.col("Time [s]"), pl.col("Drag [N]")
    return {
        "drift": drag + 0.2 * (time - 16) * time.is_between(10, 22),
        "clipping": drag.clip(None, 10.03),
        "dead": drag * 0,
        "dropout": pl.when(~time.is_between(18, 18.5)).then(drag),
        "spike": drag + 3 * time.is_between(17.99, 18.01),
    }[flag].alias("Drag [N]")


@pytest.mark.parametrize("flag", ["drift", "clipping", "dead", "dropout", "spike"])
def test_faults_are_flagged(flag):
    record = carriage_record([1]).with_columns(spoil(flag))
    assert Reduced(record, "[runs]\nwindows = [[15, 21.9]]").flags == [flag]


@pytest.mark.slow
def test_a_short_window_and_a_gap_are_flagged_and_a_clean_run_is_not(lab, tmp_path):
    record = carriage_record([1]).filter(~pl.col("Time [s]").is_between(20, 20.5))
    points, report = reduce(
        lab, tmp_path, record, "[runs]\nwindows = [[15, 15.5], [16, 19], [19, 21.9]]"
    )
    assert points["flags"].to_list() == ["short", None, "dropout"]
    assert "Flag dropout on run 3" in " ".join(report.warnings)
