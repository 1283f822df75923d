"""Each option of the extrapolation and of the propulsion analysis, against its formula."""

from math import pi

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq

from tests.analysis.tank.synthetic_ship import (
    AREA,
    DEDUCTION,
    DIAMETER,
    HULL,
    ROTATIVE,
    SEA,
    TANK,
    WAKE,
    cf,
    kq,
    kt,
    model_resistance,
    propel,
    propelled,
    ship_friction,
    ship_powering,
    ship_resistance,
    wave,
)
from towlab.errors import ModelError, NotFoundError, SpecError
from towlab.models.friction import grigson

KNOT = 1852 / 3600
SPEED = np.array([1.0, 1.2, 1.4, 1.6, 1.8])
DRAG, CFM = model_resistance(SPEED), cf(SPEED * 6 / 1.1e-6)
FORCE = 513 * 5000 * 25 * SPEED**2
SHIP = np.array([ship_resistance(speed) for speed in SPEED])
BASIN = {"tank_width": 5.0, "water_depth": 0.9, "midship_area": 0.18}


def extrapolate(bench, model=None, columns=None, **keys):
    runs = {"speed": SPEED, "resistance": DRAG, **TANK} | (columns or {})
    bench.add("hull", "resistance", HULL | (model or {}), **runs)
    keys = {"series": "hull", "water": SEA, "form_factor": 0.2} | keys
    return bench.analyze("extrapolation", "ship", **keys)


def of(result, name, table="ship"):
    return result.tables[table][name].to_numpy()


@pytest.mark.parametrize("method", ["schuster", "tamura"])
def test_blockage_raises_the_speed_of_model_and_ship(bench, method):
    depth = SPEED**2 / (9.80665 * 0.9)
    waves = wave(SPEED) / (1.2 * CFM + wave(SPEED))
    share = {
        "schuster": 0.04 / (0.96 - depth) + waves * 2 / 3 * depth**5,
        "tamura": 0.67 * 0.04 * 1.2**0.75 / (1 - depth),
    }[method]
    result, faster = extrapolate(bench, BASIN, blockage=method), SPEED * (1 + share)
    assert of(result, "blockage_correction") == pytest.approx(share)
    assert of(result, "model_speed") == pytest.approx(faster)
    assert of(result, "speed") == pytest.approx(5 * faster)
    cr = DRAG / (500 * AREA * faster**2) - 1.2 * cf(faster * 6 / 1.1e-6)
    assert of(result, "cr") == pytest.approx(cr)
    assert method.title() in " ".join(bench.answer().method)


def test_a_tank_that_matters_asks_for_a_choice(bench):
    assert "Froude number reaches 0.61" in " ".join(extrapolate(bench, BASIN).warnings)
    for result in (
        extrapolate(bench, BASIN, blockage="none"),
        extrapolate(bench, BASIN | {"tank_width": 20, "water_depth": 10}),
    ):
        assert "blockage" not in " ".join(result.warnings)
    with pytest.raises(NotFoundError, match="tank_width"):
        extrapolate(bench, blockage="tamura")
    shallow = extrapolate(bench, BASIN | {"water_depth": 0.4}, blockage="tamura")
    assert shallow.tables["ship"].height == 4
    assert "critical speed" in shallow.warnings[0] and "extrapolated" in shallow.warnings[1]


def test_the_allowances(bench):
    reynolds = 5 * SPEED * 150 / 1.19e-6
    smooth = 1.2 * cf(reynolds) + wave(SPEED)
    correlation = (5.68 - 0.6 * np.log10(reynolds)) / 1000
    assert of(extrapolate(bench, roughness=0), "ct") == pytest.approx(smooth + correlation)
    original = extrapolate(bench, roughness_formula="bowden_davison")
    assert of(original, "ct") == pytest.approx(smooth + (105 * 0.01 - 0.64) / 1000)
    assert of(original, "reynolds") == pytest.approx(reynolds)
    assert of(original, "froude") == pytest.approx(SPEED / np.sqrt(9.80665 * 6))


def test_grigsons_line_lies_below_the_ittc_line_for_models_and_above_it_for_ships(bench):
    # The line is about 6 % below at Re 2e6, crossing near 1.5e7, and 5 to 6 % above at 1e9.
    reynolds = np.array([2e6, 1.5e7, 1e9])
    assert grigson(reynolds) / cf(reynolds) == pytest.approx([0.94, 1.0, 1.055], abs=0.012)
    result = extrapolate(bench, friction_line="grigson")
    assert of(result, "model_cf") == pytest.approx(grigson(SPEED * 6 / 1.1e-6))
    assert of(result, "cf") == pytest.approx(grigson(5 * SPEED * 150 / 1.19e-6))


