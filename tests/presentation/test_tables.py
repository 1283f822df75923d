import polars as pl
import pytest

from towlab import TowlabError
from towlab.presentation.answers import headlines
from towlab.presentation.numbers import column_texts, interval_text
from towlab.presentation.tables import shown_table
from towlab.presentation.terminal import table_text
from towlab.presentation.units import display
from towlab.schemas.answer import Answer, Headline
from towlab.schemas.data import Result
from towlab.schemas.quantities.catalogue import Quantity, describe


@pytest.mark.parametrize(
    ("name", "scale", "stored", "label", "shown"),
    [
        ("speed", "ship", 1852 / 360, "Speed [kn]", 10),
        ("speed", "model", 2, "Speed [m/s]", 2),
        ("resistance", "ship", 5e4, "Resistance [kN]", 50),
        ("resistance", "boat", 500, "Resistance [N]", 500),
        ("power", "ship", 2.62144e6, "Power [kW]", 2621.44),
        ("rate", "ship", 2, "Rate [rpm]", 120),
        ("sinkage", "model", 0.012, "Sinkage [mm]", 12),
        ("kq", "model", 0.03, "10 KQ", 0.3),
        ("ct", "ship", 0.0034, "1000 CT", 3.4),
        ("kt", "ship", 0.2, "KT", 0.2),
    ],
)
def test_the_field_s_units(name, scale, stored, label, shown):
    found = display(describe(name), scale)
    assert (found.label, stored * found.factor) == (label, pytest.approx(shown))


def test_a_model_s_column_keeps_its_units_in_a_ship_s_table():
    assert display(Quantity("model_speed", "m/s", ""), "ship").unit == "m/s"
    assert display(Quantity("kq_shaft_phase", "deg", ""), "model").factor == 1


@pytest.mark.parametrize(
    ("value", "half", "text"),
    [
        (0.399908, 0.00098, "0.39991 ± 0.00098"),
        (2621.44, 140.2, "2620 ± 140"),
        (5.0, 0.0997, "5.00 ± 0.10"),
        (-0.00001, 0.0196, "0.000 ± 0.020"),
        (1.1872e-6, 2.1e-8, "(1.187 ± 0.021)e-6"),
    ],
)
def test_digits_follow_the_interval(value, half, text):
    assert interval_text(value, half) == text


def test_a_column_has_one_number_of_decimals():
    assert column_texts([0.1, 0.2, None]) == ["0.1", "0.2", "–"]
    assert column_texts([24.6789, 2355.6686]) == ["24.7", "2355.7"]
    assert column_texts([1000.041237, 1000.083319]) == ["1000.041", "1000.083"]
    assert column_texts([1.22345e8]) == ["1.223e8"]


def test_intervals_follow_student_s_t_and_round_off_is_no_interval():
    columns = {"kt": [0.2, 0.3, 0.4], "kt_uncertainty": [0.01, 0.01, 1e-13], "kt_dof": [1, None, 4]}
    (column,) = shown_table(pl.DataFrame(columns), describe).columns
    # JCGM 100, table G.2: t is 12.71 for one degree of freedom, and 1.96 for very many.
    assert column.cells == ["0.20 ± 0.13", "0.300 ± 0.020", "0.4"]


WIDE = pl.DataFrame(
    {
        "run": [1, 2, 3],
        "temperature": [15.0] * 3,
        **{f"quantity_{n}": [n + 0.25, n + 0.5, n + 0.75] for n in range(30)},
        "note": ["a long remark " * 12, "", "short"],
    }
)


@pytest.mark.parametrize("width", [40, 80, 120])
def test_a_table_fits_the_width_and_loses_nothing(width):
    text = table_text(shown_table(WIDE, describe), width)
    assert max(map(len, text.splitlines())) <= width
    assert all(f"{n}.75" in text for n in range(30)) and text.count("remark") == 12
    assert text.count("Temperature") == 1 and "15 °C" in text


def test_columns_are_chosen_by_name_or_heading():
    table = shown_table(WIDE, describe, columns=["Quantity 2", "temperature"])
    assert [column.name for column in table.columns] == ["quantity_2", "temperature"]
    with pytest.raises(TowlabError, match='Did you mean "temperature"'):
        shown_table(WIDE, describe, columns=["temperatur"])


def test_a_headline_has_its_interval_unit_and_place():
    ship = {"speed": [1.0, 1852 / 240], "power": [1.0, 2.62144e6], "power_uncertainty": [0.0, 5e4]}
    answer = Answer([Headline("Power", "ship", "power", -1, ("speed",)), Headline("", "gone", "x")])
    shown = headlines(answer, Result({"ship": pl.DataFrame(ship)}), "ship")
    assert [str(figure) for figure in shown] == ["Power: 2621 ± 98 kW at 15 kn"]


def test_a_headline_names_the_factor_of_a_coefficient_wherever_it_stands():
    ct = Quantity("model_ct", "-", "Total resistance coefficient", symbol="Model CT")
    result = Result({"fit": pl.DataFrame({"model_ct": [0.0042]})}, columns=(ct,))
    (shown,) = headlines(Answer([Headline("Resistance", "fit", "model_ct")]), result, "model")
    assert shown.value == "Model 1000 CT = 4.2"


def test_text_is_not_taken_for_a_unit():
    frame = pl.DataFrame({"speed": [1.0, 2.0], "note": "3 degrees off", "drift_angle": 3.0})
    said = shown_table(frame, describe).constants_text
    assert "3 degrees off;" in said and said.endswith(" 3°.")
