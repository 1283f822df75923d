import polars as pl
import pytest

from towlab.sql.points import with_dof


def test_the_parts_of_one_fit_share_its_degrees_of_freedom():
    sources = pl.DataFrame(
        [
            ("thrust", None, 0.5, 30.0),
            ("thrust", "tare #1", 0.3, 12.0),
            ("thrust", "tare #2", -0.4, 12.0),
            ("thrust", "gauge", 0.7, None),
            ("torque", "gauge", 0.2, None),
        ],
        ["quantity", "source", "contribution", "dof"],
        orient="row",
    )
    found = with_dof(pl.DataFrame({"quantity": ["torque", "thrust", "rate"]}), sources)
    # JCGM 100:2008, eq. G.2b, with the tare as one error of 0.5.
    thrust = (0.25 + 0.25 + 0.49) ** 2 / (0.5**4 / 30 + 0.5**4 / 12)
    assert found["dof"].to_list() == [None, pytest.approx(thrust), None]
