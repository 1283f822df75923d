"""Splitting a channel group into runs."""

import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from towlab import limits
from towlab.errors import LimitError, SpecError
from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.time_base import overlap
from towlab.ingest.runs.detection import Detected, detect
from towlab.ingest.runs.record_extent import record_span, recorded_spans
from towlab.ingest.runs.run_table import RunTable, Span
from towlab.ingest.runs.setpoints import is_motion, setpoints_of
from towlab.ingest.runs.split import Verdict, choose_split, stated_split, windows_for
from towlab.ingest.runs.status import marked_runs
from towlab.models.signals.convergence import converged_tail
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.series_spec import SeriesSpec

NO_MOTION = 0.002
"""In a table, a speed or rate below this share of its column's highest is zero."""
_LONG_TABLE = 1000

Finder = Callable[[], tuple[list[Span], list[Span]]]
"""Gives the runs and the standstills of a test that has no plateaus."""


def unpack(
    part: ChannelGroup,
    spec: SeriesSpec,
    file: str,
    warnings: list[str],
    finder: Finder | None = None,
    series: Verdict | None = None,
) -> RunTable:
    """A run table with the runs and standstills, and no columns yet.

    `series` is what the other files have shown the series to hold: records or tables.
    """
    if finder and stated_split(part, spec, file) is None:
        split, reason = "auto", None
    else:
        split, reason = choose_split(part, spec, file, series)
    if split == "rows":
        run_table = _rows(part, spec, warnings)
    else:
        part.condition(spec)  # this may add a speed, from a position
        if split == "stretches" and part.has_time and setpoints_of(part, spec):
            split = "auto"
        is_history = split == "history"
        run_table = (
            _history(part) if is_history else _record(part, spec, file, split, warnings, finder)
        )
    run_table.split, run_table.split_reason = split.replace("stretches", "whole"), reason
    return run_table


def checked_window(part: ChannelGroup, window: Span, key: str) -> Span:
    start, end = record_span(part)
    slack = 0.01 * (end - start)
    if not start - slack <= window[0] < window[1] <= end + slack:
        raise SpecError(
            f"the window {window[0]:g} to {window[1]:g} s does not lie in the record, "
            f"which lasts from {start:g} to {end:g} s",
            "Correct the window",
            key and f'key "{key}"',
        )
    return window


def _record(
    group: ChannelGroup,
    spec: SeriesSpec,
    file: str,
    split: str,
    warnings: list[str],
    finder: Finder | None,
) -> RunTable:
    found = Detected()
    if finder:
        found = Detected(*finder())
    elif group.has_time and setpoints_of(group, spec):
        found = detect(group, spec, rests_only=split != "auto")
        warnings += found.warnings if split == "auto" else []
    elif split == "auto":
        remedy = "Name the channels that hold steady in a run with `on` under [runs]"
        raise SpecError("there is no speed, rate or angle to find the runs by", remedy)
    if split == "stretches" and not group.has_time:
        warnings.append(
            "The file has no time: its samples are numbered, and make one run. Under [runs], "
            'give sample_rate, or set split = "rows" if each row is a run.'
        )
    runs, rests = found.runs, found.rests
    if split != "auto":
        given = {"status": _by_status, "windows": _given, "whole": _whole, "stretches": _stretches}
        runs = given[split](group, spec, file)
        rests = [rest for rest in rests if finder or not any(overlap(rest, r) > 0 for r in runs)]
    if stated := spec.tare.zero_windows:
        rests = [checked_window(group, span, "tare.zero_windows") for span in stated]
    run_table = _windowed(group, runs, sorted(rests))
    run_table.marks, run_table.doubts, run_table.stops = found.marks, found.doubts, found.stops
    run_table.rests_given = bool(stated)
    return run_table