def test_the_model_in_water_of_15_degrees(bench):
    result = extrapolate(bench)
    # ITTC 7.5-02-01-03: 999.1026 kg/m³ and 1.1386e-6 m²/s.
    expected = model_resistance(SPEED, 1.1386e-6)
    assert of(result, "model_ct_15") == pytest.approx(expected / (500 * AREA * SPEED**2), rel=4e-4)
    assert of(result, "model_resistance_15") == pytest.approx(0.9991 * expected, rel=4e-4)


def test_the_models_air_drag_is_not_scaled(bench):
    air = 0.5 * 1.225 * 0.9 * 0.4 * SPEED**2
    keys = {"model_air_area": 0.4, "model_air_drag_coefficient": 0.9}
    result = extrapolate(bench, columns={"resistance": DRAG + air}, **keys)
    assert of(result, "resistance") == pytest.approx(SHIP)


def test_friction_acts_on_the_running_wetted_area(bench):
    drag = 500 * AREA * SPEED**2 * (0.9 * 1.2 * CFM + wave(SPEED))
    result = extrapolate(bench, columns={"resistance": drag, "running_wetted_area": 0.9 * AREA})
    friction = np.array([sum(ship_friction(speed)) for speed in SPEED])
    assert of(result, "ct") == pytest.approx(0.9 * friction + wave(SPEED))


@pytest.mark.parametrize("origin", [{"bare_hull": "bare"}, {"share": 0.2}])
def test_appendages_have_their_own_factor(bench, origin):
    bench.add("bare", "resistance", HULL, speed=SPEED, resistance=DRAG, **TANK)
    keys = {"appendages": {"factor": 0.6, **origin}}
    result = extrapolate(bench, columns={"resistance": 1.25 * DRAG}, **keys)
    added = 0.25 * DRAG / (500 * AREA * SPEED**2)
    assert of(result, "resistance") == pytest.approx(SHIP + 0.6 * added * FORCE)


def test_runs_bring_their_own_particulars_and_conditions_are_not_pooled(bench):
    own = {"wetted_area": [AREA, AREA, AREA, 9.0, 9.0]}
    with pytest.raises(ModelError, match="differ in wetted_area"):
        extrapolate(bench, {"wetted_area": 5.0}, own)
    with pytest.raises(ModelError, match="differ in wetted_area"):
        bench.analyze("drag_curve", series="hull")
    result = extrapolate(bench, {"wetted_area": 5.0}, own, where={"wetted_area": AREA})
    assert of(result, "resistance") == pytest.approx(SHIP[:3])
    extrapolate(bench, {"draught": 0.3})
    ballast = propelled([1.2], 0.7) | {"draught": 0.2}
    with pytest.raises(SpecError, match=r"draught is 0\.2"):
        propel(bench, ballast)
    assert "two tests differ" in " ".join(propel(bench, ballast, other_loading=True).warnings)


def test_runs_are_left_out_by_number_or_identifier(bench):
    result = extrapolate(bench, columns={"run_id": list("abcde")}, leave_out=[1, "d"])
    assert of(result, "run").tolist() == [2, 3, 5]
    with pytest.raises(SpecError, match="no run x"):
        extrapolate(bench, leave_out=["x"])


def test_the_ship_at_whole_knots_and_at_a_power(bench):
    power = ship_resistance(1.5) * 7.5
    result = extrapolate(bench, scale="1:25", speed_at_power=[power, "90 MW"])
    assert of(result, "speed", "speeds") / KNOT == pytest.approx(range(10, 18))
    expected = [ship_resistance(knots * KNOT / 5) * knots * KNOT for knots in range(10, 18)]
    assert of(result, "effective_power", "speeds") == pytest.approx(expected, rel=2e-3)
    assert result.tables["speed_at_power"]["speed"].to_list() == [pytest.approx(7.5, 5e-4), None]
    result = extrapolate(bench, speeds=["12.5 kn", "30 kn"])
    assert of(result, "speed", "speeds") == pytest.approx([12.5 * KNOT])
    assert "30 kn" in " ".join(result.warnings)


