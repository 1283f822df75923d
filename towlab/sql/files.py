"""Files with their channels and samples: in, and out again as the reader gave them."""

import json
from collections.abc import Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from towlab.errors import TowlabError
from towlab.models.arrays import Floats, Ints
from towlab.schemas.record import Channel, Record
from towlab.schemas.stored import FileFacts, to_json
from towlab.schemas.units import conversion, looks_like_unit
from towlab.sql.session import Row, Session

SAMPLES_PER_INSERT = 32 * 122_880
"""Whole row groups of DuckDB, which it compresses in parallel."""
_BUFFERS: WeakKeyDictionary[Session, tuple[np.ndarray, ...]] = WeakKeyDictionary()


def store_file(session: Session, facts: FileFacts, record: Record) -> int:
    """The id of this content, which is stored unless it is there already."""
    return store_files(session, [(facts, record)])[0]


def store_files(session: Session, files: Sequence[tuple[FileFacts, Record]]) -> list[int]:
    """The same for several files, with one insert to a table."""
    rows = session.rows(
        """SELECT id, sha256, options, bytes, format, reader FROM _store.files
        WHERE list_contains(string_split(?, ' '), sha256)""",
        " ".join(facts.sha256 for facts, _ in files),
    )
    known = {FileFacts(*list(row.values())[1:]): row["id"] for row in rows}
    new = {facts: record for facts, record in files if facts not in known}
    ids = iter(session.new_ids(sum(1 + len(record.channels) for record in new.values())))
    file_rows, channel_rows, channels = [], [], {}
    for facts, record in new.items():
        known[facts] = next(ids)
        file_rows.append({"id": known[facts], **vars(facts), **_described(record)})
        for channel, row in zip(record.channels, _channel_rows(record), strict=True):
            channels[number := next(ids)] = channel
            channel_rows.append({"id": number, "file": known[facts], **row})
    for row, count in zip(channel_rows, _store_samples(session, channels), strict=True):
        row["samples"] = count
    session.insert_rows("files", file_rows)
    session.insert_rows("channels", channel_rows)
    return [known[facts] for facts, _ in files]


def _described(record: Record) -> Row:
    lines = {part: _line_jumps(lines) for part, lines in record.lines.items()}
    texts = {"metadata": record.metadata, "notes": record.notes, "drafts": record.drafts}
    return {"layout": record.layout} | {
        k: to_json(v) for k, v in (texts | {"lines": lines}).items()
    }


def _channel_rows(record: Record) -> list[Row]:
    clocks = {(channel.table, channel.time_channel) for channel in record.channels}
    return [
        {
            "position": position,
            "part": channel.table,
            "name": channel.name,
            "unit": channel.unit,
            "step": channel.step and float(channel.step),
            "start": float(channel.start),
            "time_channel": channel.time_channel,
            "seconds": seconds_per(channel.unit)
            if (channel.table, channel.name) in clocks
            else 1.0,
            "labels": None if channel.labels is None else to_json(channel.labels),
            "metadata": to_json(channel.metadata),
        }
        for position, channel in enumerate(record.channels)
    ]


def load_record(session: Session, file: int) -> Record:
    """The record as it was read. Its samples load on demand, while the session is open."""
    (stored,) = session.rows("SELECT * FROM _store.files WHERE id = ?", file)
    rows = session.rows("SELECT * FROM _store.channels WHERE file = ? ORDER BY position", file)
    channels = [
        Channel(
            row["name"],
            partial(channel_values, session, row["id"]),
            row["unit"],
            row["part"],
            row["step"],
            row["start"],
            row["time_channel"],
            row["labels"] and tuple(json.loads(row["labels"])),
            json.loads(row["metadata"]),
        )
        for row in rows
    ]
    lengths = {row["part"]: row["samples"] for row in sorted(rows, key=lambda row: row["samples"])}
    lines = json.loads(stored["lines"])
    return Record(
        channels,
        stored["layout"],
        lines={part: _lines(jumps, lengths.get(part, 0)) for part, jumps in lines.items()},
        **{key: json.loads(stored[key]) for key in ("metadata", "notes", "drafts")},
    )


def channel_values(session: Session, channel: int, first: int = 0, last: int = 2**31 - 1) -> Floats:
    # Samples go in by index and DuckDB keeps that order, which `check` verifies; a sort is slow.
    query = "SELECT value FROM _store.samples WHERE channel = ? AND i BETWEEN ? AND ?"
    values = session.connection.execute(query, (channel, first, last)).fetchnumpy()["value"]
    return np.asarray(values, dtype=float)


def seconds_per(unit: str) -> float:
    """The seconds in one unit of a time channel. Iterations and unknown units count as seconds."""
    try:
        return conversion(unit, "s").scale if looks_like_unit(unit) else 1.0
    except TowlabError:
        return 1.0


def _store_samples(session: Session, channels: dict[int, Channel]) -> list[int]:
    """Returns the length of each channel."""
    numbers, places, values = _sample_buffers(session)
    counts, filled, index = [], 0, np.zeros(0, dtype=np.int32)

    def insert() -> None:
        columns = {"channel": numbers[:filled], "i": places[:filled], "value": values[:filled]}
        session.insert("samples", pl.DataFrame(columns))

    for number, channel in channels.items():
        own, done = channel.values(), 0
        counts.append(len(own))
        while count := min(len(own) - done, len(values) - filled):
            if count > len(index):
                index = np.arange(count, dtype=np.int32)
            part = slice(filled, filled + count)
            numbers[part], values[part] = number, own[done : done + count]
            np.add(index[:count], done, out=places[part])
            done, filled = done + count, filled + count
            if filled == len(values):
                insert()
                filled = 0
    insert()
    return counts


def _sample_buffers(session: Session) -> tuple[np.ndarray, ...]:
    """Used for every insert of a connection, since fresh memory costs more than filling it."""
    if session not in _BUFFERS:
        kinds = (np.int32, np.int32, np.float64)
        _BUFFERS[session] = tuple(np.empty(SAMPLES_PER_INSERT, kind) for kind in kinds)
    return _BUFFERS[session]


def _line_jumps(lines: int | Ints) -> list[list[int]]:
    """Row and line wherever the lines stop being consecutive."""
    every = np.atleast_1d(lines)
    rows = np.flatnonzero(np.diff(every, prepend=-2) != 1)
    return [rows.tolist(), every[rows].tolist()]


def _lines(jumps: list[list[int]], count: int) -> int | Ints:
    rows, lines = np.array(jumps, dtype=np.int64)
    if len(rows) <= 1:
        return int(lines[0]) if len(lines) else 1
    every = np.arange(count)
    return np.asarray(every + (lines - rows)[np.searchsorted(rows, every, side="right") - 1])
