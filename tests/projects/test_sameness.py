"""What is enough to take a file of another name for a later version of one that is gone."""

import shlex

import numpy as np
import polars as pl
import pytest

from tests.records import as_record, carriage_record
from towlab.ingest.identity.moves import find_moves, gone_remark
from towlab.ingest.identity.sameness import is_surely_same_data
from towlab.schemas.stored import FileVersion
from towlab.sql.projects import free_renamings

TABLE = pl.DataFrame({"Speed [m/s]": [0.0, 0.7, 1.1, 1.3], "Drag [N]": [0.0, 6.9, 16.9, 23.7]})
RECORD = carriage_record([0.7, 1.3])
TIME = np.arange(400) / 50


def history(level):
    return {"Time [s]": TIME, "Drag [N]": level + np.exp(-TIME)}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (TABLE, TABLE.with_columns(pl.Series("Drag [N]", [0.0, 6.9, 19.6, 23.7]))),
        (TABLE, TABLE.with_columns(pl.lit(15.0).alias("Temperature [degC]"))),
        (TABLE, TABLE.rename({"Drag [N]": "Resistance [N]"})),
        (RECORD, RECORD[300:1500]),
        (RECORD, RECORD.select(pl.all().round(4))),
        (RECORD, RECORD.with_columns((pl.col("Drag [N]") * 1.02 - 0.4).round(4))),
        (RECORD, RECORD.with_columns(pl.col("Drag [N]") / -9.80665)),
    ],
)
def test_a_correction_a_cut_or_a_new_export_is_the_same_data(old, new):
    assert is_surely_same_data(as_record(old), as_record(new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (TABLE, TABLE.with_columns(pl.col("Drag [N]") + 0.1)),
        (TABLE[:2], TABLE[:1].vstack(TABLE[3:])),
        (TABLE, TABLE.select("Speed [m/s]", lift=pl.col("Drag [N]") * 3, side=7.0)),
        (TABLE, TABLE.with_columns(pl.lit(0.0).alias("Drag [N]"))),
        (RECORD, carriage_record([0.7, 1.3], seed=1)),
        (RECORD, carriage_record([0.8, 1.2])),
        (history(30), history(30.001)),
        (RECORD, RECORD.with_columns(pl.exclude("Time [s]") * 1.2)),
        (RECORD, RECORD.with_columns(pl.col("Drag [N]") + 3 * pl.col("Speed [m/s]") ** 4)),
    ],
)
def test_another_test_at_the_same_speeds_or_of_the_same_shape_is_not(old, new):
    assert not is_surely_same_data(as_record(old), as_record(new))


def test_of_files_that_are_joined_into_one_none_stays():
    stored = {name: FileVersion(0, name, 0, name * 3, "", "", 1) for name in "abc"}
    joined = {"a": "ab", "b": "ab"}
    moves = find_moves(stored, {"ab": "new"}, lambda _: False, bool, lambda gone, new: joined)
    assert (moves.renamed, moves.retired, moves.missing) == ({"a": "ab"}, ["b"], ["c"])


def test_the_remedy_for_missing_files_is_a_command_that_a_shell_takes_as_it_stands():
    told = gone_remark("tug/bare hull", ["a.csv", "$(day) 2.csv"], has_others=False)
    words = ["towlab", "remove", "tug/bare hull", "--file", "a.csv", "--file", "$(day) 2.csv"]
    assert shlex.split(told.split("`")[1]) == words
    assert "twice" not in told


def test_a_name_is_free_only_if_its_holder_can_leave():
    ring, blocked = {"a": "B", "b": "c", "c": "a"}, {"d": "e", "e": "f", "g": "x", "h": "x"}
    assert free_renamings(blocked | ring, "abcdefgh") == ["a", "b", "c"]
