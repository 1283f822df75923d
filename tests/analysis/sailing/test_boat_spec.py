import pytest

from tests.models.sailing.boats import built, fitted, vpp, yacht
from towlab.analysis.sailing.boat.assembly import assemble
from towlab.errors import SpecError
from towlab.models.constants import KNOT
from towlab.models.sailing.motion import Environment
from towlab.models.sailing.sails import Windage
from towlab.schemas.sailing.boat import BoatSpec
from towlab.schemas.spec import validate


def changed(body=None, variables=None, **keys):
    """The yacht, with other keys in one body or at its top."""
    boat = yacht()
    boat["variables"] |= variables or {}
    if body is None:
        return boat | keys
    return boat | {"bodies": [b | keys if b["name"] == body else b for b in boat["bodies"]]}


def assembled(boat):
    return assemble(validate(BoatSpec, boat, "boat.toml"), {})


def test_bounds_take_the_unit_of_the_key_that_names_them():
    bounds = {"crew_y": {"min": "-50 cm", "max": "1200 mm"}, "speed": {"max": "30 kn"}}
    boat = assembled(changed(variables=bounds | {"reef": "80 %"}))
    problem = boat.sets["jib"].problem
    assert problem.free["crew_y"][:2] == pytest.approx((-0.5, 1.2))
    assert problem.free["speed"].high == pytest.approx(30 * KNOT)
    assert problem.fixed["reef"] == pytest.approx(0.8)
    assert {c.name: c.unit for c in boat.controls}["rudder_angle"] == "deg"


def test_a_mass_that_the_hull_does_not_displace_is_warned_of():
    (warning,) = assembled(changed("structure", mass=8150)).warnings
    assert "mass is 9000 kg, but its canoe body displaces 6207 kg" in warning


def test_a_hull_unlike_the_series_is_warned_of():
    (warning,) = assembled(changed("hull", midship_area=1.051)).warnings
    assert "prismatic coefficient 0.484 is outside 0.52 to 0.6" in warning


@pytest.mark.parametrize(
    ("boat", "message"),
    [
        (changed("keel", model="foill"), r'"bodies\.5".*Did you mean "foil"'),
        (changed("keel", spam=2), r'"bodies\.5\.spam".*Did you mean "span"'),
        (changed("keel", span="2 kg"), "cannot be converted to m"),
        (changed("keel", name="hull"), '"hull" stands twice'),
        (changed("keel", cant="swing"), 'body "keel", key "cant": there is no variable "swing"'),
        (changed("keel", cant="crew_y"), 'takes the unit "deg", but "crew_y" is in "m"'),
        (changed("keel", cant="awa"), 'body "keel", key "cant"'),
        (changed("keel", immersion=1.5), "Use 0.05 to 1"),
        (changed("buoyancy", arm=[0.4]), "heel has 4 values but arm has 1"),
        (changed("buoyancy", heel=[10, 30, 20, 40]), "greater than the one before"),
        (changed("hull", volume=60.5), "volume exceeds"),
        (changed(variables={"flatt": 1}), 'no body uses it. Did you mean "flat"'),
        (changed(variables={"flat": {"max": 1.4}}), "Keep to 0 to 1"),
        (changed(variables={"heel": {"min": 20, "max": 10}}), "min 20 is above max 10"),
        (changed(variables={"heel": "3 m"}), 'key "variables.heel"'),
        (changed(variables={"heel": True}), "not true or false"),
        (changed(variables={"crew_y": {"max": 1}}), "Give both min and max"),
        (changed(variables={"speed": 4}), "cannot be fixed"),
        (changed(variables={"twa": 4}), "a column of the results has this name"),
        (changed(variables=dict.fromkeys(("rudder_angle", "crew_y", "flat", "reef"), 1)), "alone"),
        (changed(equations=["fy", "mx", "mz"]), 'must include "fx"'),
        (changed(equations=["fx", "fy"]), "at least 3"),
        (changed(equations=["fx", "fy", "fz", "mx"]), "Add waterplane_area"),
        (changed(equations=["fx", "fy", "my", "mx"]), "Add longitudinal_gm"),
        (changed(sail_sets=[]), "would be set at once"),
        (changed(sail_sets=[{"name": "a", "bodies": ["main and gib"]}]), '"main and jib"'),
    ],
)
def test_a_wrong_boat_is_refused_with_place_and_remedy(boat, message):
    with pytest.raises(SpecError, match=message):
        assembled(boat)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "gives drag, cfy, and none of fx to mz"),
        ({"outputs": {"fx": "-drug"}}, 'Did you mean "drag"'),
        ({"outputs": {"fy": "cfy"}}, 'has the unit "-", but fy needs "N"'),
        ({"outputs": {"mx": "cfy"}, "fluid": "water", "area": 1}, "Add length"),
        ({"inputs": {"sped": "speed"}}, 'has no input "sped"'),
        ({"inputs": {"speed": "heel"}}, 'takes the unit "m/s"'),
        ({"fluid": "water", "reference_speed": 2}, "scaled twice"),
        ({"area": 2}, "fluid goes with"),
    ],
)
def test_a_table_that_does_not_fit_its_surrogate_is_refused(keys, message):
    fit = fitted({"speed": (0, 5)}, {"drag": lambda v: v, "cfy": lambda v: v})
    body = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "course"} | keys
    with pytest.raises(SpecError, match=message):
        built(body, fits={"fit": fit})


