"""Finding the columns that tell the time, and which channels each of them times."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from towlab.ingest.formats.tabular.time_evidence import (
    continued,
    even_step,
    find_restarts,
    look_sampled,
    mostly_rises,
)
from towlab.models.arrays import Floats, Ints
from towlab.schemas.quantities.catalogue import CATALOGUE
from towlab.schemas.record import WARNING, Channel, Record
from towlab.schemas.units import conversion, is_own_spelling

_TIME_WORD = (
    r"(?:time|timestamp|tout|zeit|tempo|temps|tiempo|tijd|tid|aika|czas|время|时间|時間|시간)"
)
_QUALIFIER = r"(?:elapsed|relative|rel|abs|absolute|run|sample|log|sim|test|physical|date|unix)"
_TIME_NAME = re.compile(
    rf"(?:{_QUALIFIER} ?)?{_TIME_WORD}(?: ?stamp| elapsed)?(?: (?:s|secs?|seconds))?(?: ?\d+)?"
    r"(?: .*(?:sample rate|me(?:ss|ß)rate).*)?|elapsed|seconds|secs|t (?:s|sec)"
)
_UNIT_IN_NAME = re.compile(
    rf"(?:(?:{_QUALIFIER} ?)?{_TIME_WORD} ?(?:in )?|t (?!h$)|elapsed )"
    r"(ms|msec|[uµμn]s|mins?|minutes|h|hrs?|hours|millis|micros|(?:milli|micro|nano)seconds)"
    r"|(millis|micros)(?:\(\))?"
)
_TIME_OF_DEVICE = re.compile(rf"{_TIME_WORD}\b(?! ?step).+|t ?\d+")
"""Such as "Time - Plot 0" and "Time carriage"; but also "Time constant", so the values decide."""
_ITERATION = re.compile(
    r"(?:(?:inner|outer|n) ?)?(?:it|iters?|it[eé]ra[tcz]\w*)(?: ?(?:no|nr|number))?"
)
_UNNAMED = re.compile(r"column_\d+|(?:col|column|var)? ?\d+", re.IGNORECASE)
_EPOCHS = (1e14, 1e17)
"""A time since 1970 lies above these if it counts microseconds, or nanoseconds."""
_TIME_OF = re.compile(rf"(?:{_TIME_WORD}|t) ?(?:of )?(.+)|(.+?) (?:{_TIME_WORD}|t)")


def assign_time(
    channels: Sequence[Channel], lines: int | Ints | None = None, *, in_order: bool = True
) -> list[str]:
    """Set `time_channel` on the channels of one table, and return the notes on it.

    Whether the rows are samples or runs is decided later, for the whole series. So is what an
    empty or misplaced time means. With several time columns, a channel takes the one that
    is named after it, or else the nearest one to its left. Without `in_order`, as for the
    variables of a file, a channel's place says nothing.
    """
    notes: list[str] = []
    axes: dict[int, int] = {}
    owners = {index: timed_by(one.name, channels) for index, one in enumerate(channels)}
    # "Force time" may be a duration, unless another channel has a clock of its own as well.
    owners = owners if sum(map(bool, owners.values())) > 1 or _has_clock(channels) else {}
    for index, channel in enumerate(channels):
        owned = bool(owners.get(index))
        named = is_time_name(channel.name) or "first time" in channel.metadata or owned
        named = named or (index == 0 and _is_time_of_device(channel) and not _has_clock(channels))
        if not (named or _may_be_time(channel, index)) or channel.labels is not None:
            continue
        channel.unit = channel.unit or ("" if owned else unit_in_name(channel.name))
        times = without_padding(channel.values())
        if axes and not (owned or _is_another_rate(channel, len(times), channels, axes)):
            continue
        if not (named or channel.name == "t" or times[:1].tolist() == [0]):
            continue
        if fault := _unit_fault(times, channel):
            notes.append(f'"{channel.name}" was not taken as the time axis: {fault}.')
        elif mostly_rises(times) or len(find_restarts(times)):
            axes[index] = len(times)
            notes += _remarks(channel, times) + continue_restarts(channel, lines)
        elif axes and named and len(times) > 1:
            where = _place(int(np.argmin(np.diff(times) >= 0)) + 1, lines)
            notes.append(
                f'{WARNING}"{channel.name}" is no time: see {where}. So '
                f'"{channels[min(axes)].name}" times its channels. Mend it if they have their own.'
            )
    if not (axes or notes) and (first := _unnamed_time(channels)) is not None:
        clock = channels[first]
        clock.metadata["guessed"], axes[first] = "yes", len(clock.values())
        notes.append(
            f'"{clock.name}" rises evenly and was taken as the time in {clock.unit or "seconds"}. '
            'If not, map time under [channels] with its unit, or set split = "rows" under [runs].'
        )
        clock.unit = clock.unit or "s"
        notes += continue_restarts(clock, lines)
    if not axes:
        return notes
    if in_order:
        notes += _further_clocks(channels, axes, lines)
    notes += _attach(channels, axes, owners, in_order)
    return notes + _idle_clocks(channels, axes) if in_order else notes


def runs_like_a_clock(channel: Channel) -> bool:
    """Whether a column is headed like a time, or has its unit, and rises in even steps."""
    in_time_unit = bool(channel.unit) and seconds_in(channel.unit) is not None
    if channel.labels is not None or (channel.unit and not in_time_unit):
        return False
    if not (in_time_unit or _TIME_OF_DEVICE.fullmatch(_plain(channel.name))):
        return False
    step = even_step(without_padding(channel.values()))
    return step is not None and (in_time_unit or step != 1)


def continue_restarts(clock: Channel, lines: int | Ints | None = None) -> list[str]:
    """Make a time rise that starts again for each test, and keep where it did."""
    times = clock.values()
    restarts = find_restarts(without_padding(times))
    if not len(restarts):
        return []
    clock.source = continued(times, restarts)
    clock.metadata["restarts"] = " ".join(map(str, restarts))
    return [
        f'"{clock.name}" starts again {len(restarts)} time(s), first at '
        f"{_place(int(restarts[0]), lines)}. Each stretch was placed after the one before it."
    ]


def mark_history(record: Record) -> None:
    """A table whose first column counts iterations is a solver's history."""
    first = record.channels[0]
    if record.layout or len({one.table for one in record.channels}) > 1:
        return
    if first.labels is None and _ITERATION.fullmatch(_plain(first.name)):
        steps = np.diff(first.values())
        # A table of cases may list how many iterations each took, but not in even steps.
        if len(steps) > 1 and (steps > 0).all() and np.mean(steps == np.median(steps)) >= 0.8:
            record.layout = "history"
            for channel in record.channels:
                channel.time_channel = channel.time_channel or first.name


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(_plain(name)) or _UNIT_IN_NAME.fullmatch(_plain(name)))


