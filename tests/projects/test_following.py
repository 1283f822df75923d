"""Decisions follow the data, and "current" is true."""

import os
import sys
from dataclasses import replace

import pytest

from tests.projects.folders import drag_curve, excluded, factor_of, hull, states, table
from tests.records import carriage_record, edit, ingested
from towlab import TowlabWarning
from towlab.ingest.files.reading import DataFile
from towlab.ingest.formats.registry import FORMATS

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(lab, tmp_path):
    """Run 3 is snagged and excluded, and the curve is 14 V²."""
    folder = hull(tmp_path / "m", day2=table(14, snagged=1.0)).parent
    ingested(lab, folder)
    lab.exclude("hull", 3, "cable snagged")
    assert lab.analyze(drag_curve(folder)).ok
    return folder


def test_a_review_follows_its_file_into_another_folder(lab, folder):
    run_id = lab.sql("SELECT run_id FROM runs WHERE excluded").item()
    (folder / "raw").mkdir()
    (folder / "day2.csv").rename(folder / "raw" / "day2.csv")
    edit(folder / "series.toml", "*.csv", "raw/*.csv")
    assert [outcome.status for outcome in ingested(lab, folder).files] == ["renamed"]
    assert excluded(lab) == [("raw/day2.csv", 3)]
    assert lab.run("hull", run_id).excluded


def test_a_review_follows_exchanged_files_and_does_not_pass_to_another_test(lab, folder):
    hull(folder, day1=table(15))
    ingested(lab, folder)
    hull(folder, day1=table(14, snagged=1.0), day2=table(15))
    ingested(lab, folder)
    assert excluded(lab) == [("day1.csv", 3)]
    hull(folder, day1=table(16))
    assert any("fits no run" in text for text in ingested(lab, folder).warnings)
    assert excluded(lab) == []


def test_a_review_follows_its_file_to_another_series(lab, folder, tmp_path):
    other = hull(tmp_path / "n", name="other", a=table(15)).parent
    (folder / "day2.csv").rename(other / "b.csv")
    ingested(lab, other)
    assert lab.points("other", with_excluded=True)["excluded"].arg_true().to_list() == [8]


def test_a_record_that_is_exported_again_keeps_its_reviews(lab, tmp_path):
    record = carriage_record([1, 2])
    spec = hull(tmp_path / "m", a=record)
    ingested(lab, spec)
    lab.exclude("hull", 2, "a wave")
    hull(spec.parent, a=record.write_csv(float_precision=4))
    ingested(lab, spec)
    assert excluded(lab) == [("a.csv", 2)]
    hull(spec.parent, a=carriage_record([1, 2], seed=1))
    ingested(lab, spec)
    assert excluded(lab) == []


def test_leave_out_stays_with_its_run(lab, folder):
    lab.undo(1)
    run_id = lab.sql("SELECT run_id FROM runs WHERE run = 3").item()
    assert lab.analyze(drag_curve(folder, extra="leave_out = [3]")).ok
    hull(folder, day1=table(14, (0.5, 0.7, 0.9)))
    ingested(lab, folder)
    assert "is now run 6" in lab.refresh().warnings["drag"][0]
    assert factor_of(lab, "drag") == pytest.approx(14)
    report = lab.analyze(drag_curve(folder, extra=f'leave_out = ["{run_id}"]'))
    assert report.ran == ["drag"]
    assert "renumbered" not in str(report.warnings)
    assert factor_of(lab, "drag") == pytest.approx(14)


def test_edits_count_after_a_change_of_case_and_a_move(lab, folder, tmp_path):
    edit(folder / "drag.toml", '"drag"', '"Drag"')
    assert lab.analyze(folder / "drag.toml").ok
    moved = folder.rename(tmp_path / "n")
    assert all("is gone" in " ".join(status.reasons) for status in lab.status())
    assert any("moved" in note for note in ingested(lab, moved).notes)
    edit(moved / "drag.toml", "kind", "seed = 5\nkind")
    assert states(lab) == {"Drag": "stale"}
    assert lab.refresh().ran == ["Drag"]
    assert lab.stored_result("drag").seed == 5


@pytest.mark.parametrize("edited", ["series.toml", "day2.csv"])
def test_an_edit_that_awaits_ingest_reaches_the_result(lab, folder, edited):
    edit(folder / edited, *(('"3 m^2"', '"5 m^2"') if "toml" in edited else ("5.04", "5.05")))
    assert states(lab) == {"hull": "waiting", "drag": "stale"}
    report = lab.refresh()
    assert (report.current, list(report.waiting)) == ([], ["drag"])
    with pytest.warns(TowlabWarning, match="ingest it"):
        lab.result("drag")
    for verb, *arguments in (
        (lab.points, "hull"),
        (lab.curves, "hull"),
        (lab.run, "hull", 1),
        (lab.trace, "hull", 1),
        (lab.stored_result, "drag"),
    ):
        with pytest.warns(TowlabWarning, match="ingest it") as caught:
            verb(*arguments)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_file_that_is_renamed_and_corrected_at_once_counts_once(lab, folder):
    ids = lab.points("hull")["run_id"].to_list()
    edit((folder / "day2.csv").rename(folder / "corrected.csv"), "5.0400", "5.1400")
    assert "corrected.csv takes its place" in ingested(lab, folder).warnings[0]
    points = lab.points("hull")
    assert points["resistance"].to_list() == [5.14, 8.96, 20.16, 27.44, 35.84]
    assert points["run_id"].to_list() == ids
    assert excluded(lab) == [("corrected.csv", 3)]
    assert states(lab) == {"drag": "stale"}


