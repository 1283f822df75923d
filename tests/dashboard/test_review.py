import base64
import json
import re
import shutil

import numpy as np
import polars as pl
import pytest

from tests.dashboard.support import PROPELLER, Page
from towlab import Lab
from towlab.plots.levels import repeats_of
from towlab.plots.run import signal_figure
from towlab.schemas.quantities.catalogue import describe

pytestmark = pytest.mark.slow

SPEC = """name = "hull"
kind = "resistance"
files = "*.csv"
[channels]
speed = "Speed"
resistance = "Force"
[tare]
zero = "before"
"""


@pytest.fixture(scope="module")
def towed(tmp_path_factory):
    """Two tows at 1 m/s, from 12 to 30 s and from 44 to 62 s. The gauge reads 0.5 N in the first
    standstill and 0.8 N in the second. The first tow adds 10 N, and the second 10 N and a drift."""
    folder = tmp_path_factory.mktemp("towed")
    rng, time = np.random.default_rng(0), np.arange(0, 70, 0.02)
    speed = np.interp(time, [10, 12, 30, 32, 42, 44, 62, 64], [0, 1, 1, 0, 0, 1, 1, 0])
    force = np.where(time < 32, 0.5, 0.8) + speed * (10 + 0.1 * np.maximum(time - 44, 0))
    noise = rng.normal(0, 0.002, (2, len(time)))
    columns = {"Time [s]": time, "Speed [m/s]": speed + noise[0], "Force [N]": force + noise[1]}
    pl.DataFrame(columns | {"Spare [V]": noise[0]}).write_csv(folder / "tow.csv")
    (folder / "series.toml").write_text(SPEC, encoding="utf-8")
    lab = Lab(folder / "lab.duckdb")
    assert lab.ingest(folder / "series.toml").ok
    return lab


@pytest.fixture
def hull(towed, tmp_path):
    return Lab(shutil.copy(towed.path, tmp_path))


def figure_of(page, index=0):
    return json.loads(page.app.get("plotly_chart")[index].proto.spec)


def values(array):
    is_packed = isinstance(array, dict)
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"]) if is_packed else array


def stretch(page, start, end):
    page.widget("number_input", "Start [s]").set_value(start)
    page.widget("number_input", "End [s]").set_value(end)
    return page.run()


def test_speed_and_loads_share_a_time_axis_under_the_account(hull):
    page = Page(hull, "run", series="hull", run="1")
    figure = figure_of(page)
    titles = [figure["layout"][axis]["title"]["text"] for axis in ("yaxis", "yaxis2")]
    assert titles == ["Speed [m/s]", "Resistance [N]"] and "xaxis2" not in figure["layout"]
    means = [trace["y"][0] for trace in figure["data"] if trace["name"] == "Mean"]
    assert means == pytest.approx([1, 10], abs=0.002)
    assert {"This run", "Standstill", "Transient"} <= {trace["name"] for trace in figure["data"]}
    shaded = sorted({(shape["x0"], shape["x1"]) for shape in figure["layout"]["shapes"]})
    assert sum(end - start for start, end in shaded) == pytest.approx(70, abs=0.2)

    text = page.at(series="hull", run="1", tab="The file's account").text
    assert "Standstill" in text and "Left out" in text and "Spare" in text
    repeats = figure_of(page.at(series="hull", run="1", tab="Repeats"), 1)["data"]
    assert {trace["name"] for trace in repeats} == {"Run 1 (this one)", "Run 2"}


def test_the_new_mean_shows_before_the_window_moves(hull):
    page = Page(hull, "run", series="hull", run="2")
    assert "does not lie in the record" in stretch(page, 50.0, 500.0).text
    stretch(page, 50.0, 54.0)
    new_means = [trace for trace in figure_of(page)["data"] if trace["name"] == "New mean"]
    assert new_means[1]["y"][0] == pytest.approx(10 + 0.1 * (52 - 44), abs=0.002)
    assert "10.80" in page.text and "Flag drift" in page.text
    assert hull.sql("SELECT * FROM reviews").is_empty()
    assert "tow.csv, 50 to 54 s" in page.click("Move window").text
    assert hull.points("hull")["resistance"][1] == pytest.approx(10.8, abs=0.002)