def timed_by(name: str, channels: Sequence[Channel]) -> list[int]:
    """The places of the channels that a time is named after, as "t_drag" is."""
    match = _TIME_OF.fullmatch(_plain(name))
    if not match:
        return []
    key = match[1] or match[2]
    if re.fullmatch(r"t[^\d ].*", _plain(name)) and not re.match(f"{_TIME_WORD}|t[A-Z]", name):
        return []  # "tx" is a torque, and not the time of "x"
    return [index for index, one in enumerate(channels) if _plain(one.name) == key]


def seconds_in(unit: str) -> float | None:
    """None if it is not a unit of time. No unit at all counts as seconds."""
    if not unit:
        return 1.0
    return conversion(unit, "s").scale if is_own_spelling(unit, "s") else None


def without_padding(values: Floats) -> Floats:
    """Without the missing values at the end, where a shorter column was filled up."""
    if len(values) and np.isnan(values[-1]):
        known = np.flatnonzero(~np.isnan(values))
        return values[: known[-1] + 1 if len(known) else 0]
    return values


def _plain(name: str) -> str:
    return " ".join(re.split(r"[\s_./]+", name.lower())).strip()


def unit_in_name(name: str) -> str:
    """As in "time_ms" and "Time (ms) Run 1"."""
    if match := _UNIT_IN_NAME.fullmatch(_plain(name)):
        return match[1] or match[2]
    return next((one for one in re.findall(r"\((\w+)\)", name) if is_own_spelling(one, "s")), "")


