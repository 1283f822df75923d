"""Within a verb the lab's connection is used again, and yet others get their turn."""

import threading
from contextlib import contextmanager

import duckdb
import pytest

from towlab import TowlabError
from towlab.sql.database import Database
from towlab.sql.sharing import lingering


@pytest.fixture
def database(lab):
    Database(lab.path).create()
    return lab._database


def test_reads_share_the_writers_connection_but_users_sql_does_not(lab, database, monkeypatch):
    monkeypatch.setattr(lingering, "IDLE_SECONDS", 99)
    monkeypatch.setattr(lingering, "HOLD_SECONDS", 99)
    with database.burst():
        with database.write() as first:
            pass
        with database.read() as second, database.read() as third:
            assert first is second is third
        with pytest.raises(TowlabError, match="cannot reach files"):
            lab.sql(f"FROM read_text('{__file__}')")
        with database.write():
            pass
    duckdb.connect(lab.path, read_only=True).close()


def test_a_connection_is_let_go_when_idle_and_when_old(lab, database, monkeypatch):
    seen = []
    with database.burst():
        with database.write():
            pass
        other = threading.Thread(target=lambda: seen.append(lab.sql("SELECT 1").item()))
        other.start()
        other.join()
        monkeypatch.setattr(lingering, "HOLD_SECONDS", 0)
        with database.read() as first:
            pass
        with database.read() as second:
            assert first is not second
    assert seen == [1]


def test_an_old_writer_is_replaced_by_a_writer_and_an_idle_one_by_what_is_asked(monkeypatch):
    monkeypatch.setattr(lingering, "IDLE_SECONDS", 99)
    monkeypatch.setattr(lingering, "HOLD_SECONDS", -1)
    monkeypatch.setattr(lingering, "PAUSE_SECONDS", 0)
    kept, events = lingering.Lingering(), []

    @contextmanager
    def connect(mode):
        events.append(f"open {mode}")
        yield mode
        events.append(f"close {mode}")

    def use(mode):
        with kept.use(lambda: connect(mode), writes=mode == "writer") as session:
            return session

    assert [use("reader"), use("writer"), use("reader")] == ["reader", "writer", "writer"]
    kept.close()
    assert use("reader") == "reader"
    kept.close()
    modes = ("reader", "writer", "writer", "reader")
    assert events == [f"{step} {mode}" for mode in modes for step in ("open", "close")]


def test_duckdb_draws_no_progress_bar_of_its_own(lab, database, monkeypatch):
    def interactive(*arguments, connect=Database._connect):
        return connect(*arguments).execute("SET enable_progress_bar = true")

    monkeypatch.setattr(Database, "_connect", interactive)
    assert lab.sql("SELECT current_setting('enable_progress_bar')").item() is False
