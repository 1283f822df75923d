"""A new lab is made on another thread while its first files are read."""

import errno
import threading

import pytest

from tests.projects.folders import hull
from towlab import TowlabError
from towlab.sql.database import Database

CREATE = Database.create
"""Taken before the tests put a copy of their first lab in its place."""


@pytest.mark.slow
def test_only_a_use_of_the_file_waits_for_it(lab, monkeypatch):
    database, go = Database(lab.path), threading.Event()
    monkeypatch.setattr(Database, "create", lambda db, make=Database.create: go.wait() and make(db))
    with database.made_meanwhile():
        was_being_made = database.is_being_made
        threading.Timer(0.05, go.set).start()
        with database.read() as session:
            assert session.value("SELECT count(*) FROM series") == 0
    assert was_being_made and not database.is_being_made


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_lab_that_cannot_be_made_gives_one_clear_error(lab, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    spec = hull(tmp_path / "hull")
    monkeypatch.setattr("towlab.sql.schema.upgrade", full_disk)
    monkeypatch.setattr(Database, "create", CREATE)
    with pytest.raises(TowlabError, match="cannot be written: No space left") as caught:
        lab.ingest(spec)
    assert caught.value.place == str(lab.path) and "free space" in caught.value.remedy
    assert not lab.path.exists() and not list(tmp_path.glob(".towlab-draft*"))
