import math

import numpy as np
import pytest

from towlab.errors import SpecError
from towlab.models.efficiency import EFFICIENCY_FORMULA, open_water_efficiency
from towlab.models.expression import FUNCTIONS, evaluate_chain, parse

WORKED = {
    "7 + 3 * 5 - 9 / 4": 19.75,
    "-3^2 + +4**3": 55,
    "abs(-3.5) * sign(-0.2)": -3.5,
    "sqrt(6.25)": 2.5,
    "exp(3)": 20.0855369,
    "log(3)": 1.09861229,
    "log10(3)": 0.477121255,
    "round(6.7) + round(-3.2)": 4,
    "min(3, 5) - 10 * max(3, 5)": -47,
    "mod(-50, 360)": 310,
    "hypot(5, 12)": 13,
    "sin(30)": 0.5,
    "cos(120)": -0.5,
    "tan(60)": math.sqrt(3),
    "atan(sqrt(3))": 60,
    "atan2(1, -sqrt(3))": 150,
    "where(3 > 4, 5, 7)": 7,
    "pi * g": 30.8084996,
    "ittc57(1e7)": 0.003,
}
# ITTC 7.5-02-01-03, at 15 °C.
WATER = {
    "fresh_water_density(15)": 999.1026,
    "sea_water_density(15)": 1026.021,
    "water_density(15, 0)": 999.1026,
    "water_density(15, 35.165)": 1026.021,
    "1e6 * fresh_water_viscosity(15)": 1.1386,
    "1e6 * sea_water_viscosity(15)": 1.1892,
    "1e6 * water_viscosity(15, 35.165)": 1.1892,
}


def test_every_operator_and_function_gives_its_worked_value():
    assert {text: float(parse(text)({})) for text in WORKED} == pytest.approx(WORKED, rel=1e-8)
    assert {text: float(parse(text)({})) for text in WATER} == pytest.approx(WATER, rel=1e-3)
    assert all(f"{name}(" in " ".join([*WORKED, *WATER]) for name in FUNCTIONS)


@pytest.mark.parametrize(
    ("sign", "expected"), [("<", [1, 0, 0]), ("<=", [1, 1, 0]), (">", [0, 0, 1]), (">=", [0, 1, 1])]
)
def test_a_comparison_gives_one_or_zero(sign, expected):
    assert parse(f"a {sign} 4")({"a": np.array([3.0, 4.0, 5.0])}).tolist() == expected


def test_what_is_undefined_is_nan():
    outcome = parse("a^2 * sin(30) / b")({"a": np.array([2.0, 1.0]), "b": np.array([4.0, 0.0])})
    assert outcome[0] == pytest.approx(0.5)
    assert np.isnan(outcome[1])


def test_rounding_leaves_no_negative_zero():
    assert not np.signbit(parse("round(-0.3)")({}))


def test_a_formula_may_use_those_before_it():
    assert evaluate_chain({"b": "3 * a", "c": "b - a"}, {"a": 5.0}) == {"a": 5, "b": 15, "c": 10}
    assert parse("b * pi + a / b").inputs == ["b", "a"]


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "a.real", "a[0]", "'x'", "lambda: 1", "1 +", "sqrt(1, 2)", "-" * 999],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(SpecError):
        parse(text)


def test_efficiency_is_thrust_power_over_shaft_power_as_code_and_as_text():
    thrust, torque, speed, rate, diameter, density = 230.0, 9.1, 1.7, 13.0, 0.24, 998.0
    force = density * rate**2 * diameter**4
    point = {"j": speed / rate / diameter, "kt": thrust / force, "kq": torque / force / diameter}
    expected = thrust * speed / (torque * math.tau * rate)
    assert open_water_efficiency(**point) == pytest.approx(expected)
    assert parse(EFFICIENCY_FORMULA.format(j="j", kt="kt", kq="kq"))(point) == pytest.approx(
        expected
    )
