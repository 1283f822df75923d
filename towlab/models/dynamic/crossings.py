"""The single waves of a random sea, from one zero crossing to the next."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.dynamic.cycles import cycle_means
from towlab.models.dynamic.estimate import Estimate
from towlab.models.dynamic.screening import Screened
from towlab.models.dynamic.spectra import faded
from towlab.models.dynamic.trains import Signal, Span, true_stretches, under_way

_CALM, _DEVELOPED = 0.15, 0.6
"""Shares of the sea's usual standard deviation."""
_PAUSE_BLOCKS = 3
_SAME_SPEED = 0.03


@dataclass(frozen=True)
class Waves:
    periods: Floats
    crests: Floats
    troughs: Floats

    @property
    def heights(self) -> Floats:
        return self.crests - self.troughs

    def mean_period(self) -> Estimate:
        count = len(self.periods)
        spread = float(self.periods.std(ddof=1)) / sqrt(count)
        return Estimate(float(self.periods.mean()), spread, count - 1)

    def highest_third(self) -> float:
        """The mean height of the highest third."""
        return float(np.sort(self.heights)[-max(round(len(self.periods) / 3), 1) :].mean())


def single_waves(record: Screened, highest: float | None = None, *, upward: bool = True) -> Waves:
    """Waves about the record's trend line. One that holds a gap is left out.

    The noise of a finely sampled record crosses zero many times and makes tiny waves, unless it is
    filtered at `highest` (Hz).
    """
    values, weight = faded(record, 0)
    if highest:
        from scipy.signal import butter, sosfiltfilt

        values = sosfiltfilt(butter(4, highest, fs=1 / record.step, output="sos"), values)
    if weight is not None:
        values = np.where(weight > 0, values, np.nan)
    signed = values if upward else -values
    before = np.flatnonzero((signed[:-1] < 0) & (signed[1:] >= 0))
    if len(before) < 2:
        return Waves(np.zeros(0), np.zeros(0), np.zeros(0))
    times = record.step * (before + values[before] / (values[before] - values[before + 1]))
    crests = np.maximum.reduceat(values, before + 1)[:-1]
    troughs = np.minimum.reduceat(values, before + 1)[:-1]
    whole = np.isfinite(crests)
    return Waves(np.diff(times)[whole], crests[whole], troughs[whole])


def sea_windows(wave: Signal, speed: Signal | None = None) -> tuple[list[Span], list[Span]]:
    """The windows of a developed sea at a steady speed, and the calm before the waves arrive."""
    times, values = (array[np.isfinite(wave[1])] for array in wave)
    if len(times) < 64 or np.ptp(values) == 0:
        return [], []
    centred = values - np.median(values)
    swings = np.sign(centred[np.abs(centred) > np.percentile(np.abs(centred), 75)])
    count = int(np.clip(np.count_nonzero(np.diff(swings)) // 4, 4, len(times) // 8))
    edges = np.linspace(times[0], times[-1], count + 1)  # a few waves to a block
    level = cycle_means(times, centred, edges)
    size = np.sqrt(np.maximum(cycle_means(times, centred**2, edges) - level**2, 0))
    usual = float(np.median(size[size > 0.2 * np.percentile(size, 90)]))
    # A frozen probe is a gap in one sea, but a long calm parts two.
    is_calm = (size < _CALM * usual) & (size > 1e-6 * usual)
    pauses = [(a + b) // 2 for a, b in true_stretches(is_calm) if b - a >= _PAUSE_BLOCKS]
    seas = [
        span
        for a, b in pairwise([0, *pauses, count])
        for span in _developed(edges[a : b + 1], size[a:b] / usual)
    ]
    quiet = int(np.argmax(size > _CALM / 3 * usual))
    moving = under_way(speed)
    calm_end = min([edges[0] + 0.7 * (edges[quiet] - edges[0]), *(a - 1 for a, _ in moving)])
    calms = [(float(edges[0]), float(calm_end))] if calm_end > edges[1] else []
    if speed is not None and moving:
        passes = [_at_steady_speed(speed, span) for span in moving]
        seas = [(max(a, start), min(b, end)) for start, end in seas for a, b in passes]
    return [(a, b) for a, b in seas if b > a], calms


def _developed(edges: Floats, size: Floats) -> list[Span]:
    """A lull between groups is part of the sea, so an end is cut only if it is nearly calm."""
    developed = np.flatnonzero(size > _DEVELOPED)
    if not len(developed):
        return []
    first = developed[0] + 1 if size[: developed[0] + 1].min() < _CALM else 0
    stop = developed[-1] if size[developed[-1] :].min() < 1.5 * _CALM else len(size)
    return [(float(edges[first]), float(edges[stop]))]


def _at_steady_speed(speed: Signal, span: Span) -> Span:
    edges = np.linspace(*span, 101)
    level = cycle_means(*speed, edges)
    # The ramps may take most of a pass, so its median speed need not be the steady one.
    alike = np.abs(level[:, None] / level - 1) < _SAME_SPEED
    usual = np.median(level[alike[:, np.argmax(alike.sum(axis=0))]])
    steady = true_stretches(np.abs(level / usual - 1) < _SAME_SPEED) or [(0, 100)]
    return float(edges[steady[0][0]]), float(edges[steady[-1][1]])
