"""Samples come back whole and in order, however they fall across inserts."""

import numpy as np
import pytest

from towlab.schemas.record import Channel, Record
from towlab.schemas.stored import FileFacts
from towlab.sql import files
from towlab.sql.database import Database


def record_of(arrays):
    return Record([Channel(f"c{n}", lambda a=a: a, "N") for n, a in enumerate(arrays)])


@pytest.mark.slow
def test_channels_that_span_several_inserts_come_back_as_they_were(lab, monkeypatch):
    monkeypatch.setattr(files, "SAMPLES_PER_INSERT", 100)
    rng, database = np.random.default_rng(1), Database(lab.path)
    # The second channel ends with an insert, and the last file uses the buffer again.
    lengths = [(30, 70, 0, 1), (250, 349), (5,)]
    arrays = [[rng.normal(size=count) for count in counts] for counts in lengths]
    arrays[1][0][[0, 99]] = np.nan
    given = [(FileFacts(str(n), "{}", 1, "csv"), record_of(own)) for n, own in enumerate(arrays)]
    with database.write() as session:
        ids = [*files.store_files(session, given[:2]), files.store_file(session, *given[2])]
    with database.read() as session:
        for file, own in zip(ids, arrays, strict=True):
            for channel, values in zip(files.load_record(session, file).channels, own, strict=True):
                np.testing.assert_array_equal(channel.values(), values)
        places = session.frame("SELECT i FROM _store.samples ORDER BY rowid")["i"].to_list()
        counts = session.frame("SELECT samples FROM _store.channels ORDER BY id")["samples"]
    assert counts.to_list() == [count for own in lengths for count in own]
    assert places == [i for own in lengths for count in own for i in range(count)]
