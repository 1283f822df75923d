"""Loads from the raw gauges of a synthetic balance."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.in_memory import Runs, series
from towlab.ingest.dynamic.ati import read_ati

GAINS = np.array([[0.23, 0.011], [-0.03, 0.41]])
LOADS = np.array([(0, 0), *product((-7.0, -3, 3, 7), (-5.0, 0, 5))])
ANGLE = 2 * np.pi * np.arange(120) / 24


def readings(loads, bend=0.0):
    fx, fy = np.transpose(loads)
    return np.c_[fx + bend * fy**2, fy + bend * fx * fy] @ GAINS.T + [0.5, -0.7]


def calibration(read, loads=LOADS, **keys):
    columns = dict(zip(("a [V]", "b [V]", "fx [N]", "fy [N]"), [*read.T, *loads.T], strict=True))
    spec = {"loadings": {"gauges": ["a", "b"], "loads": ["fx", "fy"], **keys}}
    return series("cell", "balance_calibration", columns, spec=spec)


KEYS = '[balance]\ncalibration = "cell"\ngauges = ["a", "b"]\n'


@pytest.mark.parametrize("zero", ["fit", "first"])
def test_a_calibration_gives_back_the_loads_from_gauges_in_other_units(zero):
    loads = np.array([[1.7, -4.3], [-7.3, 0.9], [2.2, 5.3]])
    a, b = readings(loads).T
    runs = Runs(KEYS, {"a [mV]": 1000 * a, "b [V]": b}, calibration(readings(LOADS), zero=zero))
    assert np.c_[runs.values("fx"), runs.values("fy")] == approx(loads)
    beyond = runs.tables["flags"].filter(flag="extrapolated")
    assert beyond["ordinal", "quantity"].rows() == [(3, "fy")]


def test_the_residuals_of_a_calibration_are_an_error_that_all_runs_share():
    read = readings(LOADS)
    loads = LOADS + np.random.default_rng(0).normal(0, [0.01, 0.03], LOADS.shape)
    squares = np.linalg.lstsq(np.c_[read, np.ones(13)], loads)[1]
    runs = Runs(
        KEYS.replace("cell", "CELL"),
        {"a [V]": [0.6, 0.9], "b [V]": [0.1, 0.3]},
        calibration(read, loads),
    )
    for name, square in zip(("fx", "fy"), squares, strict=True):
        assert runs.moves(name, f"cell: matrix, {name}") == approx([np.sqrt(square / 10)] * 2)


def test_a_stated_matrix_takes_its_zero_in_the_unit_of_the_gauges():
    keys = '[balance]\ngauges = ["a", "b"]\nzero = [0.3, -0.2]\nmatrix = { fx = [7, -3] }'
    runs = Runs(keys, {"a": [1.4, 0.5], "b": [0.3, 0.7]})
    assert (runs.values("fx"), runs.flags) == (approx([7.7 - 1.5, 1.4 - 2.7]), {})


@pytest.mark.parametrize(("level", "is_beyond"), [(-2.1, False), (-2.4, True), (2.4, True)])
def test_second_order_terms_are_taken_from_each_sample_and_the_peaks_set_the_range(
    level, is_beyond
):
    a, b = readings(np.c_[1.3 + 0.8 * np.cos(ANGLE), level + 3 * np.sin(ANGLE)], 0.002).T
    columns = {"time [s]": ANGLE, "a [V]": a, "b [V]": b, "heave [m]": np.cos(ANGLE)}
    keys = f"""{KEYS}[runs]\nsplit = "whole"\n[channels]\nheave = "heave"\n[factors]\nfx = 9
        [harmonics]\non = "heave"\norders = [1, 2]"""
    run = Runs(keys, columns, calibration(readings(LOADS, 0.002), order=2))
    names = ("fx", "fy", "fx_amplitude", "fy_amplitude", "fx_amplitude_2", "fy_amplitude_2")
    assert [run[name] for name in names] == approx([11.7, level, 7.2, 3, 0, 0], abs=1e-3)
    degrees, cycle, _ = run.curve("cycle", "fx")  # its bins are up to 16° wide
    assert cycle == approx(11.7 + 7.2 * np.cos(np.radians(degrees)), abs=7.2 * (1 - np.cos(0.14)))
    assert ("extrapolated" in run.flags) == is_beyond


@pytest.mark.parametrize(("peak", "flags"), [(1.5, ["extrapolated"]), (-1.5, [])])
def test_one_peak_beyond_the_capacity_is_flagged(peak, flags):
    keys = """[runs]\nsplit = "whole"\n[balance]\ngauges = ["a"]\nzero = [0]
        matrix = { fx = [3] }\ncapacity = { fx = 9 }"""
    run = Runs(keys, {"time [s]": ANGLE, "a": 2 + peak * np.sin(ANGLE / 10) ** 20})
    assert [flag for flag in run.flags if flag == "extrapolated"] == flags


def test_an_ati_file_is_read_in_newtons_and_newton_metres(tmp_path):
    (tmp_path / "FT1.cal").write_text(
        """<FTSensor><Calibration ForceUnits="lbf" TorqueUnits="lbf-in">
        <UserAxis Name="Fy" values="3 -0.7" max="5"/><UserAxis Name="Tx" values="0.3 9" max="50"/>
        </Calibration></FTSensor>"""
    )
    matrix, capacity = read_ati(tmp_path / "FT1.cal")
    pound = 0.45359237 * 9.80665
    assert [*matrix["fy"], capacity["fy"]] == approx(np.array([3, -0.7, 5]) * pound)
    assert [*matrix["mx"], capacity["mx"]] == approx(np.array([0.3, 9, 50]) * pound * 0.0254)
