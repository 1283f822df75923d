"""The state of a design and its constraints, each against a calculation by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.models.design import tug as given
from tests.models.design.tug import POINT, POWER, arrays, by_hand, design, tug
from towlab.models.design.constraints import Constraint, constraints_of, explain_miss
from towlab.models.design.curves import AdjustedCurves
from towlab.models.design.problem import Limit
from towlab.models.design.ship import SpeedCurve, keller_area_ratio
from towlab.models.design.solver_check import particulars

HAND = by_hand(POINT)
TORQUE_ERROR = HAND["delivered_power"] / POWER - 1
THRUST_ERROR = HAND["pull"] / HAND["resistance"] - 1
LIMITS = (
    Limit("stress", "Pa", 47e6, usage=lambda points: 0.8 + 0 * points["j"]),
    Limit("cavitation", "-", 1.3, True, lambda points: 1.1 + 0 * points["j"]),
)


def test_every_quantity_of_a_design():
    expected = HAND | {"torque_balance": TORQUE_ERROR, "thrust_balance": THRUST_ERROR}
    assert particulars(design(tug()).state) == pytest.approx(expected, rel=1e-12)


def test_a_propeller_that_takes_no_torque_has_no_efficiency_and_the_least_merit():
    problem = tug(curves=AdjustedCurves(given.Planes(), lambda _: np.array([0, 0, -0.1])))
    state = design(problem).state
    assert np.isnan(state["eta"][0])
    assert problem.merit(state).tolist() == [-1]


def test_kellers_formula():
    """(1.3 + 1.5) x 180 kN / (120 kPa x 6.25 m²) = 0.672."""
    assert keller_area_ratio(180e3, 5, 2.5, 120e3, 0.15) == pytest.approx(0.822)


def test_the_merit_of_each_objective():
    state = design(tug()).state
    assert tug().merit(state) == pytest.approx([HAND["eta"]])
    assert tug(objective="speed").merit(state) == pytest.approx([6.4 / 8.5])
    # Three actuator discs of the greatest diameter: the jet is twice as fast as the flow in them.
    flow = given.DENSITY * 3 * np.pi * 1.3**2
    jet = brentq(lambda jet: flow * jet / 2 * jet**2 / 2 - POWER, 0, 50)
    ideal = flow * jet / 2 * jet
    assert tug(objective="bollard_pull").merit(state) == pytest.approx([HAND["pull"] / ideal])


def test_shares_of_the_bounds_place_a_design_and_come_back():
    problem, shares = tug(), np.array([[0.3, 0.2, 0.75, 0.6]])
    points = problem.points(5, shares)
    assert particulars(points) == pytest.approx(
        {"blades": 5, "diameter": 2.11, "area_ratio": 0.59, "pitch_ratio": 1.25}
        | {"speed": 6.9, "rate": 3.7}
    )
    assert problem.unit(points) == pytest.approx(shares[0])
    assert problem.points(np.array([3, 4]), np.tile(shares, (2, 1)))["blades"].tolist() == [3, 4]


def test_margins_are_the_room_that_is_left():
    problem = tug(limits=LIMITS)
    assert particulars(problem.margins(design(problem).state)) == pytest.approx(
        {"keller": 0.75 - HAND["keller_area_ratio"], "data": 0.9 - HAND["j"] - 5e-4}
        | {"stress": 0.2, "cavitation": -0.1}
    )
    assert tug(keller=False, within_data=False).margins(design(problem).state) == {}
    assert Limit("stress", "Pa", 47e6).usage(arrays({"j": 0.6})).tolist() == [0]


def test_violations_are_shares_beyond_the_slack_and_the_bounds():
    problem = tug(slack=0.03, limits=LIMITS).with_bounds({"diameter": (2.4, 3), "speed": (3, 5)})
    state = design(problem).state
    failing = {"torque_balance": TORQUE_ERROR - 0.03, "thrust_balance": THRUST_ERROR - 0.03}
    failing |= {"cavitation": 0.1, "diameter": 0.1 / 3, "speed": 1.4 / 5}
    found = particulars(problem.violations(state))
    assert {name: by for name, by in found.items() if by} == pytest.approx(failing)
    assert problem.violation(state, 0.01) == pytest.approx([sum(failing.values()) + 0.04])
    slow = design(problem, rate=3.0).state
    lacking = 1 - by_hand(POINT | {"rate": 3.0})["delivered_power"] / POWER
    assert problem.violations(slow)["torque_balance"] == pytest.approx([lacking - 0.03])


def test_each_constraint_has_its_value_limit_unit_and_margin():
    problem = tug(slack=0.03, limits=LIMITS, bound_sources={("speed", 1): "the tests"})
    found = {c.constraint: c for c in constraints_of(problem, design(problem).state)}
    engine, room = POWER / 3 / (2 * np.pi * 3.7), 0.9 - HAND["j"] - 5e-4
    keller = HAND["keller_area_ratio"]
    expected = {
        "torque balance": (HAND["torque"], engine, "N*m", 0.03 - TORQUE_ERROR),
        "thrust balance": (HAND["pull"], 276.8e3, "N", 0.03 - THRUST_ERROR),
        "Keller cavitation": (0.75, keller, "-", 0.75 - keller),
        "stress": (37.6e6, 47e6, "Pa", 0.2),
        "cavitation": (-0.43, -0.3, "-", -0.1),
        "data range": (-room, 0, "-", room),
        "diameter min": (2.3, 1.9, "m", 0.4 / 2.6),
        "diameter max": (2.3, 2.6, "m", 0.3 / 2.6),
        "area_ratio min": (0.75, 0.5, "-", 0.25 / 0.95),
        "area_ratio max": (0.75, 0.95, "-", 0.2 / 0.95),
        "pitch_ratio min": (1.15, 0.8, "-", 0.25),
        "pitch_ratio max": (1.15, 1.4, "-", 0.25 / 1.4),
        "speed min": (6.4, 4.5, "m/s", 1.9 / 8.5),
        "speed max": (6.4, 8.5, "m/s", 2.1 / 8.5),
    }
    assert list(found) == list(expected)
    for name, c in found.items():
        assert (c.value, c.limit, c.unit, c.margin) == pytest.approx(expected[name]), name
    assert [name for name, c in found.items() if c.source] == ["speed max"]


@pytest.mark.parametrize(
    ("margin", "met", "active"), [(-2e-6, 0, 0), (-5e-7, 1, 1), (5e-6, 1, 1), (2e-5, 1, 0)]
)
def test_a_constraint_is_met_and_active_within_rounding(margin, met, active):
    constraint = Constraint("speed min", 7, 7, "m/s", margin)
    assert (constraint.met, constraint.active) == (met, active)


def test_a_miss_tells_its_size_and_what_holds_it():
    problem = tug(slack=0.5).with_bounds({"speed": (8, 8.5), "diameter": (1.9, 2.3)})
    assert explain_miss(problem, design(problem).state) == (
        '"speed min" fails by 1.6 m/s (20.0%): 6.4 m/s against 8 m/s. It is held by: diameter max'
    )
    assert "by 3.0% of their range" in Constraint("data range", 0.03, 0, "-", -0.03).failure()


def test_the_ship_speed_follows_from_the_inflow_with_a_wake_that_varies():
    ship = replace(tug().ship, wake_fraction=SpeedCurve(np.array([4, 9]), np.array([0.3, 0.2])))
    inflows = np.array([3 * 0.7, 5.5 * 0.73, 11 * 0.8])
    assert ship.speed_at(inflows) == pytest.approx([3, 5.5, 11], rel=1e-7)


def test_past_the_tested_speeds_the_resistance_follows_their_square():
    expected = [128e3 * 0.75**2, 221e3, 438e3 * 1.5**2]
    assert tug().ship.resistance(np.array([3, 5.5, 13.5])) == pytest.approx(expected)


def test_a_speed_curve_does_not_overshoot_a_step():
    curve = SpeedCurve(np.array([3, 4, 5, 6]), np.array([0.2, 0.2, 0.3, 0.3]))
    assert curve(np.array([1, 3.5, 4.5, 5.5, 9])) == pytest.approx([0.2, 0.2, 0.25, 0.3, 0.3])
