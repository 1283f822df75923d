"""What a polar cannot be trusted with is refused, marked or left out."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.orc import errors, field_certificate, listed_certificates
from benchmarks.sailing_sweep import faults
from tests.analysis.sailing.test_boat_spec import assembled, changed
from tests.models.sailing.boats import manoeuvre, vpp, yacht
from towlab.analysis.sailing.vpp.comparison import compare
from towlab.analysis.sailing.vpp.kind import Vpp
from towlab.analysis.sailing.vpp.spec import VppSpec
from towlab.errors import ModelError, SpecError, TowlabWarning
from towlab.models.constants import KNOT
from towlab.models.sailing import polar as sweeps
from towlab.schemas.data import Result

MIZZEN = {"name": "mizzen", "model": "soft_sails", "position": [-4, 0, 1.5], "flat": "mizzen_flat"}
MIZZEN |= {"span": 9, "sails": [{"hazen": "mizzen", "area": 14, "centre": [-1, 4]}]}


def without(boat, *names):
    return boat | {"bodies": [body for body in boat["bodies"] if body["name"] not in names]}


def ketch(**keys):
    boat = without(changed(variables={"mizzen_flat": {"min": 0, "max": 1}}), "main and spinnaker")
    return boat | {"bodies": [*boat["bodies"], MIZZEN | keys], "sail_sets": [], "restarts": 0}


def deep_keel():
    boat = changed("keel", span=3.6)
    boat["bodies"][0]["keel"]["total_draught"] = 4
    return boat


def with_board():
    board = {"name": "board", "model": "foil", "span": 1.5, "root_chord": 0.4}
    return yacht() | {"bodies": [*yacht()["bodies"], board]}


def with_crew_at(y):
    boat = changed("crew", position=[-2, y, 1.5])
    del boat["variables"]["crew_y"]
    return boat


def without_vcg(boat):
    return boat | {"bodies": [{k: v for k, v in b.items() if k != "vcg"} for b in boat["bodies"]]}


@pytest.mark.parametrize(
    ("boat", "message"),
    [
        (without(yacht(), "buoyancy"), 'body "hull": a delft_hull has no stability'),
        # The centre of gravity rises to 2.80 m, so GZ is 0.4 - 2.80 sin 10°.
        (changed("structure", position=[0, 0, 3]), r"z = 2\.8 m.* arm at 10° is -0\.0869 m"),
        (without_vcg(changed("structure", position=[0, 0, 5])), "above the hull's metacentre"),
        (changed("buoyancy", arm=[0, 0, 0, 0]), "no stability"),
    ],
)
def test_a_boat_without_stability_is_refused(boat, message):
    with pytest.raises(SpecError, match=message):
        assembled(boat)


@pytest.mark.parametrize(
    ("boat", "message"),
    [
        (without_vcg(yacht()), 'height of the mass of "structure" does not change the stability'),
        (changed("main and jib", reference_area=90), "does not use its reference_area"),
        # 850 kg of 6500 kg stand 1.2 m to windward.
        (with_crew_at(1.2), 'centre of gravity is at y = 0.157 m, but body "buoyancy" is at y = 0'),
        (deep_keel(), "draught 0.1 is"),
        (changed("keel", span=2.5), '"keel" is 2.9 m deep, but body "hull" states a total_draught'),
        (changed("keel", span=1.78), "is 2.18 m deep"),
        (changed("hull", keel=None), '"hull" has no key keel'),
        (changed("rudder", position=[-5, 0, 0.5]), '"rudder" is 0.5 m above the water'),
        (changed("hull", wetted_area=36), "wetted_area of 36 m², but a canoe body of its form has"),
        (changed("hull", wetted_area=22), "wetted_area of 22 m²"),
        (with_board(), 'downwash of "keel" and "board" on each other'),
        (without(yacht(), "hull"), 'perfect mirror for "keel", because'),
        (
            ketch(span=None, drag_model="flat", sails=[
                {"area": 9, "centre": [0, 3], "awa": [0, 180], "cl": [1, 0], "cd": [0.2, 1]}
            ]),
            '"mizzen" states no span',
        ),
    ],
)  # fmt: skip
def test_what_does_not_count_is_warned_of(boat, message):
    (warning,) = assembled(boat).warnings
    assert message in warning


@pytest.mark.slow
def test_a_ketch_eases_its_mizzen_by_itself_and_is_warned_of_blanketing():
    result = vpp(ketch(), tws="18 kn", twa=[40, 180])
    upwind = result.tables["polar"].row(0, named=True)
    assert abs(upwind["mizzen_flat"] - upwind["flat"]) > 0.05
    assert any("blankets" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_best_vmg_does_not_depend_on_the_listed_angles():
    one = vpp(yacht(), tws="14 kn", twa=60, restarts=0).tables["vmg"]
    angles = [*range(34, 46), *range(140, 181, 2)]
    grid = vpp(yacht(), tws="14 kn", twa=angles, restarts=0).tables["polar"]["vmg"]
    assert one["sails"].to_list() == ["jib", "spinnaker"]
    assert one["vmg"].to_numpy() == pytest.approx([grid.max(), grid.min()], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("fixed_angles_fail", [False, True])
def test_a_failed_search_does_not_let_a_slower_set_win(monkeypatch, fixed_angles_fail):
    solve = sweeps.solve

    def failing(problem, *args, **keys):
        found = solve(problem, *args, **keys)
        is_kite = any(b.forces and "spinnaker" in b.name for b in problem.boat.bodies)
        if is_kite and problem.mark == 180 and (fixed_angles_fail or "twa" in problem.free):
            return replace(found, reason="no balance found")
        return found

    monkeypatch.setattr(sweeps, "solve", failing)
    result = vpp(yacht(), tws="8 kn", twa=[140, 145], restarts=0)
    run = result.tables["vmg"].row(1, named=True)

    assert (run["sails"], run["converged"]) == ("spinnaker", not fixed_angles_fail)
    if fixed_angles_fail:
        assert run["vmg"] is None
        assert "the search for the best angle failed" in result.warnings[0]
    else:
        assert run["vmg"] == pytest.approx(result.tables["polar"]["vmg"].min(), rel=3e-3)


def test_a_set_without_a_balance_is_named_beside_the_winner():
    boat = yacht()
    boat["sail_sets"][1] |= {"twa": [89, 91], "variables": {"flat": 1, "reef": 1}}
    boat["sail_sets"][0] |= {"twa": [89, 91]}
    result = vpp(boat, tws="30 kn", twa=90, restarts=0)
    point = result.tables["polar"].row(0, named=True)
    assert point["sails"] == "jib"
    assert point["unsolved"].startswith("spinnaker: ")
    assert any("may not be the fastest" in warning for warning in result.warnings)


def test_a_manoeuvre_marks_a_sail_carried_outside_its_limits():
    boat = yacht("bear_away.toml")
    helm = boat["course_control"] | {"setpoints": [{"time": 1, "value": 60}]}
    keys = {"tws": "6 kn", "twa": 80, "sails": "spinnaker", "duration": 20, "restarts": 0}
    result = manoeuvre(boat, course_control=helm, **keys)
    history = result.tables["history"]
    assert history["extrapolated"].to_list() == (history["twa"] < 70).to_list()
    assert history["outside"][-1].startswith('sail set "spinnaker": true wind angle')
    assert result.tables["summary"]["extrapolated"][0]


POLAR = pl.DataFrame(
    {
        "tws": [20 * KNOT] * 4,
        "twa": [30.0, 90, 135, 180],
        "boat_speed": [None, 9 * KNOT, 14 * KNOT, 10 * KNOT],
        "converged": [False, True, True, True],
        "extrapolated": [None, False, True, False],
    }
)


@pytest.mark.parametrize(("kept", "written", "said"), [(False, 0, "left out"), (True, 14, "holds")])
def test_an_export_says_what_it_does_with_extrapolated_points(tmp_path, kept, written, said):
    keys = {"name": "gale", "kind": "vpp", "tws": 10, "export_extrapolated": kept}
    spec, file = VppSpec.model_validate(yacht() | keys), tmp_path / "gale.pol"
    with pytest.warns(TowlabWarning) as caught:
        Vpp().export(spec, Result({"polar": POLAR}), "opencpn", file)
    marked, failed = (str(warning.message) for warning in caught)

    assert np.loadtxt(file, skiprows=1)[:, 1].tolist() == [0, 9, written, 10]
    assert "1 of 4 points are extrapolated, the first at 20 kn and 135°" in marked
    assert said in marked
    assert "1 of 4 points have no result" in failed
    with pytest.raises(ModelError, match="no point"):
        Vpp().export(spec, Result({"polar": POLAR[:1]}), "opencpn", file)


def test_a_comparison_is_marked_where_either_polar_is():
    own = POLAR.with_columns(
        twa=pl.Series([90.0, 90, 100, 180]),
        boat_speed=6 * KNOT,
        extrapolated=pl.Series([True, False, False, False]),
    )
    table = compare(own, POLAR)
    assert table["extrapolated"].to_list() == [True, False, True, False]
    found = table.select("speed_difference", "speed_ratio", "gain_per_mile").row(3)
    assert found == pytest.approx((-4 * KNOT, 0.6, 360 - 600))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_hull_drives_a_plausible_boat_in_a_gale(seed):
    count = faults(seed, [40])
    assert count["extrapolated"] > 0
    assert [count[key] for key in ("driven", "too_fast", "beaten", "without_result")] == [0] * 4


@pytest.mark.slow
@pytest.mark.parametrize("boat", ["first_40_7", "grand_soleil_43"])
def test_the_field_boats_sail_as_their_certificates_say(field, boat):
    speeds, _ = errors(field_certificate(field / "orc_boats" / boat))
    assert np.abs(speeds).mean() < 2.5
    assert np.abs(speeds).max() < 8


@pytest.mark.slow
def test_a_boat_estimated_from_its_certificate_sails_as_it_says():
    (j105,) = (found for found in listed_certificates() if found.name == "J/105")
    few = slice(None, None, 3)
    part = j105._replace(tws=j105.tws[few], speeds=j105.speeds[few], beat_vmg=j105.beat_vmg[few])
    speeds, vmg = errors(part)
    assert np.abs(speeds).mean() < 2.5
    assert max(np.abs(speeds).max(), np.abs(vmg).max()) < 8


def test_a_bulb_may_make_up_the_draught():
    boat = changed("keel", span=1.55)
    bulb = {"name": "bulb", "model": "bulb", "length": 2, "diameter": 0.35}
    assert assembled(boat | {"bodies": [*boat["bodies"], bulb]}).warnings == []


def test_the_deepest_keel_may_miss_the_draught_by_five_per_cent():
    boat = changed("keel", span=1.79)
    board = {"name": "board", "model": "foil", "span": 1.9, "root_chord": 0.4, "end_plate": False}
    assert assembled(boat | {"bodies": [*boat["bodies"], board]}).warnings == []


def test_masses_on_the_centreline_need_not_be_at_the_origin():
    boat = with_crew_at(1.2)
    for body in boat["bodies"]:
        if body["name"] in ("structure", "buoyancy"):
            body["position"] = [-0.27, 1.2, -0.2]
    assert assembled(boat).warnings == []
