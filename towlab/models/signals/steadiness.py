"""Whether a signal keeps one level over a window, and where its levels lie if it does not.

Both rest on the running sum of the signal about its mean. Noise and oscillation keep that sum
small, while a ramp, a step or a bump carries it away. Its range over the length of the window is
what the disturbance can do to the mean: the rescaled range of Hurst (1951), before its scaling.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from towlab.models.arrays import Bools, Floats
from towlab.models.signals.plateaus import Span, moving_mean, trend_line
from towlab.models.signals.settling import settled_span

BEYOND_CHANCE = 3.0
DRIFT_SHARE = 0.02
"""Of a value: the change over a window from which it counts as drifting."""
WORTH_A_LOOK = 1.5
"""Times chance: the reach from which a signal is searched for levels."""
STILLER = 3.0
"""How many times less a gauge moves under a clamp."""
_PARTS, _FINE_PARTS = 5, 20
_FEW_VALUES = 60
_NOISE_RANGE = 1.25  # the expected range for white noise, in uncertainties of the mean
_MOST_CUTS = 12
_JUMP_NOISE, _JUMP_SLOW = 2.5, 3.5


@dataclass(frozen=True)
class Wander:
    """For each signal: how far it strays, and how far its noise alone would take it."""

    reach: Floats
    chance: Floats

    @property
    def is_real(self) -> Bools:
        return np.asarray(self.reach > BEYOND_CHANCE * self.chance)


@dataclass(frozen=True)
class Level:
    """A stretch on which a signal holds, described by its settled part."""

    start: int
    stop: int
    mean: float
    deviation: float
    trend: float
    """The change along a fitted line."""
    reach: float
    slow_deviation: float
    """What is left of the deviation when noise and quick oscillations are averaged out."""

    @property
    def length(self) -> int:
        return self.stop - self.start


def reach(signals: Floats) -> Floats:
    """The range of the running sum about the mean, over the length. Along the last axis.

    It is D/8 for a steady drift D, and f (1 - f) S for a step S that lasts the share f.
    """
    count = signals.shape[-1]
    sums = (signals - signals.sum(axis=-1, keepdims=True) / count).cumsum(axis=-1)
    return np.asarray((sums.max(axis=-1) - sums.min(axis=-1)) / count)


def wander(signals: Floats) -> Wander:
    """Of evenly sampled, finite signals, one to a row.

    Chance is told from the median fifth of the window, so a disturbance does not excuse itself.
    """
    count = signals.shape[-1]
    if count < _PARTS:
        return Wander(reach(signals), np.full(len(signals), np.inf))
    coarse = _typical_range(signals, _PARTS)
    if count < _FEW_VALUES:
        steps = np.sort(np.abs(np.diff(signals)), axis=-1)[:, (count - 1) // 2]
        white = _NOISE_RANGE * 1.05 * steps * np.sqrt(count)
        return Wander(reach(signals), np.maximum(coarse * np.sqrt(_PARTS), white) / count)
    # The range of noise grows with the root of the length; that of an oscillation does not grow.
    growth = coarse / np.maximum(_typical_range(signals, _FINE_PARTS), 1e-300)
    return Wander(reach(signals), coarse * np.clip(growth, 1, np.sqrt(_PARTS)) / count)


def drift(signals: Floats) -> Floats:
    """The change over the window along the least-squares line."""
    count = signals.shape[-1]
    along = (np.arange(count) - (count - 1) / 2) / count
    return np.asarray(signals @ along / max(float(along @ along), 1e-300))


def levels(signal: Floats, least_step: float, shortest: int, sharp: bool = False) -> list[Level]:
    """The stretches of `shortest` values or more between the jumps of a signal, in order.

    A jump exceeds `least_step` and what the stretches on both sides do by themselves, so a
    steady drift has none. Briefer disturbances at the two ends belong to no stretch. A `sharp`
    jump also stands clear of the signal's scatter.
    """
    found: list[Level] = []
    for start, stop in pairwise(_cuts(signal, least_step)):
        if stop - start < shortest:
            continue
        level = _level(signal, start, stop, shortest)
        if found and not _is_jump(found[-1], level, least_step, sharp):
            level = _level(signal, found.pop().start, stop, shortest)
        found.append(level)
    return found


def _typical_range(signals: Floats, parts: int) -> Floats:
    length = signals.shape[-1] // parts
    pieces = signals[:, : parts * length].reshape(len(signals), parts, length)
    return np.asarray(np.sort(reach(pieces), axis=-1)[:, parts // 2] * length)


def _cuts(signal: Floats, least_step: float) -> list[int]:
    """Binary segmentation: each piece that wanders is cut where its two means differ most."""
    cuts, waiting = [0, len(signal)], [(0, len(signal))]
    while waiting and len(cuts) < _MOST_CUTS:
        waiting.sort(key=lambda span: span[1] - span[0])
        start, stop = waiting.pop()
        piece = signal[start:stop]
        found = wander(piece[None])
        if found.reach[0] > max(WORTH_A_LOOK * found.chance[0], least_step / 20):
            before = np.arange(1, len(piece))
            sums = (piece - piece.mean()).cumsum()[:-1]
            cut = start + 1 + int(np.argmax(sums**2 / (before * (len(piece) - before))))
            cuts.append(cut)
            waiting += [(start, cut), (cut, stop)]
    return sorted(cuts)


def _level(signal: Floats, start: int, stop: int, shortest: int) -> Level:
    span: Span = settled_span([signal[start:stop]])
    settled = signal[start:stop][slice(*span)]
    along = (np.arange(len(settled)) + 0.5) / len(settled) - 0.5
    # The part cycles at the ends would tilt a plain line.
    weights = along * (0.25 - along**2)
    trend = weights @ settled / max(float(weights @ along), 1e-300) * (stop - start) / len(settled)
    rest = settled - trend_line(settled)
    slow = moving_mean(moving_mean(settled, shortest), shortest)
    # The means at the ends are over fewer values, and let the oscillations through.
    slow = slow[shortest // 2 : -(shortest // 2 + 1)] if len(slow) > 3 * shortest else slow
    figures = (settled.mean(), rest.std(), trend, reach(rest), slow.std())
    return Level(start, stop, *map(float, figures))


def _is_jump(before: Level, after: Level, least_step: float, sharp: bool) -> bool:
    step = after.mean - before.mean
    sloped = max(np.sign(step) * (before.trend + after.trend), 0)
    sloped *= 1 + 2 * (after.start - before.stop) / (before.length + after.length)
    # The longer stretch knows the noise better. The other has its share, unless it is stiller.
    short, long = sorted((before, after), key=lambda level: level.length)
    share = min(short.deviation / max(long.deviation, 1e-300), 1.0)
    noise = long.reach + max(short.reach, share * long.reach * np.sqrt(long.length / short.length))
    still, rough = sorted((before.deviation, after.deviation))
    scatter = 2 * (still + rough) * sharp
    # Slow noise dwells on levels too, but it does not fall still.
    if STILLER * still > rough:
        scatter = max(scatter, _JUMP_SLOW * (before.slow_deviation + after.slow_deviation))
    return bool(abs(step) > max(least_step, 2 * sloped + _JUMP_NOISE * noise, scatter))
