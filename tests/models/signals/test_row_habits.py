import numpy as np
import pytest

from towlab.models.signals.row_habits import dwells, habit

ROWS = np.arange(300)
NOISE = np.random.default_rng(0).normal(0, 0.004, 300)
HABITS = {
    "a constant": (np.full(300, 3.7), None),
    "a counter": (ROWS + 5.0, None),
    "noise about zero": (NOISE, None),
    "noise about a level": (3.7 + NOISE, "holds"),
    "two levels": (np.where(ROWS < 140, 3.7, 5.2) + NOISE, "holds"),
    "a carriage": (np.interp(ROWS, [90, 110], [0.4, 3.7]) + NOISE, "ramps"),
    "a wave": (7.3 + np.sin(ROWS / 3.1) + NOISE, "swings"),
    "rising speeds": (np.linspace(0.6, 2.3, 12), "climbs"),
    "up and down": (np.interp(np.arange(31), [0, 15, 30], [0.6, 2.3, 0.7]), "steps"),
    "any order": (np.random.default_rng(1).uniform(0.6, 2.3, 40), "steps"),
    "a grid": (np.tile([3.0, 4, 5, 6, 7, 8, 7, 6, 5, 4], 30), "steps"),
}


@pytest.mark.parametrize("name", HABITS)
def test_the_habit_of_a_column(name):
    column, expected = HABITS[name]
    assert habit(column) == expected


@pytest.mark.parametrize(("rows", "expected"), [(4, False), (5, True)])
def test_a_logger_stays_on_each_level_for_five_rows(rows, expected):
    assert dwells(np.repeat([0.6, 1.1, 1.7, 2.3, 2.9], rows) + NOISE[: 5 * rows]) is expected
