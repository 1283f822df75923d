from itertools import product

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.in_memory import analysed, series
from towlab.analysis.dynamic.balance_matrix import BalanceMatrix

GAINS = np.array([[0.23, 0.011], [-0.03, 0.41]])
LOADS = np.array([(0, 0), *product((-7.0, -3, 3, 6), (-5.0, 0, 5))])
READ = LOADS @ GAINS.T + [0.5, -0.7]


def loadings(name, read, loads, **keys):
    columns = dict(zip(("a [V]", "b [V]", "fx [N]", "mz [N*m]"), [*read.T, *loads.T], strict=True))
    spec = {"loadings": {"gauges": ["a", "b"], "loads": ["fx", "mz"], **keys}}
    return series(name, "balance_calibration", columns, spec=spec)


@pytest.mark.parametrize("zero", ["fit", "first"])
def test_the_matrix_and_its_offsets_apply_to_the_readings_as_they_are(zero):
    table = analysed(BalanceMatrix, loadings("cell", READ, LOADS, zero=zero), series="cell")
    table = table.tables["matrix"]
    assert table["value"].to_numpy().reshape(2, 3) @ [*READ[5], 1] == approx(LOADS[5])
    assert table["unit"].to_list()[3:] == ["N*m per V", "N*m per V", "N*m"]


def test_each_coefficient_has_its_standard_error():
    loads = LOADS + np.random.default_rng(0).normal(0, [0.01, 0.03], LOADS.shape)
    table = analysed(BalanceMatrix, loadings("cell", READ, loads), series="cell").tables["matrix"]
    design = np.c_[READ, np.ones(13)]
    variances = np.outer(
        np.linalg.lstsq(design, loads)[1] / 10, np.diag(np.linalg.inv(design.T @ design))
    )
    assert table["uncertainty"].drop_nulls().to_numpy() == approx(np.sqrt(variances[:, :2]).ravel())
    assert set(table["dof"]) == {10}


def test_a_validation_has_its_own_residuals_against_the_calibrated_range():
    applied = np.array([[7.3, 1.1], [-2.2, -5.3], [0.4, 0.9]])
    missed = np.array([[0.03, -0.01], [-0.15, 0.02], [0.06, 0.02]])
    check = loadings("check", (applied + missed) @ GAINS.T + [0.5, -0.7], applied)
    cell = loadings("cell", READ, LOADS)
    result = analysed(BalanceMatrix, cell, check, series="cell", validation="check")
    rows = result.tables["residuals"].filter(loadings="validation")
    assert rows["applied", "residual"].to_numpy() == approx(
        np.c_[applied.T.ravel(), missed.T.ravel()]
    )
    assert rows["extrapolated"].to_list() == [False, True, False] * 2
    rms = np.array([0.009, 0.0003]) ** 0.5
    summary = result.tables["summary"]["rms", "largest", "range", "relative_rms"].to_numpy()
    assert summary[2:] == approx(np.c_[rms, [0.15, 0.02], [7, 5], rms / [7, 5]])
    assert result.warnings == [
        "A validation loading misses fx by 2.1% of the calibrated range.",
        "1 validation loadings exceed the calibrated range.",
    ]


def test_products_that_the_loadings_do_not_vary_are_left_out_and_counted():
    loads = np.array([*product((-7.0, -3, 0, 3, 6), [0]), *product([0], (-5.0, -2, 4))])
    read = (loads + np.outer(loads[:, 1] ** 2, [0.003, -0.002])) @ GAINS.T
    result = analysed(BalanceMatrix, loadings("cell", read, loads, order=2), series="cell")
    assert result.tables["second_order"].rows() == [
        ("fx", "fx × fx", approx(0)),
        ("fx", "mz × mz", approx(-0.003)),
        ("mz", "fx × fx", approx(0)),
        ("mz", "mz × mz", approx(0.002)),
    ]
    assert result.warnings[0].startswith("1 products of loads are left out")
