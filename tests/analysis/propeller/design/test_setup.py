"""From a spec and stored results to the ship, the propeller's data and the problem."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tests.analysis.propeller.design.stand_ins import context, data, spec
from tests.models.design.tug import POINT, arrays, design, planes, tug
from towlab.analysis.propeller.design.hull import factor_warnings, load_ship
from towlab.analysis.propeller.design.problem_setup import set_up_problem, set_up_reference
from towlab.analysis.propeller.design.propeller_data import load_propeller_data
from towlab.analysis.propeller.design.spec import ReferenceSpec
from towlab.models.surrogates.correction import CorrectedModel, fit_shift
from towlab.models.surrogates.fitting import fit
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.storage import to_arrays
from towlab.schemas.data import SeriesData

RMS = {"kt": 0.004, "kt_nozzle": 0.003, "kt_total": 0.002, "kq": 0.0007}
STATE = arrays({"pitch_ratio": 1.3, "j": 0.5, "kt_total": 0.25, "kq": 0.05})


def result(name="", **tables):
    return SimpleNamespace(name=name, tables={k: pl.DataFrame(v) for k, v in tables.items()})


STORED = context(
    {
        "hull": result(
            curve={"speed": [9.0, 4, 6], "resistance": [438e3, 128e3, 252e3]},
            summary={"density": [1021.0], "viscosity": [1.13e-6]},
        ),
        "test": result(
            ship={"speed": [5.0, 7], "wake_fraction": [0.3, 0.2]}
            | {"thrust_deduction": [0.11, 0.15], "eta_rotative": [1.02, 1.06]},
            summary={"propellers": [3]},
        ),
    }
)


def test_the_ship_takes_what_the_spec_leaves_out_from_the_stored_results():
    ship, warnings = load_ship(spec(self_propulsion="test", wake_fraction=None), STORED)
    curves = ship.resistance, ship.wake_fraction, ship.thrust_deduction, ship.eta_rotative
    at_speed = [curve(np.array([6.5]))[0] for curve in curves]
    assert at_speed == pytest.approx([283e3, 0.225, 0.17, 1.05])
    assert (ship.density, ship.viscosity, ship.propellers, warnings) == (1021, 1.13e-6, 3, [])
    # The vapour pressure of water at 15 °C is 1706 Pa (IAPWS).
    assert ship.pressure_margin == pytest.approx(101325 + 1021 * 9.80665 * 3.4 - 1706, abs=40)


@pytest.mark.parametrize(("density", "told"), [(1026.0, 0), (1026.3, 1), (1015.7, 1)])
def test_water_that_is_half_a_per_cent_from_that_of_the_resistance_is_told(density, told):
    ship, warnings = load_ship(spec(water={"density": density}), STORED)
    assert (ship.density, len(warnings), ship.eta_rotative.values[0]) == (density, told, 1)


@pytest.mark.parametrize(
    ("speed", "told"), [(4.94, True), (4.96, False), (7.06, False), (7.08, True)]
)
def test_a_speed_beyond_the_self_propulsion_test_is_told(speed, told):
    keys = spec(self_propulsion="test")
    assert bool(factor_warnings(keys, load_ship(keys, STORED)[0], speed)) is told


def test_repeated_speeds_of_a_full_scale_series_are_averaged():
    runs = pl.DataFrame({"speed": [0.0, 4.49, 4.51, 8.5], "resistance": [0.0, 90e3, 96e3, 300e3]})
    lab = context(series={"hull": SeriesData("hull", "resistance", "tank", runs, {})})
    curve = load_ship(spec(), lab)[0].tested_resistance
    assert [*curve.speeds, *curve.values] == pytest.approx([4.5, 8.5, 93e3, 300e3])


def test_bounds_are_cut_to_the_data_and_the_problem_takes_each_key():
    bounds = {"diameter": [1.9, 2.6], "blades": [2, 5], "pitch_ratio": [0.9, 2], "speed": [5, 12]}
    problem = set_up_problem(spec(bounds=bounds, slack=0.03), tug().ship, data())
    assert problem.blades == (3, 4, 5)
    assert problem.bounds == {"area_ratio": (0.4, 1.1), "pitch_ratio": (0.9, 1.5)} | {
        "diameter": (1.9, 2.6),
        "speed": (5, 9),
        "rate": (3.7, 3.7),
    }
    cut = {("blades", 0), ("area_ratio", 0), ("area_ratio", 1), ("pitch_ratio", 1), ("speed", 1)}
    assert set(problem.bound_sources) == cut
    assert (problem.delivered_power, problem.slack, problem.keller_constant) == (2.7e6, 0.03, 0.1)
    free = set_up_problem(spec(bounds=bounds, extrapolate=True), tug().ship, data())
    assert (free.bounds["pitch_ratio"], free.bounds["speed"]) == ((0.9, 2), (5, 9))
    assert (problem.within_data, free.within_data) == (True, False)


@pytest.mark.parametrize(("keys", "constant"), [({}, 0.2), ({"keller_constant": 0.0}, 0)])
def test_kellers_constant_of_a_single_screw(keys, constant):
    ship = load_ship(spec(), STORED)[0]
    assert set_up_problem(spec(**keys), ship, data()).keller_constant == constant


def test_the_engines_rating_is_reduced_by_margins_and_losses():
    power = {"shaft_efficiency": 0.97, "transmission_efficiency": 0.96, "service_margin": 0.2}
    keys = spec(delivered_power=None, engine_rating=3e6, power=power | {"engine_margin": 0})
    found = set_up_problem(keys, tug().ship, data()).delivered_power
    assert found == pytest.approx(2.4e6 * 0.97 * 0.96)


@pytest.mark.parametrize(
    ("given", "free"),
    [
        ({"diameter": 2.1}, {"pitch_ratio": (0.7, 1.5)}),
        ({"pitch_ratio": 0.9, "area_ratio": 0.6}, {"diameter": (2.3 / 3, 6.9)}),
        ({"diameter": 2.1, "pitch_ratio": 0.9}, {"rate": (3.7 / 3, 11.1)}),
    ],
)
def test_a_reference_has_one_free_variable_beside_its_speed(given, free):
    problem = set_up_reference(ReferenceSpec(blades=3, **given), tug(), design(tug()))
    expected = {name: (value, value) for name, value in (POINT | given).items() if name != "blades"}
    expected |= free | {"speed": (4, 9)}
    assert problem.bounds == {name: pytest.approx(pair) for name, pair in expected.items()}
    assert (problem.blades, problem.keller, problem.within_data) == ((3,), False, False)


def loads(x):
    kt, nozzle, kq = planes(POINT | {"pitch_ratio": x[:, 0], "j": x[:, 1]})
    return {"kt": kt, "kt_nozzle": nozzle, "kt_total": kt + nozzle, "kq": kq}


def surrogate(outputs, shifts=None, measured=3, series="computed", scale=1):
    """`shifts` are offsets onto points that were measured at P/D 0.9 only."""
    x = np.array([[0.7, 0.1], [0.7, 0.9], [1.5, 0.1], [1.5, 0.9]])
    y = np.column_stack([loads(x)[name] for name in outputs])
    model = fit(x, y, ["pitch_ratio", "j"], outputs, PolynomialMethod((1, 1)))
    if shifts:
        at = np.array([[0.9, 0.2], [0.9, 0.4], [0.9, 0.7]])[:measured]
        found = [
            fit_shift(model, n, at, loads(at)[n] + by, "offset")[0] for n, by in shifts.items()
        ]
        model = CorrectedModel(model, found)
    checks = {"training": 0.1, "k-fold": 0.5, "left-out group": 1}
    errors = [
        {"output": name, "check": check, "rms": scale * share * RMS[name]}
        for check, share in checks.items()
        for name in outputs
    ]
    stored = result(errors=errors)
    stored.arrays, stored.spec = to_arrays(model), {"series": series}
    return stored


def load(fitted, tank=None, **keys):
    lab = context({"fit": fitted, "tank": tank}, analyses=["computed"])
    return load_propeller_data(spec(**keys), lab)


@pytest.mark.parametrize(
    ("thrusts", "error"),
    [
        (["kt"], 0.004),
        (["kt", "kt_nozzle"], 0.005),
        (["kt", "kt_total"], 0.002),
        (["kt_nozzle", "kt_total"], 0.002),
    ],
)
def test_the_error_of_the_total_thrust_is_that_of_the_outputs_that_it_is_made_of(thrusts, error):
    source = load(surrogate([*thrusts, "kq"]))
    assert source.load_errors(STATE, False) == pytest.approx([error / 0.25, 0.0007 / 0.05])


def test_the_solver_has_the_last_word_only_on_its_own_series():
    own, other = load(surrogate(["kt", "kq"]), geometry="computed"), load(surrogate(["kt", "kq"]))
    assert (own.overruled, own.relative_error(STATE, verified=True)) == ((1, 1, 1), 0)
    assert (other.overruled, other.computed, other.from_solver) == ((0, 0, 0), None, True)
    assert not load(surrogate(["kt", "kq"], series="tank data")).from_solver


@pytest.mark.parametrize(
    ("corrected", "measured", "from_solver"),
    [(["kt", "kq"], 3, False), (["kt"], 3, True), (["kt", "kq"], 1, True)],
)
def test_the_solvers_error_stays_unless_measurements_replace_it(corrected, measured, from_solver):
    stored = surrogate(["kt", "kq"], dict.fromkeys(corrected, 0.003), measured)
    assert load(stored).from_solver is from_solver


def test_a_correction_is_less_certain_away_from_the_measured_propeller():
    """P/D 1.3 is half of the range from it, so half of each correction is in doubt."""
    source = load(surrogate(["kt", "kq"], {"kt": -0.006, "kq": 0.0048}))
    assert source.load_errors(STATE, False) == pytest.approx([0.005 / 0.25, 0.0025 / 0.05])


@pytest.mark.parametrize(
    ("measured_on", "nozzle", "overruled"), [({}, 0.012, 0), ({"pitch_ratio": 0.9}, 0.01237, 1)]
)
def test_a_hybrid_keeps_the_computed_nozzles_error_only_if_it_uses_its_change(
    measured_on, nozzle, overruled
):
    fitted, tank = surrogate(["kt", "kt_nozzle", "kq"]), surrogate(["kt_nozzle"], scale=4)
    hybrid = {"nozzle": "tank", "measured_on": measured_on}
    source = load(fitted, tank, geometry="computed", hybrid=hybrid)
    assert source.rms == pytest.approx([0.004, nozzle, 0.0007], rel=1e-4)
    assert source.measured_rms == pytest.approx([0, 0.012, 0])
    assert source.overruled == (1, overruled, 1)
