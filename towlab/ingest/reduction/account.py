"""The account of a file: what became of every second and every column."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.time_base import overlap
from towlab.ingest.runs.record_extent import recorded_spans
from towlab.ingest.runs.run_table import Mark, RunTable
from towlab.schemas.record import Record
from towlab.schemas.series_spec import SeriesSpec

_SPANS = pl.Schema(
    {
        "part": pl.String,
        "t_start": pl.Float64,
        "t_end": pl.Float64,
        "state": pl.String,
        "detail": pl.String,
    }
)
_USES = pl.Schema(
    {
        "part": pl.String,
        "position": pl.Int32,
        "heading": pl.String,
        "quantity": pl.String,
        "detail": pl.String,
    }
)
_SHOWN = 5


def time_account(reduced: Sequence[tuple[ChannelGroup, RunTable]]) -> pl.DataFrame:
    """Each record from its first sample to its last, in spans that neither overlap nor part."""
    rows = [
        (run_table.part, mark.start, mark.end, mark.state, mark.detail or None)
        for group, run_table in reduced
        if run_table.windows is not None
        for mark in _divided(group, run_table)
    ]
    return pl.DataFrame(rows, _SPANS, orient="row")


def unused_warnings(run_table: RunTable) -> list[str]:
    """About the steady stretches that no window touches."""
    unused = [
        mark
        for mark in run_table.marks
        if mark.state == "unused"
        and not mark.told
        and not any(overlap((mark.start, mark.end), w) > 0 for w in run_table.windows or ())
    ]
    warnings = []
    for brief in (False, True):
        if chosen := [mark for mark in unused if mark.brief == brief]:
            spans = ", ".join(f"{mark.start:.1f} to {mark.end:.1f}" for mark in chosen[:_SHOWN])
            more = f" and {len(chosen) - _SHOWN} more" if len(chosen) > _SHOWN else ""
            remedy = "give their windows under [runs]"
            if run_table.split == "status":
                remedy = "check the status channel"
            elif run_table.split == "auto" and brief:
                shortest = min(mark.end - mark.start for mark in chosen)
                remedy = f"set min_duration = {0.8 * shortest:.2g} under [runs]"
            warnings.append(
                f"Steady stretches are in no run: {spans} s{more}. If they are runs, {remedy}."
            )
    return warnings


def other_splits(run_tables: Sequence[RunTable], main: str | None) -> list[str]:
    """About a file's tables that were guessed to hold rows beside a record, or the reverse."""
    read_as = "a record" if main == "rows" else "a run to each row"
    return [
        f'Table "{table.part}" is read as {read_as}, unlike the longest in its file: '
        f"{table.split_reason}. To read one table only, name it with `table`."
        for table in run_tables
        if table.split_reason and (table.split == "rows") != (main == "rows")
    ]


def column_account(
    record: Record, reduced: Sequence[tuple[ChannelGroup, RunTable]], spec: SeriesSpec
) -> pl.DataFrame:
    """A row for each use of a column, and one with the reason for each column without any."""
    uses: dict[int, dict[str, str | None]] = {}
    for group, run_table in reduced:
        for name, source in group.sources.items():
            for channel, weight in zip(source.channels, source.weights, strict=True):
                term = f"Summed with weight {weight:g}" if len(source.channels) > 1 else None
                detail = "Its rate of change" if source.spec.derivative else term
                uses.setdefault(id(channel), {})[name] = detail
        for name, channel in group.labels.items():
            uses.setdefault(id(channel), {})[name] = "Text" if run_table.rows is not None else None
            if run_table.rows is None:
                del uses[id(channel)][name]
        if group.status is not None:
            uses.setdefault(id(group.status), {})["status"] = "Marks the runs"
        for clock in group.time_channels() if run_table.windows is not None else ():
            uses.setdefault(id(clock), {})["time"] = None
    read = {channel.table for channel in record.channels if uses.get(id(channel))}
    rows: list[tuple[str, int, str, str | None, str | None]] = []
    for position, channel in enumerate(record.channels):
        reason = "It is not mapped under [channels]"
        if channel.table not in read:
            reason = "Its table " + (
                "is not under `table`" if spec.table else "lacks a mapped column"
            )
        elif channel.labels is not None:
            reason = "It holds text, which has no mean"
        elif channel.name == channel.time_channel:
            reason = "It is a time that is not needed"
        own: dict[str | None, str | None] = dict(uses.get(id(channel), {}).items())
        rows += [
            (channel.table, position, channel.name, *use) for use in (own or {None: reason}).items()
        ]
    return pl.DataFrame(rows, _USES, orient="row")


def _divided(group: ChannelGroup, run_table: RunTable) -> list[Mark]:
    recorded = recorded_spans(group)
    if not recorded:
        return []
    start, end = recorded[0][0], recorded[-1][1]
    windows = run_table.windows or []
    other = {"auto": "", "history": "Before the converged tail"}.get(
        run_table.split, "Outside the windows"
    )
    layers = [
        Mark(start, end, "transient", other),
        *(Mark(a, b, "gap", "Nothing was recorded") for (_, a), (b, _) in pairwise(recorded)),
        *run_table.marks,
        *(Mark(*span, "standstill", "Zero") for span in run_table.rests),
        *(
            Mark(*w, "run", (run_table.exclusions.get(n) and "Excluded") or "")
            for n, w in enumerate(windows)
        ),
    ]
    # A pause stays in view within a window that was given across it.
    layers += layers[1 : len(recorded)]
    edges = np.unique(np.clip([(mark.start, mark.end) for mark in layers], start, end))
    top = np.zeros(len(edges) - 1, dtype=int)
    for number, mark in enumerate(layers):
        top[slice(*np.searchsorted(edges, (mark.start, mark.end)))] = number
    firsts = [0, *(np.flatnonzero(np.diff(top)) + 1).tolist()] if len(top) else []
    return [
        Mark(float(edges[a]), float(edges[b]), layers[top[a]].state, layers[top[a]].detail)
        for a, b in pairwise([*firsts, len(top)])
    ]
