"""The mean of a sampled signal, and how well it is known."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import exp, hypot, inf, log, nan, sqrt

import numpy as np

from towlab.models.arrays import Bools, Floats, Ints
from towlab.models.uncertainty import dof_with_floor

_BLOCKS = 200
_HIGHEST_ORDER = 16
_ORDER_PENALTY = 3.0
_PATIENCE = 5  # orders tried beyond the best so far
_CLEARLY = 2.0
_SLOW_WAVES = 8
_RINGS = 0.1
"""Slow waves with less than this share of the mean power show that the power lies in a band."""
_CYCLES = np.arange(1, _SLOW_WAVES + 2) / 2
_SHAPES = np.array(
    [
        *(1 + (_CYCLES / knee) ** 2 for knee in (0.1, 0.3, 0.5, 1, 2)),
        *[np.ones_like(_CYCLES)] * 4,
        *(1 / (1 + (_CYCLES / knee) ** 2) for knee in (4, 2)),
    ]
)
"""How a spectrum may run below a resonance: rising, level (the likeliest) or falling."""


@dataclass(frozen=True)
class Summary:
    samples: int = 0
    mean: float = nan
    deviation: float = nan
    minimum: float = nan
    maximum: float = nan
    drift: float = nan
    """The change from start to end along the least-squares line."""
    scatter: float = nan
    """The standard uncertainty of the mean."""
    drift_scatter: float = nan
    """The standard uncertainty of the drift; NaN for a drift that is lost in the deviation."""
    dof: float = inf
    """The degrees of freedom of `scatter`."""


def summarise(values: Floats, known_drift: float = 0.0) -> Summary:
    """Statistics of evenly sampled, finite values. A `known_drift` over the window, such as that
    of the gauge's zero, counts neither as drift nor as scatter."""
    return summarise_all([(values, known_drift)])[0]


def summarise_all(signals: Iterable[tuple[Floats, float]]) -> list[Summary]:
    """The same for many signals, each with its known drift. Their blocks share one array."""
    summaries: list[Summary] = []
    by_length: dict[int, list[tuple[int, Floats, float]]] = {}
    for index, (values, known_drift) in enumerate(signals):
        summary, blocks = _moments(values)
        summaries.append(summary)
        if blocks is not None:
            by_length.setdefault(len(blocks), []).append((index, blocks, known_drift))
    for length, members in by_length.items():
        indices, rows, known_drifts = zip(*members, strict=True)
        along = (np.arange(length) - (length - 1) / 2) / length
        stacked = np.array(rows) - np.outer(known_drifts, along)
        drifts = _dots(stacked, along) / (along @ along)
        # Blocks of unequal length must count by their length, or a vibration would leak into them.
        counts = [summaries[index].samples for index in indices]
        shares = np.array([_blocks_of(count, length)[1] * (length / count) for count in counts])
        ringing = _ringing_uncertainties(stacked * shares)
        # The slope of a line through n points has 12 times the variance of their mean.
        stands_out = np.abs(drifts) > np.array([summaries[n].deviation for n in indices]) / 2
        levelled = (stacked - np.outer(drifts, along))[stands_out]
        scatters = _mean_uncertainties(np.concatenate([stacked, levelled]))
        drift_scatters = np.full(len(indices), nan)
        drift_scatters[stands_out] = sqrt(12) * scatters[len(indices) :]
        for row, index in enumerate(indices):
            scatter, dof = float(scatters[row]), inf
            # The tapers have few degrees of freedom, so a little less may be their luck.
            if row in ringing and not scatter / _CLEARLY < ringing[row][0] < scatter:
                scatter, dof = ringing[row]
            summaries[index] = replace(
                summaries[index],
                drift=float(drifts[row]),
                scatter=scatter,
                drift_scatter=float(drift_scatters[row]),
                dof=dof,
            )
    return summaries


def _moments(values: Floats) -> tuple[Summary, Floats | None]:
    """What needs every sample, and the block means about the mean if the signal varies."""
    count = len(values)
    if count == 0:
        return Summary(), None
    lowest, highest = float(values.min()), float(values.max())
    if lowest == highest:
        known = 0.0 if count > 1 else nan
        return Summary(count, lowest, known, lowest, highest, known, known, known), None
    mean = float(values.sum()) / count
    centred = values - mean
    deviation = sqrt(float(np.einsum("i,i", centred, centred)) / (count - 1))
    return Summary(count, mean, deviation, lowest, highest), block_means(centred, _BLOCKS)


