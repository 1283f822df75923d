"""A remembered comparison with the disk saves time, and never hides a change."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from tests.projects.folders import drag_curve, hull, states, table
from tests.records import ingested
from towlab.ingest.identity import verdicts
from towlab.schemas.reports import OnDisk
from towlab.schemas.stored import SeriesEntry

LIGHT = """import json, sys, towlab
report = towlab.Lab(sys.argv[1]).refresh()
print(json.dumps([report.current, [m for m in ("numpy", "polars", "pint") if m in sys.modules]]))"""


@pytest.fixture
def entry(tmp_path):
    (tmp_path / "work" / "raw").mkdir(parents=True)
    (tmp_path / "work" / "raw" / "a.csv").write_text("1")
    path = hull(tmp_path / "work" / "m")
    spec = {"files": ["*.csv", "..\\raw\\*.csv"]}
    return SeriesEntry("hull", "resistance", "tank", "", "spec", str(path), "", spec, "", {}, {})


def basis(entry, lab):
    return verdicts.Verdicts(lab).basis(entry, {})


def with_same_size_and_date(folder):
    file = folder / "raw" / "a.csv"
    before = file.stat()
    (folder / "new").write_text("2")
    os.utime(folder / "new", ns=(before.st_atime_ns, before.st_mtime_ns))
    (folder / "new").replace(file)


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: (folder / "raw" / "a.csv").write_text("12"),
        lambda folder: (folder / "raw" / "a.csv").unlink(),
        lambda folder: (folder / "raw" / "b.csv").touch(),
        lambda folder: (folder / "m" / "case" / "postProcessing").mkdir(parents=True),
        lambda folder: folder.rename(folder.with_name("moved")),
        with_same_size_and_date,
    ],
)
def test_any_change_in_reach_of_the_patterns_ends_a_verdict(entry, tmp_path, change):
    lab = tmp_path / "work" / "lab.duckdb"
    before = basis(entry, lab)
    lab.write_text("the lab's own file is no data")
    assert basis(entry, lab) == before is not None
    change(tmp_path / "work")
    assert basis(entry, lab) != before


def test_an_upgrade_ends_a_verdict(entry, tmp_path, monkeypatch):
    before = basis(entry, tmp_path / "lab")
    monkeypatch.setattr(verdicts, "_code_stamp", lambda: "later")
    assert basis(entry, tmp_path / "lab") != before


@pytest.mark.parametrize(
    "spec",
    [
        {"files": "/data/*.csv"},
        {"files": "raw/../../*.csv"},
        {"files": "*.csv", "join": {"motion": {"files": "D:\\motion\\*.tsv"}}},
        {"files": "*.csv", "balance": {"file": "/sensors/FT1.cal"}},
    ],
)
def test_files_that_may_lie_anywhere_are_always_compared(entry, tmp_path, spec):
    assert basis(replace(entry, spec=spec), tmp_path / "lab") is None


def test_a_verdict_is_kept_only_for_files_that_its_basis_covers(entry, tmp_path):
    known = verdicts.Verdicts(tmp_path / "lab")
    known.put(entry, "basis", OnDisk(), [tmp_path / "work" / ".." / "elsewhere.csv"])
    assert known.get(entry, {}, "basis") is None
    known.put(entry, "basis", OnDisk(doubts=["gone"]), [tmp_path / "work" / "raw" / "a.csv"])
    known.save()
    assert verdicts.Verdicts(tmp_path / "lab").get(entry, {}, "basis") == OnDisk(doubts=["gone"])
    (tmp_path / "lab.locks" / "verdicts.json").write_text('{"hull": 3}')
    assert verdicts.Verdicts(tmp_path / "lab").get(entry, {}, "basis") is None


@pytest.mark.slow
def test_a_refresh_with_nothing_to_do_loads_no_reader(lab, tmp_path):
    folder = hull(tmp_path / "m").parent
    ingested(lab, folder)
    assert lab.analyze(drag_curve(folder)).ok
    done = subprocess.run([sys.executable, "-c", LIGHT, lab.path], capture_output=True, check=True)
    assert json.loads(done.stdout) == [["drag"], []]
    hull(folder, a=table(15))
    assert states(lab) == {"hull": "waiting", "drag": "stale"}
