import csv
import os
import re
import shutil
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.conftest import ROOT
from tests.dashboard import hull_journey as hull
from tests.dashboard import pictures, steps
from tests.dashboard.chromium import find_chromium, launched
from tests.dashboard.steps import click_on, downloaded, follow, press, sees
from tests.dashboard.support import MARKUP, PATIENCE, PROPELLER, serving, table_series
from towlab import Lab
from towlab.dashboard.activity import ROUTE
from towlab.examples.ferry_records import generate as ferry

pytestmark = pytest.mark.browser

# The link to each page, and something that only that page shows on a lab with data.
PAGES = {
    "Series": "Click a point to open its run",
    "Run": "From the raw mean to the result",
    "Compare": "Overlay series and results",
    "Analyses": "Lineage",
    "Import": "Nothing is stored until",
    "SQL": "Data dictionary",
    "Overview": "Click a row to open it",
}
ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1:).*")
# Without a graphics card, drawing the spinners takes more CPU than the dashboard itself.
STILL = """addEventListener("DOMContentLoaded", () => document.head.insertAdjacentHTML("beforeend",
    `<style>* { animation: none !important; transition: none !important; caret-color: transparent }
    [data-testid=stStatusWidget] { display: none }</style>`))"""


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        give_up = pytest.fail if os.environ.get("TOWLAB_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("there is no chromium on PATH; on Debian, install the package chromium")
    with launched("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1") as browser:
        yield browser


@pytest.fixture(scope="module")
def context(browser):
    """One for all tests, so that the browser keeps Streamlit's scripts."""
    context = browser.new_context(viewport={"width": 1280, "height": 960})
    context.set_default_timeout(PATIENCE * 1000)
    context.add_init_script(STILL)
    return context


@pytest.fixture
def page(context, request):
    """A tab that must ask for nothing from elsewhere, and meet no script error or dialog.
    TOWLAB_LAST_SCREENS names a folder for a picture of how each test ended."""
    page, faults = context.new_page(), []
    page.on("request", lambda asked: faults.extend(ELSEWHERE.findall(asked.url)))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    if folder := os.environ.get("TOWLAB_LAST_SCREENS"):
        page.screenshot(path=Path(folder) / f"{request.node.name}.png")
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One for all tests that change a lab, since it takes seconds to load its libraries."""
    lab = Lab(tmp_path_factory.mktemp("served") / "towlab.duckdb")
    with serving(lab) as (url, _):
        yield lab, url


@pytest.fixture
def served(server):
    """The server's lab, which does not exist yet, and its address."""
    folder = server[0].path.parent
    shutil.rmtree(folder)
    folder.mkdir()
    return server


def lands_on(page, text, address):
    sees(page, text)
    expect(page).to_have_url(address)


def journey(page, lab, url, test, at=lambda stage: None):
    """Takes the steps, and checks what they stored."""
    page.goto(url)
    report = hull.from_empty_lab_to_report(page, test, at)
    home = lab.path.with_name(f"{lab.path.stem}-uploads") / "ferry"
    for file in (*test.first_day, *test.second_day):
        assert (home / "hull" / file.name).read_bytes() == file.read_bytes()
    run = lab.run("ferry/hull", hull.REVIEWED_RUN)
    assert (run.t_start, run.t_end) == pytest.approx(test.window, abs=0.3)
    assert all(text in report for text in ("Example shipyard", "ITTC", "kW"))
    return home


def test_the_tutorial_leads_from_an_empty_lab_to_the_report_of_a_ship(page, served, tmp_path):
    (lab, url), seen = served, []
    assert all(report.ok for report in lab.demo("ferry_records"))

    def at(stage):
        seen.append(" ".join(page.locator("body").inner_text().split()))
        if docs := os.environ.get("TOWLAB_PICTURES"):
            pictures.take(page, stage, Path(docs))

    home = journey(page, lab, url, hull.synthetic_test(lab.path.with_name("towlab-examples")), at)
    follow(page, "Overview")
    sees(page, "Click a row to open it")
    of_project = downloaded(page, "Report of the project")
    assert all(text in of_project for text in ("Resistance of a ferry", "Effective power"))
    tutorial = (ROOT / "docs" / "tutorials" / "browser.md").read_text(encoding="utf-8")
    for block in re.findall(r"```text\n(.*?)```", tutorial, re.DOTALL):
        assert any(" ".join(block.split()) in text for text in seen), block

    points, summary = lab.points("ferry/hull"), lab.result("ferry/hull-ship", "summary")
    made = [ferry.resistance(speed) for speeds in ferry.DAYS.values() for speed in speeds]
    assert points["resistance"].to_list() == pytest.approx(made, rel=0.01)
    assert summary["form_factor"][0] == pytest.approx(ferry.FORM_FACTOR, abs=0.01)
    # The files that the browser wrote give the same on the command line.
    other = Lab(tmp_path / "other.duckdb")
    assert other.ingest(home).ok and other.analyze(home / "hull-ship.toml").ok
    assert other.points("ferry/hull")["ct"][:4].to_list() == points["ct"][:4].to_list()


def test_the_same_with_real_records(page, served, field):
    (lab, url), test = served, hull.real_test(field / "tank_resistance")
    journey(page, lab, url, test)
    # Froude's law with the 1957 line and a form factor, worked from the stored means.
    points, ship = lab.points("ferry/hull"), lab.result("ferry/hull-ship", "ship")
    speed, force = (points[name].to_numpy() for name in ("speed", "resistance"))
    assert speed == pytest.approx([0.6, 0.8, 0.9, 0.9, 1.0, 1.2, 1.4], abs=0.01)
    friction = 0.075 / (np.log10(speed * test.length / ferry.VISCOSITY) - 2) ** 2
    viscous = (1 + test.settings["Form factor"]) * friction
    cr = force / (0.5 * ferry.DENSITY * speed**2 * test.area) - viscous
    assert ship["speed"].to_numpy() == pytest.approx(np.sort(speed) * test.scale**0.5)
    assert ship["cr"].to_numpy() == pytest.approx(cr[np.argsort(speed)], abs=2e-6)


def test_an_open_water_fit_with_a_hub_tare(page, served, examples, quick_lab):
    (lab, url), folder = served, examples / "open_water"
    page.goto(url)
    press(page, "Import files")
    steps.drop_files(page, [folder / "hub_only" / "hub.csv"])
    steps.choose_kind(page, "generic")
    steps.fill_series(page, "hub", gains={"torque": -1})
    steps.choose(page, "Zero", "Between the standstills")
    steps.file_holds(page, "interpolated")
    steps.ingest(page, "Stored hub")

    press(page, "Import more")
    sees(page, "recognised by their content")
    steps.drop_files(page, sorted((folder / "propeller").glob("*.csv")))
    boxes = {"Diameter [m]": "250 mm", "Temperature [°C]": "18 degC"}
    steps.fill_series(page, "trial", boxes, gains={"torque": -1})
    steps.choose(page, "Zero", "Between the standstills")
    steps.file_holds(page, "interpolated")
    steps.add_tare(page, "thrust", "hub", "speed", 2)
    steps.add_tare(page, "torque", "hub", "rate", 1)
    steps.ingest(page, "Stored trial: 9 runs")
    steps.start_analysis(page, "Fit")
    steps.save_and_run(page)

    follow(page, "Series")
    steps.choose(page, "Series", "trial")
    lands_on(page, "Open-water diagram", f"{url}/series?series=trial")
    click_on(page, page.locator(".scatterlayer .trace").first.locator(".point").nth(1))
    lands_on(page, "Run 2 of 9", f"{url}/run?series=trial&run=2")
    steps.exclude_run(page, "air drawn")
    sees(page, "Not current: trial-fit")
    press(page, "Refresh")
    sees(page, "Recomputed: trial-fit")
    assert [(status.state, status.number) for status in lab.status()] == [("current", 2)]

    press(page, "Diagrams")
    lands_on(page, "9, 1 excluded", f"{url}/series?series=trial")
    assert "air drawn" in downloaded(page, "Report")
    press(page, "Export")
    rows = csv.DictReader(downloaded(page, "csv").splitlines())
    assert [row["run"] for row in rows] == list("13456789")

    # The example's own files state the same test.
    for name in ("kt", "kq"):
        expected = quick_lab.result("b4-55-fit", "curve")[name].to_list()
        assert lab.result("trial-fit", "curve", 1)[name].to_list() == pytest.approx(expected)


def test_every_page_opens_on_the_demo(page, demo_lab):
    with serving(demo_lab, "--read-only") as (url, _):
        page.goto(url)
        sees(page, "Open read-only")
        for title, text in PAGES.items():
            follow(page, title)
            sees(page, text)
        # A cell of the first row. The table is a canvas, so it is found by its place.
        search = page.get_by_placeholder("Name or description")
        search.fill("wageningen record")
        page.keyboard.press("Enter")
        sees(page, re.compile(r"^1 of \d+ series"))
        expect(page).to_have_url(f"{url}/?search=wageningen+record")
        page.locator(".dvn-scroller").last.click(position={"x": 90, "y": 50})
        lands_on(page, "Open-water diagram", f"{url}/series?series={PROPELLER}")
        of = urlencode({"of": ["b4-55-fit/curve", PROPELLER]}, doseq=True)
        page.goto(f"{url}/compare?{of}")
        sees(page, "Difference in KT from b4-55-fit/curve")


def test_an_open_page_follows_other_processes_and_keeps_text_as_text(
    page, served, quick_lab, tmp_path
):
    lab, url = served
    shutil.copy(quick_lab.path, lab.path)
    lab.exclude(PROPELLER, 3, "air drawn")
    folder = table_series(tmp_path / "new", MARKUP, "a,b\n1,2\n2,3\n", f"description = '{MARKUP}'")
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    page.goto(url)
    sees(page, "7 of 7 series")
    sees(page, "Refresh all")
    # An idle page must ask for no run, since such a request can overrule a click.
    sent.clear()
    for _poll in range(3):
        page.wait_for_event("request", lambda request: request.url.endswith(ROUTE))
    assert not sent
    assert lab.ingest(folder).ok
    sees(page, "8 of 8 series")
    assert lab.refresh().ok
    sees(page, "no analysis is stale or failed")

    page.goto(f"{url}/series?{urlencode({'series': MARKUP})}")
    sees(page, "B against a")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    page.get_by_role("combobox").first.click()
    expect(page.get_by_role("option", name=MARKUP)).to_have_text(MARKUP)
    told = {"stamp": "", "task": f"{MARKUP}: 1 of 4", "share": 0.25}
    page.route(f"**{ROUTE}", lambda route: route.fulfill(json=told))
    sees(page, f"Refreshing. {MARKUP}: 1 of 4")
    expect(page.locator("progress")).to_have_attribute("value", "0.25")
    assert page.locator("img[src^=x]").count() == 0


def test_a_report_draws_its_figures_offline(page, quick_lab, tmp_path):
    page.goto(quick_lab.report("1000S002", tmp_path / "report.html").as_uri())
    expect(page.locator("figure .plot-container")).to_have_count(4)
    expect(page.locator("figure").first.locator(".scatterlayer .point")).to_have_count(5 * 7)