def test_a_table_input_that_nothing_feeds_is_refused():
    fit = fitted({"drift_angle": (0, 5)}, {"fy": lambda angle: angle})
    body = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "course"}
    with pytest.raises(SpecError, match='drift_angle = "leeway"'):
        built(body, fits={"fit": fit})


@pytest.mark.parametrize(
    ("winds", "message"),
    [
        ({"tws": {"start": 1, "stop": 5, "step": "2 kg"}}, r'"tws\.step"(?!.*Also)'),
        ({"tws": []}, "tws holds no value"),
        ({"tws": [5], "twa": [200]}, "180"),
        ({"tws": {"start": 0, "stop": 50, "step": 0.01}}, "exceed the 20000 allowed"),
    ],
)
def test_wrong_winds_are_refused(winds, message):
    with pytest.raises(SpecError, match=message):
        vpp(yacht(), **winds)


def test_a_control_starts_in_the_middle_of_its_bounds_unless_it_says_otherwise():
    bounds = {
        "crew_y": {"min": -0.5, "max": 1.2},
        "rudder_angle": {"min": -9, "max": 15, "start": 1},
    }
    free = assembled(changed(variables=bounds)).sets["jib"].problem.free
    assert free["crew_y"] == pytest.approx((-0.5, 1.2, 0.35, 1.7))
    assert free["rudder_angle"] == (-9, 15, 1, 24)


def test_a_reversed_variable_has_reversed_limits():
    board = {"name": "board", "model": "foil", "span": 1, "root_chord": 0.3, "immersion": "-up"}
    assert built(board, variables={"up": {"min": -1, "max": -0.05}}).variables == {"up"}
    with pytest.raises(SpecError, match=r"Keep to -1 to -0\.05"):
        built(board, variables={"up": {"min": 0.2, "max": 1}})


def test_a_control_of_a_table_and_the_sinkage_may_be_negative():
    fit = fitted({"tab": (-9, 9)}, {"fy": lambda tab: tab})
    body = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "course"}
    variables = {"tab": {"min": -9, "max": 9}, "sinkage": -0.1}
    assert built(body, fits={"fit": fit}, variables=variables).variables == {"tab"}


def test_the_air_and_the_bodies_have_the_defaults_of_the_manual():
    foil = {"name": "foil", "model": "foil", "span": 1, "root_chord": 0.3}
    mast = {"name": "mast", "model": "windage", "area": 3, "mass": 100}
    boat = assembled({"bodies": [foil, mast], "water": {"density": 1010, "viscosity": 1.1e-6}})
    assert boat.environment == Environment(1010, 1.1e-6, 1.225, wind_exponent=0.11, wind_height=10)
    assert boat.instrument_height == 10
    problem = boat.sets["all"].problem
    keel, windage = (body.forces for body in problem.boat.bodies)
    assert (keel.thickness, keel.max_lift, windage) == (0.12, 1.2, Windage(3, 3, 1.13))
    bounds = {name: variable[:2] for name, variable in problem.free.items()}
    assert bounds == {"speed": (0.05, 40), "leeway": (-15, 15), "heel": (-10, 35)}
    assert problem.fixed == {"pitch": 0, "sinkage": 0}
