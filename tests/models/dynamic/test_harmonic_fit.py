"""What each cycle adds to a fit of harmonics, in records without noise."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from towlab.models.dynamic.cycles import Cycles
from towlab.models.dynamic.estimate import Estimate
from towlab.models.dynamic.harmonics import Harmonics, fit_harmonics, polar

FIRST = np.array([2.1 + 1.3j, 1.8 + 1.1j, 2.4 + 1.2j, 2.0 + 1.6j, 2.3 + 0.9j])


def fit(signal, count=5, samples=24, orders=(1,)):
    """Time runs in cycles, and `signal` is a function of it."""
    turns = (np.arange(count * samples) + 0.5) / samples
    ends = np.array([0.0, count])
    return fit_harmonics(Cycles(ends, ends, count, Estimate(1)), turns, signal(turns), orders)


def wave(sizes, turns, order=1):
    return (sizes[turns.astype(int)] * np.exp(2j * np.pi * order * turns)).real


def first_harmonics(numbers, values):
    return Harmonics(np.array(numbers), np.zeros(0), {1: values}, 1.0, ())


def test_each_cycle_suggests_its_own_harmonics():
    third = 0.3j * FIRST[::-1]
    found = fit(lambda turns: 7 + wave(FIRST, turns) + wave(third, turns, 3))
    assert (found.by_cycle[1], found.by_cycle[3]) == (approx(FIRST), approx(third))
    assert found.by_cycle[2] == approx(0, abs=1e-12)
    variance = np.mean(np.abs(FIRST) ** 2 + np.abs(third) ** 2) / 2
    assert found.first_share == approx(abs(FIRST.mean()) ** 2 / 2 / variance)


def test_a_drift_stays_in_the_mean_and_out_of_the_cycle():
    found = fit(lambda turns: 7 + 0.6 * turns + 1.3 * np.cos(2 * np.pi * turns))
    means = 7 + 0.6 * (np.arange(5) + 0.5)
    assert found.means == approx(means)
    assert found.mean.value == approx(8.5)
    assert found.by_cycle[1] == approx(1.3)
    assert found.shape[1] == approx(8.5 + 1.3 * np.cos(np.radians(found.shape[0])))


def test_a_curved_drift_is_taken_out_at_its_own_time():
    found = fit(lambda turns: np.cos(2 * np.pi * turns) + 3 * np.sin(np.pi * turns / 8), 16)
    assert found.by_cycle[1][2:-2] == approx(1, abs=4e-3)


@pytest.mark.parametrize(("samples", "highest"), [(7, 3), (8, 3), (9, 4), (40, 5)])
def test_an_order_needs_more_than_two_samples_in_its_period(samples, highest):
    assert list(fit(np.cos, samples=samples).by_cycle) == list(range(1, highest + 1))


@pytest.mark.parametrize(
    ("gap", "whole"),
    [
        ((2.3, 2.38), [0, 1, 2, 3, 4]),
        ((2.3, 2.41), [0, 1, 3, 4]),
        ((1.97, 2.2), [0, 1, 3, 4]),
        ((1.93, 2.2), [0, 3, 4]),
        ((1.8, 2.03), [0, 2, 3, 4]),
        ((1.8, 2.07), [0, 3, 4]),
        ((4.8, 5), [0, 1, 2, 3]),
    ],
)
def test_a_gap_of_a_tenth_costs_the_cycles_that_it_reaches_well_into(gap, whole):
    found = fit(lambda t: np.where((t > gap[0]) & (t < gap[1]), np.nan, 1.0), samples=100)
    assert found.numbers.tolist() == whole


@pytest.mark.parametrize(("lost", "whole"), [([18], 5), ([17, 18, 19], 4)])
def test_a_coarse_cycle_may_lack_a_sample(lost, whole):
    found = fit(lambda t: np.where(np.isin(np.arange(60), lost), np.nan, 1.0), samples=12)
    assert len(found.numbers) == whole


def test_the_averaged_cycle_has_the_standard_error_of_each_phase():
    found = fit(lambda turns: 7 + wave(FIRST, turns))
    degrees = 15 * (np.arange(24) + 0.5)
    rows = 7 + np.outer(FIRST, np.exp(1j * np.radians(degrees))).real
    assert np.array(found.shape) == approx(np.array([degrees, rows.mean(axis=0), stats.sem(rows)]))


def test_the_slope_within_a_bin_and_an_order_beyond_the_fit_are_no_scatter():
    degrees, _, spread = fit(lambda turns: np.cos(2 * np.pi * turns), samples=216).shape
    assert (degrees, spread) == (approx(5 * (np.arange(72) + 0.5)), approx(0, abs=1e-12))
    assert fit(lambda turns: np.cos(16 * np.pi * turns)).shape[2] == approx(0, abs=1e-12)


def test_scatter_along_the_mean_is_the_amplitudes_and_across_it_the_phases():
    along, across = np.array([0.2, -0.1, 0.3, -0.4]), np.array([-0.05, 0.11, -0.09, 0.03])
    size, angle = polar((3 + along + 1j * across) * np.exp(2.2j))
    assert size == approx((3, stats.sem(along), 3))
    assert angle == approx((np.degrees(2.2), np.degrees(stats.sem(across) / 3), 3))
    lost = polar(np.array([5j, -5j, 0.01]))[1]
    assert lost.uncertainty == approx(stats.uniform(0, 360).std(), abs=0.1)


def test_a_ratio_has_the_scatter_of_the_ratios_of_common_cycles():
    cause = 0.7j + 1e-4 * np.r_[9, FIRST]
    ratios = 3 * np.exp(1j) + 1e-4 * np.array([0.3, -1j, 0.8 + 0.5j, -0.9, 0.4j])
    response = first_harmonics([1, 2, 3, 4, 5, 6], np.r_[ratios * cause[1:], 99])
    gain, phase = response.over(first_harmonics(range(6), cause))
    for found, each in ((gain, np.abs(ratios)), (phase, np.angle(ratios, deg=True))):
        assert found.value == approx(each.mean())
        assert found.uncertainty == approx(stats.sem(each), rel=1e-3)


def test_the_change_of_amplitude_is_that_between_thirds():
    sizes = np.array([2.9, 3.1, 3.5, 3.7, 3.2, 3.4])
    assert first_harmonics(range(6), 1j * sizes).amplitude_change() == approx(0.6 / 3.3)
