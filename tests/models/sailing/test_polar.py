"""Sweeps of boats whose speed is a plain formula of the wind."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.sailing.boats import formula_boat
from towlab.models.sailing import polar as sweeps
from towlab.models.sailing.equilibrium import Equilibrium, Problem, Variable
from towlab.models.sailing.polar import Polar, SailSet

LEVEL = dict.fromkeys(("leeway", "heel", "pitch", "sinkage"), 0.0)
SPEED = {"speed": Variable(0.05, 40, np.nan, 5)}


def sail_set(name, drive, **limits):
    return SailSet(
        name, Problem(formula_boat(lambda v: {"fx": drive(v)}), ["fx"], SPEED, LEVEL), **limits
    )


def circle(name, size, offset, **limits):
    """Its polar is a circle: the speed is size x tws x sin(twa - offset)."""

    def drive(v):
        return 300 * (size * v.tws * np.sin(np.radians(v.twa - offset)) - v.speed)

    return sail_set(name, drive, **limits)


JIB, KITE = circle("jib", 0.8, 14), circle("kite", 0.8, 52, twa=(70, 180))
ANGLES = [50.0, 100.0, 140.0]


@pytest.fixture(scope="module")
def polar():
    found = Polar([JIB, KITE], restarts=0)
    found.sweep([5.0], ANGLES)
    return found


def test_each_set_is_solved_where_it_may_be_set(polar):
    for twa, offsets in ((50, {"jib": 14}), (140, {"jib": 14, "kite": 52})):
        expected = {name: 4 * np.sin(np.radians(twa - at)) for name, at in offsets.items()}
        assert {name: p.merit for name, p in polar.at(5, twa).items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mark", "angles"),
    [(0, {"jib": 52, "kite": 71}), (40, {"jib": 72, "kite": 91}), (180, {"jib": 142, "kite": 161})],
)
def test_the_best_course_halves_the_angle_from_the_mark_to_the_fastest_one(polar, mark, angles):
    for name, best in polar.best_towards(5.0, mark).items():
        assert best.state["twa"] == pytest.approx(angles.pop(name), abs=0.02)
        assert best.merit == pytest.approx(
            4 * np.cos(np.radians(best.state["twa"] - mark)) ** 2, 1e-3
        )
    assert angles == {}


def test_two_equal_circles_cross_half_way_between_their_fastest_angles(polar):
    (crossover,) = polar.crossovers(5.0, ANGLES)
    assert crossover.twa == pytest.approx(123, abs=0.05)
    assert crossover.speed == pytest.approx(4 * np.cos(np.radians(19)), rel=4e-4)
    assert (crossover.tws, crossover.sails_above, crossover.sails_below) == (5, "jib", "kite")


@pytest.mark.parametrize(("mark", "scanned", "exact"), [(180, 140, 142), (48, 75, 76)])
@pytest.mark.parametrize("fixed_angles_fail", [False, True])
def test_a_failed_search_for_the_best_angle_falls_back_on_fixed_angles(
    polar, monkeypatch, fixed_angles_fail, mark, scanned, exact
):
    solve = sweeps.solve

    def failing(problem, *args, **keys):
        if fixed_angles_fail or "twa" in problem.free:
            return Equilibrium({}, 9.0, {"fx": 1.0}, reason="no balance found")
        return solve(problem, *args, **keys)

    monkeypatch.setattr(sweeps, "solve", failing)
    best = replace(polar, sets=[JIB]).best_towards(5.0, mark)["jib"]
    twa = scanned if fixed_angles_fail else exact
    assert best.converged != fixed_angles_fail
    assert best.state["twa"] == pytest.approx(twa, abs=0.05)
    speed = 4 * np.sin(np.radians(twa - 14))
    assert best.merit == pytest.approx(speed * np.cos(np.radians(twa - mark)))


def test_of_two_peaks_the_higher_is_the_best_course():
    def drive(v):
        humps = 3 * np.exp(-(((v.twa - 120) / 9) ** 2)) + 3.3 * np.exp(-(((v.twa - 158) / 9) ** 2))
        return 300 * ((0.5 + humps) / -np.cos(np.radians(v.twa)) - v.speed)

    found = Polar([sail_set("two", drive, twa=(105, 180))], restarts=0)
    found.sweep([5.0], [120.0])
    best = found.best_towards(5.0, 180)["two"]
    assert (best.state["twa"], best.merit) == pytest.approx((158, 3.8), rel=1e-4)


def test_a_point_on_the_slower_of_two_balances_is_solved_again_from_its_neighbours(monkeypatch):
    solve = sweeps.solve

    def stuck_at_100(problem, starts, *args, **keys):
        return solve(problem, [{"speed": 1.9 if problem.fixed["twa"] == 100 else 5.1}])

    monkeypatch.setattr(sweeps, "solve", stuck_at_100)
    hump = sail_set("hump", lambda v: 30 * (2 - v.speed) * (v.speed - 3) * (v.speed - 5))
    found = Polar([replace(hump, twa=(90, 110))])
    found.sweep([5.0], [90.0, 100.0, 110.0])
    assert found.at(5, 100)["hump"].merit == pytest.approx(5)


def test_the_scan_fills_the_gaps_among_the_angles():
    sails = replace(KITE, twa=(70, 140), tws=(3, 8))
    assert sails.scanned(5, [40, 97, 113]) == [70, 97, 105, 113, 135]
    assert sails.scanned(8.1, [97]) == sails.scanned(2.9, [97]) == []


def test_a_set_outside_its_winds_is_named():
    sails = replace(KITE, twa=(70, 170), tws=(3, 8))
    found = sails.excursions(np.array([5, 5, 5, 5, 9.0]), np.array([-80, 195, 185, 60, 90.0]))
    assert found == {
        2: 'sail set "kite": true wind angle 175 is outside 70 to 170',
        3: 'sail set "kite": true wind angle 60 is outside 70 to 170',
        4: 'sail set "kite": true wind speed 9 is outside 3 to 8',
    }


@pytest.mark.parametrize("end", [90, 110])
def test_a_failed_point_at_an_end_is_solved_again_from_its_one_neighbour(monkeypatch, end):
    solve = sweeps.solve

    def failing(problem, *args, **keys):
        found = solve(problem, *args, **keys)
        return replace(found, reason="failed") if problem.fixed["twa"] == end else found

    monkeypatch.setattr(sweeps, "solve", failing)
    found = Polar([replace(JIB, twa=(90, 110))], restarts=0)
    found.sweep([5.0], [90.0, 100.0, 110.0])
    assert found.at(5, end)["jib"].converged


def test_a_sweep_works_outwards_from_a_reach_along_the_line_of_its_last_two_points(monkeypatch):
    """So a speed that is linear in the angle is known before it is solved."""
    solve, guesses, reports = sweeps.solve, [], []

    def noting(problem, starts, *args, **keys):
        guesses.append((problem.fixed["twa"], starts[0]["speed"] if starts else np.nan))
        return solve(problem, starts, *args, **keys)

    monkeypatch.setattr(sweeps, "solve", noting)
    sails = sail_set("line", lambda v: 10 * v.twa - 200 * v.speed, twa=(92, 128))
    angles = [92.0, 100.0, 110.0, 119.0, 128.0]
    Polar([sails], restarts=0).sweep([5.0], angles, lambda *report: reports.append(report))
    expected = [(110, np.nan), (100, 5.5), (92, 4.6), (119, 5.95), (128, 6.4)]
    assert np.array(guesses) == pytest.approx(np.array(expected), nan_ok=True)
    assert reports == [(1, 1)]
