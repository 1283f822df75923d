"""The built-in series against Oosterveld and van Oossanen (1975) and Oosterveld (1970)."""

import numpy as np
import polars as pl
import pytest

from tests.models.surrogates.test_methods import differences
from towlab.analysis.surrogate.kind import predict_built_in
from towlab.errors import NotFoundError, ReadError
from towlab.models.surrogates.series import built_in

B4_70 = {"blades": 4, "area_ratio": 0.7, "pitch_ratio": 1.0, "j": 0.5}


def test_b_series_matches_the_published_polynomials(data):
    check = pl.read_csv(data / "expected" / "b_series_check.csv")
    predicted, warnings = predict_built_in("wageningen_b", check)
    assert predicted.columns == [*check.columns, "outside"]
    assert predicted.drop("outside").to_numpy() == pytest.approx(check.to_numpy(), abs=1e-6)
    assert not warnings


def test_ka_series():
    predicted, warnings = predict_built_in("ka4_70_19a", pl.DataFrame(B4_70))
    row = predicted.select("kt", "kt_total", "kt_nozzle", "kq").row(0)
    assert row == pytest.approx((0.1958, 0.2488, 0.0530, 0.0351), abs=1e-4)
    assert not warnings
    assert (
        "blades = 4 only"
        in predict_built_in("ka4_70_19a", pl.DataFrame(B4_70 | {"blades": 3}))[1][0]
    )


def test_reynolds_correction():
    points = pl.DataFrame([B4_70 | {"reynolds": value} for value in (1e6, 2e6, 2e7)])
    predicted, warnings = predict_built_in("wageningen_b", points)
    # The nine published terms of the change in KT, at log Re - 0.301 = 7.
    change = 0.000353485 - 0.00333758 * 0.175 - 0.00478125 * 0.35 + 0.000257792 * 49 * 0.175
    change += 6.43192e-5 * 7 / 4 - 1.10636e-5 * 49 / 4 - 2.76305e-5 * 49 * 0.7
    change += 9.54e-5 * 7 * 1.4 + 3.2049e-6 * 7 * 5.6
    assert predicted["kt"].to_list() == pytest.approx(
        [0.271033] * 2 + [0.271033 + change], abs=1e-6
    )
    assert predicted["kq"][2] < predicted["kq"][1] == pytest.approx(0.0434326, abs=1e-7)
    assert "reynolds reaches 1e+06" in warnings[0]


@pytest.mark.parametrize(
    ("model", "point"),
    [
        (built_in("wageningen_b"), [4, 0.6, 0.9, 0.4]),
        (built_in("wageningen_b", True), [4, 0.6, 0.9, 0.4, 3e7]),
        (built_in("wageningen_b", True), [4, 0.6, 0.9, 0.4, 1e6]),
        (built_in("ka4_70_19a"), [0.9, 0.4]),
    ],
)
def test_gradient(model, point):
    x = np.array([point], dtype=float)
    assert model.gradient(x) == pytest.approx(differences(model, x), rel=1e-5)


def test_points_outside_are_named():
    points = pl.DataFrame([B4_70, B4_70 | {"j": 1.2}, B4_70 | {"blades": 9}, B4_70 | {"j": None}])
    predicted, (outside, incomplete) = predict_built_in("wageningen_b", points)
    assert all(words in outside for words in ("blades reaches 9", "zero thrust", "Rows 2, 3."))
    assert "Row 4" in incomplete
    assert predicted["kt"][3] is None


def test_bad_points_are_refused():
    with pytest.raises(NotFoundError, match="no column blades"):
        predict_built_in("wageningen_b", pl.DataFrame(B4_70).drop("blades"))
    with pytest.raises(ReadError, match='row 1, column "j": "0,5" is not a number'):
        predict_built_in("wageningen_b", pl.DataFrame(B4_70 | {"j": "0,5"}))


def test_ka_series_away_from_a_pitch_of_one():
    """Oosterveld's terms, summed apart from towlab."""
    total, nozzle = np.array([[0.299327947, 0.175076081], [0.047769990, 0.048637890]])
    expected = np.column_stack([total - nozzle, nozzle, total, [0.052655862, 0.018682566]])
    found = built_in("ka4_70_19a").predict(np.array([[1.23, 0.67], [0.71, 0.29]]))
    assert found == pytest.approx(expected, abs=2e-9)


def test_every_published_term_of_the_reynolds_correction():
    z, a, p, j, r = 5, 0.65, 1.3, 0.8, np.log10(7e7) - 0.301
    kt = 0.000353485 - 0.00333758 * a * j**2 - 0.00478125 * a * p * j
    kt += r * (
        6.43192e-5 * p**6 * j**2 + 9.54e-5 * z * a * p * j + 3.2049e-6 * z * z * a * p**3 * j
    )
    kt += r**2 * j**2 * (0.000257792 * a - 1.10636e-5 * p**6 - 2.76305e-5 * z * a)
    kq = -0.000591412 + 0.00696898 * p - 6.66654e-5 * z * p**6 + 0.0160818 * a**2
    kq += r * (-0.000938091 * p - 0.00059593 * p**2 + 5.2199e-6 * z * a * j**2)
    kq += r * (2.30171e-5 * z * p**6 - 0.00400252 * a**2)
    kq += r**2 * (7.82099e-5 * p**2 - 8.8528e-7 * z * a * p * j)
    kq += r**2 * (0.000220915 * a**2 - 1.84341e-6 * z * p**6)
    low, high = built_in("wageningen_b", True).predict(
        np.array([[z, a, p, j, r] for r in (2e6, 7e7)])
    )
    assert high - low == pytest.approx([kt, kq], rel=1e-9)
