import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.dashboard.support import PATIENCE, Page
from towlab import Lab, TowlabError
from towlab.dashboard.editing.stored_series import StoredSeries
from towlab.dashboard.uploads import Upload

pytestmark = pytest.mark.slow

TABLE = b"speed [m/s],resistance [N]\n1,10\n2,42\n"


@pytest.mark.parametrize("name", ["../../up.csv", "..\\..\\up.csv", "C:up.csv", "a/../../up.csv"])
def test_an_uploaded_name_stays_in_its_folder(lab, tmp_path, name):
    upload = Upload({name: TABLE})
    assert upload.ingest(lab, "name = '../../out'\nfiles = '*.csv'").ok
    (kept,) = tmp_path.rglob("up.csv")
    assert kept.parent.parent == tmp_path / "lab-uploads"


@pytest.mark.parametrize(
    "files", ["'../x.csv'", "'..'", "'..\\x.csv'", "['a.csv', '*/../../*']", "'C:x.csv'", "'{}'"]
)
def test_a_spec_cannot_name_files_elsewhere(lab, tmp_path, files):
    (tmp_path / "x.csv").write_bytes(TABLE)
    text = f"name = 's'\nfiles = {files.format(tmp_path / 'x.csv')}"
    upload = Upload({"a.csv": TABLE, "Series.TOML": text.encode()})
    assert upload.own_spec == text
    for step in (upload.preview, upload.ingest):
        with pytest.raises(TowlabError, match="does not name an uploaded file"):
            step(lab, text)
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a?.csv", "A*.csv"], "two files would be called"),
        (["a.toml", "b.toml", "a.csv"], "second TOML file"),
        (["series.toml"], "hold no data"),
    ],
)
def test_an_unclear_upload_is_refused(names, message):
    with pytest.raises(TowlabError, match=message):
        Upload(dict.fromkeys(names, b"a = 1"))


def test_the_preview_takes_tares_from_the_lab_and_stores_nothing(quick_lab, examples):
    folder = examples / "open_water" / "propeller"
    upload = Upload({path.name: path.read_bytes() for path in folder.iterdir()})
    preview = upload.preview(quick_lab, upload.own_spec.replace("b4-55-open-water", "again"))
    assert preview.report.ok
    found, stored = preview.lab.points("again"), quick_lab.points("b4-55-open-water")
    assert found["kt", "kq", "kt_uncertainty"].equals(stored["kt", "kq", "kt_uncertainty"])


def test_a_page_that_is_drawn_during_an_ingest_gets_its_outcome(lab):
    upload, text = Upload({"tow.csv": TABLE}), "name = 'tow'\nfiles = 'tow.csv'"
    begun = threading.Event()
    with ThreadPoolExecutor() as pool:
        pool.submit(upload.ingest, Lab(lab.path, progress=lambda *_: begun.set()), text)
        assert begun.wait(PATIENCE)
        assert [file.runs for file in upload.outcome(text).files] == [2]
    assert upload.outcome(f"{text}\ndescription = 'other'") is None


def uploaded(lab, files, **parameters):
    page = Page(lab, "import", **parameters)
    page.app.file_uploader[0].set_value([(name, files[name], "text/plain") for name in files])
    return page.run()


def test_corrections_in_the_form_reach_the_stored_values(lab):
    page = uploaded(lab, {"tow.csv": b"speed [m/s],resistance [N],cell\n1,0,-2\n2,0,-9\n"})
    page.widget("selectbox", "Kind of test").set_value("resistance")
    page.run().box("channels.resistance column").set_value("cell")
    page.run().fill({"channels.resistance.unit": "kgf", "channels.resistance.gain": "-1"})
    assert "plausible range" in page.fill({"model.wetted_area": "-2"}).faults[0]
    assert page.widget("button", "Ingest").disabled
    page.fill({"model.wetted_area": "2"})
    assert not lab.exists and not list(lab.path.parent.glob("*uploads"))
    assert "Stored tow: 2 runs" in page.click("Ingest").text
    assert lab.points("tow")["resistance"].to_list() == pytest.approx([2 * 9.80665, 9 * 9.80665])
    assert tomllib.loads(lab.sql("SELECT spec FROM series").item())["model"] == {"wetted_area": 2}


