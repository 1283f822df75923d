"""Whether rows are samples of a record or runs of a table, decided once for a series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from towlab.errors import SpecError
from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.file_values import name_matches
from towlab.ingest.runs.run_table import Span
from towlab.ingest.runs.setpoints import setpoints_of
from towlab.models.arrays import Floats
from towlab.models.signals.row_habits import Habit, dwells, habit
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.series_spec import SeriesSpec

QUICKEST_POINT = 0.3
"""In seconds. No rig goes from one operating point to the next so quickly."""
SLOWEST_LOGGER, SLOWEST_SAMPLE = 2.5, 60.0
"""In seconds. Even rows that repeat each level are samples if they come quicker than the first.
Rows that repeat one level are runs if they come slower than the second."""
_FEWEST_SAMPLES = 6
_FEW_REPEATS, _MANY_REPEATS = 50, 500
_KEYS = 'Under [runs] in a series.toml, set split = "rows" for a table of runs, or '


@dataclass(frozen=True)
class Verdict:
    is_record: bool
    reason: str
    firm: bool = True
    """If not, the other files of the series overrule it."""
    file: str = ""
    stated: bool = False
    """Whether a key, the kind or the format gives it, and not the numbers."""


def choose_split(
    group: ChannelGroup, spec: SeriesSpec, file: str, series: Verdict | None
) -> tuple[str, str | None]:
    """The way in which a channel group divides into runs, and the evidence if that is a guess.

    A record that no key divides is one of "stretches", until it is known to have setpoints.
    """
    split, reason = stated_split(group, spec, file), None
    if split is None:
        verdict = _within_series(group, spec, series)
        split = "stretches" if verdict.is_record else "rows"
        reason = None if verdict.stated else verdict.reason
    if split in ("auto", "windows") and not group.has_time:
        remedy = "Map `time` under [channels], or give sample_rate under [runs]"
        raise SpecError(f'split = "{split}" needs a time, and the file has none', remedy)
    return split, reason


def stated_split(group: ChannelGroup, spec: SeriesSpec, file: str) -> str | None:
    """What the keys, the kind or the file's format settle without a look at the numbers."""
    runs, layout = spec.runs, group.record.layout
    if runs.windows is not None:
        return "auto" if windows_for(spec, file) is None else "windows"
    if runs.split or runs.column:
        return runs.split or "status"
    if layout == "history" and not runs.on:
        return "history"
    if split := KINDS[spec.kind].split:
        return split
    if layout == "rows" and "time" not in group.sources and not group.sample_rate:
        return "rows"
    return None


def windows_for(spec: SeriesSpec, file: str) -> tuple[Span, ...] | None:
    windows = spec.runs.windows
    if not isinstance(windows, dict):
        return windows
    return next(
        (spans for key, spans in reversed(windows.items()) if name_matches(file, key)), None
    )


def weigh(group: ChannelGroup, spec: SeriesSpec) -> Verdict:
    """What the clock and the numbers of one channel group say. Mixed evidence is an error."""
    if group.sample_rate:
        return Verdict(True, "[runs] gives a sample rate", stated=True)
    if group.record.layout in ("samples", "history") or not KINDS[spec.kind].steady:
        return Verdict(True, "the format or the kind holds records", stated=True)
    first = [source.channels[0] for source in group.measured.values()]
    if first and all(one.step and "default step" not in one.metadata for one in first):
        return Verdict(True, "the file states a sample rate")
    steps = group.time_steps()
    if steps is None or not len(steps):
        return _without_time(group, spec)
    # The mean step of a quick clock is hidden by its pauses, and the median by coarse stamps.
    step = float(np.mean(steps[steps <= 5 * np.percentile(steps, 90) + 1]))
    if 0 < step < QUICKEST_POINT:
        return Verdict(True, "the rows follow each other too quickly to be operating points")
    if len(steps) + 1 < _FEWEST_SAMPLES:
        return Verdict(False, "there are too few rows to average", firm=False)
    habits = _telling(group, spec)
    moving = [name for name, found in habits.items() if found in ("steps", "climbs")]
    is_even = np.mean(np.abs(steps - np.median(steps)) <= 0.25 * step) >= 0.5
    if is_even and step < SLOWEST_LOGGER:
        moving = [name for name in moving if not dwells(group.sources[name].readings())]
    if len(moving) > len(habits) / 2 or (moving and _are_set(habits, group, spec)):
        return Verdict(False, f"{moving[0]} goes to another level from row to row")
    if len(moving) > len(habits) / 3:
        raise _mixed(group, moving[0], next(name for name in habits if name not in moving))
    if step > 1 and not is_even:
        return Verdict(False, "the rows are far apart and unevenly timed", firm=False)
    is_resolved = any(found in ("ramps", "swings") for found in habits.values())
    if step > SLOWEST_SAMPLE and not is_resolved and len(steps) < _FEW_REPEATS:
        return Verdict(False, "the rows are few, and minutes apart", firm=False)
    return Verdict(True, "the readings hold their level over many rows", firm=is_resolved)


