"""Despiking, differentiation and low-pass filtering of a sampled signal.

Each works on the stretches between pauses one by one, and leaves missing samples missing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from towlab.errors import ModelError
from towlab.models.arrays import Floats
from towlab.models.signals.plateaus import moving_mean

PAUSE_STEPS, PAUSE_SECONDS = 5, 1.0
"""A step in time is a pause if it exceeds both."""
LONGEST_SPIKE = 0.02
"""In seconds; and three samples at any rate."""
SPIKE_LIMIT = 6.0
"""In deviations of the samples around it."""
SLOPE_SECONDS = 0.1
FILTER_ORDER = 4
_NEAR_HALF_TURN = 0.45
_JUMP_SHARE, _JUMP_STEPS = 0.25, 10
"""A position jumps if one step exceeds this share of its range, and this many long steps."""


@dataclass(frozen=True)
class Conditioning:
    """The steps, in the order in which they apply."""

    despike: bool = False
    derivative: bool = False
    turn: float | None = None
    """For an angle that is differentiated: one revolution, in the unit of the readings."""
    lowpass: float | None = None
    """The cut-off in Hz."""
    restarts: Sequence[int] = ()
    """The samples at which the clock started again. They end a stretch as a pause does."""
    counter: bool = False
    """Whether the readings are a position, which may wrap or be set back."""

    def stages(self, times: Floats, values: Floats) -> Iterator[tuple[str, Floats]]:
        """The name of each step, and the signal after it."""
        pieces = [*pairwise(sorted({0, *pauses(times), *self.restarts, len(times)}))]
        for name in ("despike", "derivative", "lowpass"):
            if getattr(self, name):
                values = self._applied(name, times, values, pieces)
                yield name, values

    def _applied(
        self, name: str, times: Floats, values: Floats, pieces: Sequence[tuple[int, int]]
    ) -> Floats:
        outcome = np.full(len(values), np.nan)
        for start, stop in pieces:
            known = start + np.flatnonzero(np.isfinite(values[start:stop]))
            time, value = times[known], values[known]
            if len(known) < 2 or time[-1] == time[0]:
                outcome[known] = np.nan if name == "derivative" else value
            elif name == "despike":
                outcome[known] = despiked(time, value)
            elif name == "derivative":
                turned = unwound(value, self.turn) if self.turn else value
                outcome[known] = slope(time, without_jumps(value) if self.counter else turned)
            else:
                assert self.lowpass is not None
                outcome[known] = low_passed(time, value, self.lowpass)
        return outcome


def pauses(times: Floats) -> list[int]:
    """The first sample after each pause. A logger that only slows down has not paused."""
    steps = np.diff(times)
    found = []
    for index in np.flatnonzero(steps > PAUSE_SECONDS).tolist():
        sides = (times[max(index - 30, 0) : index + 1], times[index + 1 : index + 32])
        # Stamps that are coarser than the sampling repeat, and only their ticks are steps.
        ticks = [ticks for side in sides if len(ticks := np.diff(np.unique(side)))]
        if ticks and steps[index] > PAUSE_STEPS * max(map(np.median, ticks)):
            found.append(index + 1)
    return found


def despiked(times: Floats, values: Floats) -> Floats:
    """Hampel's filter: a sample far from the running median is replaced by that median."""
    from scipy.ndimage import median_filter

    width = 2 * max(3, round(LONGEST_SPIKE / _mean_step(times))) + 1
    middle = median_filter(values, width, mode="mirror")
    off = np.abs(values - middle)
    steps = np.abs(np.diff(values, prepend=values[0]))
    # A smooth signal lies on its running median, and a coarse one rarely leaves its level.
    local = median_filter(np.maximum(off, steps / np.sqrt(2)), 10 * width + 1, mode="mirror")
    moved = steps[steps > 0]
    resolution = moved.min() if len(moved) > 0.02 * len(steps) else 0.0
    return np.asarray(
        np.where(off > SPIKE_LIMIT * np.maximum(1.4826 * local, resolution), middle, values)
    )


def unwound(angles: Floats, turn: float) -> Floats:
    """An angle that counts on past each `turn`. One that does so already stays as it is."""
    if np.percentile(angles, 99) - np.percentile(angles, 1) > 1.01 * turn:
        return angles
    counted = np.unwrap(angles, period=turn)
    if np.count_nonzero(np.abs(np.diff(counted)) > _NEAR_HALF_TURN * turn) >= 3:
        raise ModelError(
            "the angle moves by about half a turn from one sample to the next, so its turns "
            "cannot be counted",
            "Record it faster, or record the rate itself",
        )
    return np.asarray(counted)


def without_jumps(positions: Floats) -> Floats:
    """A position that counts on where its counter wraps or is set back."""
    steps = np.diff(positions)
    sizes = np.abs(steps)
    jumps = sizes > _JUMP_SHARE * np.ptp(positions)
    if jumps.any():
        jumps &= sizes > _JUMP_STEPS * np.percentile(sizes[sizes > 0], 90)
    if not jumps.any():
        return positions
    steps[jumps] = np.interp(np.flatnonzero(jumps), np.flatnonzero(~jumps), steps[~jumps])
    return np.asarray(positions[0] + np.concatenate([[0.0], np.cumsum(steps)]))


def slope(times: Floats, values: Floats) -> Floats:
    """Central differences of running means over `SLOPE_SECONDS`, which calm an encoder's steps."""
    width = max(round(SLOPE_SECONDS / _mean_step(times)), 1) | 1
    width = max(width, int(np.unique(times, return_counts=True)[1].max()) | 1)
    times, values = moving_mean(times, width), moving_mean(values, width)
    index = np.arange(len(times))
    half = max(width // 2, 1)
    before, after = np.maximum(index - half, 0), np.minimum(index + half, len(times) - 1)
    lapse = times[after] - times[before]
    return np.asarray((values[after] - values[before]) / np.where(lapse > 0, lapse, np.nan))


def low_passed(times: Floats, values: Floats, cutoff: float) -> Floats:
    """A Butterworth filter run forwards and backwards: the gain is 1 / (1 + (f / cutoff)^8)."""
    from scipy.signal import butter, sosfiltfilt

    rate = 1 / _mean_step(times)
    if cutoff >= rate / 2:
        raise ModelError(
            f"a cut-off of {cutoff:g} Hz needs more than the {rate:.4g} samples per second",
            f"Set lowpass below {rate / 2:.4g} Hz",
        )
    even = np.linspace(times[0], times[-1], len(times))
    is_even = np.abs(times - even).max() * rate < 0.05 or not np.diff(times).all()
    filtered = sosfiltfilt(
        butter(FILTER_ORDER, cutoff, fs=rate, output="sos"),
        values if is_even else np.interp(even, times, values),
        padtype="even",
        padlen=min(len(values) - 1, round(3 * rate / cutoff)),
    )
    return np.asarray(filtered if is_even else np.interp(times, even, filtered))


def _mean_step(times: Floats) -> float:
    return float(times[-1] - times[0]) / (len(times) - 1)
