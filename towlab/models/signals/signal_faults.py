"""Signs that a gauge or its amplifier failed during a window."""

from collections.abc import Iterator

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.signals.statistics import Summary, finite_values, median
from towlab.models.uncertainty import ROUND_OFF

SPIKE_DEVIATIONS = 8.0
CLIPPED_SHARE = 0.005
FROZEN_SHARE = 0.02
MISREAD_SHARE = 0.4
"""Of a speed or rate. A tachometer that misses a pulse reads half, and one that drops out 0."""
_MISREAD_IN_NOISE = 0.1
"""The same where the readings scatter, so that such a jump is no step of a coarse counter."""
_MOVES_MEAN = 0.002
_LOOKED_AT = 4000
_FINELY_RESOLVED = 0.02
"""The share of samples that repeat the one before, if the noise spans 14 digits."""


def gauge_faults(values: Floats, summary: Summary) -> Iterator[tuple[str, str]]:
    """Each flag, with the rest of a sentence that begins with the quantity's name."""
    if summary.minimum == summary.maximum:
        yield "dead", "never changes in the window: the gauge is dead or saturated."
        return
    some = _some(values)
    repeats = some[1:] == some[:-1]
    repeated = int(np.count_nonzero(repeats))
    frozen = _longest(repeats) if repeated else 0
    # A coarse converter repeats its values all the time, so a freeze must stand out from that.
    elsewhere = (repeated - frozen) / max(len(repeats) - frozen, 1)
    is_frozen = frozen >= max(10, FROZEN_SHARE * len(some)) and elsewhere < 0.3
    for side, limit in (("upper", summary.maximum), ("lower", summary.minimum)):
        if _piles_up(some, limit) and not (is_frozen and limit == 0):
            share = np.mean(some == limit)
            yield "clipping", f"sits at its {side} limit in {share:.1%} of the samples."
            return
    if is_frozen:
        yield "dropout", f"is frozen for {frozen / len(some):.0%} of the window."
    elif elsewhere < 0.3:
        reach = max(summary.maximum - summary.mean, summary.mean - summary.minimum)
        if reach > SPIKE_DEVIATIONS * summary.deviation:
            yield "spike", f"has a spike of {reach / summary.deviation:.0f} standard deviations."
        elif reach > SPIKE_DEVIATIONS / 2 * summary.deviation and (share := _spiked_share(some)):
            yield "spike", f"has spikes in {share:.1%} of the samples, which move its mean."


def motion_faults(values: Floats, summary: Summary) -> Iterator[tuple[str, str]]:
    """The same for a speed or rate, which may well be constant, or come in coarse steps."""
    if summary.maximum - summary.minimum <= _MISREAD_IN_NOISE * abs(summary.mean):
        return
    level = float(np.median(values))
    off = np.abs(values - level)
    usual = 1.4826 * float(np.median(off))
    share = _MISREAD_IN_NOISE if usual > ROUND_OFF * abs(level) else MISREAD_SHARE
    out = off > max(SPIKE_DEVIATIONS * usual, share * abs(level))
    if level and 0 < _longest(out) <= max(3, 0.01 * len(values)):
        moved = abs(summary.mean - values[~out].mean()) / abs(level)
        if moved > _MOVES_MEAN:
            seen = f"has spikes in {out.mean():.1%} of the samples"
            yield "spike", f"{seen}, which move its mean by {moved:.1%}."


def stuck_share(at_rest: Floats, summary: Summary, in_run: Floats, matters: float) -> float:
    """The share of a standstill in which a gauge sits at a limit, as where an amplifier reads
    nothing below zero. 0 unless that may move the mean by what `matters`."""
    is_low = summary.mean - summary.minimum < summary.maximum - summary.mean
    limit = summary.minimum if is_low else summary.maximum
    if not abs(summary.mean - limit) <= 2 * summary.deviation and summary.maximum > summary.minimum:
        return 0.0
    some, moving = _some(finite_values(at_rest)), _some(finite_values(in_run))
    share = float(np.mean(some == limit))
    if share <= 0.5:
        return share if share * summary.deviation > matters and _piles_up(some, limit) else 0.0
    # A coarse converter rests on one digit too, and so does a computed signal with no noise.
    steps = np.diff(moving)
    is_noisy = len(np.unique(moving)) > 20 and np.mean(steps[1:] * steps[:-1] < 0) > 0.2
    return share if is_noisy and np.mean(steps == 0) < _FINELY_RESOLVED else 0.0


def _some(values: Floats) -> Floats:
    return np.ascontiguousarray(values[:: max(len(values) // _LOOKED_AT, 1)])


def _spiked_share(values: Floats) -> float:
    """Many spikes widen the deviation that would show them. 0 unless they move the mean."""
    off = values - median(values)
    usual = 1.4826 * median(np.abs(off))
    out = np.abs(off) > SPIKE_DEVIATIONS * usual
    if not out.any():
        return 0.0
    is_brief = _longest(out) <= max(3, 0.002 * len(values))
    moves = abs(off[out].sum()) > 3 * usual * np.sqrt(len(values))
    return float(out.mean()) if usual and is_brief and moves else 0.0


def _piles_up(values: Floats, limit: float) -> bool:
    """Whether far more samples sit at an extreme than on the level next to it."""
    at_limit = np.count_nonzero(values == limit)
    if at_limit < max(5, CLIPPED_SHARE * len(values)):
        return False
    levels, counts = np.unique(values, return_counts=True)
    beside = counts[1:4] if levels[0] == limit else counts[-4:-1]
    return len(levels) >= 8 and at_limit > 4 * beside.max()


def _longest(marks: np.ndarray) -> int:
    padded = np.concatenate([[False], marks, [False]])
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return int((edges[1::2] - edges[::2]).max(initial=0))