def test_each_column_of_the_model_and_of_the_power_chain(bench):
    extrapolate(bench)
    runs = propelled([1.2], 0.7)
    chain = {"shaft_efficiency": 0.97, "transmission_efficiency": 0.95, "design_margin": 0.04}
    chain |= {"service_margin": 0.2, "engine_margin": 0.1}
    tables = propel(bench, runs, cp=1.03, cn=1.02, power=chain).tables
    for name in ("rate", "thrust", "torque", "tow_force"):
        assert tables["model"][name][0] == pytest.approx(runs[name][0]), name
    j = 1.2 * (1 - WAKE) / (runs["rate"][0] * DIAMETER)
    found = tables["model"]["j", "kt", "kq", "wake_fraction"].row(0)
    assert found == pytest.approx((j, kt(j), kq(j) / ROTATIVE, WAKE))
    wake, rate, power = ship_powering(1.2)
    j, brake = 6 * (1 - wake) / (6 * rate), 1.03 * power / 0.97 / 0.95
    expected = {
        "thrust": ship_resistance(1.2) / (1 - DEDUCTION),
        "torque": power / (2 * pi * rate),
        "effective_power": 6 * ship_resistance(1.2),
        "eta_open_water": j * kt(j) / (2 * pi * kq(j)),
        "eta_hull": (1 - DEDUCTION) / (1 - wake),
        "trial_rate": 1.02 * rate,
        "trial_power": 1.03 * power,
        "shaft_power": 1.03 * power / 0.97,
        "brake_power": brake,
        "service_power": brake * 1.04 / 0.8,
        "engine_rating": brake * 1.04 / 0.8 / 0.9,
    }
    assert tables["ship"].select(list(expected)).row(0, named=True) == pytest.approx(expected)


def test_torque_identity_gives_the_models_power_back_at_equal_loading(bench):
    extrapolate(bench)
    runs = propelled([1.2], 0.7)
    rate, thrust, torque = (runs[name][0] for name in ("rate", "thrust", "torque"))
    j = brentq(lambda j: kq(j) * 1000 * rate**2 * DIAMETER**5 - torque, 0, 1)
    rotative, wake = thrust / (kt(j) * 1000 * rate**2 * DIAMETER**4), 1 - j * rate * DIAMETER / 1.2
    tables = propel(bench, runs, identity="torque", scale_wake=False).tables
    assert tables["model"]["wake_fraction", "eta_rotative"].row(0) == pytest.approx(
        (wake, rotative)
    )
    needed, advance = ship_resistance(1.2) / (1 - DEDUCTION), 6 * (1 - wake)
    n = brentq(lambda n: rotative * kt(advance / (6 * n)) * 1026 * n**2 * 6**4 - needed, 0.8, 5)
    power = 2 * pi * kq(advance / (6 * n)) * 1026 * n**3 * 6**5
    assert tables["ship"]["rate", "delivered_power"].row(0) == pytest.approx((n, power))


def test_the_response_to_load_and_the_speed_at_a_power(bench):
    extrapolate(bench)
    runs = propelled(np.repeat([1.2, 1.4, 1.6], 4), [0.5, 0.6, 0.7, 0.85] * 3)
    tables = propel(bench, runs, speed_at_power=[ship_powering(1.5)[2]]).tables
    reached = tables["speed_at_power"]["speed", "rate"].row(0)
    assert reached == pytest.approx((7.5, ship_powering(1.5)[1]), rel=1e-3)
    # With w and t fixed, the open-water curves alone give the slopes, by way of J.
    wake, rate, _ = ship_powering(1.2)
    j = (1 - wake) / rate
    by_thrust = j * (-0.3 - 0.24 * j) / kt(j) - 2
    by_power = j * (-0.03 - 0.036 * j) / kq(j) - 3
    expected = (1 - by_power / by_thrust, -1 / by_power, 1 + 3 / by_power)
    found = tables["load_variation"]["xi_p", "xi_n", "xi_v"].row(0)
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"thrust": 1.4, "torque": 1.4}, "thrust deduction exceeds 0.35"),
        ({"thrust": 0.7, "torque": 0.7}, "key propellers"),
        ({"torque": 1.3}, "rotative efficiency lies outside"),
        ({"rate": 0.8}, "wake fraction lies outside"),
    ],
)
def test_implausible_factors_warn(bench, factors, words):
    extrapolate(bench)
    runs = propelled([1.2], 0.7)
    assert words not in " ".join(propel(bench, runs).warnings)
    wrong = runs | {name: factor * runs[name] for name, factor in factors.items()}
    assert words in " ".join(propel(bench, wrong).warnings)


