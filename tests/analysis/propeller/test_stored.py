"""What is derived from a stored blade where its table leaves something out."""

import numpy as np
import polars as pl
import pytest

from towlab.analysis.propeller.common.stored import (
    _area_ratio,
    geometry_table,
    propeller_from_series,
)
from towlab.models.propeller.sections import series_camber
from towlab.schemas.data import SeriesData

RADIUS = np.array([0.25, 0.5, 0.8, 0.96])
BLADE = {
    "radius_ratio": RADIUS,
    "chord_ratio": np.sqrt(0.11 * (1.05 - RADIUS)),
    "pitch_ratio": 1.3 - 0.25 * RADIUS,
    "rake_ratio": 0.06 * RADIUS,
    "skew": 15 * RADIUS,
    "thickness_ratio": np.array([0.15, 0.09, 0.05, 0.04]),
    "camber_ratio": np.array([0.03, 0.025, 0.02, 0.01]),
}


def series(table, **model):
    model = {"blades": 3, "section": "naca4", "rake": "generator"} | model
    return SeriesData("s", "propeller_geometry", "tank", pl.DataFrame(table), model)


def test_a_blade_that_stops_short_is_continued_to_the_tip():
    propeller, (warning,) = propeller_from_series(series(BLADE, diameter=2.5, hub_ratio=0.2))
    table = geometry_table(propeller)
    assert table[:4].equals(pl.DataFrame(BLADE))
    assert table.row(4) == pytest.approx((1, np.sqrt(0.0055), 1.05, 0.06, 15, 0.04, 0.01))
    assert (propeller.diameter, propeller.hub_ratio) == (2.5, 0.2)
    assert "ends at r/R 0.96" in warning


def test_the_area_ratio_is_that_of_all_blades_over_the_disc():
    """Blades of 0.6 m by 0.8 m on a propeller of 2 m."""
    paddle = series({"radius_ratio": [0.2, 0.5, 1.0], "chord_ratio": [0.3] * 3})
    assert _area_ratio(paddle, 5) == pytest.approx(5 * 0.6 * 0.8 / np.pi)


def test_sections_of_a_series_take_their_camber_from_their_thickness():
    flat = {name: values for name, values in BLADE.items() if name != "camber_ratio"}
    stations = propeller_from_series(series(flat, section="ka"))[0].stations
    shares = stations.camber[:4] / BLADE["thickness_ratio"]
    assert shares == pytest.approx(series_camber("ka", RADIUS))
    # At 0.8 R the face is flat and the back is t (1 - 0.81 p²), so the edges are 0.19 t thick.
    assert shares[2] == pytest.approx((1 - 0.19) / 2, abs=0.002)
