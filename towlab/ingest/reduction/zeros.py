"""Subtracting what a gauge reads at standstill."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.file_values import FileValues
from towlab.ingest.reduction.uncertainty import zero_errors
from towlab.ingest.runs.detection import SMALL_LOAD
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable, Span
from towlab.ingest.runs.setpoints import STANDSTILL, setpoints_of
from towlab.models.arrays import Bools, Floats
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.series_spec import SeriesSpec

MATTERS = 0.005
"""Of a value: the effect of a disturbance on it that is flagged."""
_ZEROED_NAMES = ("sinkage_fore", "sinkage_aft", "sinkage", "trim")


def zeroed_channels(part: ChannelGroup, spec: SeriesSpec, values: FileValues) -> list[str]:
    tare = spec.tare
    is_asked = tare.zero or tare.zero_windows or tare.zero_channels
    if tare.zero == "none" or not (is_asked or spec.kind != "generic"):
        return []
    if tare.zero_channels:
        return list(tare.zero_channels)
    setpoints, usual = setpoints_of(part, spec), (*_ZEROED_NAMES, *KINDS[spec.kind].zeroed)
    return [
        name
        for name, source in part.measured.items()
        if name not in setpoints
        and (source.is_load or name in usual or (is_asked and source.quantity.unit in ("", "V")))
        # A tare may already hold the gauge's offset, so a zero on top must be asked for.
        and (tare.zero or name not in values.tares)
    ]


def resumptions(group: ChannelGroup, zeroed: Sequence[str]) -> list[float]:
    """The times at which these channels go on after a pause or a restart of their clock."""
    sources = (group.sources[name] for name in zeroed if name in group.sources)
    by_clock = {(c.table, c.time_channel, c.step, c.start): s for s in sources for c in s.channels}
    stretches = (group.recorded(source, source.readings()) for source in by_clock.values())
    return sorted({start for own in stretches for start, _ in own[1:]})


def is_parted(resumed: Sequence[float], rest: Span, window: Span) -> bool:
    """Whether a pause lies between a standstill and a run."""
    return bisect_right(resumed, sum(rest) / 2) != bisect_right(resumed, sum(window) / 2)


def subtract_zeros(
    sheet: RunTable, names: Sequence[str], stated: str | None, resumed: Sequence[float] = ()
) -> None:
    """With no method `stated`, the standstill before is used if there is one. `resumed` holds the
    ends of the record's pauses."""
    places = [
        f"{start:.12g} to {end:.12g} s" if sheet.rows is None else f"row {start + 1:.0f}"
        for start, end in sheet.rests
    ]
    # Channels that were read at the same standstills take their zeros alike.
    choices: dict[bytes, _Choice] = {}
    for name in names:
        column = sheet.columns[name]
        is_read = np.isfinite(column.rest_values)
        if (key := is_read.tobytes()) not in choices:
            choices[key] = _choose(sheet, is_read, stated, places)
        weights, origins, doubts = choices[key]
        sheet.flags += [(run, name, flag, message) for run, flag, message in doubts]
        if not any(origins):
            continue
        if resumed:
            _flag_pauses(sheet, name, stated, resumed, weights)
        for rest, share in column.stuck_rests.items():
            message = (
                f"In the standstill at {places[rest]}, {name} sits at one value in {share:.0%} of "
                "the samples, so its zero may lie beyond that. Check the amplifier for a limit "
                "or a dead band."
            )
            sheet.flag(weights[:, rest] > 0, name, "clipping", message)
        amount = weights @ np.where(is_read, column.rest_values, 0.0)
        if sheet.rows is not None and stated == "before":
            _flag_moving_rows(sheet, name, np.flatnonzero(is_read), amount)
        details = [
            f"{zero:.6g} {column.quantity.unit}, {origin}" if origin else "none"
            for zero, origin in zip(amount.tolist(), origins, strict=True)
        ]
        scatter = np.where(is_read, column.rest_scatter, 0.0)
        column.subtract("zero", details, amount, *zero_errors(name, places, scatter, weights))


def subtract_zero(sheet: RunTable, column: Column, stated: str | None) -> None:
    subtract_zeros(sheet, [column.quantity.name], stated)


class _Choice(NamedTuple):
    weights: Floats
    """A row for each run, and a column for each standstill."""
    origins: list[str]
    """The same in words; empty for a run without a zero."""
    doubts: list[tuple[int, str, str]]
    """The run, the flag and its message."""


def _choose(sheet: RunTable, is_read: Bools, stated: str | None, places: list[str]) -> _Choice:
    shared = set(sheet.shared_rests)
    usable = [n for n, span in enumerate(sheet.rests) if span in shared and is_read[n]]
    weights = np.zeros((len(sheet), len(sheet.rests)))
    following = _share_out(sheet, np.array(usable, dtype=int), stated, weights)
    is_own = np.zeros(len(sheet), dtype=bool)
    for run, span in (sheet.near_zeros | sheet.own_zeros).items():
        if is_read[index := sheet.rests.index(span)]:
            is_own[run], weights[run] = run in sheet.own_zeros, np.arange(len(sheet.rests)) == index
    doubts: list[tuple[int, str, str]] = []

    def doubt(runs: Bools, flag: str, message: str) -> None:
        doubts.extend((run, flag, message) for run in np.flatnonzero(runs).tolist())

    if not len(usable):
        if stated or sheet.stops or sheet.rests:
            doubt(~is_own, "no_zero", _no_zero(sheet))
    else:
        message = "No usable standstill precedes the run, so a later one gives the zero."
        doubt((following == 0) & ~is_own, "zero_after", message)
        if stated == "interpolated":
            message = "No usable standstill follows the run, so the zero is the one before."
            doubt((following == len(usable)) & ~is_own, "zero_before", message)
    origins = [
        _origin([places[n] for n in row.nonzero()[0]], by_review)
        for row, by_review in zip(weights, is_own, strict=True)
    ]
    return _Choice(weights, origins, doubts)


