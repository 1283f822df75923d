"""Nothing replaces, joins or borrows from something else because the names match."""

import shutil

import pytest

from tests.projects.folders import drag_curve, excluded, factor_of, hull, project, states
from tests.records import edit, ingested, write_series
from towlab import Lab, TowlabError, TowlabWarning

pytestmark = pytest.mark.slow

PROPELLER = """name = "{}"
kind = "open_water"
files = "*.csv"
[model]
diameter = 0.2
[water]
temperature = 15
[tare]
thrust = {{ series = "hub", against = "speed" }}
"""


def propeller_with_hub(folder, hub_drag, name):
    """The true thrust is 150 - 40 V, and the hub's drag is `hub_drag` V."""
    rows = "".join(f"{v},{-hub_drag * v}\n" for v in range(4))
    write_series(
        folder / "hub", 'name = "hub"\nfiles = "*.csv"', a=f"speed [m/s],thrust [N]\n{rows}"
    )
    rows = "".join(f"{v},15,{150 - (40 + hub_drag) * v},3\n" for v in (1, 1.5, 2))
    head = "speed [m/s],rate [1/s],thrust [N],torque [N*m]\n"
    return write_series(folder / "prop", PROPELLER.format(name), a=head + rows)


def thrusts(lab):
    return lab.sql("SELECT thrust FROM open_water WHERE speed = 2")["thrust"].to_list()


@pytest.fixture
def two(lab, tmp_path):
    """Two projects with the same names in them."""
    for name, factor in (("ferry", 14), ("tug", 7)):
        folder = project(tmp_path / "work" / name, extra='client = "A yard"\ntags = ["2025"]')
        drag_curve(hull(folder / "m", factor).parent)
    ingested(lab, tmp_path / "work")
    assert lab.analyze(tmp_path / "work").ok
    return tmp_path / "work"


def test_a_name_that_is_anothers_is_refused_even_if_its_folder_is_gone(lab, tmp_path):
    ferry, tug = hull(tmp_path / "ferry", 14), hull(tmp_path / "tug", 7)
    ingested(lab, ferry)
    lab.exclude("hull", 3, "cable snagged")
    assert str(ferry) in lab.ingest(tug).errors[0]
    assert "--replace" in lab.ingest(tug, dry_run=True).errors[0]
    shutil.rmtree(ferry.parent)
    assert "gone from there but had other data" in lab.ingest(tug).errors[0]
    assert lab.points("hull")["resistance"][0] == pytest.approx(14 * 0.36)
    assert lab.ingest(tug, replace=True).ok
    assert lab.points("hull")["resistance"][0] == pytest.approx(7 * 0.36)
    assert excluded(lab) == []


def test_an_analysis_does_not_take_the_name_of_another(lab, tmp_path):
    ingested(lab, hull(tmp_path / "ferry", 14, "ferry"), hull(tmp_path / "tug", 7, "tug"))
    assert lab.analyze(drag_curve(tmp_path / "ferry", series="ferry")).ok
    tugs = drag_curve(tmp_path / "tug", series="tug")
    assert "belongs to the analysis from" in lab.analyze(tugs).errors["drag"]
    assert factor_of(lab, "drag") == pytest.approx(14)
    assert lab.analyze(tugs, replace=True).ok
    assert factor_of(lab, "drag") == pytest.approx(7)


def test_the_hub_of_another_folder_is_not_borrowed(lab, tmp_path):
    first = propeller_with_hub(tmp_path / "a", 2, "prop-a")
    second = propeller_with_hub(tmp_path / "b", 10, "prop-b")
    ingested(lab, first)
    for path in (second, tmp_path / "b"):
        errors = " ".join(lab.ingest(path).errors)
        assert str(tmp_path / "a" / "hub") in errors
        assert str(tmp_path / "b" / "hub") in errors
        assert thrusts(lab) == pytest.approx([70])
    project(tmp_path / "b")
    ingested(lab, second)
    assert thrusts(lab) == pytest.approx([70, 70])


def test_names_are_found_in_their_own_project(lab, two):
    assert [factor_of(lab, f"{name}/drag") for name in ("ferry", "tug")] == pytest.approx([14, 7])
    with pytest.raises(TowlabError, match=r"ferry/hull.*tug/hull"):
        lab.points("hull")
    tug = Lab(lab.path, project="TUG")
    assert factor_of(tug, "drag") == pytest.approx(7)
    assert tug.sql("SELECT DISTINCT project, series FROM measurements").rows() == [("tug", "hull")]
    assert states(tug) == {"drag": "current"}
    assert tug.analyze({"name": "theirs", "kind": "drag_curve", "series": "ferry/hull"}).ok
    assert set(lab.list_analyses()["project"]) == {"ferry", "tug"}
    assert factor_of(lab, "theirs") == pytest.approx(14, rel=1e-4)


