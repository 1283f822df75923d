"""A temperature has an origin, and a difference of two has none."""

import polars as pl
import pytest

from tests.records import ingested, write_series

SPEC = 'name = "heat"\nkind = "generic"\nfiles = "*.csv"\n'


def stored(lab, folder, columns, keys=""):
    frame = pl.DataFrame({"Power [W]": [5.0]} | {name: [v] for name, v in columns.items()})
    ingested(lab, write_series(folder / "heat", SPEC + keys, means=frame))
    return lab.points("heat").row(0, named=True)


def test_a_heading_tells_a_difference_from_a_temperature(lab, tmp_path):
    columns = {"dT [K]": 2, "ΔT1 [K]": 3, "Temperature rise [degF]": 9, "TempDiff [K]": 4}
    columns |= {"T [K]": 290, "Diffuser [degF]": 68, "Outlet_std [K]": 0.1}
    row = stored(lab, tmp_path, columns)
    names = ("dt", "δt1", "temperature_rise", "tempdiff", "t", "diffuser", "outlet_std")
    assert [row[name] for name in names] == pytest.approx([2, 3, 5, 4, 16.85, 20, 0.1])


def test_so_do_a_channels_name_weights_that_cancel_and_a_conditions_name(lab, tmp_path):
    keys = """
        [channels]
        delta_t = "Gauge"
        warming = { column = ["Out", "In"], weights = [1, -1] }
        middle = { column = ["Out", "In"], weights = [0.5, 0.5] }
        [conditions."means.csv"]
        wall_excess = "18 degF"
        wall = "300 K"
    """
    row = stored(lab, tmp_path, {"Gauge [K]": 2, "In [K]": 290, "Out [K]": 296}, keys)
    names = ("delta_t", "warming", "middle", "wall_excess", "wall")
    assert [row[name] for name in names] == pytest.approx([2, 6, 19.85, 10, 26.85])
