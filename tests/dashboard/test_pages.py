import io
import os
import re
import threading
import zipfile

import polars as pl
import pytest

from tests.dashboard.support import MARKUP, PAGE_NAMES, PATIENCE, PROPELLER, Page, table_series
from towlab import Lab
from towlab.dashboard.activity import activity
from towlab.dashboard.worked_queries import WORKED_QUERIES

pytestmark = pytest.mark.slow

SERIES_TABS = ("Contact sheet", "Slice", "Table", "Files and setup")
ANALYSIS_TABS = ("Figures", "Tables", "Lineage", "History")
B4_55 = {"blades": [4], "area_ratio": [0.55], "pitch_ratio": [1.0], "j": [0.5]}
ONE_OF_EACH_KIND = "SELECT DISTINCT ON (kind) full_name {1} FROM {0} ORDER BY kind, full_name"


@pytest.mark.parametrize("name", PAGE_NAMES)
def test_a_lab_without_a_file_says_how_to_begin(lab, name):
    page = Page(lab, name)
    assert ("Nothing is stored until" if name == "import" else "how to begin") in page.text
    assert not lab.path.exists()


def tabs_for(name, names, tabs):
    """The kinds share the tabs out. TOWLAB_ALL_TABS=1 opens every tab for every kind."""
    return tabs if os.environ.get("TOWLAB_ALL_TABS") else [tabs[names.index(name) % len(tabs)]]


def test_each_kind_of_series_and_its_last_run_open(demo_lab):
    series, run = Page(demo_lab, "series"), Page(demo_lab, "run")
    last_runs = dict(demo_lab.sql(ONE_OF_EACH_KIND.format("series", ", runs")).rows())
    for name, runs in last_runs.items():
        assert series.at(series=name).app.get("plotly_chart"), name
        for tab in tabs_for(name, list(last_runs), SERIES_TABS):
            assert "tl-error" not in series.at(series=name, tab=tab).markup, (name, tab)
        assert f"Run {runs} of {runs}" in run.at(series=name, run=str(runs)).text


def test_each_kind_of_analysis_opens(demo_lab):
    page = Page(demo_lab, "analyses")
    names = demo_lab.sql(ONE_OF_EACH_KIND.format("analyses", ""))["full_name"].to_list()
    for name in names:
        assert page.at(analysis=name).app.get("plotly_chart") or "<table" in page.markup
        for tab in tabs_for(name, names, ANALYSIS_TABS):
            assert "tl-error" not in page.at(analysis=name, tab=tab).markup, (name, tab)
    assert len(page.at(tab="All analyses").tables[-1]) == len(demo_lab.list_analyses())


def test_search_and_filters_narrow_the_overview(quick_lab):
    page = Page(quick_lab, "overview")

    def listed(**parameters):
        return list(page.at(**parameters).tables[-1]["name"])

    assert listed(search="WAGENINGEN record") == [PROPELLER]
    assert listed(origin="cfd") == listed(show="With excluded runs") == ["hull-drift-cfd"]
    assert listed(search="(") == ["c2503-resistance"]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("series", {"series": "gone"}, 'no series "gone"'),
        ("run", {"series": PROPELLER, "run": "10"}, "Choose from 1 to 9"),
        ("run", {"series": PROPELLER, "run": "two"}, 'no run "two"'),
        ("analyses", {"analysis": "b4-55-fit", "result": "7"}, "has no result 7"),
        ("compare", {"of": ["gone", PROPELLER]}, 'no series or result table "gone"'),
    ],
)
def test_a_dead_link_shows_nothing_in_its_place(quick_lab, name, parameters, message):
    page = Page(quick_lab, name, **parameters)
    assert message in page.text
    assert not page.app.get("plotly_chart")


def test_a_refresh_shows_its_progress_and_then_the_history(own_lab, monkeypatch):
    own_lab.exclude(PROPELLER, 3, "air drawn")
    begun, may_finish, refresh = threading.Event(), threading.Event(), Lab.refresh

    def held(lab, *names):
        lab.progress("Fitting", 1, 4)
        begun.set()
        may_finish.wait(PATIENCE)
        return refresh(lab, *names)

    monkeypatch.setattr(Lab, "refresh", held)
    page = Page(own_lab, "analyses", analysis="b4-55-fit", tab="History")
    assert "b4-55-fit is stale" in page.text
    page.click("Refresh")
    assert begun.wait(PATIENCE)
    told = activity(own_lab)
    assert (told["task"], told["share"]) == ("Fitting: 1 of 4", 0.25)
    assert page.run().widget("button", "Refresh").disabled
    may_finish.set()
    assert page.app.session_state["refresh"].finished.wait(PATIENCE)
    assert "Recomputed: b4-55-fit" in page.run().text
    assert "What changed from result 1 to 2" in page.text
    assert re.search("Also changed: [^.]*residuals", page.text) and len(page.tables) == 1


