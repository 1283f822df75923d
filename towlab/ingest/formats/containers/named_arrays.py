"""From the named arrays of a MATLAB, HDF5 or TDMS file to channels with units and times."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from towlab.errors import ReadError
from towlab.ingest.formats.bounds import (
    check_columns,
    check_expansion,
    check_objects,
    check_samples,
)
from towlab.ingest.formats.containers.attributes import (
    NAME_KEYS,
    UNIT_KEYS,
    Attributes,
    folded,
    sampling,
    text,
    time_since,
    unpacked,
)
from towlab.ingest.formats.containers.orientation import Orientation, by_shape, by_values
from towlab.ingest.formats.tabular.columns import Labels, listed
from towlab.ingest.formats.tabular.headings import bare_unit, split_heading, tidy, unique_names
from towlab.ingest.formats.tabular.spill import MEMORY_BYTES
from towlab.ingest.formats.tabular.time_axis import (
    assign_time,
    is_time_name,
    runs_like_a_clock,
    seconds_in,
    timed_by,
)
from towlab.ingest.formats.tabular.time_stamps import DAY
from towlab.models.arrays import Floats
from towlab.schemas.record import WARNING, Channel, ReadOptions, Record

Group = tuple[str, ...]
_HEADINGS_KEY = re.compile("(?i)name|label|column|channel|items|head")
_LIST_WORDS = re.compile("(?:name|label|column|channel|item|head(?:er|ing)?|unit)s?")
_TURN = 'set orientation = "columns" or "rows" under [read] in series.toml'


class Indexable(Protocol):
    """A numpy array, or a stand-in that reads the indexed part from the file."""

    def __getitem__(self, index: Any, /) -> Any: ...


@dataclass
class NamedArray:
    group: Group
    name: str
    shape: tuple[int, ...]
    data: Indexable
    attributes: Attributes = field(default_factory=dict)


@dataclass
class Contents:
    """What a file holds. Single values and texts count as attributes of their group."""

    file_bytes: int
    arrays: list[NamedArray] = field(default_factory=list)
    attributes: dict[Group, Attributes] = field(default_factory=lambda: defaultdict(dict))
    left_out: list[str] = field(default_factory=list)
    """Each as its name and, in brackets, what it is."""
    expanded_bytes: int = 0

    def spend(self, size: int, name: str) -> None:
        """Count memory against the limit, before it is taken."""
        self.expanded_bytes += size
        check_expansion(self.expanded_bytes, self.file_bytes, f'"{name}"')

    def leave_out(self, group: Group, name: str, what: str) -> None:
        self.left_out.append(f"{'/'.join((*group, name))} ({what})")

    def add(self, array: NamedArray) -> None:
        sides = [side for side in array.shape if side != 1]
        if 0 in sides or len(sides) > 2:
            what = "empty" if 0 in sides else f"{len(sides)} dimensions"
            self.leave_out(array.group, array.name, what)
        elif not sides:
            value = float(np.ravel(array.data[...])[0])
            self.attributes[array.group][array.name] = value
        else:
            check_samples(max(sides), f'"{array.name}"')
            check_columns(len(self.arrays) + (min(sides) if len(sides) == 2 else 1))
            self.spend(8 * math.prod(sides), array.name)
            self.arrays.append(array)

    def gather_cells(self, group: Group, name: str, count: int) -> None:
        """Make one list of a MATLAB cell array whose cells all hold a text, or all a number."""
        cells = list(self.attributes.get((*group, name), {}).values())
        texts = [cell for cell in cells if isinstance(cell, str)]
        if count and len(texts) == count:
            self.attributes[group][name] = texts
        elif count and sum(isinstance(cell, float) for cell in cells) == count:
            self.add(NamedArray(group, name, (count,), np.array(cells)))
        else:
            return
        del self.attributes[(*group, name)]


def characters(codes: NDArray[Any]) -> str | list[str]:
    """The rows of a MATLAB character matrix."""
    check_objects(len(codes))
    with np.errstate(all="ignore"):
        rows = [row.astype("<u2").tobytes() for row in codes[:, :1000]]
    texts = [tidy(row.decode("utf-16-le", errors="replace")) for row in rows]
    return texts if len(texts) > 1 else "".join(texts)


def to_record(contents: Contents, remedy: str, options: ReadOptions | None = None) -> Record:
    """`remedy` tells how to save a file in which nothing could be read."""
    if not contents.arrays:
        but = f", only {listed(contents.left_out)}" if contents.left_out else ""
        raise ReadError(f"the file holds no array of numbers{but}", remedy)
    notes = [f"Left out: {listed(contents.left_out)}."] if contents.left_out else []
    clocks = {(a.group, max(a.shape)) for a in contents.arrays if _is_time_vector(a)}
    reader = _ArrayReader(contents, options or ReadOptions(), clocks, notes)
    by_length: dict[tuple[Group, int], list[Channel]] = defaultdict(list)
    count = 0
    for array in contents.arrays:
        if contents.expanded_bytes <= MEMORY_BYTES:
            array.data = array.data[...]
        length, channels = reader.channels(array)
        check_columns(count := count + len(channels))
        # An array in a structure takes the time that stands beside the structure.
        home = next((g for g in _outwards(array.group) if (g, length) in clocks), array.group)
        if all(reader.has_own_clock(channel) for channel in channels):
            home = array.group
        for channel in channels:
            channel.name = ".".join((*array.group[len(home) :], channel.name))
            if contents.expanded_bytes <= MEMORY_BYTES:
                channel.source = channel.values()
        by_length[home, length] += channels
    reader.report_unused_keys()
    tables: dict[str, list[Channel]] = defaultdict(list)
    for (group, length), channels in by_length.items():
        channels += _text_channels(contents.attributes[group], length, channels)
        shared = sum(other == group for other, _ in by_length) > 1
        table = _unify(channels, group, tables, reader)
        if shared and not all(one.step or one.time_channel for one in channels):
            table = f"{table} ({length} values)".strip()
        for channel in channels:
            channel.table = table
        tables[table] += channels
    metadata = {
        "/".join((*group, key)): _as_text(value)
        for group, attributes in contents.attributes.items()
        for key, value in attributes.items()
        if value != ""
    }
    channels = [channel for table in tables.values() for channel in table]
    _place_by_starts(reader.starts, tables)
    return Record(channels, metadata=metadata, notes=list(dict.fromkeys(notes)))


def _unify(
    channels: list[Channel], group: Group, tables: dict[str, list[Channel]], reader: "_ArrayReader"
) -> str:
    """Give channels of one length distinct names and their time, and return their table."""
    table = "/".join(group)
    taken = {channel.name for channel in tables.get(table, [])}
    names = [f"{one.name}_{len(taken)}" if one.name in taken else one.name for one in channels]
    for channel, name in zip(channels, unique_names(names), strict=True):
        channel.name = name
    # A time that is named after its channel goes first, so that the others take the plain one.
    ordered = sorted(channels, key=lambda c: (not timed_by(c.name, channels), not _is_clock(c)))
    one_matrix = len({reader.matrix_of.get(id(one), id(one)) for one in channels}) == 1
    in_order = one_matrix and not any(timed_by(one.name, channels) for one in channels)
    reader.notes += assign_time(channels if in_order else ordered, in_order=in_order)
    clocks = {one.name: one for one in channels if one.time_channel == one.name}
    if not in_order:
        rivals = [one for one in channels if _is_clock(one) or (clocks and runs_like_a_clock(one))]
        _warn_of_rivals(rivals, channels, reader.notes)
    reader.starts += [(one, one.start) for one in clocks.values()]
    for channel in channels:
        channel.metadata.pop("unnamed", "")
        clock = clocks.get(channel.time_channel or "")
        if clock and reader.has_own_clock(channel) and _contradicts(channel, clock):
            channel.time_channel = None
            reader.notes.append(
                f'"{channel.name}" keeps its own step and start, which "{clock.name}" does not fit.'
            )
    for channel in channels:
        if channel.time_channel:
            channel.step, channel.start = None, 0.0
    return table


def _place_by_starts(starts: list[tuple[Channel, float]], tables: dict[str, list[Channel]]) -> None:
    """Groups of different channels whose times count from zero, each with a start in seconds."""
    channels = [channel for table in tables.values() for channel in table]
    if not any(start for _, start in starts) or any(one.epoch is not None for one in channels):
        return
    if len({frozenset(one.name for one in table) for table in tables.values()}) < 2:
        return  # in repeated tests, "start" may as well mark a window
    for channel in channels:
        channel.epoch = 0.0
    for clock, start in starts:
        clock.epoch = start if clock.values()[0] == 0 else 0.0


def _warn_of_rivals(clocks: list[Channel], channels: list[Channel], notes: list[str]) -> None:
    """Variables have no order, so nothing tells which of several times belongs to a channel."""
    rivals = [one for one in clocks if not timed_by(one.name, channels)]
    times = [one.values() for one in rivals[:10]]
    if any(not np.array_equal(times[0], other, equal_nan=True) for other in times[1:]):
        used = {one.time_channel for one in channels if not _is_clock(one)} - {None}
        notes.append(
            f"{WARNING}The times {listed([one.name for one in rivals])} differ, and "
            f"{listed(sorted(map(str, used))) or 'none'} was used. Name each time after its "
            'channel, as "t_drag" for "drag", or map time under [channels].'
        )


def _contradicts(channel: Channel, clock: Channel) -> bool:
    """LabVIEW gives every array a step of 1, or one step to all, where it knows none."""
    if channel is clock or "first time" in clock.metadata or not channel.step or channel.step == 1:
        return False
    if channel.step == clock.step:
        return (channel.start, channel.epoch) != (clock.start, clock.epoch)
    step = np.nanmedian(np.diff(clock.values()[:2000])) * (seconds_in(clock.unit) or 1.0)
    return not math.isclose(step, channel.step, rel_tol=0.05)


@dataclass
class _ArrayReader:
    """Turns each array into its channels."""

    contents: Contents
    options: ReadOptions
    clocks: set[tuple[Group, int]]
    notes: list[str]
    starts: list[tuple[Channel, float]] = field(default_factory=list)
    """Each time vector, with the start that its attributes state."""
    matrix_of: dict[int, int] = field(default_factory=dict)
    """From the `id` of a channel to that of its array."""
    _own_clocks: set[int] = field(default_factory=set)
    _used_keys: set[str] = field(default_factory=set)

    def has_own_clock(self, channel: Channel) -> bool:
        return id(channel) in self._own_clocks

    def channels(self, array: NamedArray) -> tuple[int, list[Channel]]:
        """Their length, and the channels."""
        own = self._own_attributes(array)
        name, unit = split_heading(text(own, NAME_KEYS) or array.name)
        unit = bare_unit(text(own, UNIT_KEYS)) or unit
        around = [self.contents.attributes.get(group, {}) for group in _outwards(array.group)]
        timing = sampling(own, around, self.notes)
        metadata = {key: _as_text(value) for key, value in array.attributes.items() if value != ""}
        axes = [axis for axis, side in enumerate(array.shape) if side != 1]
        columns, across = [(name, unit)], None
        if len(axes) == 2:
            sides = [array.shape[axis] for axis in axes]
            columns, orientation = self._matrix(array, own, sides, name, unit)
            across = axes[orientation == "columns"]
            metadata |= {"unnamed": "yes"} if columns[0] == (f"{name}_1", "") else {}
        channels = []
        for number, (one_name, one_unit) in enumerate(columns):
            index = tuple(
                number if axis == across else slice(None) if axis in axes else 0
                for axis in range(len(array.shape))
            )
            channel = Channel(one_name, partial(_load, array.data, index, own), one_unit)
            channel.step, channel.start, channel.epoch = timing.step, timing.start, timing.epoch
            channel.metadata = dict(metadata)
            _count_from_epoch(channel)
            channels.append(channel)
        self.matrix_of |= {id(one): id(array) for one in channels}
        self._own_clocks.update(id(one) for one in channels if timing.is_own and timing.step != 1)
        return math.prod(array.shape) // len(channels), channels

    def report_unused_keys(self) -> None:
        why = {"orientation": "holds no matrix", "column_names": "holds no matrix of that size"}
        self.notes += [
            f'{WARNING}Key "read.{key}" has no effect: the file {reason}.'
            for key, reason in why.items()
            if getattr(self.options, key) and key not in self._used_keys
        ]

    def _own_attributes(self, array: NamedArray) -> Attributes:
        contents, own = self.contents, dict(array.attributes)
        if array.name.endswith("_Data"):  # as catman exports to MATLAB
            header = contents.attributes.get((*array.group, f"{array.name[:-5]}_Header"), {})
            return own | {key: value for key, value in header.items() if key != "T0"}
        if sum(other.group == array.group for other in contents.arrays) == 1:
            beside = contents.attributes[array.group].items()
            return {key: v for key, v in beside if folded(key) in UNIT_KEYS + NAME_KEYS} | own
        return own

    def _matrix(
        self, array: NamedArray, own: Attributes, sides: list[int], name: str, unit: str
    ) -> tuple[list[tuple[str, str]], Orientation]:
        """The name and unit of each channel, and which way they lie."""
        stated, names = self.options.orientation, self.options.column_names or ()
        counts = [sides[stated == "columns"]] if stated else sides
        beside = (self.contents.attributes[array.group] | own).items()
        texts = {k: v for k, v in beside if isinstance(v, list) and len(v) in counts}
        keys = [key for key in texts if key in own]
        keys += self._lists_of(array, [key for key in texts if key not in own])
        found = (texts[k] for k in keys if _HEADINGS_KEY.search(k) and "unit" not in folded(k))
        headings = list(names) if len(names) in counts else next(found, [])
        self._used_keys |= {"orientation", "column_names" * (len(names) in counts)}
        orientation = stated or self._orientation(array, sides, len(headings))
        count = sides[orientation == "columns"]
        check_columns(count)
        units = next((texts[k] for k in keys if "unit" in folded(k) and len(texts[k]) == count), [])
        columns = [split_heading(heading) for heading in headings]
        if not headings:
            columns = [(f"{name}_{number}", "") for number in range(1, count + 1)]
            self.notes.append(
                f'"{name}" has no names for its channels: its {count} {orientation} became '
                f'"{name}_1" and so on. Keys column_names and orientation under [read] change that.'
            )
        units = [bare_unit(one) for one in units] or [unit] * count
        pairs = zip(columns, units, strict=True)
        return [(name, written or shared) for (name, written), shared in pairs], orientation

    def _lists_of(self, array: NamedArray, keys: list[str]) -> list[str]:
        """The lists that may describe a matrix, its own first: "forceUnits" is not for "moment"."""

        def kinship(key: str, matrix: NamedArray) -> int:
            stem, name = _LIST_WORDS.sub("", folded(key)).rstrip("s"), folded(matrix.name)
            by_first_word = key.split("_")[0] == matrix.name.split("_")[0]
            by_start = by_first_word or name.startswith(stem)
            return (stem == name.rstrip("s")) + by_start if stem else 0

        beside = [one for one in self.contents.arrays if one.group == array.group]
        matrices = [one for one in beside if max(one.shape) < math.prod(one.shape)]
        free = [k for k in keys if kinship(k, array) or not any(kinship(k, m) for m in matrices)]
        return sorted(free, key=lambda key: -kinship(key, array))

    def _orientation(self, array: NamedArray, sides: list[int], named: int) -> Orientation:
        rows, columns = sides
        timed = {n for group, n in self.clocks if group in set(_outwards(array.group))}
        if rows != columns and named:
            return "columns" if named == columns else "rows"
        if (rows in timed) != (columns in timed):
            return "columns" if rows in timed else "rows"
        if found := by_shape(rows, columns):
            return found
        if found := by_values(np.asarray(array.data[...], dtype=float).reshape(sides)):
            return found
        if rows >= columns:  # the custom and the shape agree
            return "columns"
        doubt = f'"{array.name}" has {rows} rows and {columns} columns, and either may be channels'
        if len(self.contents.arrays) == 1:
            raise ReadError(doubt, f"To say which, {_TURN}")
        self.notes.append(f"{WARNING}{doubt}. The rows were taken; to say which, {_TURN}.")
        return "rows"


def _load(data: Indexable, index: tuple[int | slice, ...], attributes: Attributes) -> Floats:
    return unpacked(np.asarray(data[index]), attributes)


def _count_from_epoch(channel: Channel) -> None:
    """ "hours since 2024-03-05" become seconds, from the first value if that is days later."""
    since = time_since(channel.unit)
    if since is None:
        return
    seconds, epoch = since
    values = channel.values()
    first = next(iter(values[np.isfinite(values)]), 0.0)
    first = first if abs(first * seconds) >= DAY else 0.0
    channel.metadata["first time"] = f"{first:.15g} {channel.unit}"
    channel.source, channel.unit = (values - first) * seconds, "s"
    channel.epoch = None if epoch is None else epoch + first * seconds


def _text_channels(attributes: Attributes, length: int, others: list[Channel]) -> list[Channel]:
    """Lists of texts as long as the numbers beside them; they leave `attributes`."""
    channels = []
    for name, texts in list(attributes.items()):
        if isinstance(texts, list) and len(texts) == length and texts[0] != others[0].name:
            labels = Labels()
            codes = labels.encode(pl.Series(texts, dtype=pl.String))
            channel = Channel(name, codes, labels=labels.texts(), epoch=others[0].epoch)
            channel.step, channel.start = others[0].step, others[0].start
            channels.append(channel)
            del attributes[name]
    return channels


def _is_clock(channel: Channel) -> bool:
    return channel.name == "t" or is_time_name(channel.name) or "first time" in channel.metadata


def _is_time_vector(array: NamedArray) -> bool:
    name = split_heading(array.name)[0]
    named = name == "t" or is_time_name(name) or time_since(text(array.attributes, UNIT_KEYS))
    return bool(named) and max(array.shape) == math.prod(array.shape)


def _outwards(group: Group) -> Iterator[Group]:
    return (group[:depth] for depth in range(len(group), -1, -1))


def _as_text(value: str | float | list[str]) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return tidy((value if isinstance(value, str) else ", ".join(value[:100]))[:1000])
