"""Record or table, on synthetic logs."""

import tomllib

import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, as_record, carriage_record, ingested, write_series
from towlab.errors import TowlabError
from towlab.ingest.reduction.reduce import Reducer
from towlab.schemas.kinds.registry import series_spec

GENERIC = 'name = "steps"\nfiles = "*.csv"\n'


def step_log(step, count=11):
    """A thrust stand's row of means for each throttle step."""
    throttle, rng = np.linspace(0.1, 1, count), np.random.default_rng(0)
    return pl.DataFrame(
        {
            "Time (s)": step * np.arange(count),
            "Command (µs)": 1000 + 1000 * throttle,
            "Thrust (N)": 3.5 * throttle**2 + rng.normal(0, 0.004, count),
            "Voltage (V)": 12 + rng.normal(0, 0.01, count),
            "Vibration": rng.normal(0, 1, count),
        }
    )


@pytest.mark.parametrize(
    ("step", "count"), [(0.5, 11), (1.45, 11), (1.55, 21), (4, 3), (1, 150), (60, 1200)]
)
def test_neither_step_nor_length_makes_a_table_a_record(step, count):
    log = step_log(step, count)
    reduced = Reduced(log, spec=GENERIC)
    assert reduced.values("thrust") == pytest.approx(log["Thrust (N)"].to_list())
    assert reduced.values("time_in_file") == pytest.approx(log["Time (s)"].to_list())


@pytest.mark.parametrize("rate", [0.5, 0.1])
def test_a_slowly_sampled_record_is_no_table(rate):
    record = carriage_record([1, 2], hold=30 / rate, rest=20 / rate, rate=rate)
    assert Reduced(record).values("speed") == pytest.approx([1, 2], abs=0.003)


def test_speeds_in_random_order_at_even_times_are_a_table():
    speed = np.random.default_rng(0).permutation(np.linspace(0.5, 2.5, 40))
    table = {"Time [s]": 600.0 * np.arange(40), "Speed [m/s]": speed, "Drag [N]": 10 * speed**2}
    assert Reduced(table).values("speed") == pytest.approx(speed)


def test_repeats_without_a_time_are_a_table():
    speed = np.repeat([1.0, 2.0], 60) + np.random.default_rng(0).normal(0, 0.002, 120)
    assert len(Reduced({"Speed [m/s]": speed, "Drag [N]": 10 * speed**2}).runs) == 120


@pytest.mark.parametrize("fault", ["no time", "empty cell"])
def test_samples_do_not_become_runs_and_both_remedies_work(fault):
    record = carriage_record([1, 2], rate=5)
    if fault == "no time":
        record, words = record.drop("Time [s]"), "look like samples"
    else:
        record[[30, 70], "Time [s]"], words = None, "line 32.*also at line 72"
    with pytest.raises(TowlabError, match=words) as refusal:
        Reduced(record)
    assert "sample_rate" in refusal.value.remedy
    assert 'split = "rows"' in refusal.value.remedy
    timed = Reduced(record, "[runs]\nsample_rate = 5")
    assert timed.values("resistance") == pytest.approx([10, 40], rel=0.005)
    assert len(Reduced(record, '[runs]\nsplit = "rows"').runs) == len(record)


def test_mixed_evidence_is_refused_with_keys_that_settle_it():
    log = step_log(2).select("Time (s)", "Command (µs)", "Voltage (V)")
    with pytest.raises(TowlabError, match=r'split = "rows".*split = "whole"'):
        Reduced(log, spec=GENERIC)
    counts = [len(Reduced(log, f'[runs]\nsplit = "{s}"', GENERIC).runs) for s in ("rows", "whole")]
    assert counts == [11, 1]


def test_a_series_is_decided_once(lab, tmp_path):
    idle = step_log(1.5).with_columns(
        pl.lit(1000).alias("Command (µs)"), pl.col("Voltage (V)").alias("Thrust (N)")
    )
    path = write_series(
        tmp_path, GENERIC, a_idle=idle, faster=step_log(1.45), slower=step_log(1.55)
    )
    report = ingested(lab, path)
    assert [outcome.runs for outcome in report.files] == [11, 11, 11]
    assert sum("read as tables" in note for note in report.notes) == 1
    (error,) = lab.ingest(write_series(tmp_path, GENERIC, record=carriage_record([1]))).errors
    assert "record.csv" in error
    assert 'split = "rows"' in error


def test_naming_only_the_time_leaves_the_other_columns_in():
    noise = np.random.default_rng(0).normal(0, 0.05, (2, 200))
    record = {"a [N]": 2 + noise[0], "clock": np.arange(200) * 50, "b [N]": 5 + noise[1]}
    reduced = Reduced(record, '[channels]\ntime = { column = "clock", unit = "ms" }', GENERIC)
    assert reduced.values("a") + reduced.values("b") == pytest.approx([2, 5], abs=0.01)
    assert reduced.runs["t_end"].to_list() == pytest.approx([9.95])


def test_the_advice_on_a_tables_zero_works():
    table = {"Speed [m/s]": [0.35] * 3, "rate [rpm]": [0, 400, 600], "Drag [N]": [-1.5, 4.5, 13.5]}
    spec = (
        RESISTANCE.replace('"resistance"', '"generic"') + 'rate = "rate"\n[tare]\nzero = "before"\n'
    )
    assert 'on = ["rate"] under [runs]' in Reduced(table, spec=spec).message("no_zero")
    assert Reduced(table, '[runs]\non = ["rate"]', spec).values("resistance") == [6, 15]


@pytest.mark.parametrize("keys", ["", 'split = "auto"', "sample_rate = 10", "windows = [[15, 21]]"])
def test_only_a_guess_is_stored_with_evidence(keys):
    reducer = Reducer(series_spec(tomllib.loads(f"{RESISTANCE}[runs]\n{keys}"), "spec"), "")
    reduction = reducer.reduce("run.csv", as_record(carriage_record([1], rate=10)), "", "")
    assert (reduction.split_reason is None) == bool(keys)