def test_a_failed_analysis_says_why(own_lab):
    own_lab.remove(PROPELLER, force=True)
    assert own_lab.refresh().failed == ["b4-55-fit"]
    assert list(Page(own_lab, "overview").tables[0]["state"]) == ["failed"]
    assert "b4-55-fit has failed" in Page(own_lab, "analyses", analysis="b4-55-fit").text


def test_read_only_offers_no_change(own_lab):
    own_lab.exclude(PROPELLER, 3, "air drawn")
    lab = Lab(own_lab.path, read_only=True)
    buttons = Page(lab, "run", series=PROPELLER, run="3").app.button
    assert [button.label for button in buttons if not button.disabled] == ["Diagrams"]
    assert not Page(lab, "import").app.get("file_uploader")


def test_compare_holds_the_other_parameter_and_does_not_extrapolate(lab, tmp_path):
    grid = "".join(f"{u},{b},{u * u * b}\n" for u in (1, 2) for b in (0, 4, 8))
    heading = "speed [m/s],drift_angle [deg],fy [N]\n"
    table_series(tmp_path / "a", "cfd", heading + grid, "kind = 'cfd_table'")
    table_series(tmp_path / "b", "tank", heading + "2,2,9\n2,6,23\n2,10,41\n")
    assert lab.ingest(tmp_path).ok
    page = Page(lab, "compare", of=["cfd", "tank"], x="drift_angle", y="fy")
    assert page.widget("selectbox", "At").value == "2"
    assert page.tables[0]["Difference"].tolist() == [str(9 - 8), str(23 - 24), "–"]
    page.app.query_params["at.speed"] = "all"
    assert "mix runs at unlike speed" in page.run().text


def test_compare_warns_where_a_straight_line_makes_the_difference(lab, tmp_path):
    for name, speeds in {"a": (1, 2, 3), "b": (1.5, 2.5)}.items():
        rows = "".join(f"{speed},{speed**2}\n" for speed in speeds)
        table_series(tmp_path / name, name, f"speed [m/s],resistance [N]\n{rows}")
    assert lab.ingest(tmp_path).ok
    page = Page(lab, "compare", of=["a", "b"], x="speed", y="resistance")
    assert "can explain 2 of the 2 differences" in page.text
    assert page.tables[0]["Error of interpolation"].tolist() == ["0.25", "0.25"]


def test_an_analysis_opens_with_its_answer_in_the_units_of_a_ship(quick_lab):
    page = Page(quick_lab, "analyses", analysis="c2503-ship")
    assert re.search(r"<dd>[\d.]+( ± [\d.]+)? kW</dd>", page.markup)
    assert "[kn]" in page.text and "e+0" not in page.text
    assert len(page.app.get("plotly_chart")) == 1


def test_a_stored_model_is_evaluated_and_says_where_it_extrapolates(quick_lab):
    page = Page(quick_lab, "analyses", analysis="b4-55-fit", tab="Evaluate")
    page.widget("text_input", "J").set_value("0,5")
    assert "could be a decimal mark" in page.run().text
    page.widget("text_input", "J").set_value("0.5, 3")
    assert "outside" in page.run().text
    # Oosterveld and van Oossanen's B4-55 at P/D = 1.0, from which the records were made.
    expected = quick_lab.predict("wageningen_b", pl.DataFrame(B4_55))["kt"][0]
    assert float(page.tables[0]["KT"][0].split()[0]) == pytest.approx(expected, abs=0.003)


def test_every_worked_query_gives_rows_and_a_chart(quick_lab):
    page = Page(quick_lab, "sql")
    for title in WORKED_QUERIES:
        page.widget("selectbox", "Worked queries").set_value(title)
        assert page.run().app.text_area[0].value == WORKED_QUERIES[title]
        assert page.app.get("plotly_chart"), title


def test_the_console_keeps_to_its_limits(quick_lab):
    page = Page(quick_lab, "sql", query="SELECT * FROM range(5000)")
    assert "Only the first 1000 rows" in page.text
    assert len(page.tables[-1]) == 1000
    page.app.text_area[0].set_value("SELECT max(hash(range)) FROM range(1000000000000)")
    page.widget("number_input", "Time limit [s]").set_value(1)
    assert "longer than 1 s" in page.click("Run query").text


