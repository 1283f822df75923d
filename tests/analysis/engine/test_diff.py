import numpy as np
import polars as pl
import pytest

from towlab.analysis.engine.diff import differences, what_moved
from towlab.schemas.data import Result


def curve(end, slope=0.4, bend=0.0):
    j = np.linspace(0, end, 101)
    columns = {"j": j, "kt": 0.5 - slope * j - bend * j**3, "kq": 0.06 - 0.04 * j}
    return Result({"curve": pl.DataFrame(columns)})


@pytest.mark.parametrize("bend", [0.0, 0.2])
def test_the_same_curve_on_another_grid_has_not_moved(bend):
    old, new = curve(0.8, bend=bend), curve(0.7, bend=bend)
    assert differences(old, new)["change"].count() == 0
    assert what_moved(old, new) == [
        "curve: KT, 10 KQ unchanged; J now runs from 0 to 0.7 (before: 0 to 0.8)."
    ]


def test_a_moved_curve_is_compared_at_equal_j_and_never_beyond_the_old_one():
    cells = differences(curve(0.7), curve(0.8, slope=0.41)).drop_nulls("change")
    j = (cells["row"].to_numpy() - 1) * 0.008
    assert set(cells["column"]) == {"kt"} and j.max() == pytest.approx(0.696)
    assert cells["change"].to_numpy() == pytest.approx(-0.01 * j)


def test_rows_follow_their_keys_when_one_goes():
    rows = {"quantity": ["kt", "kt", "kq", "kq"], "run": [1, 2, 1, 2], "fitted": [4.0, 3, 2, 1]}
    old = pl.DataFrame(rows)
    new = old[1:].with_columns(fitted=pl.Series([3.0, 2.0, 1.5]))
    cells = differences(Result({"t": old}), Result({"t": new})).drop_nulls("change")
    assert cells["at", "old", "new", "relative"].rows() == [("quantity = kq, run = 2", 1, 1.5, 0.5)]
    (said,) = what_moved(Result({"t": old}), Result({"t": new}))
    assert "1.0 → 1.5 (+50 %)" in said and "from 4 to 3" in said


def test_a_single_row_is_compared_whatever_its_first_column():
    old, new = (Result({"peak": pl.DataFrame({"j": [j], "eta": [0.6]})}) for j in (0.5, 0.6))
    assert differences(old, new)["column", "old", "new"].rows() == [("j", 0.5, 0.6)]
    assert what_moved(old, old) == []


def test_braces_in_the_name_of_a_key_stay_text():
    old, new = (Result({"t": pl.DataFrame({"a{}": [1, 2], "b": [1.0, b]})}) for b in (2.0, 3.0))
    assert differences(old, new)["at"].to_list() == ["a{} = 2"]