def _within_series(group: ChannelGroup, spec: SeriesSpec, series: Verdict | None) -> Verdict:
    if series is None:
        return weigh(group, spec)
    follows = Verdict(series.is_record, f"{series.file} is read so")
    try:
        own = weigh(group, spec)
    except SpecError:
        if series.is_record and not group.has_time:
            raise
        return follows
    if own.is_record == series.is_record:
        return own
    if not own.firm and (group.has_time or not series.is_record):
        return follows
    kinds = ("a table of runs", "a record")
    raise SpecError(
        f"it seems to be {kinds[own.is_record]}, as {own.reason}; but {series.file} of the same "
        f"series is {kinds[series.is_record]}",
        f"{_KEYS}{_record_key(group, spec)} for records. If there are both, make two series",
    )


def _without_time(group: ChannelGroup, spec: SeriesSpec) -> Verdict:
    habits = _habits(group)
    counts = Counter(habits.values())
    rows = max(len(source.channels[0].values()) for source in group.measured.values())
    held = counts["holds"] + counts["ramps"] + counts["swings"]
    # Repeats of one operating point hold their level too, but nobody makes hundreds.
    is_sampled = counts["ramps"] or counts["swings"] or rows > _MANY_REPEATS
    if counts["steps"] or held <= counts["climbs"] or not is_sampled:
        return Verdict(False, "the rows have no time, and do not look like samples")
    if counts["climbs"] or (setpoints_of(group, spec) and counts["ramps"]):
        raise SpecError(
            "the rows look like samples, but the file has no time",
            f"{_KEYS}give sample_rate for a record. Or map `time` under [channels]",
        )
    return Verdict(True, "the rows look like samples", firm=False)


def _habits(group: ChannelGroup) -> dict[str, Habit]:
    columns: dict[str, Floats] = {name: s.readings() for name, s in group.measured.items()}
    return {name: found for name, values in columns.items() if (found := habit(values))}


def _telling(group: ChannelGroup, spec: SeriesSpec) -> dict[str, Habit]:
    """The setpoints and loads, or else all columns: a position climbs in any record."""
    habits, setpoints = _habits(group), setpoints_of(group, spec)
    chosen = {n: h for n, h in habits.items() if n in setpoints or group.sources[n].is_load}
    return chosen or habits


def _are_set(habits: dict[str, Habit], group: ChannelGroup, spec: SeriesSpec) -> bool:
    return any(habits.get(name) in ("steps", "climbs") for name in setpoints_of(group, spec))


def _mixed(group: ChannelGroup, moving: str, holding: str) -> SpecError:
    return SpecError(
        f'the rows may be runs, as "{group.sources[moving].heading}" changes from each to the '
        f'next; or samples, as "{group.sources[holding].heading}" does not',
        f'{_KEYS}split = "whole" for a record of one run',
    )


def _record_key(group: ChannelGroup, spec: SeriesSpec) -> str:
    if not group.has_time:
        return "give sample_rate"
    return 'split = "auto"' if setpoints_of(group, spec) else 'split = "whole"'
