"""What exported files hold, and what they must not."""

import io
import tomllib

import polars as pl
import pytest

from tests.projects.folders import hull, project, table
from tests.records import ingested
from towlab import Lab
from towlab.export.report_parts import particulars
from towlab.export.tables import csv_bytes, workbook_bytes
from towlab.export.thrusters import spd_text
from towlab.schemas.data import SeriesData
from towlab.schemas.quantities.catalogue import describe


def test_a_workbook_keeps_the_cells_after_a_text_that_is_too_long():
    frame = pl.DataFrame({"note": ["short", "x" * 40_000], "speed": [1.5, 2.5]})
    back = pl.read_excel(io.BytesIO(workbook_bytes({"points": frame}, describe)))
    assert back["note"][1].endswith("x…")
    assert back["speed"].to_list() == [1.5, 2.5]


def test_categories_are_no_formulas_either():
    frame = pl.DataFrame({"note": ["=1+1"]}, {"note": pl.Categorical})
    assert csv_bytes(frame) == b"note\n'=1+1\n"


def test_an_spd_file_is_headed_by_the_series_not_its_project():
    points, model = pl.DataFrame({"speed": [1.0]}), {"diameter": 0.1}
    name, spec = "catamaran/T12", {"name": "T12"}
    series = SeriesData(name, "azimuth_thruster", "tank", points, model, spec=spec)
    assert spd_text(series).startswith("T12      1/S1")


@pytest.mark.parametrize("draughts", [[0.3, None], [None, 0.3]])
def test_a_particular_that_some_files_override_differs_between_runs(draughts):
    points = pl.DataFrame({"draught": draughts})
    series = SeriesData("hull", "resistance", "tank", points, {"draught": 0.2, "scale": 20})
    assert particulars(series).rows[0][1] == "differs between runs"


@pytest.mark.slow
def test_a_project_s_archive_tells_what_is_stale_and_keeps_what_was_superseded(lab, tmp_path):
    ferry, tug = (hull(project(tmp_path / name) / "hull") for name in ("ferry", "tug"))
    ingested(lab, ferry, tug)
    own = Lab(lab.path, project="ferry")
    keys = {"name": "drag", "kind": "drag_curve", "series": "hull", "model": "quadratic"}
    assert own.analyze(keys | {"keep_outliers": True, "quantity": None}).ok
    (ferry.parent / "a.csv").write_text(table(20))
    ingested(lab, ferry)
    own.export_all(folder := tmp_path / "all")
    analysis = folder / "analyses" / "ferry_drag"
    assert 'input "ferry/hull" changed' in (analysis / "result-1" / "warnings.txt").read_text()
    assert tomllib.loads((analysis / "analysis.toml").read_text()).items() >= keys.items()
    # The tug's current file has the same content.
    former = pl.read_parquet(folder / "superseded_samples.parquet").filter(channel="Drag")
    assert former["value"].max() == pytest.approx(14 * 1.6**2)