def test_an_assumed_tow_force_is_stated(bench):
    extrapolate(bench)
    free = {name: runs for name, runs in propelled([1.2], 1.0).items() if name != "tow_force"}
    assert "FD is assumed" in " ".join(propel(bench, free).warnings)
    assert of(propel(bench, free, tow_force=0), "thrust_deduction") == pytest.approx(DEDUCTION)


def test_twin_screws_have_a_channel_for_each_shaft(bench):
    extrapolate(bench)
    one = propelled([1.2, 1.6], 0.7, propellers=2)
    propel(bench, one, propellers=2)
    runs = {"speed [m/s]": one["speed"], "tow_force [N]": one["tow_force"]}
    for side, share in (("port", 1.02), ("starboard", 0.98)):
        runs |= {f"{side}_rate [rps]": one["rate"], f"{side}_torque [N*m]": one["torque"]}
        runs[f"{side}_thrust [N]"] = share * one["thrust"]
    keys = "[model]\ndiameter = 0.24\n[water]\ndensity = 1000\nviscosity = 1e-6"
    bench.ingest("twin", "self_propulsion", keys, runs=runs)
    result = bench.analyze("self_propulsion", series="twin", resistance="ship", open_water="screw")
    expected = [ship_powering(speed, propellers=2)[2] for speed in (1.2, 1.6)]
    assert of(result, "delivered_power") == pytest.approx(expected)
    rate = one["rate"][0]
    j = brentq(lambda j: kt(j) * 1000 * rate**2 * DIAMETER**4 - 1.02 * one["thrust"][0], 0, 1)
    assert of(result, "wake_fraction", "shafts")[0] == pytest.approx(1 - j * rate * DIAMETER / 1.2)


def test_the_blades_reynolds_number_is_given_and_judged(bench):
    j, blade = np.linspace(0, 0.8, 9), {"diameter": 0.2, "blade_chord": 0.05}

    def fit(rate):
        bench.add("screw", "open_water", blade, j=j, kt=kt(j), kq=kq(j), rate=rate, viscosity=1e-6)
        return bench.analyze("open_water_fit", series="screw")

    result = fit(15.0)
    expected = [0.05 * np.hypot(3 * each, 0.7 * pi * 3) / 1e-6 for each in (0, 0.8)]
    assert result.tables["fits"]["reynolds", "highest_reynolds"].row(0) == pytest.approx(expected)
    assert of(result, "j", "faired") == pytest.approx(j)
    assert "Reynolds" not in " ".join(result.warnings)
    assert "below 200,000" in " ".join(fit(8.0).warnings)
    assert "mix Reynolds" in " ".join(fit([15.0, 25.0] * 4 + [15.0]).warnings)


def catamaran(bench, field, **keys):
    table = pl.read_csv(field / "catamaran_resistance" / "authors.csv")
    model = {"scale": 21.6, "waterline_length": 4.3, "wetted_area": 3.002}
    model |= {"tank_width": 3.5, "water_depth": 1.45, "midship_area": 0.024}
    runs = {"speed": table[:, 0], "resistance": table[:, 1]}
    bench.add("hull", "resistance", model, **runs, density=998.5048, viscosity=1.0411e-6)
    keys |= {"water": {"density": 1025.0187, "viscosity": 1.0711e-6}, "form_factor": 0.18}
    keys |= {"air_area": 341.5, "air_drag_coefficient": 0.446}
    return bench.analyze("extrapolation", series="hull", **keys), table


@pytest.mark.parametrize("line", ["ittc57", "grigson"])
def test_another_tanks_catamaran(bench, field, line):
    result, table = catamaran(bench, field, friction_line=line)
    ratio = of(result, "resistance") / table[f"ship_{line}_line [N]"].to_numpy()
    assert ratio == pytest.approx(1, abs=0.005)


def test_another_tanks_blockage_correction(bench, field):
    corrected, table = catamaran(bench, field, blockage="tamura")
    plain = catamaran(bench, field)[0]
    # The author leaves the ship at the uncorrected speed, so the change of CR is compared.
    force = of(plain, "resistance") / of(plain, "ct")
    theirs = (table["ship_tamura [N]"] - table["ship_ittc57_line [N]"]).to_numpy() / force
    assert of(corrected, "cr") - of(plain, "cr") == pytest.approx(theirs, rel=0.005)


