from dataclasses import replace

import polars as pl
import pytest

from towlab.analysis.fits.inputs import (
    input_column,
    require_one_setting,
    runs,
    select,
    viscosity_of,
)
from towlab.errors import ModelError
from towlab.schemas.data import SeriesData


def series(**columns):
    points = pl.DataFrame(columns).with_row_index("run", 1)
    return SeriesData("hull", "resistance", "tank", points, {})


def test_a_value_matches_within_a_hundredth_of_the_largest_and_a_range_exactly():
    towed = series(speed=[2.94, 2.96, 3.04, 3.06, -5.0], blades=[300, 301, 302, 303, 304])

    def chosen(**where):
        return select(towed, where, "where").points["run"].to_list()

    assert chosen(speed=3) == chosen(speed=(3.04, 2.96)) == chosen(speed="300 cm/s") == [2, 3]
    assert chosen(blades=301) == [2]


def test_angles_differ_the_short_way_round():
    require_one_setting(series(drift_angle=[179.7, -179.6, 540]), {"drift_angle": 1}, "where")
    require_one_setting(series(drift_angle=[90.2, 89.6, 450]), {"drift_angle": 1}, "where")
    for angles in ([179.7, -179.2], [30.0, -30.0], [20.0, 200.0]):
        with pytest.raises(ModelError, match="differ in drift_angle"):
            require_one_setting(series(drift_angle=angles), {"drift_angle": 1}, "where")


def test_viscosity_is_the_runs_or_the_stated_one_or_that_of_the_temperature():
    def found(water, **columns):
        towed = replace(series(temperature=[15.0], **columns), spec={"water": water})
        return 1e6 * viscosity_of(towed, towed.points)[0]

    assert found({"viscosity": 1.3e-6}, viscosity=0.9e-6) == pytest.approx(0.9)
    assert found({"viscosity": 1.3e-6}) == pytest.approx(1.3)
    # ITTC 7.5-02-01-03.
    assert (found({}), found({"kind": "sea"})) == pytest.approx((1.1386, 1.1892), rel=1e-3)


def test_a_heading_gives_a_column_its_unit():
    points = pl.DataFrame({"Temperature [degF]": [" 59", "77 "], "speed [kn]": [9, 18]})
    assert input_column(points, "temperature") == pytest.approx([15, 25])
    assert input_column(points, "speed") == pytest.approx([4.63, 9.26])


def test_a_long_list_of_runs_is_cut_short():
    assert runs(series(speed=[1.0] * 5).points, 2) == "runs 1, 2 and 3 more"
    assert runs(series(file=["a.csv"]).points) == "run 1 (a.csv)"
