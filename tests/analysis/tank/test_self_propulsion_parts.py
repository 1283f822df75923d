"""The steps of a self-propulsion analysis, one at a time."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq

from tests.analysis.tank.bench import Bench
from tests.analysis.tank.synthetic_ship import (
    AREA,
    DEDUCTION,
    DIAMETER,
    HULL,
    ROTATIVE,
    WAKE,
    cf,
    extrapolate,
    kq,
    kt,
    model_resistance,
    propel,
    propelled,
    ship_friction,
    ship_powering,
    ship_resistance,
)
from towlab.analysis.tank.self_propulsion import details, speeds
from towlab.analysis.tank.self_propulsion.findings import findings
from towlab.analysis.tank.self_propulsion.preparation import set_up, usable_runs
from towlab.analysis.tank.self_propulsion.spec import SelfPropulsionSpec
from towlab.analysis.uncertainty.shifting import ErrorContext
from towlab.errors import SpecError

TOWED = np.array([0.9, 1.2, 1.4, 1.6])
J = np.linspace(0.1, 0.85, 8)


@pytest.fixture(scope="module")
def ship():
    bench = Bench()
    extrapolate(bench, TOWED, form_factor=0.2)
    return bench.results["ship"]


@pytest.fixture
def prepare(bench, ship):
    bench.results["ship"] = ship

    def setup_and_runs(runs, model=HULL, warnings=None, **keys):
        ducted = {"kt": 0.8 * kt(J), "kt_nozzle": 0.2 * kt(J)} if "nozzle_thrust" in runs else {}
        bench.add("screw", "open_water", HULL, **{"j": J, "kt": kt(J), "kq": kq(J)} | ducted)
        bench.add("behind", "self_propulsion", model, **runs)
        keys |= {"series": "behind", "resistance": "ship", "open_water": "screw"}
        spec = SelfPropulsionSpec(name="power", kind="self_propulsion", **keys)
        context, found = ErrorContext(bench, "power"), [] if warnings is None else warnings
        setup = set_up(spec, bench.series("behind"), context, found)
        return setup, usable_runs(setup, bench.series("behind"), context, found)

    return setup_and_runs


def friction_correction(speed):
    return 500 * AREA * speed**2 * (1.2 * cf(speed * 6e6) - sum(ship_friction(speed)))


def test_every_figure_of_model_and_ship_with_three_propellers(prepare):
    runs = propelled([1.4], 0.7, propellers=3)
    setup, points = prepare(runs, HULL | {"propellers": 3})
    model, ship = speeds.predict(setup, speeds.model_point(setup, points))
    j = 1.4 * (1 - WAKE) / (runs["rate"][0] * DIAMETER)
    expected = {name: runs[name][0] for name in ("speed", "rate", "thrust", "torque", "tow_force")}
    expected |= {"resistance": model_resistance(1.4, 1e-6), "j": j, "kt": kt(j)}
    expected |= {"friction_correction": friction_correction(1.4), "kq": kq(j) / ROTATIVE}
    factors = {"wake_fraction": WAKE, "thrust_deduction": DEDUCTION, "eta_rotative": ROTATIVE}
    assert model == pytest.approx(expected | factors)
    (wake, rate, power), resistance = ship_powering(1.4, propellers=3), ship_resistance(1.4)
    j = 7 * (1 - wake) / (6 * rate)
    expected = factors | {"speed": 7, "rate": rate, "delivered_power": power, "wake_fraction": wake}
    expected |= {"resistance": resistance, "thrust": resistance / 0.82 / 3, "j": j, "kt": kt(j)}
    expected |= {"kq": kq(j), "torque": power / (6 * np.pi * rate)}
    expected |= {"eta_propulsive": 7 * resistance / power, "engine_rating": power / 0.78780975}
    assert {name: ship[name] for name in expected} == pytest.approx(expected)


def test_a_load_variation_reaches_two_percent_beyond_its_runs(prepare):
    needed = 1 - friction_correction(1.4) / model_resistance(1.4, 1e-6)
    for shares, beyond in (
        ([1.019, 1.3], False),
        ([1.021, 1.3], True),
        ([0.7, 0.981], False),
        ([0.7, 0.979], True),
    ):
        point = speeds.model_point(*prepare(propelled(1.4, needed * np.array(shares))))
        assert (point.load_varied, point.extrapolated) == (True, beyond)


def test_rates_within_two_percent_are_one_loading():
    assert not speeds.is_load_variation(np.array([0.7, 0.713]))
    assert speeds.is_load_variation(np.array([0.7, 0.715]))


def test_residuals_are_newtons_off_the_line_of_thrust_in_tow_force(prepare):
    runs = propelled(1.4, [0.5, 0.6, 0.75, 0.9])
    runs["thrust"] = runs["thrust"] + [0.1, -0.2, 0.05, 0.1]
    setup, points = prepare(runs)
    table = details.residual_table(points, speeds.model_point(setup, points))
    line = np.polyval(np.polyfit(runs["tow_force"], runs["thrust"], 1), runs["tow_force"])
    assert table["fitted"].to_numpy() == pytest.approx(line)
    assert table["residual"].to_numpy() == pytest.approx(runs["thrust"] - line)


def test_the_response_to_load_follows_from_the_open_water_curves(prepare):
    setup, points = prepare(propelled(1.4, [0.6, 0.65, 0.7, 0.75]), scale_wake=False)
    found = details.load_variation_table(setup, [speeds.model_point(setup, points)])
    loading = ship_resistance(1.4) / 0.82 / (1026 * (7 * 0.65 * 6) ** 2)
    j = brentq(lambda j: kt(j) - loading * j**2, 0, 1)
    by_thrust = j * (-0.3 - 0.24 * j) / kt(j) - 2
    by_power = j * (-0.03 - 0.036 * j) / kq(j) - 3
    expected = (7, 1 - by_power / by_thrust, -1 / by_power, 1 + 3 / by_power)
    assert found.row(0) == pytest.approx(expected, rel=5e-4)


def test_the_response_to_load_holds_the_change_of_the_thrust_deduction(prepare):
    # The thrust is a line in the load that misses the origin, so that t changes with the load.
    loads, resistance = np.array([0.6, 0.65, 0.7, 0.75]), model_resistance(1.4, 1e-6)
    runs = propelled(1.4, 0.8 * loads + 0.15) | {"tow_force": (1 - loads) * resistance}
    setup, points = prepare(runs, scale_wake=False)
    found = details.load_variation_table(setup, [speeds.model_point(setup, points)])
    # By Froude's law the ship's resistance is what the model's propeller supplies.
    supplied = ship_resistance(1.4) / (1.026 * 25**3 * resistance)
    ends = propelled(1.4, 0.8 * supplied * np.array([1, 1.0001]) + 0.15)
    power, rate = (
        np.diff(np.log(v))[0] / 1e-4 for v in (ends["rate"] * ends["torque"], ends["rate"])
    )
    assert found["xi_p", "xi_n"].row(0) == pytest.approx((1 - power, rate / power), abs=2e-4)


def test_each_ducted_shaft_has_its_own_wake_and_rotative_efficiency(prepare):
    runs = propelled([1.4], 0.7)
    runs |= {"nozzle_thrust": 0.2 * runs["thrust"], "thrust": 0.8 * runs["thrust"]}
    expected = []
    for side, rate, wake, rotative in (("port", 8.1, 0.31, 0.97), ("starboard", 7.7, 0.38, 1.04)):
        j, force = 1.4 * (1 - wake) / (rate * DIAMETER), 1000 * rate**2 * DIAMETER**4
        thrust, torque = kt(j) * force, kq(j) * force * DIAMETER / rotative
        loads = {
            "rate": rate,
            "thrust": 0.7 * thrust,
            "nozzle_thrust": 0.3 * thrust,
            "torque": torque,
        }
        runs |= {f"{side}_{name}": value for name, value in loads.items()}
        expected.append([1.4, rate, thrust, torque, wake, rotative])
    table = details.shaft_table(*prepare(runs))
    assert table.drop("run", "shaft").to_numpy() == pytest.approx(np.array(expected))


def test_a_nozzle_adds_its_thrust_and_its_uncertainty(prepare):
    parts = {"thrust": 21.0, "thrust_uncertainty": 0.3}
    parts |= {"nozzle_thrust": 6.0, "nozzle_thrust_uncertainty": 0.4}
    points = prepare(propelled([1.4], 0.7) | parts)[1]
    assert points["thrust", "thrust_uncertainty"].row(0) == pytest.approx((27, 0.5))


def test_a_missing_tow_force_is_the_friction_correction_or_the_stated_one(prepare):
    runs = {name: run for name, run in propelled([1.4], 0.7).items() if name != "tow_force"}
    assert prepare(runs)[1]["tow_force"][0] == pytest.approx(friction_correction(1.4))
    assert prepare(runs, tow_force=3.7)[1]["tow_force"][0] == 3.7


def test_runs_and_particulars_must_match_the_resistance_test(prepare):
    speed, warnings = np.array([0.886, 0.887, 1.623, 1.625]), []
    runs = propelled(speed, 0.7) | {
        "resistance": model_resistance(speed, 1e-6) * [1, 1.019, 0.979, 1]
    }
    near = HULL | {"wetted_area": 8.15, "scale": 25.02, "diameter": 0.241}
    assert prepare(runs, near, warnings)[1]["run"].to_list() == [2, 3]
    assert len(warnings) == 3 and warnings[-1].endswith("2 % in run 3 (runs.csv).")
    prepare(runs, HULL | {"scale": 25.03, "diameter": 0.242}, warnings)
    assert "The scale 25 " in warnings[3] and "The diameter is 0.242" in warnings[5]
    with pytest.raises(SpecError, match=r"wetted_area is 8\.17"):
        prepare(runs, HULL | {"wetted_area": 8.17})


def test_a_propelled_run_gets_the_blockage_correction_of_the_towed_one(prepare, bench):
    setup, _ = prepare(propelled([1.2], 0.7))
    setup = replace(setup, hull=replace(setup.hull, carriage_speed=TOWED / 1.03))
    points = usable_runs(setup, bench.series("behind"), ErrorContext(bench, "power"), [])
    assert points["speed"][0] == pytest.approx(1.236)


def test_a_tow_force_and_a_shaft_are_off_beyond_their_limits():
    def found(tow_force, port):
        model = {
            "tow_force": tow_force,
            "friction_correction": 9,
            "thrust": 30,
            "wake_fraction": 0.3,
        }
        ship = {"speed": 7.0, "thrust_deduction": 0.2, "eta_rotative": 1.0, "extrapolated": False}
        shafts = {"shaft": ["port", "starboard"], "thrust": [port, 60.0 - port]}
        tables = {"model": model, "ship": ship, "shafts": shafts}
        return findings({name: pl.DataFrame(columns) for name, columns in tables.items()})

    assert found(10.4, 32.9) == found(7.6, 27.1) == []
    for force, shafts in (found(10.6, 33.1), found(7.4, 26.9)):
        assert "tow force is not" in force and "two shafts differ" in shafts


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("thrust_deduction", 0, 0.35), ("wake_fraction", -0.1, 0.6), ("eta_rotative", 0.85, 1.15)],
)
def test_each_factor_has_its_plausible_range(name, low, high):
    usual = {"tow_force": 9, "friction_correction": 9, "thrust": 30, "extrapolated": False}
    usual |= {"wake_fraction": 0.3, "thrust_deduction": 0.2, "eta_rotative": 1.0}
    values = {name: [low - 0.01, low + 0.01, high - 0.01, high + 0.01]}
    table = pl.DataFrame(usual | values | {"speed": np.array([11, 12, 13, 14]) * 1852 / 3600})
    found = " ".join(findings({"model": table, "ship": table}))
    assert [f"{knots}.0" in found for knots in (11, 12, 13, 14)] == [True, False, False, True]


def test_a_brake_power_gives_its_speed_and_both_rates(bench, ship):
    bench.results["ship"] = ship
    _, rate, power = ship_powering(1.4)
    chain = {"shaft_efficiency": 0.97, "transmission_efficiency": 0.95}
    keys = {"cp": 1.03, "cn": 1.02, "power": chain, "power_is": "brake", "speeds": [6, 6.5, 7.5]}
    runs, brake = propelled([1.2, 1.2, 1.4, 1.6], [0.8, 0.9, 0.7, 0.7]), 1.03 * power / 0.9215
    tables = propel(bench, runs, speed_at_power=[brake], **keys).tables
    found = tables["speed_at_power"]["brake_power", "speed", "rate", "trial_rate"].row(0)
    assert found == pytest.approx((brake, 7, rate, 1.02 * rate), rel=1e-5)
    assert tables["summary"]["cp", "cn", *chain].row(0) == (1.03, 1.02, 0.97, 0.95)
    # Only the slowest speed has its loading outside its runs.
    assert tables["speeds"]["extrapolated"].to_list() == [True, True, False]


def test_a_runs_own_uncertainties_reach_its_speed_alone(bench, ship):
    bench.results["ship"] = ship
    runs, shares = propelled([1.2, 1.6], 0.7), np.array([0.01, 0.03])
    runs |= {"torque_uncertainty": shares * runs["torque"], "tow_force_uncertainty": [0.2, 0.0]}
    blade = {"blades": 4, "pitch_ratio": 0.9, "chord_ratio": 0.3, "thickness_ratio": 0.05}
    keys = {"propeller_scale": blade | {"reynolds": 1e6, "roughness": 18e-6}, "speeds": [6, 8]}
    tables = propel(bench, runs, **keys).tables
    model, summary = tables["model"], tables["summary"].row(0, named=True)
    assert model["torque_uncertainty"].to_numpy() == pytest.approx(shares * runs["torque"])
    assert model["thrust_deduction_uncertainty"][0] == pytest.approx(0.2 / runs["thrust"][0])
    last = tables["speeds"].row(bench.answer().headlines[0].row, named=True)
    assert last["delivered_power_uncertainty"] == pytest.approx(0.03 * last["delivered_power"])
    # ΔCD = 2.2 (0.0039 - 9.99^-2.5), with c Z / D = 1.2.
    expected = {"diameter": 6, "density": 1026, "kt_correction": 0.324 * 0.00160557}
    expected |= {"kq_correction": -0.3 * 0.00160557}
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_the_scatter_of_the_open_water_test_reaches_the_wake(bench, ship):
    bench.results["ship"] = ship
    runs = propelled([1.4], 0.7)
    own = {"kt_uncertainty": 0.002, "kq_uncertainty": 0.0003}
    bench.add("loose", "open_water", j=J, kt=kt(J), kq=kq(J), **own)
    model = propel(bench, runs, open_water="loose").tables["model"].row(0, named=True)
    j = 1.4 * (1 - WAKE) / (runs["rate"][0] * DIAMETER)
    reach = np.linalg.norm(np.polyval(np.polyfit(J, np.eye(8), 2), j))
    in_j = 0.002 * reach / (0.3 + 0.24 * j)
    assert model["wake_fraction_uncertainty"] == pytest.approx((1 - WAKE) * in_j / j, rel=1e-4)
    in_kq = np.hypot(0.0003 * reach, (0.03 + 0.036 * j) * in_j)
    assert model["eta_rotative_uncertainty"] == pytest.approx(ROTATIVE * in_kq / kq(j), rel=1e-4)


def test_errors_that_thrust_and_torque_share_in_open_water_partly_cancel(bench, ship):
    bench.results["ship"] = ship
    runs, noise = propelled([1.4], 0.7), np.array([3, -4, 1, 5, -2, -5, 4, -3]) / 1000
    noise -= np.polyval(np.polyfit(J, noise, 2), J)
    bench.add("loose", "open_water", j=J, kt=kt(J) + noise, kq=kq(J) + 0.2 * noise)
    model = propel(bench, runs, open_water="loose").tables["model"].row(0, named=True)
    j = 1.4 * (1 - WAKE) / (runs["rate"][0] * DIAMETER)
    in_kt = (
        np.linalg.norm(noise)
        / np.sqrt(5)
        * np.linalg.norm(np.polyval(np.polyfit(J, np.eye(8), 2), j))
    )
    in_kq = in_kt * (0.2 - (0.03 + 0.036 * j) / (0.3 + 0.24 * j))
    assert model["eta_rotative_uncertainty"] == pytest.approx(ROTATIVE * in_kq / kq(j), rel=1e-4)
    assert model["eta_rotative_dof"] == pytest.approx(5)


def test_runs_whose_rate_follows_their_speed_need_no_tow_force(bench, ship):
    bench.results["ship"] = ship
    runs = propelled([1.39, 1.41], 1.0)
    del runs["tow_force"]
    model = propel(bench, runs, tow_force=0).tables["model"]
    assert model["speed", "runs", "load_varied"].row(0) == pytest.approx((1.4, 2, False))
    assert model["thrust_deduction"][0] == pytest.approx(DEDUCTION, abs=1e-5)
