"""The figures that the judge works from, on courses whose values follow by hand."""

import numpy as np
import pytest

from towlab.ingest.reduction.profiles import _profile

ALONG = (np.arange(200) + 0.5) / 200
SQUARE = np.tile([1.0, 1, -1, -1], 50)
"""Its running sum spans 2, so its reach is 0.01."""


def profile(start, signal):
    return _profile((start, start + 10), [signal])


def test_a_ramp_with_a_ripple():
    seen = profile(20, 3 + 5 * ALONG + SQUARE)
    assert (seen.middle, seen.seconds) == (25, 10)
    assert seen.mean == pytest.approx([5.5])
    assert seen.drift == pytest.approx([5], rel=0.02)
    assert seen.reach == pytest.approx([5 / 8], rel=0.01)
    assert profile(0, SQUARE[1:-1]).rough == pytest.approx([0.01], rel=0.03)
    assert seen.drift_uncertainty == pytest.approx(np.sqrt(12) * seen.rough)
    assert seen.fifths[0] == pytest.approx([3.5, 4.5, 5.5, 6.5, 7.5])
    assert [seen.sway(creep)[0] for creep in (0, 0.25, 0.5)] == pytest.approx([4, 2, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("times", "likely", "sure"), [(1.9, 0, 0), (2.1, 1, 0), (2.9, 1, 0), (3.1, 1, 1)]
)
def test_a_change_counts_from_twice_the_noise_and_is_sure_from_three_times(times, likely, sure):
    first = profile(0, 1 + SQUARE)
    change = times * np.sqrt(5) * first.rough[0]
    last = profile(40, 1 + 2 * SQUARE + change)
    found = [first.moved_to(last, is_sure)[0] for is_sure in (False, True)]
    assert found == pytest.approx([likely * change, sure * change])


def test_a_slow_swing_is_no_sure_change_but_a_creep_is():
    calm, swinging = profile(0, 0 * ALONG), profile(40, 0.8 + np.cos(2 * np.pi * ALONG))
    assert calm.moved_to(swinging, True) == [0]
    creeping = profile(90, 10 * ALONG)
    assert creeping.moved_to(profile(97, 7 + 10 * ALONG), True) == pytest.approx([7])