def _is_time_of_device(channel: Channel) -> bool:
    """Without a unit, "T1" is as likely a temperature or a thrust."""
    name = _plain(channel.name)
    if not _TIME_OF_DEVICE.fullmatch(name) or not (channel.unit or re.match(_TIME_WORD, name)):
        return False
    return runs_like_a_clock(channel)


def _stem(name: str) -> str:
    return re.sub(r"[\d_ ]+", "", name)


def _has_clock(channels: Sequence[Channel]) -> bool:
    return any(one.name == "t" or is_time_name(one.name) for one in channels)


def _may_be_time(channel: Channel, index: int) -> bool:
    """`t` is also the thrust deduction, and seconds may be a period: they need more evidence."""
    in_seconds = bool(channel.unit) and seconds_in(channel.unit) in (1, 1e-3)
    if index > 0:
        return channel.name == "t" and in_seconds
    return in_seconds or (channel.name in ("t", "T") and not channel.unit)


def _unnamed_time(channels: Sequence[Channel]) -> int | None:
    """The first column, or the one after a row count, if it rises evenly beside samples."""
    for index, channel in enumerate(channels[:-1][:2]):
        if channel.labels is not None or channel.step or seconds_in(channel.unit) is None:
            return None
        is_named = not (_UNNAMED.fullmatch(channel.name) or "unnamed" in channel.metadata)
        step = even_step(values := channel.values())
        if step == 1 and values[0] in (0, 1) and not channel.unit:
            continue
        if step is None or _plain(channel.name).replace(" ", "_") in CATALOGUE:
            return None
        if is_named and (step.is_integer() or _ITERATION.fullmatch(_plain(channel.name))):
            return None
        fits = "unnamed" in channel.metadata and step < 1
        fits = fits or look_sampled(channels[index + 1 :], is_named=is_named)
        return index if fits and not _unit_fault(values, channel) else None
    return None


def _is_another_rate(
    channel: Channel, length: int, channels: Sequence[Channel], axes: dict[int, int]
) -> bool:
    first = min(axes)
    stem, first_stem = _stem(channel.name), _stem(channels[first].name)
    is_time = is_time_name(channel.name) or "first time" in channel.metadata
    return is_time and (stem == first_stem or length != axes[first])


def _further_clocks(
    channels: Sequence[Channel], axes: dict[int, int], lines: int | Ints | None
) -> list[str]:
    """Add to `axes` the times that stand between channels and are headed like the first time.

    One beside another time, or at the end, is the same moment at another scale or on another watch.
    """
    notes, first = [], channels[min(axes)]
    for index in range(min(axes) + 2, len(channels) - 1):
        channel = channels[index]
        if axes.keys() & {index - 1, index} or not runs_like_a_clock(channel):
            continue
        left = channels[max(axis for axis in axes if axis < index)]
        is_twin = _stem(channel.name) == _stem(first.name)
        is_twin = is_twin or all(map(_is_time_of_device, (channel, first)))
        if is_twin:
            channel.unit = channel.unit or unit_in_name(channel.name)
        times = without_padding(channel.values())
        if _keep_time(channel, left):
            continue
        if is_twin and not _unit_fault(times, channel):
            axes[index] = len(times)
            notes.append(f'"{channel.name}" times the channels to its right.')
            notes += _remarks(channel, times) + continue_restarts(channel, lines)
        elif "first time" not in channel.metadata | left.metadata:  # a time of day has its own zero
            notes.append(
                f'{WARNING}"{channel.name}" runs like a time, but "{left.name}" times the channels '
                "to its right. If they have their own, head the two alike, as Time 1 and Time 2."
            )
    return notes


