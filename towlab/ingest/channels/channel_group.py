"""The columns of a file that make runs together, and the clock of each."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import polars as pl

from towlab.errors import ReadError, SpecError
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.conditioned import conditioned, speed_from_position
from towlab.ingest.channels.time_base import Span, TimeBase
from towlab.models.arrays import Floats
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX
from towlab.schemas.record import Channel, Record
from towlab.schemas.series_spec import SeriesSpec
from towlab.schemas.units import parse_value
from towlab.sql.files import seconds_per
from towlab.sql.summaries import some

_STEPS_LOOKED_AT = 5000


@dataclass
class ChannelGroup:
    name: str
    record: Record
    sources: dict[str, BoundQuantity]
    labels: dict[str, Channel]
    status: Channel | None = None
    sample_rate: float | None = None
    time_columns: dict[str, BoundQuantity] = field(default_factory=dict)
    """Unmapped columns that time the others. In a table of runs they are quantities."""
    calibrations: dict[str, tuple[float, float]] = field(default_factory=dict)
    """By quantity: the gain and the intercept of its calibration."""
    _clocks: dict[object, TimeBase] = field(default_factory=dict)

    @property
    def measured(self) -> dict[str, BoundQuantity]:
        """The sources that are neither the time nor another's uncertainty."""
        return {
            name: source
            for name, source in self.sources.items()
            if name != "time"
            and not (name.endswith(UNCERTAINTY_SUFFIX) and _parent(name) in self.sources)
        }

    @property
    def has_time(self) -> bool:
        return any(self.is_timed(source.channels[0]) for source in self.measured.values())

    def condition(self, spec: SeriesSpec) -> None:
        """Apply the steps that work on samples. Only a record has any."""
        if self.has_time and (speed := speed_from_position(self.sources, spec)):
            self.sources = {"speed": speed} | self.sources
        for name, source in self.measured.items():
            self.sources[name] = conditioned(source, partial(self._true_clock, source))

    def line(self, source: BoundQuantity) -> tuple[float, float]:
        """The gain and the offset that bring a reading to the stored unit."""
        spec, scale = source.spec, source.conversion.scale
        gain, intercept = self.calibrations.get(source.quantity.name, (scale, 0.0))
        offset = spec.offset
        if isinstance(offset, str):
            offset = parse_value(offset, source.quantity.unit, difference=True) / scale
        return gain * spec.gain, intercept * spec.gain + offset * scale

    def recorded(self, source: BoundQuantity, readings: Floats) -> list[Span]:
        """The stretches in which a channel has values."""
        clock = self.clock(source.channels[0], len(readings))
        with np.errstate(all="ignore"):
            if np.isfinite(readings.sum()):
                return clock.recorded
        return clock.only(np.flatnonzero(np.isfinite(readings))).recorded

    def time_steps(self) -> Floats | None:
        """Some steps of the first channel's clock in seconds, whether it is sound or not."""
        for channel in (source.channels[0] for source in self.measured.values()):
            if column := self._time_column(channel, None):
                steps = np.diff(column[0].values()[:_STEPS_LOOKED_AT]) * column[1]
                return np.asarray(steps[steps >= 0])
            if channel.step:
                return np.full(min(len(channel.values()) - 1, _STEPS_LOOKED_AT), channel.step)
        return None

    def takes_sample_rate(self, channel: Channel) -> bool:
        """What a channel says of itself goes first. A time column for all is not its own."""
        columns = {(c.table, c.time_channel) for c in self.record.channels if c.time_channel}
        is_own = channel.time_channel and sum(table == channel.table for table, _ in columns) > 1
        has_step = channel.step and "default step" not in channel.metadata  # LabVIEW's 1 s
        return bool(self.sample_rate and not has_step and not is_own)

    def time_channels(self) -> list[Channel]:
        """The columns that time the measured ones."""
        first = [source.channels[0] for source in self.measured.values()]
        distinct = {(c.table, c.time_channel): c for c in first if not self.takes_sample_rate(c)}
        found = (self._time_column(channel, None) for channel in distinct.values())
        return [column[0] for column in found if column]

    def sample_rate_doubts(self) -> list[str]:
        """Where the stated rate has no effect, or overrules a time column that says otherwise."""
        assert self.sample_rate
        first = [source.channels[0] for source in self.measured.values()]
        if not any(map(self.takes_sample_rate, first)):
            return [
                'The key "runs.sample_rate" has no effect: channels time themselves. Remove it.'
            ]
        steps = replace(self, sample_rate=None).time_steps()
        if steps is None or not steps.any() or any(channel.step for channel in first):
            return []
        if abs(steps.mean() * self.sample_rate - 1) < 0.02:
            return []
        return [
            f"The time column gives {1 / steps.mean():.4g} samples per second on average, but "
            "sample_rate overrules it and hides any pause. If the column is right, remove the key."
        ]

    def time_source(self) -> tuple[Channel, float] | None:
        """The column mapped as time, and its seconds per unit."""
        source = self.sources.get("time")
        if source is None or self.sample_rate:
            return None
        return source.channels[0], source.conversion.scale * source.spec.gain

    def is_timed(self, channel: Channel) -> bool:
        return bool(
            self.sample_rate or "time" in self.sources or channel.step or channel.time_channel
        )

    def clock(self, channel: Channel, count: int) -> TimeBase:
        """The time axis of a channel; its index, if nothing tells the time."""
        key = (channel.table, channel.time_channel, channel.step, channel.start, count)
        if key not in self._clocks:
            self._clocks[key] = self._new_clock(channel, count)
        return self._clocks[key]

    def line_of(self, table: str, rows: np.ndarray) -> np.ndarray | None:
        lines = self.record.lines.get(table)
        if lines is None:
            return None
        return np.asarray(rows + lines if isinstance(lines, int) else np.asarray(lines)[rows])

    def _true_clock(self, source: BoundQuantity, count: int) -> TimeBase:
        if not self.is_timed(source.channels[0]):
            raise SpecError(
                "conditioning needs a time, and the file has none",
                "Map `time` under [channels], or give sample_rate under [runs]",
            )
        return self.clock(source.channels[0], count)

    def _time_column(self, channel: Channel, count: int | None) -> tuple[Channel, float] | None:
        """The column that times a channel, with its seconds per unit. The mapped one serves the
        channels that have no clock of their own."""
        table = [other for other in self.record.channels if other.table == channel.table]
        own = next((other for other in table if other.name == channel.time_channel), None)
        named = self.time_source()
        if named and named[0].table == channel.table:
            has_own = own is not None and named[0].time_channel not in (None, own.name)
            if not has_own and count in (None, len(named[0].values())):
                return named
        return None if own is None else (own, seconds_per(own.unit))

    def _new_clock(self, channel: Channel, count: int) -> TimeBase:
        if self.sample_rate and self.takes_sample_rate(channel):
            return TimeBase(count, start=channel.start, step=1 / self.sample_rate)
        if column := self._time_column(channel, count):
            times = self.ascending(column[0], column[0].values(), column[1])[:count]
            return TimeBase(count, times, restarts=column[0].restarts)
        if self.time_source() and not channel.step:
            remedy = "Give sample_rate under [runs] instead"
            raise SpecError(f'the time column does not fit column "{channel.name}"', remedy)
        return TimeBase(count, start=channel.start, step=channel.step or 1.0)

    def ascending(self, channel: Channel, times: np.ndarray, seconds: float) -> np.ndarray:
        in_order = times[1:] >= times[:-1]
        if len(times) and not (in_order.all() and np.isfinite(times[[0, -1]]).all()):
            from towlab.schemas.frames import failures, record_schema

            frame = pl.DataFrame({"time": times}, {"time": pl.Float64})
            rows = np.array([failure.row for failure in failures(record_schema(), frame)])
            lines = self.line_of(channel.table, rows)
            word, places = ("sample", rows + 1) if lines is None else ("line", lines)
            further = f", also at {word} {some([*map(str, places[1:])])}" if len(rows) > 1 else ""
            raise ReadError(
                f"the time is missing or runs backwards{further}",
                "Mend the file. Or, under [runs], give sample_rate if the samples are evenly "
                'spaced, or set split = "rows" if each row is a run',
                f'{word} {places[0]}, column "{channel.name}"',
            )
        return times if seconds == 1 else times * seconds


def _parent(name: str) -> str:
    return name.removesuffix(UNCERTAINTY_SUFFIX)
