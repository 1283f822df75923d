"""Each fault of a gauge or tachometer, on either side of its limit."""

import numpy as np
import pytest
from scipy import stats

from towlab.models.signals.signal_faults import gauge_faults, motion_faults
from towlab.models.signals.statistics import Summary

NORMAL = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
"""Noise whose deviation is 1 by any measure."""


def faults(values, find=gauge_faults):
    summary = Summary(len(values), values.mean(), values.std(ddof=1), values.min(), values.max())
    return dict(find(values, summary))


def test_a_constant_gauge_is_dead_and_a_constant_speed_is_not():
    assert list(faults(np.full(30, 7.3))) == ["dead"]
    assert faults(np.full(30, 7.3), motion_faults) == faults(7.3 + NORMAL) == {}


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("deviations", "flags"), [(7.9, []), (8.1, ["spike"])])
def test_a_spike_lies_eight_deviations_out(side, deviations, flags):
    # The spike adds its own square to the variance of the 1000 values.
    height = deviations / np.sqrt(1 - deviations**2 / 1000)
    assert list(faults(73 + 0.6 * np.append(NORMAL, side * height))) == flags


@pytest.mark.parametrize(
    ("count", "height", "flagged"),
    [(20, 7.9, False), (20, 8.5, True), (10, 9, False), (10, 10.2, True)],
)
def test_many_spikes_count_if_they_move_the_mean_by_three_standard_errors(count, height, flagged):
    """Ten spikes of 10.2 deviations move the mean of 1010 values by 3.2 standard errors."""
    values = 73 + 0.6 * np.insert(NORMAL, np.arange(count) * 40, height + np.arange(count) / 1e3)
    expected = f"has spikes in {count / len(values):.1%} of the samples, which move its mean."
    assert faults(values) == ({"spike": expected} if flagged else {})


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize(("count", "flagged"), [(4, False), (6, True)])
def test_clipping_piles_half_a_per_cent_on_one_extreme(side, sign, count, flagged):
    values = 7.3 + sign * np.minimum(NORMAL, np.sort(NORMAL)[-count])
    expected = {"clipping": f"sits at its {side} limit in 0.6% of the samples."}
    assert faults(values) == (expected if flagged else {})


@pytest.mark.parametrize(
    ("repeats", "elsewhere", "frozen"),
    [(18, 0, False), (22, 0, True), (300, 190, True), (300, 230, False)],
)
def test_a_freeze_lasts_two_per_cent_and_stands_out_from_other_repeats(repeats, elsewhere, frozen):
    """Of the 699 steps outside the long freeze, 30 % are 210."""
    values = 7.3 + NORMAL
    values[-repeats - 1 :] = 7.3
    values[1 : 2 * elsewhere : 2] = values[: 2 * elsewhere : 2]
    expected = {"dropout": f"is frozen for {repeats / 1000:.0%} of the window."}
    assert faults(values) == (expected if frozen else {})


@pytest.mark.parametrize(
    ("noise", "share", "count", "moved"),
    [
        (0, 0.39, 30, ""),
        (0, 0.41, 30, "1.2%"),
        (1e-4, 0.09, 30, ""),
        (1e-4, 0.11, 30, "0.3%"),
        (1e-4, 0.6, 3, ""),
        (1e-4, 0.7, 3, "0.2%"),
    ],
)
def test_a_speed_that_misreads_far_enough_and_moves_by_2_per_mille(noise, share, count, moved):
    values = -3.7 * (1 + NORMAL * noise)
    values[7 : 30 * count : 30] *= 1 - share
    expected = f"has spikes in {count / 1000:.1%} of the samples, which move its mean by {moved}."
    assert faults(values, motion_faults) == ({"spike": expected} if moved else {})