def test_a_zero_is_moved_or_rejected(hull):
    def second_run():
        return hull.run("hull", 2).measurements.filter(quantity="resistance")["value"].item()

    before, page = second_run(), Page(hull, "run", series="hull", run="2")
    page.widget("radio", "Choose the").set_value("Zero")
    assert "Zero taken from 2 to 8 s" in stretch(page, 2.0, 8.0).click("Take the zero here").text
    assert second_run() - before == pytest.approx(0.8 - 0.5, abs=0.002)
    page.click("Undo").widget("radio", "Choose the").set_value("Zero")
    assert second_run() == before
    [button for button in page.run().app.button if button.label == "Reject"][1].click()
    assert "rejected as a zero" in page.run().text
    assert second_run() - before == pytest.approx(0.8 - 0.5, abs=0.002)


def test_an_accepted_flag_needs_no_further_look(hull):
    assert list(Page(hull, "overview").tables[0]["run"]) == [1, 2]
    page = Page(hull, "run", series="hull", run="2")
    page.widget("text_input", "Reason").set_value("the tank warms up")
    assert "Flag drift accepted" in page.click("Accept").text
    assert hull.sql("SELECT flag, reason FROM reviews").rows() == [("drift", "the tank warms up")]
    assert list(Page(hull, "overview").tables[0]["run"]) == [1]


def test_an_exclusion_needs_a_reason_and_can_be_undone(own_lab):
    page = Page(own_lab, "run", series=PROPELLER, run="3").click("Exclude run")
    assert "needs a reason" in page.text
    page.widget("text_input", "Your name").set_value("night shift")
    page.widget("text_input", "Reason").set_value("air drawn")
    assert "Not current: b4-55-fit" in page.click("Exclude run").text
    stored = own_lab.sql("SELECT run, action, reason, author FROM reviews").rows()
    assert stored == [(3, "exclude", "air drawn", "night shift")]
    assert "undone by night shift" in page.click("Undo").text
    assert len(own_lab.points(PROPELLER)) == 9


def test_the_contact_sheet_has_each_run_with_its_state(hull):
    hull.exclude("hull", 1, "wave")
    figure = figure_of(Page(hull, "series", series="hull", tab="Contact sheet"))
    titles = [title["text"] for title in figure["layout"]["annotations"]]
    assert titles == ["Run 1, Speed 1 m/s, excluded", "Run 2, Speed 1 m/s, flagged"]
    assert [set(values(trace["customdata"])) for trace in figure["data"]] == [{1}, {2}]


def test_repeats_match_in_every_setting():
    points = pl.DataFrame(
        {"run": [1, 2, 3, 4], "speed": [1, 1.004, 1, 1.1], "rate": [10, 10.02, 12, 10]},
        strict=False,
    )
    assert repeats_of(points, 1, ["speed", "rate"]) == [1, 2]
    assert repeats_of(points, 1, []) == [1]


def test_a_decimated_signal_keeps_its_peaks_and_shades_the_window(quick_lab):
    detail = quick_lab.run(PROPELLER, 2)
    signal = quick_lab.signal(PROPELLER, 2, "thrust", points=100)
    figure = signal_figure(signal, detail, describe("thrust"))
    extremes = quick_lab.sql(
        """SELECT min(value), max(value) FROM samples
        WHERE file = 'pass_1.csv' AND channel = 'Thrust'"""
    ).row(0)
    as_read = figure.data[0].y
    assert len(as_read) < 110
    assert (as_read.min(), as_read.max()) == extremes
    spans = [(shape.x0, shape.x1) for shape in figure.layout.shapes]
    assert spans[0] == (detail.t_start, detail.t_end)
    assert len(spans) == 3 + 2  # three runs between two standstills


def test_the_steps_of_a_run_give_the_interval_that_they_name(hull):
    page = Page(hull, "run", series="hull", run="2", quantity="resistance")
    row = hull.run("hull", 2).measurements.filter(quantity="resistance")
    shown = float(re.search(r"resistance = \S+ ± (\S+)", page.text)[1])
    assert shown > 1.9 * row["uncertainty"].item()
    assert any("their ± spans 95 %" in caption.value for caption in page.app.caption)
