"""The figures of a case, and the ranges that they set."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.unsteady.builders import GUST, one_wave, tapered
from towlab.errors import ModelError
from towlab.models.unsteady import ranges
from towlab.models.unsteady.case import BladeLoads, Case

CASE = Case(tapered(), one_wave(7), 1.15, 7)
AXIAL, AROUND = 1.15 * 0.74, 0.7 * np.pi - 1.15 * 0.06
"""The mean flow at 0.7 R, where the chord is 0.128 and P/D is 1.04."""
FREQUENCY = 2 * np.pi * 0.064 / np.hypot(AXIAL, AROUND)
LOADS = BladeLoads(np.zeros((8, 3)), np.zeros((8, 3)))


def test_the_mean_flow_sets_advance_wake_pitch_and_reduced_frequency():
    assert np.ravel(CASE.stream(np.array([0.7]))) == pytest.approx([AXIAL, AROUND])
    assert CASE.inflow(0.4)[7, 0] == pytest.approx(1.15 * GUST)
    assert CASE.advance == pytest.approx(0.851)
    assert CASE.wake_pitch == pytest.approx(0.9455)
    assert CASE.reduced_frequency == pytest.approx(FREQUENCY)


def test_a_left_handed_propeller_meets_the_mirrored_wake():
    left = replace(CASE, propeller=replace(CASE.propeller, left_handed=True))
    mirrored = [[0.74, -0.06, 0.02], [0.05 + 0.03j, -0.02 + 0.04j, -0.03 - 0.01j]]
    assert left.inflow(0.4)[[0, 7], 0] == pytest.approx(1.15 * np.array(mirrored))


@pytest.mark.parametrize(("wanted", "resolved", "solved"), [(5, 7, 5), (6, 7, 7), (6, 6, 6)])
def test_one_more_order_is_solved_for_side_loads_if_the_wake_has_it(wanted, resolved, solved):
    case = replace(CASE, wake=one_wave(resolved), harmonics=wanted)
    assert case.orders.tolist() == list(range(solved + 1))
    assert len(case.inflow(0.4)) == solved + 1


def test_a_case_beyond_the_wake_or_going_astern_is_refused():
    with pytest.raises(ModelError, match="resolves 7 harmonics, not 8"):
        replace(CASE, harmonics=8)
    with pytest.raises(ModelError, match=r"advance ratio of -0\.851"):
        replace(CASE, wake=one_wave(7, mean=[-0.74, 0, 0]))


def test_aspect_ratio_and_sweep_of_a_tapered_blade():
    assert ranges.aspect_ratio(CASE.propeller) == pytest.approx(0.375 / 0.1325)
    radius = np.linspace(0.6, 0.9, 7)
    slope = 17 / 180 * np.hypot(np.pi * radius, 0.9 + 0.2 * radius)
    for skew in (17, -17):
        sweep = ranges.sweep(tapered(skew=skew))
        assert sweep == pytest.approx(np.degrees(np.arctan(slope)).mean(), rel=1e-4)


def test_the_inflow_swings_about_its_mean_angle():
    """A circle of velocities has the angle of its centre as its mean, and tangents as extremes."""
    case = replace(CASE, wake=one_wave(1, [0.3, 0.3j, 0.1]), harmonics=1)
    expected = np.degrees(np.arcsin(1.15 * 0.3 / np.hypot(AXIAL, AROUND)))
    assert ranges.inflow_swing(case) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("attack", "swing", "words"),
    [
        (15.9, 9.9, None),
        (-2.9, 1, None),
        (5, 10.1, "strays 10°"),
        (16.1, 1, "at 16°"),
        (-3.1, 1, "at -3°"),
    ],
)
def test_inflow_beyond_attached_flow_is_pointed_out(attack, swing, words):
    angle = np.arctan(1.04 / (0.7 * np.pi)) - np.radians(attack)
    gust = 0.7 * np.pi / np.cos(angle) * np.sin(np.radians(swing)) * np.array([1, 1j, 0])
    wake = one_wave(1, gust, [0.7 * np.pi * np.tan(angle), 0, 0])
    warnings = ranges.inflow_warnings(Case(CASE.propeller, wake, 1.0, 1))
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_orders_beyond_a_reduced_frequency_are_out_of_range():
    limited = ranges.limit_frequency(LOADS, CASE, 4.9 * FREQUENCY)
    assert limited.trusted_order == 4
    assert "from order 5" in limited.warnings[0]
    assert ranges.limit_frequency(LOADS, CASE, 7.1 * FREQUENCY) is LOADS
    twice = ranges.limit_orders(limited, 6, "another")
    assert (twice.trusted_order, len(twice.warnings)) == (4, 2)


@pytest.mark.parametrize(
    ("aspect", "skew", "finite_span", "trusted"),
    [
        (3.05, 39, True, None),  # swept by 29°
        (3.05, 42, True, -1),  # by 31°
        (2.95, 0, True, -1),
        (15.1, 0, False, None),
        (14.9, 0, False, -1),
    ],
)
def test_strips_need_a_slender_straight_blade(aspect, skew, finite_span, trusted):
    case = replace(CASE, propeller=tapered(width=0.375 / 0.1325 / aspect, skew=skew))
    assert ranges.limit_shape(LOADS, case, finite_span).trusted_order == trusted
