import numpy as np
import polars as pl
import pytest

from towlab.analysis.fits.tables import band, frame, parameter_table, residual_table, round_values
from towlab.models.fits.fitting import fit_linear


def test_a_band_is_students_interval_and_round_off_gives_none():
    values, uncertainty = np.array([7.0, -300, -300]), np.array([0.3, 4e-5, 2e-5])
    table = frame(band("drag", values, uncertainty, 4))
    assert table.row(0) == pytest.approx((7, 0.3, 4, 7 - 0.8329335, 7 + 0.8329335))
    assert table.row(1)[1:3] == (4e-5, 4)
    assert table.row(2) == (-300, None, None, None, None)
    assert frame(band("drag", values, uncertainty, np.inf))["drag_dof"].count() == 0


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0.27, 1.43, [0.4, 0.6, 0.8, 1.0, 1.2, 1.4]),
        (0.3005, 0.6995, [0.3, 0.4, 0.5, 0.6, 0.7]),
        (-130, 120, [-100, -50, 0, 50, 100]),
        (707, 719, [708, 710, 712, 714, 716, 718]),
        (3.3, 3.3, [3.3]),
    ],
)
def test_round_values_take_the_largest_step_that_gives_five(low, high, expected):
    assert round_values(low, high).tolist() == expected


def mean_of(values):
    return fit_linear(np.ones((len(values), 1)), np.array(values))


def test_a_parameter_has_its_standard_error_unless_that_is_round_off():
    table = parameter_table(mean_of([299.0, 300, 304]), ["mean"], quantity="drag")
    assert table.row(0) == ("drag", "mean", pytest.approx(301), pytest.approx(np.sqrt(7 / 3)), 2)
    assert parameter_table(mean_of([300, 300.00001]), ["mean"]).row(0)[2:] == (None, None)


@pytest.mark.parametrize(("apart", "outlier"), [(0.16, True), (0.14, False)])
def test_an_outlier_is_unlikely_and_beyond_half_a_percent(apart, outlier):
    drag = 30 + np.array([0.001, -0.001, 0.001, -0.001, apart])
    points = pl.DataFrame({"run": range(5), "speed": 3, "drag": drag, "drag_uncertainty": 0.02})
    table = residual_table(points, "speed", "drag", mean_of(drag))
    studentised = apart / (np.std(drag[:4], ddof=1) * np.sqrt(1.25))
    expected = (4, 3, 30 + apart, 0.02, None, 30 + apart / 5, 0.8 * apart, studentised, outlier)
    assert table.row(4)[1:] == pytest.approx(expected)
