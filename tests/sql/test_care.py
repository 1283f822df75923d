"""Purge, restore, backups that are killed, and the replica for SQL clients."""

import json
import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from tests.projects.folders import drag_curve, excluded, hull, table
from tests.records import ingested, write_series
from towlab import Lab, TowlabError
from towlab.sql.sharing import drafts

pytestmark = pytest.mark.slow

CLIENT = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
for query in sys.stdin:
    print(json.dumps(connection.execute(query).fetchall()), flush=True)
"""
CRASH = """
import duckdb, os, sys
connection = duckdb.connect(sys.argv[1])
connection.execute("UPDATE _store.series SET description = 'lost'")
os._exit(9)
"""


@pytest.fixture
def spec(lab, tmp_path):
    spec = hull(tmp_path / "m")
    ingested(lab, spec)
    return spec


def test_a_client_stays_connected_and_sees_each_change(lab, spec, monkeypatch):
    monkeypatch.setenv("TOWLAB_LOCK_SECONDS", "0.5")
    assert lab.analyze(drag_curve(spec.parent)).ok
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CLIENT, lab.replica()], **pipes) as client:

        def ask(query):
            print(query, file=client.stdin, flush=True)
            return json.loads(client.stdout.readline())

        counts = "SELECT (SELECT count(*) FROM runs WHERE NOT excluded), count(*) FROM samples"
        name = next(iter(lab.stored_result("drag").tables))
        result = f'SELECT COLUMNS(*)::VARCHAR FROM result."drag/{name}"'
        assert ask(counts) == [[6, 12]]
        before = ask(result)
        ingested(lab, hull(spec.parent, b=table(15, (1, 2))))
        lab.exclude("hull", 1, "a wave")
        assert lab.refresh().ran == ["drag"]
        assert ask(counts) == [[7, 16]]
        assert before != ask(result) == [list(row) for row in lab.sql(result).rows()]
        assert lab.analyze({"name": "Later", "kind": "drag_curve", "series": "hull"}).ok
        later = f"SELECT count(*) FROM latest_result('Later/{name}')"
        assert ask(later) == [[len(lab.result("later"))]]
    lab.remove_replica()
    assert not list(lab.path.parent.glob("*.replica"))


def test_purge_deletes_superseded_samples_and_shrinks_the_file(lab, spec, tmp_path):
    noise = np.random.default_rng(0).random(300_000)
    text = 'name = "noise"\nfiles = "*.csv"\n[runs]\nsplit = "whole"'
    for count in (len(noise), 200):
        record = pl.DataFrame({"time [s]": np.arange(count) / 100, "x": noise[:count]})
        ingested(lab, write_series(tmp_path / "noise", text, a=record))
    lab.exclude("hull", 3, "a wave")
    before = lab.sql("FROM measurements ORDER BY ALL")
    done = lab.purge()
    assert done.files == 1
    assert done.bytes_after == lab.path.stat().st_size < done.bytes_before - 500_000
    assert lab.sql("SELECT count(*) FROM _store.samples").item() == 2 * 200 + 12
    assert lab.sql("FROM measurements ORDER BY ALL").equals(before)
    assert lab.dictionary()["meaning"].null_count() == 0
    ingested(lab, hull(spec.parent, b=table(15)))
    assert (lab.check(), excluded(lab)) == ([], [("a.csv", 3)])


def test_the_log_of_a_former_lab_is_named_and_restore_moves_it_aside(lab, spec, tmp_path):
    lab.backup(tmp_path / "good.duckdb")
    lab.exclude("hull", 1, "later")
    subprocess.run([sys.executable, "-c", CRASH, lab.path], check=False)
    lab.path.write_bytes((tmp_path / "good.duckdb").read_bytes())
    with pytest.raises(TowlabError, match=r"\.wal.*towlab restore"):
        lab.status()
    lab.path.unlink()
    with pytest.raises(TowlabError, match=r"\.wal.*towlab restore"):
        lab.ingest(spec)
    assert lab.restore(tmp_path / "good.duckdb").exists()
    assert (len(lab.points("hull")), lab.check()) == (6, [])


def test_restore_keeps_the_former_lab_and_refuses_a_damaged_backup(lab, spec, tmp_path):
    lab.backup(tmp_path / "good.duckdb")
    lab.exclude("hull", 1, "later")
    (tmp_path / "bad.duckdb").write_bytes((tmp_path / "good.duckdb").read_bytes()[:20_000])
    with pytest.raises(TowlabError):
        lab.restore(tmp_path / "bad.duckdb")
    assert excluded(lab) == [("a.csv", 1)]
    former = Lab(lab.restore(tmp_path / "good.duckdb"))
    assert (excluded(lab), excluded(former)) == ([], [("a.csv", 1)])


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the next backup clears up")
def test_a_backup_has_no_name_until_it_is_whole(lab, spec, tmp_path, monkeypatch):
    """So a kill at any moment leaves nothing."""
    folder, seen = tmp_path / "backups", []
    folder.mkdir()
    try:
        os.close(os.open(folder, os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        pytest.skip("this file system has no files without names")
    monkeypatch.setattr(os, "fsync", lambda handle: seen.append(list(folder.iterdir())))
    lab.backup(folder / "copy.duckdb")
    assert seen == [[]]
    assert len(Lab(folder / "copy.duckdb").points("hull")) == 6


def test_the_next_backup_clears_the_draft_of_a_killed_one(lab, spec, tmp_path):
    draft = tmp_path / "backups" / f"{drafts._PREFIX}killed"
    draft.mkdir(parents=True)
    (draft / "draft.duckdb").write_bytes(b"half")
    lab.backup(draft.parent / "copy.duckdb")
    assert [path.name for path in draft.parent.iterdir()] == ["copy.duckdb"]
