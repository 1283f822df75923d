from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.dynamic.in_memory import analysed, series
from towlab.analysis.dynamic.load_comparison import LoadComparison

FORCE = 998 * 12.5**2 * 0.23**4
MEASURED = {
    "period [s]": 0.08,
    "j [-]": [0.7, 0.81],
    "thrust [N]": [1, 0.2 * FORCE],
    "thrust_uncertainty": 0.003 * FORCE,
    "thrust_amplitude_3 [N]": 0.02 * FORCE,
    "thrust_amplitude_3_uncertainty": 0.0007 * FORCE,
    "thrust_amplitude_3_dof": 9.0,
    "thrust_phase_3 [deg]": -160.0,
    "thrust_phase_3_uncertainty": 1.3,
    "torque [N*m]": 0.032 * 0.23 * FORCE,
    "torque_uncertainty": 0.0004 * 0.23 * FORCE,
}


def predicted():
    return pl.DataFrame(
        {"model": "panel", "order": [0, 3], "in_range": [True, False]}
        | {"kt_shaft": [0.21, 0.025], "kt_shaft_phase": [None, 20.0]}
        | {"kq_shaft": [0.028, 0.005], "kq_shaft_phase": [None, 5.0]}
    )


def compared(measured=MEASURED, j=0.8, **keys):
    model, spec = {"diameter": 0.23, "density": 998}, {"harmonics": {"on": "shaft_angle"}}
    columns = {name: np.broadcast_to(values, 2).astype(float) for name, values in measured.items()}
    prediction = SimpleNamespace(spec={"j": j}, tables={"harmonics": predicted()})
    shaft = series("shaft", "generic", columns, model, spec)
    return analysed(
        LoadComparison, shaft, result=prediction, series="shaft", prediction="p", **keys
    )


@pytest.mark.parametrize("rate", [{}, {"rate [rps]": 12.5, "period [s]": 0.09}])
def test_every_column_of_the_run_nearest_to_the_prediction(rate):
    result = compared(MEASURED | rate, blade_angle=11)
    expected = {
        "run": [2, 2, 2],
        "order": [0, 3, 0],
        "measured": [0.2, 0.02, 0.032],
        "measured_uncertainty": [0.003, 0.0007, 0.0004],
        "measured_dof": [None, 9, None],
        "predicted": [0.21, 0.025, 0.028],
        "relative_difference": [0.05, 0.25, -0.125],
        "measured_phase": [None, 167, None],
        "measured_phase_uncertainty": [None, 1.3, None],
        "predicted_phase": [None, 20, None],
        "in_range": [True, False, True],
    }
    for name, values in expected.items():
        assert result.tables["harmonics"][name].to_list() == approx(values), name
    assert not result.warnings


def test_phases_need_the_blade_angle_and_another_advance_ratio_is_reported():
    result = compared(j=0.84)
    assert result.tables["harmonics"]["measured_phase"].is_null().all()
    assert result.warnings == ["Run 2 is at J = 0.81, but the prediction at 0.84."]