def median(values: Floats) -> Floats:
    """Of finite values, along the last axis. On short rows it is several times as quick as
    numpy's, and so is `variance`."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.asarray((ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2)


def variance(values: Floats) -> Floats:
    """Along the last axis, about the mean and over the length."""
    centred = values - values.sum(axis=-1, keepdims=True) / values.shape[-1]
    return np.asarray(_dots(centred, centred) / values.shape[-1])


def finite_values(samples: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return samples if np.isfinite(samples.sum()) else samples[np.isfinite(samples)]


def block_means(values: Floats, most: int) -> Floats:
    """Means of at most `most` consecutive blocks, whose lengths differ by one sample at most."""
    if len(values) <= most:
        return values
    starts, lengths = _blocks_of(len(values), most)
    return np.asarray(np.add.reduceat(values, starts) / lengths)


def means_between(values: Floats, bounds: np.ndarray) -> Floats:
    """The mean between each pair of indices. Blocks without a value are interpolated."""
    counts = np.diff(bounds)
    filled = np.flatnonzero(counts)
    starts, values = bounds[filled], values[: bounds[-1]]
    means = np.full(len(counts), np.nan)
    if len(filled):
        with np.errstate(all="ignore"):
            means[filled] = np.add.reduceat(values, starts) / counts[filled]
            if not np.isfinite(means[filled]).all():
                finite = np.isfinite(values)
                sums = np.add.reduceat(np.where(finite, values, 0.0), starts)
                means[filled] = sums / np.add.reduceat(finite, starts, dtype=np.int64)
    known = np.flatnonzero(np.isfinite(means))
    if len(known) in (0, len(means)):
        return means
    return np.asarray(np.interp(np.arange(len(means)), known, means[known]))


def mean_uncertainty(values: Floats) -> float:
    """The standard uncertainty of the mean of a stationary, correlated series.

    The variance of the mean is the spectrum at zero frequency over the length. The spectrum is
    that of an autoregressive model, its order chosen by penalised likelihood. A record that
    holds few independent stretches also hides part of its own variance and knows the rest
    poorly, so the result is widened by Student's t; 1.96 times it then covers 95 %.
    """
    return float(_mean_uncertainties(values[None])[0]) if len(values) > 1 else nan


def _mean_uncertainties(rows: Floats) -> Floats:
    count = rows.shape[1]
    centred = rows - rows.sum(axis=1, keepdims=True) / count
    sizes = np.abs(centred).max(axis=1)
    scaled = centred / np.where(sizes == 0, 1.0, sizes)[:, None]
    squares, found = _dots(scaled, scaled).tolist(), []
    for square, (inflation, order) in zip(squares, _spectral_ratios(scaled), strict=True):
        independent = max(count / max(inflation, 1.0), 1.0)
        variance = square / (count - 1) * inflation / count * (1 + 2 * (order > 0) / independent)
        freedom = min(count - 1, independent / 2 if order else count, count / (2 * order + 1))
        # However slow the noise, the mean of many samples is known no worse than one sample is.
        widest = sqrt(square / count) if order else inf
        found.append(min(sqrt(variance) * _student_over_normal(max(freedom, 1.5)), widest))
    return np.asarray(sizes * found)


def _ringing_uncertainties(rows: Floats) -> dict[int, tuple[float, float]]:
    """For the rows that are vibrations: the standard uncertainty of the mean, and its degrees of
    freedom.

    An autoregressive model spends itself on such a peak, and misses the low level beneath it.
    That level is read from the slowest sine tapers (Riedel and Sidorenko 1995). It gives the
    error of a mean under the first taper, which part cycles do not reach. The plain mean differs
    from that one by what the part cycles at its ends have left in it.
    """
    count = rows.shape[1]
    if count < 5 * _SLOW_WAVES:
        return {}
    tapers = _sine_tapers(count)
    plain, tapered = rows.sum(axis=1) / count, _dots(rows, tapers[0]) / tapers[0].sum()
    powers = _dots((rows - tapered[:, None])[:, None], tapers[1:]) ** 2
    centred = rows - plain[:, None]
    is_quiet = powers[:, :6].sum(axis=1) / 6 < _RINGS * _dots(centred, centred) / count
    found = {}
    for row in np.flatnonzero(powers.any(axis=1) & (is_quiet | _swings(centred))).tolist():
        levels = np.mean(powers[row] / _SHAPES[:, 1:], axis=1)
        likelihood = -(_SLOW_WAVES * np.log(levels) + np.log(_SHAPES[:, 1:]).sum(axis=1)) / 2
        weights = np.exp(likelihood - likelihood.max())
        logs = np.log(levels * _SHAPES[:, 0] / tapers[0].sum() ** 2)
        centre = float(np.average(logs, weights=weights))
        doubt = float(np.average((logs - centre) ** 2, weights=weights)) + 2 / _SLOW_WAVES
        slow, ends = exp(centre / 2), abs(float(plain[row] - tapered[row]))
        found[row] = max(slow, ends), dof_with_floor(hypot(slow, ends), max(2 / doubt, 3.0), ends)
    return found


def _swings(centred: Floats) -> Bools:
    """Whether each autocorrelation turns negative by over 3 of Bartlett's standard errors."""
    count = centred.shape[1]
    padded = np.concatenate([centred, np.zeros((len(centred), count // 5 - 1))], axis=1)
    correlation = np.array([*map(np.correlate, padded, centred)])
    correlation = correlation / np.maximum(correlation[:, :1], 1e-300)
    variance = (2 * np.cumsum(correlation**2, axis=1)[:, :-1] - 1) / count
    return np.asarray((correlation[:, 1:] < -3 * np.sqrt(np.abs(variance))).any(axis=1))


def _dots(first: Floats, second: Floats) -> Floats:
    """Along the last axis. Unlike a matrix product, it rounds a row alike in any company."""
    return np.asarray(np.einsum("...i,...i->...", first, second))


@lru_cache(maxsize=256)
def _blocks_of(count: int, blocks: int) -> tuple[Ints, Ints]:
    """The start and the length of each."""
    edges = np.arange(blocks + 1) * count // blocks
    return edges[:-1], np.diff(edges)


@lru_cache(maxsize=8)
def _sine_tapers(count: int) -> Floats:
    phases = 2 * np.pi * np.outer(_CYCLES, (np.arange(count) + 0.5) / count)
    return np.asarray(sqrt(2 / count) * np.sin(phases))


def spectrum(values: Floats, step: float, most: int = 4096) -> tuple[Floats, Floats]:
    """Frequencies in Hz and the one-sided power spectral density, by Welch's method."""
    from scipy.signal import welch

    segment = int(min(2 * most, max(len(values) // 4, min(len(values), 64))))
    frequencies, density = welch(values, 1 / step, nperseg=segment)
    return frequencies[1:], density[1:]


def _spectral_ratios(centred: Floats) -> list[tuple[float, int]]:
    """For each row: the spectrum at zero over that of white noise, and the model's order, by
    Burg's method."""
    rows, count = centred.shape
    best, best_scores = [(1.0, 0)] * rows, [0.0] * rows
    unexplained, ratios, searching = [1.0] * rows, [1.0] * rows, list(range(rows))
    forward = backward = centred
    for order in range(1, min(_HIGHEST_ORDER, count // 5) + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = _dots(forward, forward) + _dots(backward, backward)
        partials = (2 * _dots(forward, backward) / (power + 1e-300))[:, None]
        going = []
        for place, (row, partial) in enumerate(
            zip(searching, partials[:, 0].tolist(), strict=True)
        ):
            unexplained[row] *= 1 - partial**2
            if unexplained[row] < 1e-12:
                continue
            ratios[row] *= (1 + partial) / (1 - partial)
            if (score := count * log(unexplained[row]) + _ORDER_PENALTY * order) < best_scores[row]:
                best[row], best_scores[row] = (min(ratios[row], count), order), score
            if order < best[row][1] + _PATIENCE:
                going.append(place)
        if not going:
            break
        if len(going) < len(searching):
            searching = [searching[place] for place in going]
            forward, backward, partials = forward[going], backward[going], partials[going]
        forward, backward = forward - partials * backward, backward - partials * forward
    return best


def _student_over_normal(freedom: float) -> float:
    """t / z at 97.5 %, by the Cornish-Fisher series (Abramowitz and Stegun 26.7.5)."""
    return 1 + 1.2104 / freedom + 1.4401 / freedom**2 + 1.3040 / freedom**3