def cancelled_offsets(run_table: RunTable, spec: SeriesSpec) -> list[str]:
    """An offset is in the standstill too, so the zero takes it off again."""
    return [
        f'The key "channels.{name}.offset" has no effect: the zero takes it off again. Remove '
        "it. To shift the runs alone, give a tare under [tare], and state zero."
        for name, column in run_table.columns.items()
        if name in spec.channels
        and spec.channels[name].offset
        and any(step.correction == "zero" for step in column.steps)
    ]


def unused_rest_rows(run_table: RunTable, spec: SeriesSpec, zeroed: Sequence[str]) -> list[str]:
    """A table takes no zero unless asked, though its row at rest may show that it needs one."""
    is_measured = (spec.origin or KINDS[spec.kind].origin) == "tank"
    motions = [c.value for c in run_table.columns.values() if c.quantity.unit in STANDSTILL]
    if run_table.rows is None or spec.tare.zero or not (is_measured and motions):
        return []
    resting = ~np.any(motions, axis=0)
    if resting.all() or not resting.any():
        return []
    offsets = []
    for name in zeroed:
        values, unit = run_table.columns[name].value, run_table.columns[name].quantity.unit
        sizes = np.abs(np.nan_to_num(values))
        if unit in ("N", "N*m") and sizes[resting].max() > 2 * MATTERS * np.median(sizes[~resting]):
            offsets.append(f"{name} is {values[resting][sizes[resting].argmax()]:.3g} {unit}")
    remedy = 'Under [tare], set zero = "before" to subtract it, or zero = "none" to keep it.'
    return [f"In a row at rest, {' and '.join(offsets)}. {remedy}"] if offsets else []


def zero_drift(rests: Sequence[Span], zeros: Floats, window: Span) -> float:
    """How far the interpolated zero moves during a window."""
    known = [(sum(span) / 2, z) for span, z in zip(rests, zeros, strict=True) if np.isfinite(z)]
    if not known:
        return 0.0
    start, end = np.interp(window, *zip(*sorted(known), strict=True))
    return float(end - start)


def _share_out(
    run_table: RunTable, usable: np.ndarray, stated: str | None, weights: Floats
) -> np.ndarray:
    """Fill in each run's weights on the standstills. Returns how many precede each run."""
    runs = np.arange(len(run_table))
    if not len(usable):
        return np.zeros_like(runs)
    middles = np.array([sum(run_table.rests[index]) / 2 for index in usable])
    windows = np.reshape(run_table.windows or [], (-1, 2))
    times = windows.mean(axis=1) if run_table.rows is None else run_table.rows.astype(float)
    following = np.searchsorted(middles, times)
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(usable) - 1)
    between = (before != after) & (stated == "interpolated")
    gap = np.where(between, middles[after] - middles[before], 1.0)
    share = np.where(between, (times - middles[before]) / gap, 0.0)
    weights[runs, usable[before]] = 1 - share
    weights[runs, usable[after]] += share
    return following


def _flag_moving_rows(run_table: RunTable, name: str, usable: np.ndarray, zeros: Floats) -> None:
    """In a table, the next row at rest shows how far the zero may have moved."""
    assert run_table.rows is not None
    column, rows = run_table.columns[name], [run_table.rests[n][0] for n in usable]
    moved = np.abs(np.interp(run_table.rows, rows, column.rest_values[usable]) - zeros)
    loads = np.abs(column.value - zeros)
    sizes = np.maximum(loads, SMALL_LOAD * np.fmax.reduce(loads))
    for run in np.flatnonzero(moved > MATTERS * sizes).tolist():
        message = (
            f"The zero of {name} may have moved by {moved[run]:.3g} {column.quantity.unit}. If it "
            'drifts steadily, set zero = "interpolated" under [tare].'
        )
        run_table.flags.append((run, name, "zero_drift", message))


def _flag_pauses(
    run_table: RunTable, name: str, stated: str | None, resumed: Sequence[float], weights: Floats
) -> None:
    """A zero from beyond a pause holds only if the user gave it, or a standstill confirms it."""
    for run, window in enumerate(run_table.windows or ()):
        if near := run_table.near_zeros.get(run):
            side, flag = ("before", "zero_after") if near > window else ("after", "zero_before")
            if side == "before" or stated == "interpolated":
                message = (
                    f"The standstill {side} the run lies beyond a pause and reads differently, so "
                    "the one on its other side gives the zero."
                )
                run_table.flags.append((run, name, flag, message))
        if run_table.rests_given or run in run_table.own_zeros or run in run_table.confirmed_zeros:
            continue
        if any(is_parted(resumed, run_table.rests[n], window) for n in weights[run].nonzero()[0]):
            message = (
                "A pause or a restart of the clock lies between the run and its zero, and no other "
                "standstill confirms that zero. If the gauge was not set again there, give "
                "zero_windows under [tare]."
            )
            run_table.flags.append((run, name, "zero_across_pause", message))


def _origin(places: list[str], by_review: bool) -> str:
    if len(places) > 1:
        return f"between the standstills at {places[0]} and {places[1]}"
    return f"the standstill at {places[0]}" + (", by a review" * bool(by_review)) if places else ""


def _no_zero(run_table: RunTable) -> str:
    if run_table.rows is None:
        return (
            "No usable standstill was found, so no zero is subtracted. Under [tare], give "
            'zero_windows, or set zero = "none".'
        )
    return (
        "No row has every speed and rate at zero, so no zero is subtracted. Name those that are "
        'zero in that row, such as on = ["rate"] under [runs], or set zero = "none" under [tare].'
    )
