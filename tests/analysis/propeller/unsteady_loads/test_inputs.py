"""Wakes and load histories, from series in memory."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tests.models.unsteady.builders import one_wave, polar_grid, tapered
from towlab.analysis.propeller.unsteady_loads import inputs
from towlab.errors import ModelError
from towlab.models.unsteady.case import Case
from towlab.schemas.data import SeriesData

CASE = Case(tapered(), one_wave(3), 1.15, 3)
TURN = np.arange(0.0, 360, 30)


def series(**columns):
    return SeriesData("given", "any", "cfd", pl.DataFrame(columns).with_row_index("run"), {})


def wake_of(radius, angle, symmetric=False, wake_fraction=None):
    """Tangential velocities are given, and radial ones are not."""
    flow = {"axial": 0.8 + 0.1 * np.cos(angle), "tangential": 0.07 * np.sin(angle)}
    given = series(radius_ratio=radius, angle=np.degrees(angle), **flow)
    spec, warnings = SimpleNamespace(symmetric=symmetric, wake_fraction=wake_fraction), []
    return inputs.wake_of(given, spec, 0.25, warnings), "".join(warnings)


def history(angle, thrust=None, **columns):
    thrust = 0.3 + 0.04 * np.cos(np.radians(3 * angle - 90)) if thrust is None else thrust
    warnings = []
    given = series(blade_angle=angle, kt_blade=thrust, **columns)
    return inputs.history_harmonics(given, CASE, warnings), "".join(warnings)


def test_a_half_survey_is_mirrored_and_scaled_to_the_stated_wake_fraction():
    radius, angle = polar_grid([0.3, 1.0], 30)
    wake, warnings = wake_of(radius[angle <= np.pi], angle[angle <= np.pi], True, 0.4)
    assert wake.at(0.7, 1)[:, 0] == pytest.approx(np.array([[0.6, 0, 0], [0.075, -0.07j, 0]]))
    assert not warnings


@pytest.mark.parametrize(
    ("radii", "warned"), [([0.39, 0.96], False), ([0.41, 0.96], True), ([0.39, 0.94], True)]
)
def test_a_wake_that_falls_short_of_root_or_tip_is_pointed_out(radii, warned):
    assert ("extrapolated" in wake_of(*polar_grid(radii, 30))[1]) == warned


def test_a_wake_outside_the_blade_is_refused():
    with pytest.raises(ModelError, match="misses the blade"):
        wake_of(*polar_grid([30.0, 100.0], 30))


def test_a_history_gives_the_loads_of_blade_and_shaft_at_the_nearest_j():
    angle, j = np.tile(TURN + 700, 2), np.repeat([0.9, 1.155], 12)
    loads, warnings = history(angle, j=j, kq_blade=j / 21 + 0.01 * np.cos(np.radians(angle)))
    assert loads["kt_blade"] == pytest.approx([0.3, 0, 0, -0.04j])
    assert loads["kt_shaft"] == pytest.approx([0.9, 0, 0, -0.12j])
    assert loads["kq_blade"] == pytest.approx([0.055, 0.01, 0, 0])
    assert loads["kq_shaft"] == pytest.approx([0.165, 0, 0, 0])
    assert not warnings
    assert "is at J 1.17" in history(TURN, j=[1.17] * 12)[1]


@pytest.mark.parametrize(("shift", "words"), [(0.049, None), (0.37, "differ by 37%")])
def test_the_last_turn_is_used_and_compared_with_the_one_before(shift, words):
    """The yardstick is the RMS fluctuation, and a thousandth of the greatest load."""
    last = 30 + 0.04 * np.cos(np.radians(TURN))
    before = last + shift * (0.04 / np.sqrt(2) + 0.03004)
    loads, warnings = history(np.tile(TURN, 3), np.concatenate([0 * last, before, last]))
    assert loads["kt_blade"] == pytest.approx([30, 0.04, 0, 0])
    assert words in warnings if words else not warnings


def test_coarse_steps_end_the_comparison_early():
    loads, warnings = history(TURN[::2])
    assert len(loads["kt_blade"]) == 3
    assert "resolve 2 harmonics" in warnings


@pytest.mark.parametrize(
    ("angle", "words"),
    [(TURN[:-2], "whole turn"), (np.repeat(TURN, 2), "repeats its blade angles")],
)
def test_a_history_that_is_not_one_whole_computation_is_refused(angle, words):
    with pytest.raises(ModelError, match=words):
        history(angle)
