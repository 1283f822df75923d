"""The solver, on loads that are plain formulas."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.sailing.boats import formula_boat
from towlab.models.sailing.equilibrium import Equilibrium, Problem, Variable, improve, solve

WEIGHT = 980.665
FREE = {"speed": Variable(0.05, 40, np.nan, 5), "leeway": Variable(-15, 15, 2, 10)}
FIXED = {"heel": 0, "pitch": 0, "sinkage": 0, "tws": 7, "twa": 50}


def problem(function, **free):
    return Problem(formula_boat(function), ["fx", "fy"], FREE | free, FIXED)


def trimmed(v):
    """The drive is greatest, 490 N, at a trim of 0.7."""
    return {"fx": 1000 * v.trim * (1.4 - v.trim) - 40 * v.speed**2, "fy": 90 * v.leeway - 270}


@pytest.mark.parametrize(
    ("low", "high", "trim", "at_bounds"),
    [(0.1, 1.2, 0.7, {}), (0.1, 0.4, 0.4, {"trim": "max"}), (0.9, 1.2, 0.9, {"trim": "min"})],
)
def test_the_best_trim_is_found_within_its_bounds(low, high, trim, at_bounds):
    found = solve(problem(trimmed, trim=Variable(low, high, high, 0.8)))
    speed = np.sqrt(25 * trim * (1.4 - trim))
    assert found.converged
    assert found.merit == pytest.approx(speed)
    assert found.state == pytest.approx(FIXED | {"speed": speed, "leeway": 3, "trim": trim}, 1e-3)
    assert found.at_bounds == at_bounds


def test_a_residual_is_the_unbalanced_force_over_the_weight():
    def sliding(v):
        return {"fx": 300 - 100 * v.speed, "fy": 10 * v.leeway - 400}

    found = solve(problem(sliding))
    assert found.residuals["fy"] == pytest.approx(-250 / WEIGHT)
    assert found.reason == "no balance found: fy is out by 0.25 of weight, with leeway at max"
    assert not found.undecided


def test_a_boat_without_drive_has_no_speed():
    found = solve(problem(lambda v: {"fx": -20 - 100 * v.speed, "fy": 90 * v.leeway}))
    assert found.reason.startswith("the sails cannot keep the boat above its least speed; ")


def test_a_balance_at_the_greatest_speed_is_undecided():
    capped = problem(trimmed, trim=Variable(0.1, 1.2, 0.2, 1), speed=Variable(0.05, 3, 2, 5))
    found = solve(capped)
    assert (found.converged, found.undecided, found.merit) == (False, True, pytest.approx(3))


def test_of_two_balances_restarts_find_the_faster():
    def hump(v):
        return {"fx": -30 * (v.speed - 2) * (v.speed - 3) * (v.speed - 5), "fy": 90 * v.leeway}

    planing = problem(hump, speed=Variable(0.05, 40, 1.8, 5))
    slow, fast = solve(planing, restarts=4), solve(planing, restarts=4, exhaustive=True)
    assert (slow.merit, fast.merit) == pytest.approx((2, 5))
    assert improve(planing, slow, {"speed": 4.8}).merit == pytest.approx(5)
    assert improve(planing, fast, slow.state) is fast


def test_which_of_two_solutions_is_better():
    sailing = Equilibrium({}, 3.0, {"fx": 0})
    unfinished = replace(sailing, reason="unfinished", undecided=True)
    near, far = (Equilibrium({}, 9.0, {"fx": fx}, reason="no balance") for fx in (0.1, -0.3))
    ranking = [
        replace(unfinished, merit=3.00015),
        sailing,
        replace(unfinished, merit=3.00005),
        replace(sailing, merit=2.9),
        near,
        far,
    ]
    wins = [[one.beats(other) for other in ranking] for one in ranking]
    assert np.array_equal(wins, np.triu(np.ones((6, 6)), 1))


def test_the_equation_that_is_hardest_to_mend_is_named():
    """The side force is out by less, but the leeway hardly changes it."""

    def stuck(v):
        return {"fx": 300 - 100 * v.speed, "fy": 0.1 * v.leeway - 20, "mx": 9 * v.heel - 400}

    heeling = Problem(
        formula_boat(stuck), ["fx", "fy", "mx"], FREE | {"heel": Variable(0, 35, 10, 40)}, FIXED
    )
    assert solve(heeling).reason.startswith("no balance found: fy is out by 0.019 of weight")


def test_the_loads_are_never_asked_for_beyond_a_bound():
    asked = []

    def noting(v):
        asked.extend(v.trim)
        return trimmed(v)

    solve(problem(noting, trim=Variable(0.1, 0.4, 0.4, 1)))
    assert max(asked) == 0.4


def test_without_a_start_the_best_course_is_sought_from_the_middle_of_its_bounds():
    towards = problem(trimmed).towards(20, 35, 105)
    assert towards.free["twa"][:3] == (35, 105, 70)
    assert (towards.mark, "twa" in towards.fixed) == (20, False)
