"""Calibrations and tare curves from other series, against NumPy's fit and its covariance."""

import tomllib

import numpy as np
import polars as pl
import pytest

from tests.ingest.reduction.courses import ZERO, course
from tests.records import RESISTANCE, as_record
from towlab.ingest.reduction.reduce import Reducer
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.registry import series_spec
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.uncertainty import SOURCE_COLUMNS

VOLTS, NEWTONS = np.array([0.6, 1.4, 2.3, 3.1, 3.9]), np.array([7, 17.3, 27.6, 38.2, 47.1])
SPEEDS, TARES = np.array([0.7, 1.1, 1.6, 2.2, 2.7]), np.array([1.2, 1.9, 3.6, 6.1, 9.4])
TARE = '[tare]\nresistance = { series = "other", against = "speed", degree = 2 }\n'


def other(kind, units, columns, shared=()):
    """A series whose `shared` errors are each a quantity, a source and a move for each run."""
    points = pl.DataFrame({"run": range(1, 6), **dict(zip(units, columns, strict=True))})
    rows = [
        (run, quantity, source, "gauge gain", move, None)
        for quantity, source, moves in shared
        for run, move in enumerate(moves, start=1)
    ]
    quantities = tuple(Quantity(name, unit, name) for name, unit in units.items())
    sources = pl.DataFrame(rows, SOURCE_COLUMNS, orient="row")
    return SeriesData("other", kind, "tank", points, {}, quantities, sources=sources)


def reduce(table, spec, series):
    reducer = Reducer(series_spec(tomllib.loads(spec), "spec"), "", {"other": series})
    tables = reducer.reduce("means.csv", as_record(table), "", "").tables
    found = tables["measurements"].filter(quantity="resistance")
    flags = [flags or "" for flags in tables["runs"]["flags"]]
    return found, tables["uncertainty_sources"].filter(quantity="resistance"), flags, tables


def calibrated(volts, zero, speeds=None):
    gauge = other("calibration", {"signal": "V", "load": "N"}, [VOLTS, NEWTONS])
    spec = RESISTANCE.replace('"Drag"', '{ column = "Drag", calibration = "other", gain = 1.3 }')
    table = {"Speed [m/s]": speeds or [1.7] * len(volts), "Drag [mV]": 1000 * np.array(volts)}
    return reduce(table, f'{spec}[tare]\nzero = "{zero}"', gauge)


def strut(speeds, extra="", shared=()):
    series = other("generic", {"speed": "m/s", "resistance": "N"}, [SPEEDS, TARES], shared)
    table = {"Speed [m/s]": speeds, "Drag [N]": [23.0] * len(speeds)}
    return reduce(table, RESISTANCE + TARE + extra, series)


def test_a_calibration_without_a_zero_has_the_error_of_its_line():
    line, covariance = np.polyfit(VOLTS, NEWTONS, 1, cov=True)
    found, *_ = calibrated([3.4], "none")
    expected = 1.3 * np.array([np.polyval(line, 3.4), np.sqrt([3.4, 1] @ covariance @ [3.4, 1])])
    assert found["value", "uncertainty"].row(0) == pytest.approx(expected)


def test_a_calibration_with_a_zero_has_the_error_of_its_slope():
    line, covariance = np.polyfit(VOLTS, NEWTONS, 1, cov=True)
    found, *_ = calibrated([0.9, 3.4], "before", [0, 1.7])
    expected = 1.3 * 2.5 * np.array([line[0], np.sqrt(covariance[0, 0])])
    assert found["value", "uncertainty"].row(0) == pytest.approx(expected)


def test_a_calibration_is_extrapolated_from_five_per_cent_beyond_its_steps():
    beyond = 3.3 * np.array([0.048, 0.052])
    flags = calibrated([*(0.6 - beyond), *(3.9 + beyond)], "none")[2]
    assert ["extrapolated" in own for own in flags] == [False, True, False, True]
    flags = calibrated([-2.1, *(1.2 + beyond)], "before", [0, 1.7, 1.7])[2]
    assert ["extrapolated" in own for own in flags] == [False, True]


def test_a_tare_curve_has_the_error_of_its_fit():
    curve, covariance = np.polyfit(SPEEDS, TARES, 2, cov=True)
    found, *_, tables = strut([1.9])
    powers = 1.9 ** np.array([2, 1, 0])
    expected = 23 - np.polyval(curve, 1.9), np.sqrt(powers @ covariance @ powers)
    assert found["value", "uncertainty"].row(0) == pytest.approx(expected)
    terms = f"{curve[2]:.6g} {curve[1]:+.6g} speed {curve[0]:+.6g} speed^2"
    assert terms in tables["corrections"]["detail"][0]


def test_the_gauges_of_both_series_move_a_tare():
    """A tare series whose speed reads high has a lower tare at the same speed."""
    curve = np.polyfit(SPEEDS, TARES, 2)
    shared = [("resistance", "other: load", 0.03 * TARES), ("speed", "other: log", [0.02] * 5)]
    sources = strut([1.9], '[uncertainty]\nspeed = "0.07 m/s"', shared)[1]
    moves, gradient = dict(sources["source", "contribution"].rows()), np.polyder(curve)
    assert [moves[name] for name in ("other: load", "other: log", "speed gauge")] == pytest.approx(
        [-0.03 * np.polyval(curve, 1.9), *np.polyval(gradient, 1.9) * np.array([0.02, -0.07])],
        rel=1e-4,
    )


def test_a_tare_is_extrapolated_from_five_per_cent_beyond_its_runs():
    flags = strut([0.604, 0.596, 2.796, 2.804])[2]
    assert ["extrapolated" in own for own in flags] == [False, True, False, True]


def test_a_constant_tare_that_is_too_high_lowers_the_load():
    spec = RESISTANCE + '[tare]\nresistance = { value = 3.7, uncertainty = "6 %" }\n'
    spec += '[uncertainty]\nresistance = "3 %"'
    sources = reduce({"Speed [m/s]": [1.7], "Drag [N]": [-23]}, spec, None)[1]
    moves = dict(sources["category", "contribution"].rows())
    assert moves == pytest.approx({"tare": -0.06 * 3.7, "gauge gain": -0.03 * 23})


@pytest.mark.parametrize(("times", "flag"), [(1.95, ""), (2.05, "offset")])
def test_a_tare_curve_holds_an_offset_by_its_value_at_standstill(times, flag):
    series = other("generic", {"speed": "m/s", "resistance": "N"}, [SPEEDS, TARES])
    record = course(times * np.polyfit(SPEEDS, TARES, 2)[2] - ZERO)
    assert reduce(record, RESISTANCE + TARE, series)[2] == [flag]