def day(*speeds, first=1):
    """Two files of two runs, with a resistance of 2.5 times the square of the speed."""
    rows = [f"{speed},{2.5 * speed**2:.4f}\n" for speed in speeds]
    return {
        f"run_{first + n}.csv": f"Speed [m/s],Resistance [N]\n{''.join(rows[2 * n :][:2])}".encode()
        for n in range(len(speeds) // 2)
    }


HULL = """name = "hull"  # model 12
kind = "resistance"
files = "run_*.csv"

[model]
waterline_length = 2.5
wetted_area = 1.2  # with the rudder

[water]
temperature = 16

[channels]
speed = "Speed"
resistance = { column = "Resistance", gain = 1.05 }
"""


@pytest.fixture
def hull(lab):
    assert Upload(day(0.6, 0.7, 0.8, 0.9)).ingest(lab, HULL).ok
    return lab.path.parent / "lab-uploads" / "hull"


def test_later_days_start_from_the_stored_settings_and_overwrite_no_record(lab, hull):
    page = uploaded(lab, day(1.0, 1.1, 1.2, 1.3, first=3)).fill({"name": "Hull"})
    assert page.widget("button", "Ingest").disabled
    assert (
        "Stored runs: 4 unchanged. New runs: 4." in page.click("Add the files to that series").text
    )
    assert "Stored hull: 8 runs" in page.click("Ingest").text

    page = uploaded(lab, day(1.4, 1.5, 1.6, 1.7), series="hull")
    assert "8 unchanged. New runs: 4." in page.text and "subfolder upload_2" in page.text
    assert "Stored hull: 12 runs" in page.click("Ingest").text
    assert (hull / "run_1.csv").read_bytes() == day(0.6, 0.7)["run_1.csv"]
    points, speeds = lab.points("hull"), np.arange(6, 18) / 10
    assert points["resistance"].to_list() == pytest.approx(1.05 * 2.5 * speeds**2)
    assert points["ct"].to_list() == pytest.approx([1.05 * 2.5 / (0.5 * 998.946 * 1.2)] * 12)
    assert "# with the rudder" in (hull / "series.toml").read_text()

    again = Upload(day(1.4, 1.5, 1.6, 1.7), StoredSeries.of(lab, "hull"))
    assert list(again.added) == ["upload_2/run_1.csv", "upload_2/run_2.csv"]


def test_an_edit_says_which_stored_runs_change_or_go(lab, hull):
    lab.exclude("hull", 2, "wave")
    page = Page(lab, "import", series="hull").fill({"channels.resistance.gain": "1.1"})
    assert "Stored runs: 4 changed" in page.text and "0.945 → 0.990 N" in page.text
    page.fill({"channels.resistance.gain": "1.05", "model.wetted_area": "", "files": "run_1.csv"})
    assert "2 changed, 2 leaving the series" in page.text and "CT is lost" in page.text
    assert "Counts again" not in page.text
    assert lab.points("hull")["ct"].count() == 3 and (hull / "series.toml").read_text() == HULL
    page.click("Save")
    assert lab.points("hull")["resistance"].to_list() == pytest.approx([0.945])
    assert (hull / "run_2.csv").exists()


def test_a_name_is_not_reused_for_other_content_even_if_its_file_is_gone(lab, hull):
    (hull / "run_1.csv").unlink()
    upload = Upload(day(2.0, 2.1), StoredSeries.of(lab, "hull"))
    assert list(upload.added) == ["upload_2/run_1.csv"]
    text = HULL.replace('"run_*.csv"', '["run_*.csv", "upload_2/run_1.csv"]')
    lab.warn_if_stale = False
    preview = upload.preview(lab, f'{text}[conditions."run_1.csv"]\nheel = 2')
    assert (preview.changes.gone, preview.changes.new) == (0, 2)
    assert any("upload_2/run_1.csv takes the conditions" in w for w in preview.report.warnings)


def test_a_refused_edit_leaves_the_folder_as_it_was(lab, hull):
    before = {path: path.read_bytes() for path in hull.iterdir()}
    with pytest.raises(TowlabError, match="has this name already"):
        Upload(day(1.0, 1.1)).ingest(lab, HULL)
    upload = Upload(day(1.0, 1.1, first=3), StoredSeries.of(lab, "hull"))
    assert not upload.ingest(lab, HULL.replace('"Speed"', '"Carriage"')).ok
    assert {path: path.read_bytes() for path in hull.iterdir()} == before

    (hull / "series.toml").write_text(f"{HULL}# by a colleague")
    with pytest.raises(TowlabError, match="has changed since the form was opened"):
        upload.ingest(lab, HULL.replace("1.05", "1.1"))
    assert set(hull.iterdir()) == set(before)


def test_a_record_keeps_its_name():
    names = ["V0_6_#1.csv", "tow (2) 1,5 kg.csv", "prøve°.csv"]
    assert Upload(dict.fromkeys(names, TABLE)).names == sorted(names)


def test_a_bare_file_can_be_given_settings(lab, tmp_path):
    (tmp_path / "tow.csv").write_bytes(TABLE)
    assert lab.ingest(tmp_path / "tow.csv").ok
    page = Page(lab, "import", series="tow").fill({"description": "first trial"})
    assert "2 unchanged" in page.text
    assert "Stored tow: 2 runs" in page.click("Save").text
    assert lab.sql("SELECT name, description FROM series").rows() == [("tow", "first trial")]


def test_an_unreadable_file_is_explained(lab):
    page = uploaded(lab, {"photo.csv": bytes(range(256)) * 20})
    assert "tl-error" in page.markup
    assert "photo.csv" in page.text
    assert page.widget("button", "Ingest").disabled


def test_a_typed_spec_is_kept_as_written(lab):
    page = uploaded(lab, {"tow.csv": TABLE})
    page.app.text_area[0].set_value("name = ")
    assert "not valid TOML" in page.run().text
    text = "name = 'typed'  # a remark\nfiles = 'tow.csv'\n"
    page.app.text_area[0].set_value(text)
    assert page.run().widget("text_input", "Name").value == "typed"
    page.click("Ingest")
    assert lab.sql("SELECT spec FROM series").item() == text


def test_a_lab_within_a_project_s_folder_imports_into_that_project(lab, tmp_path):
    (tmp_path / "project.toml").write_text("name = 'ferry'", encoding="utf-8")
    assert "Stored tow: 2 runs" in uploaded(lab, {"tow.csv": TABLE}).click("Ingest").text
    assert lab.points("ferry/tow")["resistance"].to_list() == [10, 42]


def test_a_generic_series_keeps_the_guessed_quantities_and_can_rename_the_others(lab):
    page = uploaded(lab, {"rig.csv": b"Carriage [m/s],Rtm [N],Cell [N]\n1,2,5\n2,8,6\n"})
    page.widget("selectbox", "Kind of test").set_value("generic")
    assert "no other channel" in page.run().fill({"channels.cell name": "speed"}).text
    page.fill({"channels.cell name": "thrust"}).click("Ingest")
    assert lab.points("rig")["speed", "resistance", "thrust"].rows() == [(1, 2, 5), (2, 8, 6)]