def _rows(group: ChannelGroup, spec: SeriesSpec, warnings: list[str]) -> RunTable:
    group.sources = group.time_columns | group.sources
    for name in (name for name, source in group.sources.items() if source.spec.derivative):
        cause = "the rows are runs, so they have no rate of change"
        raise SpecError(
            cause, 'For a record, set split = "auto" under [runs]', f'key "channels.{name}"'
        )
    columns = {name: source.readings() for name, source in group.sources.items()}
    count = max(map(len, columns.values()))
    if count > limits.TABLE_RUNS:
        raise LimitError(
            f"a table may hold {limits.TABLE_RUNS} runs, not {count}",
            "If these are samples, give sample_rate under [runs] in a series.toml",
        )
    is_guess = not (spec.runs.split or KINDS[spec.kind].split or group.record.layout)
    if is_guess and count > _LONG_TABLE and setpoints_of(group, spec):
        warnings.append(
            f"Each of the file's {count} rows is taken as a run. Under [runs], give sample_rate "
            'if they are samples, or set split = "rows" to confirm it.'
        )
    columns = {
        n: np.pad(v, (0, count - len(v)), constant_values=np.nan) for n, v in columns.items()
    }
    is_run = np.any([~np.isnan(values) for values in columns.values()], axis=0)
    rests: list[Span] = []
    motions = [np.abs(columns[n]) for n, s in setpoints_of(group, spec).items() if is_motion(s)]
    if spec.tare.zero in ("before", "interpolated") and motions:
        resting = np.all([v <= NO_MOTION * np.nanmax(v, initial=0) for v in motions], axis=0)
        rests = [(float(row), float(row)) for row in np.flatnonzero(resting)]
        is_run &= ~resting
    rows = np.flatnonzero(is_run)
    table = next(iter(group.sources.values())).channels[0].table
    marks = _row_marks(group, table, count)[rows].tolist()
    head = json.dumps(group.name)
    anchors = [
        f'["row", {head}, {row}, {mark}, {count}]'
        for row, mark in zip(rows.tolist(), marks, strict=True)
    ]
    return RunTable(group.name, anchors, rests=rests, rows=rows, lines=group.line_of(table, rows))


def _row_marks(group: ChannelGroup, table: str, count: int) -> np.ndarray:
    """A hash of each row's numbers, by which a review follows the row when others are added."""
    marks = np.zeros(count, dtype=np.uint64)
    for channel in group.record.channels:
        if channel.table == table and channel.labels is None:
            bits = np.nan_to_num(channel.values()[:count]).astype(np.float64).view(np.uint64)
            mixed = (marks[: len(bits)] ^ bits) * np.uint64(0x9E3779B97F4A7C15)
            marks[: len(bits)] = mixed ^ (mixed >> np.uint64(29))
    return marks


def _history(group: ChannelGroup) -> RunTable:
    signals = {
        name: source.readings() * source.spec.gain * source.conversion.scale
        for name, source in group.measured.items()
        if not name.endswith(("_pressure", "_viscous"))
    }
    leader = next(iter(group.measured.values()))
    times = group.clock(leader.channels[0], len(leader.readings())).all_times()
    tail = converged_tail(times, {n: v for n, v in signals.items() if len(v) == len(times)})
    run_table = _windowed(group, [(float(times[tail.start]), float(times[-1]))], [])
    # A longer run of the same case is still the same run.
    run_table = replace(run_table, anchors=[json.dumps(["history", group.name])])
    run_table.flags = [(0, None, flag, message) for flag, message in tail.flags.items()]
    if "diverged" in tail.flags:
        run_table.exclusions[0] = tail.flags["diverged"]
    return run_table


def _by_status(group: ChannelGroup, spec: SeriesSpec, file: str) -> list[Span]:
    assert group.status is not None
    clock = group.clock(group.status, len(group.status.values()))
    spans = marked_runs(group.status, spec.runs.measuring, clock.stretches())
    return [_trimmed((clock.at(start), clock.at(stop - 1)), spec) for start, stop in spans]


def _given(group: ChannelGroup, spec: SeriesSpec, file: str) -> list[Span]:
    return sorted(checked_window(group, w, "runs.windows") for w in windows_for(spec, file) or ())


def _whole(group: ChannelGroup, spec: SeriesSpec, file: str) -> list[Span]:
    return [_trimmed(record_span(group), spec)]


def _stretches(group: ChannelGroup, spec: SeriesSpec, file: str) -> list[Span]:
    spans = recorded_spans(group)
    return [_trimmed(span, spec) for span in [s for s in spans if s[0] < s[1]] or spans]


def _trimmed(span: Span, spec: SeriesSpec) -> Span:
    start, end = span[0] + spec.runs.trim[0], span[1] - spec.runs.trim[1]
    if start > end:
        cause = f"nothing is left of the run from {span[0]:g} to {span[1]:g} s"
        raise SpecError(cause, "Trim less", 'key "runs.trim"')
    return start, end


def _windowed(group: ChannelGroup, runs: list[Span], rests: list[Span]) -> RunTable:
    anchors = [json.dumps(["window", group.name, start, end]) for start, end in runs]
    return RunTable(group.name, anchors, runs, rests)
