"""Nozzle 19A against Oosterveld 1970, and its place around the blade."""

from dataclasses import replace

import numpy as np
import pytest

from towlab.errors import ModelError
from towlab.models.propeller.families import kaplan
from towlab.models.propeller.nozzle import nozzle_19a
from towlab.models.propeller.solids import solids


@pytest.fixture(scope="module")
def ducted():
    """The tip's middle lies at x/L 0.3 of a nozzle 0.6 D long, where the wall is 0.0048 L high."""
    return kaplan(5, 0.55, 0.9, nozzle_19a(0.6, 0.007, 0.3))


def test_19a_has_its_printed_ordinates_and_a_straight_outer_wall():
    nozzle = nozzle_19a()
    inner, outer = nozzle.heights(np.array([0, 0.025, 0.05, 0.25, 0.8, 1]))
    assert 100 * inner == pytest.approx([18.25, 12.8, 10.0, 1.1, 0.82, 2.36])
    assert 100 * outer == pytest.approx([18.25, 21.07, 20.8, 17.76, 9.4, 6.36])
    assert (nozzle.length_ratio, nozzle.position, nozzle.clearance_ratio) == (0.5, 0.5, 0.004)


def test_the_wall_passes_through_the_middle_of_the_tip(ducted):
    tip = ducted.wrap(np.ones(1), np.array([0.5]), 0)[0].item()
    assert ducted.nozzle_ends == pytest.approx((tip + 0.18, tip - 0.42))
    inner, outer = ducted.nozzle_radii(tip + np.array([0.18, 0, -0.42]))
    assert inner == pytest.approx(0.5 + 0.006 * np.array([17.77, 0, 1.88]))
    assert outer == pytest.approx(0.5 + 0.006 * np.array([17.77, 16.52, 5.88]))


def test_the_blade_stretches_evenly_from_the_hub_to_the_wall(ducted):
    x = np.full(3, ducted.nozzle_ends[0] - 0.15 * 0.6)
    ends = 0.167 / 2, 0.5 + 0.006 * (3.87 - 0.48)
    radius = np.array([0.167, 0.43, 1])
    assert ducted.fitted_radius(radius, x) == pytest.approx(np.interp(radius, (0.167, 1), ends))


@pytest.mark.parametrize("end", [0, 1])
def test_the_tip_must_clear_each_end_by_a_twentieth_of_the_nozzle(ducted, end):
    nose, middle, tail = ducted.wrap(np.ones(1), np.array([0, 0.5, 1]), 0)[0][0]

    def clearing(share):
        position = 1 - share - (middle - tail) / 0.6 if end else share + (nose - middle) / 0.6
        return replace(ducted, nozzle=nozzle_19a(0.6, position=position))

    clearing(0.051)
    with pytest.raises(ModelError, match="reaches the end"):
        clearing(0.049)


def test_the_solid_nozzle_stands_off_by_the_clearance(ducted):
    x, y, z = solids(ducted, 8)[-1].T
    radius = np.hypot(y, z)
    assert (x.max(), x.min()) == pytest.approx(ducted.nozzle_ends)
    # Inside the tail, at the nose, and outside the tail.
    walls = 0.507 + 0.006 * np.array([1.88, 17.77, 5.88])
    assert radius[[0, 8, 16]] == pytest.approx(np.tile(walls[:, None], 17))
