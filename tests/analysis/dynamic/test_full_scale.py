"""A scale of 49 makes times seven times as long."""

import polars as pl
import pytest
from pytest import approx

from tests.dynamic.in_memory import analysed, series
from towlab.analysis.dynamic.full_scale import FullScale, model_density

FORCE = 1030 / 990 * 49**3
FACTORS = {
    ("spectrum", "wave"): 49**2 * 7,
    ("target", "wave"): 49**2 * 7,
    ("spectrum", "fy"): FORCE**2 * 7,
    ("spectrum", "pitch"): 7,
    ("rao", "fy"): FORCE / 49,
    ("rao", "pitch"): 1 / 49,
    ("rao_phase", "fy"): 1,
    ("coherence", "fy"): 1,
}


def sea():
    return series(
        "sea",
        "irregular_waves",
        {
            "tp [s]": [1.7],
            "tp_uncertainty": [0.03],
            "tp_dof": [11.0],
            "wave [m]": [0.01],
            "fy [N]": [3.1],
            "pitch [deg]": [0.4],
            "resistance [N]": [17.0],
            "density [kg/m^3]": [990.0],
            "gauge [V]": [0.3],
        },
        {"scale": 49},
    )


def test_values_uncertainties_and_curves_are_scaled_by_their_units():
    rows = [(1, *key, 0.63, 1.3, 0.11) for key in FACTORS]
    curves = pl.DataFrame(rows, ["run", "curve", "quantity", "x", "y", "uncertainty"], orient="row")
    result = analysed(FullScale, sea(), curves=curves, series="sea", water={"density": 1030})
    ship = result.tables["ship"]
    assert ship["tp", "tp_uncertainty", "tp_dof", "fy"].row(0) == approx(
        (11.9, 0.21, 11, 3.1 * FORCE)
    )
    factors = dict(result.tables["factors"]["quantity", "factor"].rows())
    assert factors == approx({"tp": 7, "wave": 49, "fy": FORCE, "pitch": 1})
    assert result.tables["curves"]["x", "y", "y_uncertainty"].rows() == [
        approx((0.09, 1.3 * factor, 0.11 * factor)) for factor in FACTORS.values()
    ]
    assert [warning[:19] for warning in result.warnings] == [
        "gauge cannot be sca",
        "The mean resistance",
    ]


@pytest.mark.parametrize(
    ("columns", "model", "density"),
    [
        ({"density": [997.0, 998]}, {"density": 990}, 997.5),
        ({}, {"density": 990}, 990),
        ({}, {}, 1003),
    ],
)
def test_the_density_of_the_runs_goes_before_that_of_the_series(columns, model, density):
    runs = series("runs", "decay", {"tp": [1, 2], **columns}, model, {"water": {"density": 1003}})
    assert model_density(runs) == density
