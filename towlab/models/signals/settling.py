"""The part of a plateau in which the loads have settled too.

Each signal's ends are trimmed to minimise the variance of its mean: White's (1997) marginal
standard error rule, applied at both ends. A trim counts only if it removes a real disturbance,
since picking the quietest part of plain noise would understate the uncertainty.
"""

from collections.abc import Sequence

import numpy as np

from towlab.models.arrays import Floats, Ints
from towlab.models.signals.plateaus import Span, moving_mean, running_sums, trend_line
from towlab.models.signals.statistics import median, variance

LEAST_KEPT = 0.25
DISTURBANCE = 5.0
"""How far a trimmed end must stray, in deviations of the part that is kept."""
_CUTS = (12, 120)  # both ends are searched on a coarse grid, then each on a fine one
_EARLY, _LATE = np.triu_indices(_CUTS[0] + 1, 1)
_SMOOTHING = 40  # the slow view of a signal averages over one part in this many
_EDGE = 0.1
_GOOD_ENDS = 0.15


def settled_span(signals: Sequence[Floats], loads: Sequence[Floats] = (), fewest: int = 0) -> Span:
    """The span that suits all `signals` and `loads`, ending on whole cycles of the loads.

    Trimming leaves `fewest` values at least, or half of them if that is less."""
    every = np.array([*signals, *loads])
    count = every.shape[1]
    if count < 12:
        return 0, count
    # No trimming would steady a counter, a position or a pure drift.
    watched = every[variance(every - trend_line(every)) > 1e-3 * variance(every)]
    start, stop = 0, count
    kept = max(LEAST_KEPT * count, min(fewest, count / 2))
    if len(watched):
        slow = moving_mean(watched, max(count // _SMOOTHING, 1))
        starts, stops = _quiet_spans(np.concatenate([watched, slow]), kept)
        start, stop = int(starts.max()), int(stops.min())
        if stop - start < kept:
            narrowest = np.argmin(stops - starts)
            start, stop = int(starts[narrowest]), int(stops[narrowest])
    first, last = _whole_cycles(every[len(signals) :, start:stop])
    return start + first, start + last


def _quiet_spans(signals: Floats, kept: float) -> tuple[Ints, Ints]:
    """The start and the stop for each row."""
    count = signals.shape[1]
    centred = signals - median(signals)[:, None]
    running = running_sums(np.stack([centred, centred**2]))
    # The floor keeps a noiseless signal from being trimmed for rounding errors.
    floor = (1e-5 * np.abs(signals).max(axis=1, keepdims=True)) ** 2 + 1e-300
    rows = np.arange(len(signals))

    def moments(sums: Floats, lengths: Ints) -> tuple[Floats, Floats]:
        means, squares = sums / np.maximum(lengths, 1.0)
        return means, np.maximum(squares - means**2, 0) + floor

    def best(sums: Floats, lengths: Ints) -> Ints:
        costs = moments(sums, lengths)[1] / np.maximum(lengths, 1.0)
        return np.asarray(np.where(lengths >= kept, costs, np.inf).argmin(axis=1))

    def at(places: Ints) -> Floats:
        return np.asarray(running[:, rows, places][..., None])

    coarse, fine = ((np.arange(cuts + 1) * count) // cuts for cuts in _CUTS)
    early, late, at_fine = coarse[_EARLY], coarse[_LATE], running.take(fine, -1)
    stops = late[best(running.take(late, -1) - running.take(early, -1), late - early)]
    for _ in range(2):
        starts = fine[best(at(stops) - at_fine, stops[:, None] - fine)]
        stops = fine[best(at_fine - at(starts), fine - starts[:, None])]
    means, variances = moments(at(stops) - at(starts), (stops - starts)[:, None])
    quiet = np.sqrt(variances)
    # Slow noise has quiet spells, so the whole signal's usual spread counts too, up to a point.
    usual = np.minimum(np.maximum(1.4826 * median(np.abs(centred))[:, None], quiet), 4 * quiet)
    strays = np.abs(centred - means) > DISTURBANCE * usual
    first, last = strays.argmax(axis=1), count - 1 - strays[:, ::-1].argmax(axis=1)
    found = strays[rows, first]
    return (
        np.where(found & (first < starts), starts, 0),
        np.where(found & (last >= stops), stops, count),
    )


def _whole_cycles(loads: Floats) -> Span:
    """Ends at which each load's running sum is at its usual level, so no part cycle is left."""
    count = loads.shape[1]
    edge = int(_EDGE * count)
    if edge < 2 or not len(loads):
        return 0, count
    running = running_sums(loads - loads.mean(axis=1, keepdims=True))
    swings = running - moving_mean(running, 2 * edge + 1)
    misfit = (swings**2 / np.maximum(np.mean(loads**2, axis=1, keepdims=True), 1e-300)).sum(axis=0)
    small = np.sort(misfit)[int(_GOOD_ENDS * count)]
    near_enough = misfit <= max(small, misfit[: edge + 1].min())
    far_enough = misfit <= max(small, misfit[-edge - 1 :].min())
    return int(near_enough.argmax()), count - int(far_enough[::-1].argmax())
