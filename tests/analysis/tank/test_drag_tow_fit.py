"""Synthetic tows, integrated numerically and so independent of the closed form under test."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

from towlab.analysis.tank.drag_tow_fit.spec import DragTowFitSpec
from towlab.analysis.tank.drag_tow_fit.tows import TowRun, mark_outliers, read_tow
from towlab.errors import ModelError
from towlab.models.fits.fitting import fit_linear
from towlab.models.vehicle.falling_weight import Motion, Tow, TowFit, joint_uncertainty

MODEL = {"mass": 20.0, "frontal_area": 0.05, "rig_friction": 0.05}
WEIGHTS = [0.3, 0.5, 0.5, 0.8, 1.1, 1.5]


def record(weight, cd=0.7, added=9.0, report=False, wait=0.0, snag=None, step=0.1):
    force = weight * 9.80665 * (1 if report else 0.95)
    mass = 20 + added + (0 if report else weight)

    def motion(t, state):
        held = 0.8 * force if snag and snag < t < snag + 1.5 else 0
        return [state[1], (force - held - 25 * cd * state[1] ** 2) / mass]

    time = np.arange(0, 12 + wait, step)
    path = solve_ivp(motion, (0, 12), [0, 0], dense_output=True, rtol=1e-8, max_step=0.25).sol
    return time, path(np.maximum(time - wait, 0))[0]


def fit(bench, records, weights=WEIGHTS, **keys):
    noise = np.random.default_rng(10)
    bench.records = {
        run: pl.DataFrame({"time": time, "position": x + noise.normal(0, 0.001, len(x))})
        for run, (time, x) in enumerate(records, 1)
    }
    bench.add("tows", "drag_tow", MODEL, towing_mass=weights, density=1000.0, viscosity=1e-6)
    return bench.analyze("drag_tow_fit", series="tows", **keys)


def joint(result):
    return result.tables["joint"].select("cd", "added_mass").row(0)


def test_all_four_methods_agree_once_the_added_mass_is_known(bench):
    result = fit(bench, map(record, WEIGHTS), added_mass=9)
    methods = result.tables["methods"]
    assert methods["cd"].to_numpy() == pytest.approx(0.7, rel=0.01)
    assert methods["reduced_chi_square"].to_numpy() == pytest.approx(1, abs=0.35)
    speed = np.sqrt(0.95 * 9.80665 * np.array(WEIGHTS) / 17.5)
    assert result.tables["tows"]["terminal_speed"].to_numpy() == pytest.approx(speed, rel=1e-3)
    diameter = np.sqrt(0.2 / np.pi)
    assert result.tables["tows"]["reynolds"].to_numpy() == pytest.approx(
        speed * diameter * 1e6, rel=1e-3
    )
    assert joint(result) == pytest.approx((0.7, 9), rel=0.005)
    assert result.warnings == []
    assert len(bench.figures()) == 6


def test_a_wrong_fixed_mass_shows_in_the_chi_square(bench):
    methods = fit(bench, [record(0.8)], [0.8]).tables["methods"]
    assert methods["reduced_chi_square"][0] > 10 * methods["reduced_chi_square"][2]


def test_the_reports_convention_has_no_friction_and_no_falling_mass(bench):
    result = fit(bench, [record(w, report=True) for w in WEIGHTS], convention="report")
    assert joint(result) == pytest.approx((0.7, 9), rel=0.005)
    assert result.tables["tows"]["total_mass"].to_numpy() == pytest.approx(29, rel=0.005)


def test_terminal_speeds_match_the_reports_tables(published):
    # Three rows print the towing mass in place of the speed.
    rows = published("neptune_drag_fits").filter(
        pl.col("terminal_speed [m/s]") != pl.col("towing_mass [kg]")
    )
    assert rows.height == 25
    apart = []
    for method, weight, cd, speed, *_ in rows.iter_rows():
        tow = Tow(np.empty(0), np.empty(0), 9.8 * weight, 8.15, 1000 * 0.037 / 2)
        if abs(tow.terminal_speed(cd) - speed) > 0.01:
            apart.append((method, weight))
    # That row prints 0.47 m/s for Cd 1.14, as method 1 does for 1.09.
    assert apart == [(2, 0.45)]


def test_a_late_release_a_reversed_tape_and_a_long_record_change_nothing(bench):
    records = [record(w, wait=2.37, step=0.002) for w in WEIGHTS[:3]]
    result = fit(bench, [(t + 500, 40 - x) for t, x in records], WEIGHTS[:3])
    assert joint(result) == pytest.approx((0.7, 9), rel=0.002)
    assert result.tables["tows"]["release_time"].to_numpy() == pytest.approx(502.37, abs=0.002)


def test_the_stop_at_the_tanks_end_is_reported_and_can_be_cut_off(bench):
    records = [(t, np.minimum(x, 4)) for t, x in map(record, WEIGHTS)]
    assert any("set distance" in warning for warning in fit(bench, records).warnings)
    assert joint(fit(bench, records, distance="3.9 m")) == pytest.approx((0.7, 9), rel=0.01)


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        ({1: {"cd": 0.6}}, "its Cd is -14%"),
        ({4: {"snag": 5}}, "misses the law"),
        ({3: {"added": 20}}, "moving mass"),
        ({2: {"cd": 0.85}, 5: {"cd": 0.9}}, "its Cd"),
    ],
)
def test_bad_tows_are_named_and_left_out(bench, faults, reason):
    result = fit(bench, [record(w, **faults.get(run, {})) for run, w in enumerate(WEIGHTS, 1)])
    bad = result.tables["tows"].filter("outlier")
    assert bad["run"].to_list() == list(faults)
    assert reason in bad["reason"][0]
    assert joint(result) == pytest.approx((0.7, 9), rel=0.005)


def test_a_trend_with_speed_is_no_fault_but_widens_the_uncertainty(bench):
    result = fit(bench, [record(w, cd=0.7 * w**-0.1) for w in WEIGHTS])
    assert not result.tables["tows"]["outlier"].any()
    assert "Cd changes with speed" in result.warnings[0]
    assert result.tables["joint"]["cd_uncertainty"][0] > 0.005


def test_records_that_hold_no_tow(bench):
    time, position = record(0.5)
    result = fit(bench, [(time, position), (time, 0 * time)], [0.5, 0.5])
    assert result.tables["tows"]["reason"][1] == "the vehicle does not move under a towing weight"
    assert result.tables["joint"]["outlier_tows"][0] == "2"
    assert len(bench.figures()) == 6
    with pytest.raises(ModelError, match="too few points"):
        fit(bench, [(time[:4], position[:4])], [0.5])


def test_tows_that_differ_give_the_standard_error_of_their_mean():
    def tows(values):
        fit = fit_linear(np.eye(3, 2), np.ones(3))
        own = np.diag([0.001, 0.02]) ** 2
        return [TowFit(None, 0, 0, replace(fit, values=v, covariance=own)) for v in values]

    values = np.array([[0.70, 9.0], [0.72, 9.01], [0.69, 8.99], [0.71, 9.0]])
    uncertainty, dof = joint_uncertainty(tows(values))
    assert uncertainty == pytest.approx([values[:, 0].std(ddof=1) / 2, 0.02 / 2])
    assert dof == pytest.approx([3, np.inf], rel=0.02)


def test_every_column_of_a_short_tow_against_scipy(bench):
    time, position = (values[:26] for values in record(0.8))
    keys = {"release": "at_zero", "position_uncertainty": 0.002}
    result = fit(bench, [(time, position)], [0.8], **keys)
    measured, force = bench.records[1]["position"].to_numpy(), 0.8 * 9.80665 * 0.95

    def travel(time, speed, mass):
        """In the terminal speed, so that scipy gives that speed's uncertainty directly."""
        return mass * speed**2 / force * np.log(np.cosh(force * time / (mass * speed)))

    (speed, mass), covariance = curve_fit(travel, time, measured, (0.7, 30))
    cd, residuals = force / (25 * speed**2), measured - travel(time, speed, mass)
    of_speed, of_mass = np.sqrt(np.diag(covariance))
    expected = {"cd": cd, "cd_uncertainty": 2 * cd * of_speed / speed, "added_mass": mass - 20.8}
    expected |= {
        "added_mass_uncertainty": of_mass,
        "reduced_chi_square": np.sum(residuals**2) / 96e-6,
    }
    assert result.tables["joint"].select(list(expected)).row(0, named=True) == pytest.approx(
        expected, rel=1e-4
    )
    expected |= {
        "total_mass": mass,
        "terminal_speed": speed,
        "terminal_speed_uncertainty": of_speed,
    }
    expected["speed_reached"] = (
        np.diff(travel(np.array([2.5, 2.500001]), speed, mass))[0] * 1e6 / speed
    )
    assert result.tables["tows"].select(list(expected)).row(0, named=True) == pytest.approx(
        expected, rel=1e-4
    )
    assert result.tables["residuals"]["residual"].to_numpy() == pytest.approx(residuals, abs=1e-7)
    steady = result.tables["steady"]["speed", "speed_uncertainty", "resistance"].row(0)
    assert steady == pytest.approx((speed, of_speed, force), rel=1e-4)
    assert "below 90 % of the terminal speed" in result.warnings[-1]


