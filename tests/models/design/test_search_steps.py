"""The steps of the searches, one by one, against SciPy and brute force."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.models.design.tug import (
    POINT,
    POWER,
    RANGES,
    SHAPE,
    Planes,
    arrays,
    balanced,
    by_hand,
    design,
    planes,
    tug,
)
from towlab.models.design import optimiser, parametric
from towlab.models.design.curves import AdjustedCurves
from towlab.models.design.genetic import GeneticOptions, affinity, decode, evolve
from towlab.models.design.optimiser import Outcome, optimise
from towlab.models.design.parametric import balance, parametric_search
from towlab.models.design.polish import _differentiated, is_optimum, nearest_miss, polish
from towlab.models.design.solver_check import particulars

ONE_SHAPE = {"area_ratio": (0.75, 0.75), "pitch_ratio": (1.15, 1.15)}


def picked(state, expected):
    return {name: state[name][0] for name in expected}


def test_a_shape_is_balanced_in_few_steps():
    problem, expected = tug(), balanced(SHAPE)
    assert picked(balance(problem, arrays(POINT)), expected) == pytest.approx(expected, rel=1e-8)
    # The scan takes 9, the last state 2; halving the bracket would take 27 more.
    assert len(problem.curves.calls) <= 9 + 2 + 6


def test_the_balance_follows_coefficients_that_depend_on_the_size():
    def larger_is_better(at):
        return np.add(planes(at), [0, 0, -0.002 * at["diameter"]])

    curves = AdjustedCurves(
        Planes(), lambda at: np.outer(at["diameter"], [0, 0, -0.002]), {"diameter": (1, 3)}
    )
    expected = balanced(SHAPE, coefficients=larger_is_better)
    found = balance(tug(curves=curves), arrays(POINT))
    assert picked(found, expected) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("covered", "within_data", "j"),
    [
        ((0.1, 0.45), True, 0.45),
        ((0.7, 0.9), True, 0.7),
        ((0.1, 0.3), False, 0.45),
        ((0.7, 0.9), False, balanced(SHAPE)["j"]),
    ],
)
def test_a_shape_without_a_balance_stays_at_the_nearer_end_of_the_search(covered, within_data, j):
    """Without the limit of the data, the search reaches half as far again."""
    problem = tug(curves=Planes(RANGES | {"j": covered}), within_data=within_data)
    state = balance(problem, arrays(POINT))
    assert (state["j"][0], state["delivered_power"][0]) == pytest.approx((j, POWER))


def test_the_surplus_of_thrust_is_a_share_of_pull_and_resistance_together():
    points, surplus = parametric._sized(tug(), arrays(POINT), np.array([0.47]))
    hand = by_hand(particulars(points))
    assert (hand["j"], hand["delivered_power"]) == pytest.approx((0.47, POWER))
    ratio = hand["pull"] / hand["resistance"]
    assert surplus == pytest.approx([(ratio - 1) / (ratio + 1)])


@pytest.mark.parametrize(
    ("bounds", "points", "steps"),
    [
        ({}, 900, 30),
        ({}, 4, 3),
        ({"rate": (3.5, 3.9)}, 125, 5),
        ({"area_ratio": (0.7, 0.7)}, 17, 17),
    ],
)
def test_the_grid_shares_its_points_among_the_free_variables(bounds, points, steps):
    problem = tug().with_bounds(bounds)
    parametric_search(problem, points)
    tried = np.unique(problem.curves.calls[-1]["pitch_ratio"])
    assert tried == pytest.approx(np.linspace(0.8, 1.4, steps))


def test_the_search_takes_the_best_feasible_point_or_else_the_least_infeasible():
    problem = tug(blades=(3, 6))
    for blades, found in zip((3, 6), parametric_search(problem, 16), strict=True):
        states = [
            balanced({"blades": blades, "area_ratio": area, "pitch_ratio": pitch})
            for area, pitch in product([0.5, 0.65, 0.8, 0.95], [0.8, 1.0, 1.2, 1.4])
        ]
        allowed = [s for s in states if s["keller_area_ratio"] <= s["area_ratio"]]
        best = max((s for s in allowed if 1.9 <= s["diameter"] <= 2.6), key=lambda s: s["eta"])
        assert picked(found, best) == pytest.approx(best)
    too_small = tug(keller=False).with_bounds({"diameter": (1.0, 1.2)})
    (nearest,) = parametric_search(too_small, 16)
    assert (nearest["area_ratio"][0], nearest["pitch_ratio"][0]) == (0.95, 1.4)


@pytest.mark.parametrize(("slack", "searched_with"), [(0, 0.025), (0.04, 0.04)])
def test_fitness_is_the_merit_less_twice_the_violations(monkeypatch, slack, searched_with):
    scores, shares = [], np.array([[4 / 7, 5 / 9, 7 / 12, 0.475]])

    def one_member(fitness, *_):
        scores.append(fitness(shares[None]).item())
        return SimpleNamespace(best=shares, history=None)

    monkeypatch.setattr(optimiser, "evolve", one_member)
    monkeypatch.setattr(optimiser, "_finish", lambda *_: None)
    optimise(tug(slack=slack), GeneticOptions())
    hand = by_hand(POINT)
    excess = hand["delivered_power"] / POWER + hand["pull"] / hand["resistance"] - 2
    assert scores == pytest.approx([hand["eta"] - 2 * (excess - 2 * searched_with)])


def test_gray_code_counts_in_even_steps_and_affinity_is_the_mean_majority():
    codes = [[int(bit) for bit in f"{n ^ (n >> 1):05b}"] for n in range(32)]
    assert decode(np.array(codes, dtype=bool), 5)[:, 0] == pytest.approx(np.linspace(0, 1, 32))
    genes = np.array([[[1, 0], [1, 0], [1, 0], [1, 1], [0, 1]]], dtype=bool)
    assert affinity(genes) == pytest.approx([(3 / 5 + 1 / 5) / 2])


def test_the_history_holds_the_best_and_the_median_of_each_generation():
    seen = []

    def fitness(unit):
        seen.append(unit.sum(axis=2))
        return seen[-1]

    evolution = evolve(fitness, 2, 3, GeneticOptions(population=11, generations=4), seed=1)
    ranked = np.sort(seen, axis=2)
    assert evolution.history[..., :2] == pytest.approx(ranked[..., [10, 5]])
    assert evolution.best.sum(axis=1) == pytest.approx(ranked[-1, :, 10])


def test_the_best_design_is_feasible_if_any_is_and_else_the_nearest_miss():
    problem = tug()
    slow, fast, flattered = (design(problem, speed=speed) for speed in (6.0, 6.4, 6.8))
    assert Outcome(problem, [slow, fast, replace(flattered, feasible=False)]).best is fast
    misses = [replace(each, feasible=False) for each in (slow, flattered, fast)]
    assert Outcome(problem, misses).best is misses[1]


def test_slopes_are_taken_along_the_shares_of_the_bounds():
    problem = tug()
    state = design(problem).state
    value, slope = _differentiated(problem, state, lambda s: [s["diameter"] ** 3 * s["speed"]])
    unit = problem.unit(state)
    assert value(unit) == pytest.approx([2.3**3 * 6.4])
    assert slope(unit)[0] == pytest.approx([3 * 2.3**2 * 6.4 * 0.7, 0, 0, 2.3**3 * 4], abs=1e-6)


def test_the_polish_balances_a_rough_design():
    problem, expected = tug().with_bounds(ONE_SHAPE), balanced(SHAPE)
    state, converged = polish(problem, design(problem).state)
    assert converged
    assert picked(state, expected) == pytest.approx(expected, rel=1e-8)


def test_the_polish_climbs_to_the_best_design_that_the_slack_allows():
    """More power and less thrust both raise the speed."""
    problem = tug(slack=0.03, objective="speed").with_bounds(ONE_SHAPE)
    state, converged = polish(problem, design(problem).state)
    assert converged
    errors = state["torque_balance"][0], state["thrust_balance"][0]
    assert errors == pytest.approx((0.03, -0.03), abs=1e-7)


def test_the_polish_stops_at_kellers_limit_with_both_balances_met():
    problem = tug().with_bounds({"pitch_ratio": (1.15, 1.15), "area_ratio": (0.41, 0.95)})
    state, _ = polish(problem, design(problem).state)
    area = brentq(lambda a: balanced({"area_ratio": a})["keller_area_ratio"] - a, 0.3, 0.9)
    expected = balanced({"area_ratio": area})
    assert picked(state, expected) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("speeds", [(4.5, 5.0), (8.0, 8.5)])
def test_in_the_nearest_miss_the_speed_gives_way_and_the_physics_hold(speeds):
    problem, expected = tug().with_bounds(ONE_SHAPE | {"speed": speeds}), balanced(SHAPE)
    state = nearest_miss(problem, design(problem, speed=speeds[0]).state)
    assert picked(state, expected) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("speeds", "torque", "thrust"), [((8.0, 8.5), 0.03, -0.03), ((4.5, 5.0), -0.03, 0.03)]
)
def test_the_nearest_miss_uses_the_slack_to_approach_the_bounds(speeds, torque, thrust):
    problem = tug(slack=0.03).with_bounds(ONE_SHAPE | {"speed": speeds})
    state = nearest_miss(problem, design(problem).state)
    assert (state["torque_balance"][0], state["thrust_balance"][0]) == pytest.approx(
        (torque, thrust), abs=1e-6
    )


@pytest.mark.parametrize(
    ("point", "slope", "balance", "expected"),
    [
        (0.0, 3.0, None, True),
        (0.0, -3.0, None, False),
        (1.0, -3.0, None, True),
        (0.4, 3.0, 0.0, True),
        (0.4, -3.0, 0.0, True),
        (0.4, 3.0, 0.1, False),
        (0.0, 3.0, 0.1, False),
    ],
)
def test_a_bound_holds_one_way_and_a_balance_both_ways(point, slope, balance, expected):
    count = int(balance is not None)
    values, slopes = np.array([0.7, balance or 0]), np.array([[slope], [1.5]])
    assert (
        is_optimum(np.array([point]), values[: count + 1], slopes[: count + 1], count) is expected
    )