@pytest.mark.parametrize(("drag", "state"), [("5.1400", "current"), ("5.0400", "waiting")])
def test_a_copy_that_is_stored_takes_the_place_of_its_deleted_file(lab, folder, drag, state):
    hull(folder, copy=table(14, snagged=1.0).replace("5.0400", drag))
    ingested(lab, folder)
    (folder / "day2.csv").unlink()
    assert states(lab)["hull"] == state
    assert "now holds for copy.csv" in str(ingested(lab, folder).warnings)
    assert lab.points("hull")["resistance"].to_list() == [float(drag), 8.96, 20.16, 27.44, 35.84]
    assert excluded(lab) == [("copy.csv", 3)]


def test_a_renamed_series_leaves_no_twin(lab, folder):
    edit(folder / "series.toml", '"hull"', '"hull-2"')
    edit(folder / "series.toml", '"3 m^2"', '"5 m^2"')
    assert 'used to be "hull"' in ingested(lab, folder).notes[0]
    assert lab.list_series()["name", "excluded"].rows() == [("hull-2", 1)]
    assert lab.refresh().ran == ["drag"]


def test_rename_keeps_everything_current(lab, folder):
    with pytest.warns(TowlabWarning, match='drag.toml still says "hull". Write "bare hull"'):
        assert lab.rename("hull", "bare hull") == [folder / "series.toml"]
    lab.rename("drag", "curve")
    assert [outcome.status for outcome in ingested(lab, folder).files] == ["unchanged"]
    assert lab.refresh().current == ["curve"]
    assert factor_of(lab, "curve") == pytest.approx(14)
    assert lab.check() == []


def test_a_newer_reader_reads_a_file_again(lab, tmp_path, monkeypatch):
    spec, read = hull(tmp_path / "m"), DataFile.record

    def misread(file):
        speed, drag = read(file).channels
        return replace(read(file), channels=[speed, replace(drag, source=10 * drag.values())])

    with monkeypatch.context() as earlier:
        earlier.setattr(DataFile, "record", misread)
        ingested(lab, spec)
    lab.exclude("hull", 2, "a wave")
    assert lab.points("hull")["resistance"][1] == pytest.approx(140)
    name = lab.sql("SELECT format FROM files").item()
    monkeypatch.setitem(FORMATS, name, replace(FORMATS[name], version=FORMATS[name].version + 1))
    assert "a.csv must be read again" in lab.status()[0].reasons[0]
    assert [outcome.status for outcome in ingested(lab, spec).files] == ["reread"]
    assert lab.points("hull")["resistance"][1] == pytest.approx(14)
    assert excluded(lab) == [("a.csv", 2)]


def test_a_file_that_is_gone_is_named_and_can_be_taken_out(lab, folder, monkeypatch):
    hull(folder, extract=table(14, (0.6, 0.8)))
    ingested(lab, folder)
    (folder / "day2.csv").unlink()
    hull(folder, another=table(15))
    (told,) = (text for text in ingested(lab, folder).warnings if "day2.csv is missing" in text)
    assert "the same runs count twice" in told
    assert "`towlab remove hull --file day2.csv`" in told
    monkeypatch.delattr("towlab.ingest.series_update.find_stored_copies")  # one search is enough
    assert ingested(lab, folder).warnings == [told]
    assert "day2.csv is missing" in lab.status()[0].reasons[0]
    assert "the same runs count twice" in lab.staleness("drag")[-1]
    report = lab.remove_file("hull", "day2.csv")
    assert report.ok
    assert "Review 1 (exclude: cable snagged) leaves with day2.csv" in report.warnings[0]
    assert lab.points("hull")["file"].to_list() == ["another.csv"] * 6 + ["extract.csv"] * 2


def test_a_pattern_matches_in_any_case(lab, tmp_path):
    spec = hull(tmp_path / "m")
    (spec.parent / "DAY2.CSV").write_text(table(15))
    assert [outcome.file for outcome in ingested(lab, spec).files] == ["a.csv", "DAY2.CSV"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_a_file_name_in_latin_1(lab, tmp_path):
    spec = hull(tmp_path / "m")
    (spec.parent / "a.csv").rename(spec.parent / os.fsdecode(b"pr\xf8ve.csv"))
    ingested(lab, spec)
    assert lab.points("hull")["file"].to_list() == ["prøve.csv"] * 6


def test_a_dry_run_accounts_for_each_file(lab, tmp_path):
    notes = lab.ingest(hull(tmp_path / "m", a=carriage_record([1])), dry_run=True).notes
    assert any("a.csv, time: 0.00 to" in note and "standstill" in note for note in notes)
    assert any('"Drag" gives resistance' in note for note in notes)
