"""What Windows does differently, as far as it can be simulated on another system."""

import errno
import os
from pathlib import Path

import duckdb
import pytest

from tests.projects.folders import hull, table
from tests.records import edit, ingested
from towlab import TowlabError
from towlab.export.files import replacing, safe_name
from towlab.ingest.files.jobs import find_files
from towlab.sql.database import Database
from towlab.sql.sharing import drafts

SHARING = 'IO Error: Cannot open file "D:\\lab.duckdb": Der Prozess kann nicht zugreifen.'


def failing(real, error, times):
    left = [times]

    def call(*arguments, **options):
        left[0] -= 1
        if left[0] >= 0:
            raise error
        return real(*arguments, **options)

    return call


def test_a_lock_is_recognised_in_any_language(lab, monkeypatch):
    Database(lab.path).create()
    monkeypatch.setattr(duckdb, "connect", failing(duckdb.connect, duckdb.IOException(SHARING), 2))
    assert lab.sql("SELECT 1").item() == 1
    named = duckdb.IOException(f"{SHARING}\n\nFile is already open in \nC:\\dbeaver.exe (PID 12)")
    monkeypatch.setattr(duckdb, "connect", failing(None, named, 999))
    monkeypatch.setenv("TOWLAB_LOCK_SECONDS", "0.05")
    with pytest.raises(TowlabError, match=r"held by C:\\dbeaver.exe \(PID 12\)"):
        lab.sql("SELECT 1")


def test_an_open_file_is_waited_for_and_then_left_as_it_was(tmp_path, monkeypatch):
    path, denied = tmp_path / "out.csv", PermissionError(errno.EACCES, "Access is denied")
    monkeypatch.setattr(drafts, "_PAUSE_SECONDS", 0)
    monkeypatch.setattr(Path, "replace", failing(Path.replace, denied, 3))
    with replacing(path) as draft:
        draft.write_text("first")
    monkeypatch.setattr(Path, "replace", failing(None, denied, 999))
    with pytest.raises(TowlabError, match="has it open"), replacing(path) as draft:
        draft.write_text("second")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["first"]


def test_a_backup_needs_neither_links_nor_files_without_names(lab, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    monkeypatch.setattr(os, "link", failing(None, OSError(errno.EINVAL, "Not supported"), 999))
    spec = hull(tmp_path / "Prøve [2] 船", a=table(14).replace("\n", "\r\n"))
    edit(spec, '"*.csv"', "'.\\*.csv'")
    ingested(lab, spec)
    lab.backup(copy := tmp_path / "Sicherung ü" / "lab.duckdb")
    assert list(copy.parent.iterdir()) == [copy]
    assert type(lab)(copy).points("hull")["file"].to_list() == ["a.csv"] * 6


def test_patterns_may_have_backslashes_and_names_are_stored_without(tmp_path):
    (tmp_path / "Raw").mkdir()
    (tmp_path / "Raw" / "RUN1.CSV").touch()
    assert list(find_files(tmp_path, ["raw\\run*.csv"])) == ["Raw/RUN1.CSV"]


def test_names_become_file_names_that_windows_allows():
    names = ["CON", "nul.txt", 'a:b/c\\d"e?', "dots.. "]
    assert [safe_name(name) for name in names] == ["_CON", "_nul.txt", "a_b_c_d_e_", "dots"]