def test_the_console_reaches_no_file(own_lab, tmp_path):
    private, made = tmp_path / "private.csv", tmp_path / "made"
    private.write_text("a\n1\n", encoding="utf-8")
    page = Page(own_lab, "sql")
    for query in (
        f"SELECT * FROM read_csv('{private}')",
        f"COPY (SELECT 1) TO '{made}'",
        f"ATTACH '{made}'",
        f"LOAD '{made}'",
        "DELETE FROM _store.runs",
    ):
        page.app.text_area[0].set_value(query)
        assert "SQL here" in page.click("Run query").text, query
    assert not made.exists()


def test_users_text_is_never_markup(lab, tmp_path):
    folder = table_series(tmp_path / "s", MARKUP, "a,b\n1,2\n2,3\n", f"description = '{MARKUP}'")
    assert lab.ingest(folder).ok
    lab.exclude(MARKUP, 1, MARKUP, MARKUP)
    for name in ("series", "run"):
        page = Page(lab, name)
        assert MARKUP in page.text
        assert "<img" not in page.markup
        assert not [e for e in (*page.app.markdown, *page.app.caption) if "img" in e.value]


def test_the_budget_adds_up_to_the_interval_of_the_answer(lab, tmp_path):
    """With exact points, a gauge of 1 % gives 1 % on KT and is the whole budget."""
    rows = "".join(f"{j / 10},{0.4 - 0.04 * j:.2f},{0.06 - 0.004 * j:.3f}\n" for j in range(9))
    toml = "kind = 'open_water'\n[uncertainty]\nkt = '1 %'"
    assert lab.ingest(table_series(tmp_path / "p", "p", f"j,kt,kq\n{rows}", toml)).ok
    assert lab.analyze({"name": "fit", "kind": "open_water_fit", "series": "p"}).ok
    page = Page(lab, "analyses", analysis="fit", tab="Uncertainty")
    cells = re.findall(r"<td[^>]*>([^<]*)", page.markup)
    first = cells.index("p: kt gauge")
    assert cells[first + 1] == "1 %" and cells[first + 4 : first + 7] == ["1", "100.0", "∞"]
    assert len(page.app.get("plotly_chart")) == 1


def test_a_decay_shows_its_damping_and_curves_without_the_excluded_release(lab):
    assert lab.demo("roll_decay")[0].ok
    name = lab.sql("SELECT name FROM series WHERE kind = 'decay'").item()
    lab.exclude(name, 2, "the model touched the wall")
    page = Page(lab, "series", series=name)
    drawn = "".join(chart.proto.spec for chart in page.app.get("plotly_chart"))
    assert "Run 3" in drawn and "Run 2" not in drawn
    assert "damping" in page.text and "<table" in page.markup
    assert "Roll decay and fit" in Page(lab, "run", series=name, run="1").text


def test_a_changed_folder_warns_in_downloads_and_is_ingested_from_its_page(
    lab, tmp_path, monkeypatch
):
    offered = {}
    monkeypatch.setattr(
        "streamlit.download_button", lambda _, content, name, **__: offered.update({name: content})
    )
    assert lab.ingest(table_series(tmp_path / "s", "s", "a,b\n1,2\n2,3\n")).ok
    table_series(tmp_path / "s", "s", "a,b\n1,2\n2,3\n3,5\n")
    page = Page(lab, "series", tab="Table")
    assert "s is waiting" in page.text
    for name in ("s.csv", "s.json", "s-all-runs.csv"):
        with zipfile.ZipFile(io.BytesIO(offered[f"{name}.zip"]())) as download:
            assert download.namelist() == [name, f"{name}.warnings.txt"]
            assert b"points.csv is new or changed" in download.read(f"{name}.warnings.txt")
    assert "s.csv" not in offered and "s.xlsx" in offered
    assert "waiting" not in page.click("Ingest again").text
    assert offered["s.csv"]().count(b"\n") == 1 + 3
    assert lab.points("s")["b"].to_list() == [2, 3, 5]
    table_series(tmp_path / "s", "s", "a,b\n1,2\n")
    overview = Page(lab, "overview").click("Ingest and refresh all")
    if "refresh" in overview.app.session_state:  # unless the page has told its outcome already
        assert overview.app.session_state["refresh"].finished.wait(PATIENCE)
    assert lab.points("s")["b"].to_list() == [2]