def _idle_clocks(channels: Sequence[Channel], axes: dict[int, int]) -> list[str]:
    """A time that times nothing, and differs from the one in use, may be some channel's own."""
    if len(axes) < 2:
        return []
    used = {one.time_channel for one in channels if one.time_channel != one.name}
    busy = [channels[axis] for axis in axes if channels[axis].name in used]
    return [
        f'{WARNING}"{clock.name}" times no channel, and differs from "{busy[0].name}". Put each '
        'time before its channels, or name it after its channel, as "t_drag" for "drag".'
        for clock in (channels[axis] for axis in axes)
        if busy and clock.time_channel and not any(_keep_time(clock, one) for one in busy)
    ]


def _keep_time(clock: Channel, other: Channel) -> bool:
    """Whether two clocks show the same in every row, within half a step."""
    mine, theirs = (
        without_padding(one.values()) * (seconds_in(one.unit) or 1.0) for one in (clock, other)
    )
    if len(mine) != len(theirs):
        return False
    return not (np.abs(mine - theirs) > np.nanmedian(np.abs(np.diff(theirs))) / 2).any()


def _place(row: int, lines: int | Ints | None) -> str:
    if lines is None:
        return f"sample {row + 1}"
    return f"line {lines + row if isinstance(lines, int) else lines[row]}"


def _unit_fault(times: Floats, channel: Channel) -> str | None:
    remedy = 'Map it under [channels], like time = { column = "%s", unit = "%s" }'
    if seconds_in(channel.unit) is None:
        return f'"{channel.unit}" is not a unit of time. {remedy % (channel.name, "s")}'
    if not channel.unit and mostly_rises(times) and (times[0] > 1e11 or _counts_days(times)):
        likely = "d" if times[0] < 1e11 else ("ms", "us", "ns")[int(np.digitize(times[0], _EPOCHS))]
        return f"its numbers are not seconds. {remedy % (channel.name, likely)}"
    return None


def _counts_days(times: Floats) -> bool:
    """Recent dates as Excel or MATLAB number them, less than about a minute apart."""
    is_date = 29_000 < times[0] < 55_000 or 723_000 < times[0] < 749_000
    return bool(is_date and (times[-1] - times[0]) / (len(times) - 1) < 9e-4)


def _remarks(channel: Channel, times: Floats) -> list[str]:
    notes = [] if channel.unit else [f'"{channel.name}" has no unit and was taken as seconds.']
    if repeats := np.count_nonzero(times[1:] == times[:-1]):
        notes.append(f'"{channel.name}" repeats its value {repeats} time(s): its clock is coarse.')
    return notes


def _attach(
    channels: Sequence[Channel], axes: dict[int, int], owners: dict[int, list[int]], in_order: bool
) -> list[str]:
    """`axes` holds the length of each time column, by its position."""
    own = [
        max((i for i in axes if i <= index), default=min(axes)) for index in range(len(channels))
    ]
    notes, width = [], min(axes) + 1
    close_groups = len(own) == width * len(axes) and all((i + 1) % width == 0 for i in axes)
    if in_order and close_groups and min(width, len(axes)) > 1:
        own = [index - index % width + width - 1 for index in range(len(own))]
        notes.append("Each time column follows its channels, and times those to its left.")
    for axis in axes:
        for index in owners.get(axis, ()):
            own[index] = axis
    rows = len(channels[min(axes)].values())
    shorter = [(one, axis) for one, axis in zip(channels, own, strict=True) if axes[axis] < rows]
    for channel, axis in shorter:
        if not np.isnan(channel.values()[axes[axis] :]).all():
            name = channels[axis].name
            return [f'"{name}" was not taken as the time axis: it ends before "{channel.name}".']
    for channel, axis in shorter:
        source = channel.source
        channel.source = _first(source, axes[axis]) if callable(source) else source[: axes[axis]]
    for channel, axis in zip(channels, own, strict=True):
        channel.time_channel = channels[axis].name
    return notes


def _first(load: Callable[[], Floats], length: int) -> Callable[[], Floats]:
    return lambda: load()[:length]