def test_the_speed_reached_counts_from_the_release(bench):
    time, position = (values[:36] for values in record(0.8, wait=1.0))
    tows = fit(bench, [(time, position)], [0.8]).tables["tows"]
    assert tows["speed_reached"][0] == pytest.approx(
        np.tanh(2.5 * np.sqrt(7.453 * 17.5) / 29.8), rel=0.02
    )


def test_a_distance_counts_from_the_start_of_a_reversed_tape(bench):
    bench.add("tows", "drag_tow", MODEL, towing_mass=[0.8], density=998.0, rig_friction=0.25)
    series = bench.series("tows")
    samples = pl.DataFrame({"time": [0.0, 1, 2, 3, 4], "position": [9.0, 8.5, 7.1, 6.8, 7.2]})
    spec = DragTowFitSpec(name="drag", kind="drag_tow_fit", series="tows", distance=2)
    tow = read_tow(spec, series, series.points.row(0, named=True), samples)[0]
    assert np.diff(tow.position) == pytest.approx([0.5, 1.4])
    assert (tow.force, tow.known_mass, tow.drag_per_cd) == pytest.approx((5.88399, 20.8, 24.95))


@pytest.mark.parametrize(
    ("cd", "cd_uncertainty", "added", "fault"),
    [
        (0.72, 0.001, 9, ""),
        (0.728, 0.001, 9, "its Cd is +4%"),
        (0.77, 0.02, 9, ""),
        (0.77, 0.019, 9, "its Cd is +10%"),
        (0.7, 0.001, 11.7, ""),
        (0.7, 0.001, 12.6, "its moving mass is +12%"),
    ],
)
def test_an_outlier_departs_by_enough_and_by_four_uncertainties(cd, cd_uncertainty, added, fault):
    line = fit_linear(np.eye(3, 2), np.ones(3))
    motions = [Motion(0.7, 9), Motion(0.70001, 9.0001), Motion(0.69999, 8.9999), Motion(cd, added)]
    tow = Tow(np.arange(3.0), np.arange(3.0), 7.0, 21.0, 25.0)
    tows = [TowRun({}, tow, {3: TowFit(motion, cd_uncertainty, 0.01, line)}) for motion in motions]
    mark_outliers(tows)
    assert [run.fault.partition(" off")[0] for run in tows] == ["", "", "", fault]