def test_one_query_compares_results_across_projects(lab, two):
    table = next(iter(lab.stored_result("tug/drag").tables))
    query = f'SELECT DISTINCT project, analysis FROM all_results."drag_curve/{table}" ORDER BY 1'
    assert lab.sql(query).rows() == [("ferry", "drag"), ("tug", "drag")]
    assert Lab(lab.path, project="tug").sql(query).rows() == [("tug", "drag")]


def test_editing_or_renaming_a_project_makes_nothing_stale(lab, two):
    edit(two / "tug" / "project.toml", "A yard", "Another yard")
    ingested(lab, two)
    assert lab.projects()["name", "client"].rows() == [("ferry", "A yard"), ("tug", "Another yard")]
    assert lab.rename("tug", "pusher") == [two / "tug" / "project.toml"]
    assert {outcome.status for outcome in ingested(lab, two).files} == {"unchanged"}
    assert states(lab) == {"ferry/drag": "current", "pusher/drag": "current"}


def test_a_copied_project_does_not_take_over(lab, two):
    shutil.copytree(two / "tug", two / "copy")
    hull(two / "copy" / "m", 3)
    assert "belongs to the project from" in lab.ingest(two / "copy").errors[0]
    assert factor_of(lab, "tug/drag") == pytest.approx(7)


def test_a_series_that_joins_a_project_keeps_its_reviews_and_results(lab, tmp_path):
    folder = hull(tmp_path / "ferry" / "m").parent
    ingested(lab, folder)
    lab.exclude("hull", 3, "cable snagged")
    assert lab.analyze(drag_curve(folder)).ok
    ingested(lab, project(tmp_path / "ferry"))
    assert lab.list_series()["project", "name", "excluded"].rows() == [("ferry", "hull", 1)]
    assert lab.list_analyses()["project", "name", "state"].rows() == [("ferry", "drag", "current")]


def test_series_and_analyses_exchange_their_names_in_one_step(lab, tmp_path):
    specs = [hull(tmp_path / name, factor, name) for name, factor in (("a", 14), ("b", 7))]
    curves = [drag_curve(tmp_path / name, f"of {name}", name) for name in "ab"]
    ingested(lab, *specs)
    lab.exclude("a", 2, "a wave")
    assert lab.analyze(*curves).ok
    edit(curves[0], '"of a"', '"of b"')
    edit(curves[1], '"of b"', '"of a"')
    assert "belongs to the analysis" in lab.refresh("of a").errors["of b"]
    assert sorted(lab.refresh().current) == ["of a", "of b"]
    assert [factor_of(lab, name) for name in ("of a", "of b")] == pytest.approx([7, 14])

    edit(specs[0], '"a"', '"b"')
    assert "belongs to the series" in lab.ingest(specs[0]).errors[0]
    edit(specs[1], '"b"', '"a"')
    assert lab.ingest(*specs, dry_run=True).ok
    assert len(ingested(lab, *specs).notes) == 2
    query = "SELECT series, resistance, excluded FROM resistance WHERE speed = 0.8 ORDER BY 1"
    assert lab.sql(query).rows() == [("a", 4.48, False), ("b", 8.96, True)]
    assert "now means other data" in lab.refresh().warnings["of a"][0]
    assert lab.check() == []


def test_a_project_is_renamed_or_removed_whole_and_its_users_are_named(lab, two):
    assert lab.analyze(drag_curve(two / "tug", "theirs", "ferry/hull")).ok
    with pytest.warns(TowlabWarning, match='still says "ferry/hull". Write "ropax/hull"') as told:
        lab.rename("ferry", "ropax")
    assert len(told) == 1
    with pytest.raises(TowlabError, match='write "ropax/"'):
        lab.remove("ropax")
    with pytest.raises(TowlabError, match="is an input of tug/theirs"):
        lab.remove("ropax/")
    lab.remove("ropax/", with_dependants=True)
    assert lab.projects()["name", "series", "analyses"].rows() == [("tug", 1, 1)]
    assert factor_of(lab, "drag") == pytest.approx(7)
    assert lab.check() == []
