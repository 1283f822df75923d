"""The calm ahead of a train of waves or of forced cycles, which gives the gauges' zeros."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.dynamic.cycles import cycle_amplitudes, dominant_frequency, white_noise
from towlab.models.dynamic.trains import Signal, Span, true_stretches, under_way

_CALM_ENOUGH = ((0.03, 2), (0.15, 2), (0.03, 1))
"""In order of preference: a share of the run's amplitude, and the fewest cycles below it. A drift
force goes with the square of the amplitude, so waves of 15 % leave 2 % of it in the zero."""
_USED = 0.7
"""Long waves run ahead of a train, so the end of a calm is left out."""
_MOST_BLOCKS = 20
"""In a rest without waves, the period found is that of the noise, and too short to judge by."""


def calm_before(
    windows: Sequence[Span], signals: Sequence[Signal], speed: Signal | None = None
) -> list[Span]:
    """Ahead of each window, whole cycles in which no signal moves and the carriage stands."""
    calms, earliest = [], max(float(times[0]) for times, _ in signals)
    passes = under_way(speed)
    for window in windows:
        period = _period(signals[0], window)
        amplitudes = [_sizes(signal, np.arange(*window, period)) for signal in signals]
        before, cycles = (earliest, window[0]), 1
        if passes:
            last_start = max((a for a, _ in passes if a < window[1]), default=earliest)
            last_stop = max((b for _, b in passes if b < last_start), default=earliest)
            before = (max(earliest, last_stop), last_start)
            # At rest the model meets the waves at their own period.
            period = _period(signals[0], before)
            cycles = max(ceil((before[1] - before[0]) / _MOST_BLOCKS / period), 1)
        if before[1] - before[0] >= period:
            edges = np.arange(before[0], before[1] + 1e-9, cycles * period)
            calms += _calmest(edges, cycles, signals, amplitudes)
        earliest = window[1]
    return calms


def _calmest(
    edges: Floats, cycles: int, signals: Sequence[Signal], amplitudes: Sequence[Floats]
) -> list[Span]:
    """Of blocks that hold this many cycles each."""
    shares = np.zeros(len(edges) - 1)
    for signal, during in zip(signals, amplitudes, strict=True):
        values = signal[1][slice(*np.searchsorted(signal[0], edges[[0, -1]]))]
        if np.isfinite(during).any() and (size := np.nanmean(during)):
            chance = 4 * white_noise(values) * np.sqrt(2 * len(shares) / max(len(values), 1))
            shares = np.maximum(shares, (_block_sizes(signal, edges, cycles) - chance) / size)
    for share, fewest in _CALM_ENOUGH:
        first, stop = max(true_stretches(shares < share), key=np.ptp, default=(0, 0))
        if stop - first >= fewest:
            return [
                (float(edges[first]), float(edges[first + max(int(_USED * (stop - first)), 1)]))
            ]
    return []


def _block_sizes(signal: Signal, edges: Floats, cycles: int) -> Floats:
    """The larger of the amplitudes at the frequency of the cycles and of the blocks."""
    sizes = _sizes(signal, edges)
    if cycles == 1:
        return sizes
    each = cycle_amplitudes(*signal, np.linspace(edges[0], edges[-1], cycles * len(sizes) + 1))
    return np.asarray(np.fmax(sizes, np.abs(each.reshape(-1, cycles).mean(axis=1))))


def _sizes(signal: Signal, edges: Floats) -> Floats:
    return np.abs(cycle_amplitudes(*signal, edges)) if len(edges) > 1 else np.zeros(0)


def _period(signal: Signal, span: Span) -> float:
    times, values = signal
    cut = (times >= span[0]) & (times <= span[1]) & np.isfinite(values)
    if cut.sum() <= 16:
        return np.inf
    return max(1 / dominant_frequency(times[cut], values[cut]), 4 * np.ptp(times[cut]) / cut.sum())