def test_each_method_fits_its_own_data_with_its_own_mass(bench):
    time, position = (values[:40] for values in record(0.8))
    methods = fit(bench, [(time, position)], [0.8], release="at_zero", added_mass=7).tables[
        "methods"
    ]
    measured, force = bench.records[1]["position"].to_numpy(), 0.8 * 9.80665 * 0.95

    def travel(time, cd, added=7):
        mass = 20.8 + added
        return mass / (25 * cd) * np.log(np.cosh(np.sqrt(25 * cd * force) * time / mass))

    def steps(time, *values):
        return np.diff(travel(time, *values))

    expected = [
        [*curve_fit(law, time, data, start)[0], 7][:2]
        for start in ([0.7], [0.7, 9])
        for law, data in ((travel, measured), (steps, np.diff(measured)))
    ]
    assert methods["cd", "added_mass"].to_numpy() == pytest.approx(np.array(expected), rel=1e-5)


def test_the_reynolds_number_takes_the_length_and_the_water_of_the_series(bench):
    time, position = record(0.8, step=0.5)
    keys = """[model]\nmass = 20\nfrontal_area = 0.05\nlength = 1.3\n[water]\ntemperature = 20
        [conditions]\n"tow.csv" = { towing_mass = 0.8 }"""
    bench.ingest("tows", "drag_tow", keys, tow={"time [s]": time, "position [m]": position})
    tables = bench.analyze("drag_tow_fit", series="tows").tables
    speed = np.sqrt(0.95 * 9.80665 * 0.8 / 17.5)
    # ITTC 7.5-02-01-03.
    assert tables["tows"]["reynolds"][0] == pytest.approx(speed * 1.3 / 1.0034e-6, rel=1e-3)
    found = tables["joint"]["mass", "frontal_area", "length", "density"].row(0)
    assert found == pytest.approx((20, 0.05, 1.3, 998.2072))