@pytest.mark.slow
def test_another_tanks_twin_ducted_screws(lab, field, tmp_path):
    shafts = {"rate": "n", "thrust": "T", "nozzle_thrust": "D", "torque": "Q"}
    channels = '[channels]\nspeed = "V"\ntow_force = "F"\n' + "".join(
        f'port_{name} = "{head}1"\nstarboard_{name} = "{head}2"\n' for name, head in shafts.items()
    )
    common = "[model]\ndiameter = 0.19333\nscale = 10.345\nwaterline_length = 4\n"
    common += "wetted_area = 6.5\n[water]\ndensity = 1000\ntemperature = 15\n"
    for name in ("resistance", "open_water", "propulsion"):
        kind, more = ("self_propulsion", channels) if name == "propulsion" else (name, "")
        file = (field / "twin_screw_propulsion" / f"{name}.csv").as_posix()
        text = f'name = "{name}"\nkind = "{kind}"\nfiles = "{file}"\n{common}{more}'
        (tmp_path / name).mkdir()
        (tmp_path / name / "series.toml").write_text(text)
    (tmp_path / "ship.toml").write_text(
        'name = "ship"\nkind = "extrapolation"\nseries = "resistance"\nmethod = "ittc57"'
    )
    (tmp_path / "power.toml").write_text(
        'name = "power"\nkind = "self_propulsion"\nseries = "propulsion"\nresistance = "ship"\n'
        'open_water = "open_water"'
    )
    assert lab.ingest(tmp_path).ok
    assert lab.analyze(tmp_path / "ship.toml", tmp_path / "power.toml").ok
    model = lab.result("power", "model")
    for name, expected in (
        ("wake_fraction", [0.216, 0.228, 0.247, 0.253, 0.269, 0.272]),
        ("thrust_deduction", [0.110, 0.188, 0.210, 0.249, 0.267, 0.253]),
        ("eta_rotative", [0.897, 0.921, 0.936, 0.947, 0.962, 0.968]),
    ):
        assert model[name].to_list() == pytest.approx(expected, abs=0.003), name
    warnings = lab.stored_result("power").warnings
    assert any(text.startswith('From "ship": No correlation allowance') for text in warnings)


@pytest.mark.parametrize(
    ("keys", "needs"),
    [
        ({"air_drag_coefficient": 1.1}, {"air_area": 400}),
        ({"model_air_drag_coefficient": 0.5}, {"model_air_area": 0.3}),
        ({"roughness_formula": "bowden_davison", "roughness": 0}, {"roughness": 1e-4}),
        ({"prohaska_range": [0.1, 0.3]}, {"form_factor": "prohaska"}),
    ],
)
def test_a_key_without_effect_is_named(bench, keys, needs):
    words = f'The key "{next(iter(keys))}" has no effect'
    assert words in " ".join(extrapolate(bench, **keys).warnings)
    assert "no effect" not in " ".join(extrapolate(bench, **keys | needs).warnings)


def test_a_propulsion_key_without_effect_is_named(bench):
    extrapolate(bench)
    runs, keys = propelled([1.2, 1.6], 0.7), {"rudder_wake": 0, "power_is": "brake"}
    found = " ".join(propel(bench, runs, scale_wake=False, **keys).warnings)
    assert all(f'The key "{key}" has no effect' in found for key in keys)
    found = " ".join(propel(bench, runs, speed_at_power=[3e6], **keys).warnings)
    assert "no effect" not in found


def test_grigsons_line_asks_for_its_own_correlation_allowance(bench):
    assert "not to Grigson's" in " ".join(extrapolate(bench, friction_line="grigson").warnings)
    given = extrapolate(bench, friction_line="grigson", correlation_allowance=0)
    assert "Grigson" not in " ".join(given.warnings)


@pytest.mark.parametrize("open_water", ["other", "faired"])
def test_an_open_water_test_of_another_diameter_is_named(bench, open_water):
    extrapolate(bench)
    j = np.linspace(0.1, 0.85, 8)
    for diameter in (DIAMETER, 0.2):
        bench.add("other", "open_water", {"diameter": diameter}, j=j, kt=kt(j), kq=kq(j))
        bench.analyze("open_water_fit", "faired", series="other")
        found = " ".join(propel(bench, propelled([1.2], 0.7), open_water=open_water).warnings)
        assert ("The diameter is" in found) == (diameter == 0.2)
