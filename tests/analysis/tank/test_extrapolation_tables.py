"""Each column of an extrapolation, from forces in newtons."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.analysis.tank.synthetic_ship import (
    AREA,
    HULL,
    SEA,
    TANK,
    cf,
    extrapolate,
    model_resistance,
    ship_friction,
    ship_resistance,
    wave,
)
from towlab.analysis.tank.ship_speeds import speeds_reached, table_speeds
from towlab.analysis.uncertainty.responses import Responses
from towlab.errors import ModelError, SpecError
from towlab.models import water
from towlab.schemas.uncertainty import interval

KNOT = 1852 / 3600
SPEED = np.array([0.8, 0.95, 1.15, 1.3, 1.5])
MODEL_FORCE, SHIP_FORCE = 500 * AREA * SPEED**2, 513 * 5000 * 25 * SPEED**2
CFM = cf(SPEED * 6 / 1.1e-6)


def assert_columns(table, expected, **tolerance):
    for name, values in expected.items():
        assert table[name].to_numpy() == pytest.approx(values, **tolerance), name


def test_every_column_with_every_addition_at_once(bench):
    wetted = np.array([0.98, 0.97, 0.95, 0.92, 0.88])
    air = 0.6125 * 0.9 * 0.4 * SPEED**2
    drag = (MODEL_FORCE * (1.2 * wetted * CFM + wave(SPEED)) + air) / 0.85
    runs = {"speed": SPEED, "resistance": drag, "running_wetted_area": AREA * wetted}
    bench.add("hull", "resistance", HULL, **runs, **TANK)
    keys = {"model_air_area": 0.4, "model_air_drag_coefficient": 0.9, "bilge_keel_area": 150}
    keys |= {"air_area": 400, "air_drag_coefficient": 0.7, "form_factor": 0.2}
    keys |= {"appendages": {"factor": 0.6, "share": 0.15}, "speeds": list(5 * SPEED)}
    tables = bench.analyze("extrapolation", series="hull", water=SEA, **keys).tables
    reynolds = 5 * SPEED * 150 / 1.19e-6
    viscous, correlation = np.transpose([ship_friction(speed) for speed in SPEED])
    windage = 0.6125 * 0.7 * 400 * 25 * SPEED**2
    resistance = SHIP_FORCE * ((wetted + 0.03) * (viscous + correlation) + wave(SPEED)) + windage
    resistance += 0.6 * 0.15 * drag * 1.026 * 25**3
    ship = {"speed": 5 * SPEED, "resistance": resistance, "effective_power": 5 * SPEED * resistance}
    ship |= {"ct": resistance / SHIP_FORCE, "cf": cf(reynolds), "cr": wave(SPEED)}
    ship |= {"roughness_allowance": viscous - 1.2 * cf(reynolds), "reynolds": reynolds}
    ship |= {"correlation_allowance": correlation, "air_allowance": windage / SHIP_FORCE}
    ship |= {"froude": SPEED / np.sqrt(6 * 9.80665), "model_speed": SPEED}
    assert_columns(tables["speeds"], ship)
    standard = drag + MODEL_FORCE * 1.2 * wetted * (cf(SPEED * 6 / water.viscosity(15)) - CFM)
    model = {"model_resistance": drag, "model_ct": drag / MODEL_FORCE, "model_cf": CFM}
    model |= {"model_ct_15": standard / MODEL_FORCE, "model_resistance_15": 0.9991026 * standard}
    model |= {"wetted_ratio": wetted, "model_appendage_ct": 0.15 * drag / MODEL_FORCE}
    assert_columns(tables["ship"], ship | model)
    summary = {"scale": 25, "waterline_length": 150, "wetted_area": 5000, **SEA, "runs": 5}
    assert_columns(tables["summary"], summary | {"one_plus_k": 1.2, "roughness": 150e-6})
    assert tables["curve"]["effective_power"][-1] == pytest.approx(7.5 * resistance[-1])
    answer = bench.answer()
    assert [headline.row for headline in answer.headlines[:2]] == [4, 4]
    assert "1 + k was set to 1.2." in answer.method[0] and "for 150 µm" in answer.method[1]


def test_a_repeat_keeps_its_own_resistance_and_the_curve_takes_the_mean(bench):
    speed, factor = np.array([1.1, 1.1, 1.5]), np.array([1.03, 0.99, 1])
    tables = extrapolate(bench, speed, factor, form_factor=0.2, speeds=[5.5]).tables
    more = (factor - 1) * model_resistance(speed) * 1.026 * 25**3
    assert_columns(tables["ship"], {"resistance": list(map(ship_resistance, speed)) + more})
    assert_columns(tables["speeds"], {"resistance": ship_resistance(1.1) + more[:2].mean()})
    assert tables["summary"]["precision"][0] == pytest.approx(np.log(1.03 / 0.99) / np.sqrt(2))


def test_schusters_correction_gives_back_the_form_factor_of_open_water(bench):
    def carriage_speed(speed):
        def corrected(towed):
            depth = towed**2 / (9.80665 * 0.5)
            viscous = 1.2 * 500 * AREA * towed**2 * cf(towed * 6 / 1.1e-6) / model_resistance(speed)
            return towed * (1 + 0.004 / (0.996 - depth) + (1 - viscous) * 2 / 3 * depth**5)

        return brentq(lambda towed: corrected(towed) - speed, 0.5, speed, xtol=1e-14)

    towed = np.array([carriage_speed(speed) for speed in SPEED])
    basin = {"tank_width": 20, "water_depth": 0.5, "midship_area": 0.04}
    bench.add(
        "hull", "resistance", HULL | basin, speed=towed, resistance=model_resistance(SPEED), **TANK
    )
    tables = bench.analyze("extrapolation", series="hull", water=SEA, blockage="schuster").tables
    assert_columns(tables["summary"], {"form_factor": 0.2}, abs=1e-5)
    assert_columns(tables["ship"], {"model_speed": SPEED, "model_carriage_speed": towed}, rel=1e-5)


def test_the_form_factor_has_the_error_of_its_line_and_the_stated_one(bench):
    factor = 1 + np.array([3, -4, 1, 5, -2]) / 1000
    result = extrapolate(bench, SPEED, factor, form_factor_uncertainty=0.004)
    tables, moves = result.tables, Responses.of(result).moves
    assert moves["parameters", "value"][:, 0] == pytest.approx(moves["summary", "one_plus_k"][:, 0])
    ratio = factor * model_resistance(SPEED) / MODEL_FORCE / CFM
    line, covariance = np.polyfit(SPEED**4 / CFM, ratio, 1, cov=True)
    total = np.hypot(np.sqrt(covariance[1, 1]), 0.004)
    expected = {"one_plus_k": line[1], "one_plus_k_uncertainty": total}
    assert_columns(tables["summary"], expected, rel=1e-4)
    # Welch and Satterthwaite would give a narrower interval than the line alone, with t = 3.182.
    half = 3.182446 * np.sqrt(covariance[1, 1])
    assert interval(tables["summary"], "one_plus_k") == pytest.approx(half, rel=1e-4)
    assert tables["parameters"]["value", "uncertainty"].row(0) == pytest.approx(
        (line[1], total), rel=1e-4
    )
    budget = tables["budget"].filter(result_column="one_plus_k")
    stated, scatter = (budget.filter(category=name) for name in ("method", "scatter"))
    assert stated["sensitivity"][0] == pytest.approx(1, rel=1e-4)
    deviation = np.sqrt(np.polyfit(SPEED**4 / CFM, ratio, 1, full=True)[1][0] / 3)
    assert scatter["source_size"][0] == pytest.approx(100 * deviation / np.median(ratio))


def test_a_bare_hull_at_other_speeds_brings_its_own_scatter(bench):
    speed = np.array([0.8, 1.15, 1.5])
    bare = MODEL_FORCE[::2] * (1.2 * CFM[::2] + 2e-4 * speed)
    bench.add(
        "bare",
        "resistance",
        HULL,
        speed=speed,
        resistance=bare,
        resistance_uncertainty=0.01 * bare,
        **TANK,
    )
    keys = {"form_factor": 0.2, "appendages": {"factor": 0.6, "bare_hull": "bare"}}
    tables = extrapolate(bench, SPEED, 1.25, speeds=[7.5], **keys).tables
    ship, budget = tables["ship"], tables["budget"].filter(result_column="resistance")
    assert budget["source_size"].to_list() == pytest.approx([1])
    added = 1.25 * model_resistance(SPEED) / MODEL_FORCE - 1.2 * CFM - 2e-4 * SPEED
    assert_columns(ship, {"model_appendage_ct": added})
    assert_columns(
        ship[::2], {"resistance_uncertainty": 0.4 * 0.01 * bare * 1.026 * 25**3}, rel=1e-4
    )
    with pytest.raises(ModelError, match=r"not towed at the speed of runs 1 \(runs.csv\), 4"):
        extrapolate(bench, np.array([0.783, 0.785, 1.529, 1.531]), 1.25, **keys)
    bench.add(
        "bare",
        "resistance",
        HULL | {"waterline_length": 6.13},
        speed=speed,
        resistance=bare,
        **TANK,
    )
    with pytest.raises(SpecError, match=r"waterline_length is 6\.13"):
        extrapolate(bench, SPEED, 1.25, **keys)


def test_the_error_of_a_runs_ct_has_the_sign_of_its_source(bench):
    own = {"resistance_uncertainty": 0.01 * model_resistance(SPEED[-1:])}
    keys = {"form_factor": 0.2, "speeds": [7.5], "correlation_allowance_uncertainty": 1e-4}
    budget = extrapolate(bench, SPEED[-1:], columns=own, **keys).tables["budget"]
    found = dict(budget.filter(result_column="resistance")["category", "sensitivity"].rows())
    per_percent = 0.01 * model_resistance(1.5) * 1.026 * 25**3
    assert found == pytest.approx({"scatter": per_percent, "method": SHIP_FORCE[-1]}, rel=1e-5)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (10.04, 12.95, [10, 11, 12, 13]),
        (10.06, 13.92, [11, 12, 13]),
        (3.9, 5.2, [4, 4.5, 5]),
        (3.9, 4.5, [4, 4.2, 4.4]),
        (3.95, 4.25, [4, 4.1, 4.2]),
        (4.03, 4.07, [4.03, 4.07]),
    ],
)
def test_speeds_are_tabulated_at_the_largest_round_step_that_gives_three(low, high, expected):
    assert table_speeds([], low * KNOT, high * KNOT, []) / KNOT == pytest.approx(expected)


def test_the_speed_at_a_power_is_exact_for_a_power_law_and_the_lowest_over_a_hump():
    speed, warnings = np.array([3.0, 5, 8, 9]), []
    found = speeds_reached([7e3 * 4**3, 7e3 * 6**3, 1e3], speed, 7e3 * speed**3, warnings)
    assert found == pytest.approx([4, 6, np.nan], nan_ok=True)
    assert warnings == ["No speed is given for 1 kW: the tests cover 189 to 5103 kW."]
    assert speeds_reached([16], speed, np.array([9, 25, 14, 30]), [])[0] == pytest.approx(4)
