"""Finished run tables as rows for the store."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import chain

import numpy as np
import polars as pl

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.conditioned import ConditionedQuantity
from towlab.ingest.reduction.uncertainty import source_table
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable
from towlab.models.arrays import Floats
from towlab.schemas.stored import to_json


def store_tables(reduced: Sequence[tuple[ChannelGroup, RunTable]]) -> dict[str, pl.DataFrame]:
    """The run tables of one file, their runs numbered on from one to the next."""
    pieces: dict[str, list[pl.DataFrame]] = {}
    before = 0
    for group, run_table in reduced:
        if len(reduced) > 1:
            run_table.labels["table"] = [run_table.part] * len(run_table)
        for table, frame in _tables(group, run_table, np.arange(len(run_table)) + before + 1):
            if len(frame):
                pieces.setdefault(table, []).append(frame)
        before += len(run_table)
    tables = {
        name: pl.concat(frames, how="diagonal_relaxed") if len(frames) > 1 else frames[0]
        for name, frames in pieces.items()
    }
    if len(reduced) > 1 and "quantities" in tables:
        tables["quantities"] = tables["quantities"].unique(
            "quantity", keep="first", maintain_order=True
        )
    return tables


def corrected_extremes(column: Column) -> tuple[Floats, Floats] | None:
    """The lowest and the highest sample of each run; None for a column without samples."""
    if "minimum" not in column.statistics:
        return None
    shift = _shift(column)
    ends = [column.statistics[name] * column.scale + shift for name in ("minimum", "maximum")]
    return np.minimum(*ends), np.maximum(*ends)


def _shift(column: Column) -> Floats:
    """A convention may mix quantities, so the samples are corrected up to the step before it."""
    mean = column.statistics["mean"]
    linear = [step.value for step in column.steps if step.correction != "convention"]
    return np.asarray((linear or [mean])[-1] - column.scale * mean)


def _conditioning(source: BoundQuantity) -> str | None:
    if isinstance(source, ConditionedQuantity):
        return to_json(asdict(source.conditioning))
    return None


def _tables(
    group: ChannelGroup, run_table: RunTable, ordinals: np.ndarray
) -> Iterator[tuple[str, pl.DataFrame]]:
    if run_table.windows is not None:
        rests = [(run_table.part, float(start), float(end)) for start, end in run_table.rests]
        yield "rests", pl.DataFrame(rests, ["part", "t_start", "t_end"], orient="row")
    if not len(run_table):
        return
    columns = list(run_table.columns.values())
    yield "runs", _runs(run_table, ordinals)
    yield "measurements", _measurements(columns, ordinals)
    yield "corrections", _corrections(columns, ordinals)
    described = [
        (position, c.quantity.name, c.quantity.unit, c.quantity.meaning, c.source, c.formula)
        for position, c in enumerate(columns)
    ]
    names = ["position", "quantity", "unit", "meaning", "source", "formula"]
    yield "quantities", pl.DataFrame(described, names, orient="row", infer_schema_length=None)
    positions = {id(channel): position for position, channel in enumerate(group.record.channels)}
    signals = [
        (run_table.part, name, positions[id(channel)], weight, _conditioning(source))
        for name, source in group.sources.items()
        if name in run_table.columns and run_table.columns[name].source == "channel"
        for channel, weight in zip(source.channels, source.weights, strict=True)
    ]
    names = ["part", "quantity", "position", "weight", "conditioning"]
    yield "signals", pl.DataFrame(signals, names, orient="row", infer_schema_length=None)
    yield "uncertainty_sources", source_table(columns, ordinals)
    if run_table.flags:
        flags = [
            (int(ordinals[run]), quantity, flag, message, (run, flag) in run_table.accepted)
            for run, quantity, flag, message in dict.fromkeys(run_table.flags)
        ]
        names = ["ordinal", "quantity", "flag", "message", "accepted"]
        yield "flags", pl.DataFrame(flags, names, orient="row", infer_schema_length=None)
    for run, curve, quantity, *points in run_table.curves:
        numbers = dict(zip(("x", "y", "uncertainty"), map(_nullable, points), strict=True))
        head = {"ordinal": int(ordinals[run]), "curve": curve, "quantity": quantity}
        yield "run_curves", pl.DataFrame(head | numbers)
    for name, texts in run_table.labels.items():
        labels = pl.DataFrame(
            {"ordinal": ordinals, "name": name, "text": pl.Series(texts, dtype=pl.String)}
        )
        yield "labels", labels.drop_nulls()


def _runs(run_table: RunTable, ordinals: np.ndarray) -> pl.DataFrame:
    flags: dict[int, dict[str, None]] = {}
    for run, _, flag, _ in run_table.flags:
        if (run, flag) not in run_table.accepted:
            flags.setdefault(run, {})[flag] = None
    every = range(len(run_table))
    runs = {
        "ordinal": ordinals,
        "part": [run_table.part] * len(run_table),
        "anchor": run_table.anchors,
        "excluded": [run in run_table.exclusions for run in every],
        "reason": pl.Series([run_table.exclusions.get(run) for run in every], dtype=pl.String),
        "flags": pl.Series(
            [", ".join(flags.get(run, ())) or None for run in every], dtype=pl.String
        ),
    }
    if run_table.windows is not None:
        runs["t_start"], runs["t_end"] = np.array(run_table.windows, dtype=float).T
    if run_table.lines is not None:
        runs["line"] = run_table.lines
    return pl.DataFrame(runs)


def _measurements(columns: list[Column], ordinals: np.ndarray) -> pl.DataFrame:
    fields = [_fields(column) for column in columns]
    unknown = np.full(len(ordinals), np.nan)
    numbers = {
        name: _nullable(np.concatenate([one.get(name, unknown) for one in fields]))
        for name in dict.fromkeys(name for one in fields for name in one)
    }
    quantity = _each([column.quantity.name for column in columns], len(ordinals))
    return pl.DataFrame(
        {"ordinal": np.tile(ordinals, len(columns)), "quantity": quantity, **numbers}
    )


def _fields(column: Column) -> dict[str, Floats]:
    fields = {"value": column.value, "uncertainty": column.uncertainty}
    statistics, scale = column.statistics, column.scale
    if "mean" in statistics:
        fields["reading"] = statistics.get("as_read", statistics["mean"])
    if "samples" not in statistics:
        return fields
    shift, ends = _shift(column), corrected_extremes(column)
    assert ends is not None
    return fields | {
        "scale": np.full(len(shift), scale),
        "shift": shift,
        "deviation": statistics["deviation"] * abs(scale),
        "minimum": ends[0],
        "maximum": ends[1],
        "drift": statistics["drift"] * scale,
        "scatter": statistics["scatter"] * abs(scale),
        "samples": statistics["samples"],
    }


def _corrections(columns: list[Column], ordinals: np.ndarray) -> pl.DataFrame:
    steps = [(c.quantity.name, n, step) for c in columns for n, step in enumerate(c.steps, start=1)]
    if not steps:
        return pl.DataFrame()
    count = len(ordinals)
    unknown = np.full(count, np.nan)
    details = [[s.details] * count if isinstance(s.details, str) else s.details for *_, s in steps]
    spreads = [unknown if step.uncertainty is None else step.uncertainty for *_, step in steps]
    return pl.DataFrame(
        {
            "quantity": _each([name for name, *_ in steps], count),
            "step": np.repeat([number for _, number, _ in steps], count),
            "correction": _each([step.correction for *_, step in steps], count),
            "ordinal": np.tile(ordinals, len(steps)),
            "detail": [text for texts in details for text in texts],
            "value": _nullable(np.concatenate([step.value for *_, step in steps])),
            "uncertainty": _nullable(np.concatenate(spreads)),
        }
    )


def _each(texts: list[str], times: int) -> list[str]:
    return list(chain.from_iterable([text] * times for text in texts))


def _nullable(values: Floats) -> pl.Series:
    return pl.Series(np.where(np.isfinite(values), values, np.nan), nan_to_null=True)
