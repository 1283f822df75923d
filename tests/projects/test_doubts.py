"""Where a name or a folder leaves room for doubt, the user is told. All data is synthetic."""

import shutil

import pytest

from tests.projects.folders import drag_curve, excluded, factor_of, hull, project, states, table
from tests.records import edit, ingested
from towlab import TowlabWarning

pytestmark = pytest.mark.slow


def test_an_analysis_does_not_borrow_the_namesake_of_a_refused_series(lab, tmp_path):
    ingested(lab, hull(tmp_path / "ferry" / "m", 14))
    tugs = hull(tmp_path / "tug" / "data" / "m", 7)
    assert not lab.ingest(tugs).ok
    (tmp_path / "tug" / "fits").mkdir()
    fit = drag_curve(tmp_path / "tug" / "fits")
    assert f"could be {tugs} or, as in the lab" in lab.analyze(fit).errors["drag"]
    assert states(lab) == {"drag": "failed"}
    edit(fit, '"hull"', '"/hull"')
    assert lab.refresh().ran == ["drag"]
    assert factor_of(lab, "drag") == pytest.approx(14)


def test_a_folder_that_has_moved_is_no_rival_of_itself(lab, tmp_path):
    folder = hull(tmp_path / "a" / "m").parent
    ingested(lab, folder)
    assert lab.analyze(drag_curve(folder)).ok
    assert lab.analyze((tmp_path / "a").rename(tmp_path / "b")).current == ["drag"]


def test_a_result_warns_if_the_name_of_its_input_has_passed_to_other_data(lab, tmp_path):
    ingested(lab, hull(tmp_path / "m", 14))
    assert lab.analyze(drag_curve(tmp_path)).ok
    with pytest.warns(TowlabWarning, match="drag.toml still says"):
        lab.rename("hull", "bare")
    ingested(lab, hull(tmp_path / "n", 7))
    (warning,) = (text for text in lab.refresh().warnings["drag"] if "other data" in text)
    assert warning.startswith('"hull" now means other data. Result 1 rested on "bare"')


def test_leave_out_keeps_its_runs_through_an_addition_and_a_rename(lab, tmp_path):
    folder = hull(tmp_path / "m", day2=table(14, snagged=1.0)).parent
    ingested(lab, folder)
    assert lab.analyze(drag_curve(folder, extra="leave_out = [3]")).ok
    hull(folder, day1=table(14, (0.5, 0.7, 0.9), snagged=0.5))
    ingested(lab, folder)
    with pytest.warns(TowlabWarning, match="drag.toml still says"):
        lab.rename("hull", "bare")
    assert lab.analyze(drag_curve(folder, series="bare", extra="leave_out = [3, 1]")).ok
    assert factor_of(lab, "drag") == pytest.approx(14)
    assert lab.analyze(drag_curve(folder, series="bare", extra="leave_out = [6, 1]")).ok
    assert factor_of(lab, "drag") == pytest.approx(14)


def test_reviews_follow_files_that_two_series_exchange(lab, tmp_path):
    light, deep = table(14, snagged=1.0), table(20)
    ingested(lab, hull(tmp_path / "p", name="p", a=light), hull(tmp_path / "q", name="q", a=deep))
    lab.exclude("p", 3, "cable snagged")
    ingested(lab, hull(tmp_path / "p", name="p", a=deep), hull(tmp_path / "q", name="q", a=light))
    assert lab.sql("SELECT series, run FROM runs WHERE excluded").rows() == [("q", 3)]


def test_a_review_that_stays_in_another_project_is_named(lab, tmp_path):
    folder = hull(project(tmp_path / "ferry") / "m").parent
    ingested(lab, folder)
    lab.exclude("hull", 3, "cable snagged")
    shutil.copytree(folder, project(tmp_path / "tug") / "m")
    told = " ".join(ingested(lab, tmp_path / "tug").warnings)
    assert '"ferry/hull", whose review 1 (exclude: cable snagged) does not hold here' in told
    assert excluded(lab) == [("a.csv", 3)]


def test_runs_of_a_deleted_file_are_named_wherever_the_result_goes(lab, tmp_path):
    folder = hull(tmp_path / "m", 14).parent
    ingested(lab, folder)
    (folder / "a.csv").unlink()
    hull(folder, b=table(7))
    with pytest.warns(TowlabWarning) as caught:
        lab.series("hull")
    assert "b.csv is new or changed" in str(caught[0].message)
    ingested(lab, folder)
    assert "a.csv is missing" in lab.analyze(drag_curve(folder)).warnings["drag"][-1]
    with pytest.warns(TowlabWarning, match="a.csv is missing"):
        lab.export("drag", tmp_path / "drag.csv")
    assert "a.csv is missing" in (tmp_path / "drag.csv.warnings.txt").read_text()


def test_a_result_tells_that_a_correction_was_refused(lab, tmp_path):
    folder = hull(tmp_path / "m").parent
    ingested(lab, folder)
    assert lab.analyze(drag_curve(folder)).ok
    edit(folder / "a.csv", "Drag [N]", "Drag [m]")
    assert not lab.ingest(folder).ok
    with pytest.warns(TowlabWarning, match="ingest refused a.csv"):
        lab.result("drag")
