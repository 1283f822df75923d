"""Status columns of words, or of codes and words. The synthetic drag is 10 v²."""

import numpy as np
import polars as pl
import pytest

from tests.records import Reduced, carriage_record
from towlab.errors import ReadError, SpecError
from towlab.ingest.files.reading import DataFile
from towlab.ingest.formats.plain import delimited
from towlab.schemas.record import ReadOptions

TIME = pl.col("Time [s]")


def logged(folder, heading, idle, running):
    in_run = TIME.is_between(15, 21) | TIME.is_between(30, 35)
    status = pl.when(TIME > 44).then(pl.lit("STOP")).when(in_run).then(pl.lit(running))
    frame = carriage_record([1, 2], rate=10).with_columns(
        status.otherwise(pl.lit(idle)).alias(heading)
    )
    frame.write_csv(folder / "run.csv")
    return DataFile(folder / "run.csv", ReadOptions()).record(), frame[heading].to_list()


@pytest.mark.parametrize("first_batch", [2**10, 2**18])
@pytest.mark.parametrize("heading", ["Status", "Logger state [-]"])
def test_a_status_of_codes_and_words_is_left_out(tmp_path, monkeypatch, heading, first_batch):
    monkeypatch.setattr(delimited, "_PILOT_BYTES", first_batch)
    record, written = logged(tmp_path, heading, "0", "12")
    status = record.channels[-1]
    assert np.array(status.labels)[status.values().astype(int)].tolist() == written
    reduced = Reduced(record)
    assert reduced.values("resistance") == pytest.approx([10, 40], rel=0.003)
    use = reduced.tables["column_uses"].row(-1, named=True)
    assert (use["quantity"], use["detail"]) == (None, "It holds text, which has no mean")


@pytest.mark.parametrize("heading", ["Status [V]", "Mode 1 amplitude"])
def test_a_word_among_measured_numbers_is_still_refused(tmp_path, heading):
    with pytest.raises(ReadError, match='"STOP" is not a number'):
        logged(tmp_path, heading, "0", "12")


@pytest.mark.parametrize(("running", "measuring"), [("Run", '"RUN"'), ("12", "12"), ("12", '"12"')])
def test_a_word_marks_the_runs_once_it_is_named(tmp_path, running, measuring):
    record, keys = logged(tmp_path, "Status", "idle", running)[0], '[runs]\ncolumn = "Status"\n'
    with pytest.raises(SpecError, match=f'"idle", "{running}".*"STOP"; set `measuring`'):
        Reduced(record, keys)
    runs = Reduced(record, f"{keys}measuring = {measuring}").runs
    assert runs["t_start", "t_end"].to_numpy() == pytest.approx(np.array([[15, 21], [30, 35]]))


def test_a_word_marks_no_run_in_a_column_of_numbers():
    record = carriage_record([1], rate=10).with_columns(Status=TIME > 15)
    with pytest.raises(SpecError, match="goes from 0 to 1"):
        Reduced(record, '[runs]\ncolumn = "Status"\nmeasuring = "RUN"')


@pytest.mark.parametrize("measuring", ["", "measuring = true", "measuring = 1"])
def test_true_marks_the_runs(tmp_path, measuring):
    record = logged(tmp_path, "Status", "FALSE", "TRUE")[0]
    runs = Reduced(record, f'[runs]\ncolumn = "Status"\n{measuring}').runs
    assert runs["t_start", "t_end"].to_numpy() == pytest.approx(np.array([[15, 21], [30, 35]]))


def test_a_status_that_is_written_when_it_changes_holds_until_the_next():
    events = pl.int_range(pl.len()).replace_strict({150: 1, 210: 0}, default=None)
    record = carriage_record([1], rate=10).with_columns(Status=events)
    runs = Reduced(record, '[runs]\ncolumn = "Status"').runs
    assert runs["t_start", "t_end"].to_numpy() == pytest.approx(np.array([[15, 20.9]]))
    with pytest.raises(SpecError, match="never marks a run"):
        Reduced(record.with_columns(pl.col("Status") + 1), '[runs]\ncolumn = "Status"')
