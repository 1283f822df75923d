from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, as_record, carriage_record, ingested, write_series
from towlab.ingest.remarks import said_once
from towlab.schemas.record import Channel, Record

TIME = pl.col("Time [s]")


def triggered(speeds, pause):
    """10 s at each speed, with nothing logged in between."""
    rng, time = np.random.default_rng(0), np.arange(0, 10, 0.1)
    return pl.concat(
        pl.DataFrame(
            {
                "Time [s]": time + test * (10 + pause),
                "Speed [m/s]": speed + rng.normal(0, 0.002, 100),
                "Drag [N]": 10 * speed**2 + rng.normal(0, 0.05, 100),
            }
        )
        for test, speed in enumerate(speeds)
    )


@pytest.mark.parametrize("pause", [2, 300, 86_400])
@pytest.mark.parametrize("speeds", [(1, 1.5, 2), (1, 1, 1)])
def test_a_pause_ends_a_stretch(speeds, pause):
    reduced = Reduced(triggered(speeds, pause))
    assert reduced.values("resistance") == pytest.approx(10 * np.square(speeds), rel=0.002)
    assert reduced.flags == [None] * 3
    gaps = reduced.tables["spans"].filter(state="gap")
    assert (gaps["t_end"] - gaps["t_start"]).to_list() == pytest.approx([pause + 0.1] * 2)


def test_a_record_without_setpoints_has_a_run_to_each_stretch():
    record = triggered((1, 2), 60).drop("Speed [m/s]")
    reduced = Reduced(record, spec='name = "a"\nfiles = "*"')
    assert reduced.values("drag") == pytest.approx([10, 40], rel=0.002)


def test_rows_without_values_are_a_pause_too():
    record = carriage_record([1], hold=30).select(
        TIME, pl.when(~TIME.is_between(22, 28)).then(pl.exclude("Time [s]"))
    )
    windows = Reduced(record).runs["t_start", "t_end"].rows()
    assert [end < 22 or start > 28 for start, end in windows] == [True, True]


def test_a_window_keeps_to_where_a_channel_on_its_own_clock_has_samples():
    frame = carriage_record([1], hold=30)
    speed = Channel("Speed", frame["Speed [m/s]"].to_numpy(), "m/s", step=0.02)
    drag = Channel("Drag", frame["Drag [N]"].to_numpy()[1400::2], "N", step=0.04, start=28)
    spec = RESISTANCE + '[tare]\nzero = "none"\n'
    reduced = Reduced(Record([speed, drag]), "[runs]\nsample_rate = 7", spec)
    assert reduced.runs["t_start"][0] > 27.9
    assert (reduced.values("resistance"), reduced.flags) == (pytest.approx([10], rel=0.002), [None])
    assert '"runs.sample_rate" has no effect' in reduced.warnings[0]
    assert Reduced(Record([speed, drag]), "[runs]\nwindows = [[20, 38]]", spec).flags == ["dropout"]


def test_every_second_is_in_one_span():
    spans = Reduced(carriage_record([1, 2])).tables["spans"]
    assert spans["t_start"].to_list() == [0, *spans["t_end"][:-1]]
    assert spans["t_end"][-1] == pytest.approx(45.98)
    states = [spans.filter(pl.col("t_start") <= t)["state"][-1] for t in (4, 9, 18, 23, 32, 37, 44)]
    assert states == [
        "standstill",
        "transient",
        "run",
        "transient",
        "run",
        "transient",
        "standstill",
    ]


def test_a_steady_stretch_outside_the_given_windows_is_told():
    record = carriage_record([1, 2])
    reduced = Reduced(record, "[runs]\nwindows = [[15, 21]]")
    assert "give their windows" in reduced.warnings[0]
    assert reduced.tables["spans"].filter(pl.col("t_start") <= 32)["state"][-1] == "unused"
    assert not Reduced(record, "[runs]\nwindows = [[15, 21], [30, 35]]").warnings


@pytest.mark.parametrize("hold", [1.5, 2.7])
def test_the_remedy_for_a_brief_plateau_makes_it_a_run(hold):
    record = carriage_record([1], hold=hold)
    key = Reduced(record).warnings[0].partition(", set ")[2].partition(" under")[0]
    assert Reduced(record, f"[runs]\n{key}").values("speed") == pytest.approx([1], abs=0.005)


def test_a_dry_run_accounts_for_time_and_columns(lab, tmp_path):
    path = write_series(tmp_path, run=carriage_record([1]).with_columns(Spare=1.5))
    notes = " ".join(lab.ingest(path, dry_run=True).notes)
    assert "standstill (zero): " in notes
    assert '"Drag" gives resistance, "Spare" is left out' in notes
    assert 'Columns left out: "Spare"' in " ".join(ingested(lab, path).notes)
    uses = lab.sql("SELECT quantity FROM column_account ORDER BY position")
    assert uses["quantity"].to_list() == ["time", "speed", "resistance", None]


def test_warnings_that_differ_only_in_figures_are_said_once():
    said = said_once(
        {
            "a": [
                "Left out: 1.5 to 3, 7 to 9 s.",
                'Column "F1" has no unit.',
                'Column "F2" has no unit.',
            ],
            "b": ["Left out: 2 to 4.25 s.", 'Column "F1" has no unit.'],
        }
    )
    assert said == [
        "a: Left out: 1.5 to 3, 7 to 9 s. Likewise in b.",
        'Column "F1" has no unit.',
        'a: Column "F2" has no unit.',
    ]


def test_a_speed_that_a_wide_band_merges_with_the_next_is_told():
    rng, time = np.random.default_rng(0), np.arange(500) / 10
    steady = np.interp(time, [8, 10, 28, 28.2], [0, 2, 2, 2.1])
    speed = steady * (1 + 0.03 * np.sin(4 * time))
    drag = 10 * steady**2 + rng.normal(0, 0.02, 500)
    reduced = Reduced({"Time [s]": time, "Speed [m/s]": speed, "Drag [N]": drag})
    assert reduced.values("speed") == pytest.approx([2.1], rel=0.003)
    assert "Steady stretches are in no run" in reduced.warnings[0]


def test_a_table_of_rows_beside_a_record_is_told():
    record = as_record(carriage_record([1]))
    means = as_record({"Speed [m/s]": [1.5, 0.5, 2.0], "Drag [N]": [22.5, 2.5, 40.0]})
    record.channels += [replace(channel, table="Means") for channel in means.channels]
    reduced = Reduced(record)
    assert reduced.values("resistance") == pytest.approx([10, 22.5, 2.5, 40], rel=0.01)
    assert any(text.startswith('Table "Means" is read as a run to') for text in reduced.warnings)
    only = Reduced(record, spec=f'table = "Means"\n{RESISTANCE}')
    assert only.values("resistance") == [22.5, 2.5, 40]
    assert not any("unlike" in text for text in only.warnings)
