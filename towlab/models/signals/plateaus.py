"""Where the signals that the operator sets (speed, rate, angles) hold still.

A plateau grows from the flattest stretch not yet taken, for as long as the smoothed signal stays
in a band about its level. The band is the tolerance, or wider where the signal's own noise needs
it. Signals are sampled evenly, and spans are index ranges with an exclusive end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towlab.models.arrays import Floats, Ints
from towlab.models.signals.statistics import median, variance

Span = tuple[int, int]

REST_SHARE = 0.03
"""A level below this share of the record's highest is a standstill: encoders have offsets too."""
_NOISE_BAND = 4.0  # in deviations of the smoothed signal
_SLOW_RUN = 5.0  # in bands
_SWELL = 3.0  # in bands
_WIDEST_BAND = 10.0  # in tolerances; anything rougher is a manoeuvre, not noise


@dataclass(frozen=True)
class Setpoint:
    """A signal and how far it may wander: the larger of `relative` × level and `absolute`."""

    values: Floats
    relative: float
    absolute: float
    standstill: float | None = None
    """For a speed or a rate: a level that is certainly zero. None for other setpoints."""

    @cached_property
    def still_below(self) -> float:
        """For a speed or a rate: the level up to which the rig stands still."""
        highest = np.sort(np.abs(self.values))[-1 - len(self.values) // 200]
        return max(self.standstill or 0.0, REST_SHARE * float(highest))


@dataclass(frozen=True)
class Plateau:
    start: int
    stop: int
    level: float
    band: float


def find_plateaus(setpoint: Setpoint, shortest: int) -> list[Plateau]:
    """The plateaus of one signal, in order. Each lasts `shortest` samples or more."""
    values = setpoint.values
    if len(values) < max(shortest, 2):
        return []
    smooth = moving_mean(_without_spikes(values), max(shortest // 6, 1))
    seeds = sliding_window_view(smooth, shortest)[:: max(shortest // 8, 1)]
    tolerance = np.maximum(setpoint.relative * np.abs(seeds.mean(axis=1)), setpoint.absolute)
    flattest_first = np.argsort(
        np.sqrt(variance(seeds)) / np.maximum(tolerance, 1e-300), kind="stable"
    )
    taken, tried = np.zeros((2, len(values)), dtype=bool)
    found = []
    for first in (flattest_first * max(shortest // 8, 1)).tolist():
        middle = first + shortest // 2
        if tried[middle] or taken[first] or taken[first + shortest - 1]:
            continue
        grown = _grow(setpoint, smooth, (first, first + shortest))
        if grown.stop - grown.start < shortest:
            continue
        tried[grown.start : grown.stop] = True
        start, stop = _stretch_around(taken, middle, (grown.start, grown.stop))
        if stop - start >= shortest and not _on_ramp(smooth, grown):
            taken[start:stop] = True
            found.append(Plateau(start, stop, grown.level, grown.band))
    return _joined(sorted(found, key=lambda plateau: plateau.start), smooth, 2 * shortest // 3)


def may_hold(setpoint: Setpoint, shortest: int) -> bool:
    """A quick test that is false where a signal only ramps, and so has no plateau."""
    half = shortest // 2
    sums = running_sums(setpoint.values)
    means = (sums[half:] - sums[:-half]) / half
    tolerance = np.maximum(setpoint.relative * np.abs(means[half:]), setpoint.absolute)
    return bool((np.abs(means[half:] - means[:-half]) <= tolerance).any())


def runs_and_rests(
    setpoints: Sequence[Setpoint], shortest: int, breaks: Sequence[int] = ()
) -> tuple[list[Span], list[Span]]:
    """Spans in which all setpoints hold while something moves, and those in which nothing does.

    No span reaches across one of the `breaks`, each the first sample after a pause.
    """
    plateaus = [_plateaus_between(setpoint, shortest, breaks) for setpoint in setpoints]
    count = len(setpoints[0].values)
    labels = np.full((len(setpoints), count), -1)
    resting = np.full(count, any(setpoint.standstill is not None for setpoint in setpoints))
    varies = [
        len(found) > 1 and np.ptp([p.level for p in found]) > found[0].band for found in plateaus
    ]
    for row, (setpoint, found) in enumerate(zip(setpoints, plateaus, strict=True)):
        for number, plateau in enumerate(found):
            labels[row, plateau.start : plateau.stop] = number
        if setpoint.standstill is not None:
            still = np.zeros(count, dtype=bool)
            # An axis that this record does not use shows only its offset, with no other level.
            floor = setpoint.standstill * (10 if any(varies) and not varies[row] else 1)
            limit = max(floor, setpoint.still_below)
            for number, plateau in enumerate(found):
                # A slow run beside a standstill shows that its speed is no offset.
                lowest = min(abs(one.level) for one in found[max(number - 1, 0) : number + 2])
                is_slow = abs(plateau.level) - lowest > _SLOW_RUN * max(floor, plateau.band)
                still[plateau.start : plateau.stop] = abs(plateau.level) <= limit and not is_slow
            resting &= still
    held = np.where((labels >= 0).all(axis=0) & ~resting, labels.sum(axis=0), -1)
    stretch = np.searchsorted(np.array(breaks, dtype=int), np.arange(count), side="right")
    return stretches(held, shortest), stretches(np.where(resting, stretch, -1), shortest)


def stretches(labels: Ints, shortest: int = 1) -> list[Span]:
    """The spans of one non-negative label."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [(a, b) for a, b in pairwise(edges) if b - a >= max(shortest, 1) and labels[a] >= 0]


def running_sums(values: Floats) -> Floats:
    """Along the last axis, from 0 before the first value."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def moving_mean(values: Floats, width: int) -> Floats:
    """Along the last axis: centred, and over fewer samples at the ends."""
    first = values[..., :1]
    sums = running_sums(values - first)
    low, high, lengths = _moving_window(values.shape[-1], width)
    return np.asarray(first + (sums.take(high, -1) - sums.take(low, -1)) / lengths)


def trend_line(values: Floats) -> Floats:
    """The least-squares line along the last axis."""
    count = values.shape[-1]
    centred = np.arange(count) - (count - 1) / 2
    slope = (values * centred).sum(axis=-1, keepdims=True) / max((count**3 - count) / 12, 1e-300)
    return np.asarray(values.sum(axis=-1, keepdims=True) / count + slope * centred)


def _moving_window(count: int, width: int) -> tuple[Ints, Ints, Floats]:
    starts = np.arange(-(width // 2), count - width // 2)
    low, high = np.maximum(starts, 0), np.minimum(starts + width, count)
    return low, high, (high - low).astype(float)


def _plateaus_between(setpoint: Setpoint, shortest: int, breaks: Sequence[int]) -> list[Plateau]:
    return [
        replace(found, start=start + found.start, stop=start + found.stop)
        for start, stop in pairwise([0, *breaks, len(setpoint.values)])
        for found in find_plateaus(replace(setpoint, values=setpoint.values[start:stop]), shortest)
    ]


def _without_spikes(values: Floats) -> Floats:
    return np.sort(sliding_window_view(np.pad(values, 2, mode="edge"), 5), axis=1)[:, 2]


def _grow(setpoint: Setpoint, smooth: Floats, seed: Span) -> Plateau:
    start, stop = seed
    middle = (start + stop) // 2
    for _ in range(4):
        part = smooth[start:stop]
        level = float(median(part))
        tolerance = max(setpoint.relative * abs(level), setpoint.absolute)
        wander = 1.4826 * float(median(np.abs(part - trend_line(part))))
        jitter = float(np.sqrt(variance(setpoint.values[start:stop] - part)))
        widest = max(_WIDEST_BAND * tolerance, _NOISE_BAND * jitter)
        band = max(tolerance, min(_NOISE_BAND * wander, widest))
        span = _stretch_around(np.abs(smooth - level) > band, middle, (0, len(smooth)))
        settled = span == (start, stop)
        start, stop = span
        if settled or stop - start < seed[1] - seed[0]:
            break
    return Plateau(start, stop, level, band)


def _stretch_around(barred: np.ndarray, middle: int, within: Span) -> Span:
    """The span about `middle` that holds no barred sample."""
    if barred[middle] or not within[0] <= middle < within[1]:
        return middle, middle
    before, after = barred[within[0] : middle][::-1], barred[middle : within[1]]
    start = middle - int(before.argmax()) if before.any() else within[0]
    return start, middle + int(after.argmax()) if after.any() else within[1]


def _on_ramp(smooth: Floats, plateau: Plateau) -> bool:
    """Whether the span only crosses the band, on a slope that goes on beyond it."""
    line = trend_line(smooth[plateau.start : plateau.stop])
    if abs(line[-1] - line[0]) <= plateau.band:
        return False
    reach = len(line) // 3
    for low in (plateau.start - reach, plateau.stop):
        if low >= 0 and low + reach <= len(smooth) and reach:
            slope = (line[-1] - line[0]) / (len(line) - 1)
            expected = line[0] + slope * (low + reach / 2 - plateau.start)
            if abs(smooth[low : low + reach].mean() - expected) <= plateau.band:
                return True
    return False


def _joined(plateaus: list[Plateau], smooth: Floats, glitch: int) -> list[Plateau]:
    """Neighbours of one level are one plateau, if only a glitch or a small swell parts them."""
    joined = plateaus[:1]
    for plateau in plateaus[1:]:
        last = joined[-1]
        band, between = max(plateau.band, last.band), smooth[last.stop : plateau.start]
        near = len(between) <= glitch or np.abs(between - last.level).max() <= _SWELL * band
        if near and abs(plateau.level - last.level) <= band:
            joined[-1] = Plateau(last.start, plateau.stop, last.level, band)
        else:
            joined.append(plateau)
    return joined
