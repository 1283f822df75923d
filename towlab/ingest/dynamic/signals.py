"""The samples of a group of channels, and the results that are drawn from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from towlab.errors import SpecError, suggest
from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable, Span
from towlab.models.arrays import Floats
from towlab.models.dynamic.cycles import unwrapped_swing
from towlab.models.dynamic.estimate import Estimate
from towlab.models.signals.conditioning import FILTER_ORDER
from towlab.schemas.quantities.catalogue import Quantity, describe
from towlab.schemas.series_spec import SeriesSpec

Signal = tuple[Floats, Floats]
"""Times and values."""
SURROUNDINGS = ("speed", "rate", "temperature", "density", "viscosity")
"""Channels that get a mean only."""
FILTERED = 0.01
"""The share of an amplitude that a low-pass filter may take without a flag."""


class _WrappingAngle(BoundQuantity):
    def unwrapped(self) -> Floats | None:
        turn = 360 / abs(self.spec.gain * self.conversion.scale)
        return unwrapped_swing(super().readings(), turn)

    def readings(self) -> Floats:
        whole = self.unwrapped()
        return super().readings() if whole is None else whole


@dataclass
class Signals:
    group: ChannelGroup
    spec: SeriesSpec
    additions: dict[tuple[str, int], Floats] = field(default_factory=dict)
    """By quantity and run: what a second-order balance adds to each sample, less its mean."""

    def require(self, name: str, key: str) -> str:
        if name not in self.group.measured:
            remedy = f"Map it under [channels]. {suggest(name, self.group.measured)}"
            raise SpecError(f'"{name}" is not among the channels', remedy, f'key "{key}"')
        return name

    def unit(self, name: str) -> str:
        return self.group.sources[name].quantity.unit

    def unwrap_angles(self) -> None:
        """Motion capture gives a heading of -1° as 359°, and one of 181° as -179°."""
        for name, source in self.group.measured.items():
            if source.quantity.unit == "deg" and source.spec.gain and not source.spec.calibration:
                angle = _WrappingAngle(**vars(source))
                if angle.unwrapped() is not None:
                    self.group.sources[name] = angle

    def check_filter(self, out: "Outcomes", run: int, name: str, frequency: float) -> None:
        """Flags a low-pass filter that reaches down to a frequency (Hz) of the results."""
        if not (cutoff := self.group.sources[name].spec.lowpass):
            return
        loss = 1 - 1 / (1 + (frequency / cutoff) ** (2 * FILTER_ORDER))
        if loss > FILTERED:
            message = (
                f"The filter of {name} at {cutoff:g} Hz takes {loss:.0%} of the amplitude at "
                f"{frequency:.3g} Hz, so the results are too small. Remove lowpass, or raise it to "
                f"{2 * frequency:.2g} Hz or more."
            )
            out.flag(run, name, "filtered", message)

    def readings(self, name: str, window: Span | None = None) -> Signal:
        source = self.group.sources[name]
        values = source.readings()
        clock = self.group.clock(source.channels[0], len(values))
        cut = slice(None) if window is None else clock.between(*window)
        return clock.all_times()[cut], values[cut]

    def scaled(self, name: str, window: Span | None = None) -> Signal:
        """With gain, offset and unit, which is all that is known before the runs are."""
        source = self.group.sources[name]
        times, values = self.readings(name, window)
        offset = 0.0 if isinstance(source.spec.offset, str) else source.spec.offset
        return times, (values * source.spec.gain + offset) * source.conversion.scale

    def corrected(self, table: RunTable, name: str, run: int) -> Signal:
        """Over a run's window, with every correction."""
        assert table.windows is not None
        column = table.columns[name]
        times, values = self.readings(name, table.windows[run])
        values = (values - column.statistics["mean"][run]) * column.scale
        return times, values + column.value[run] + self.additions.get((name, run), 0.0)

    def speed(self) -> Signal | None:
        return self.scaled("speed") if "speed" in self.group.measured else None

    def condition(self, table: RunTable, name: str, run: int) -> float | None:
        """A run's value of something that is measured, given for its file, or under [model]."""
        if name in table.columns and np.isfinite(value := table.columns[name].value[run]):
            return float(value)
        stated = self.spec.particulars().get(name)
        return float(stated) if isinstance(stated, int | float) else None


@dataclass
class Outcomes:
    """Gathers results run by run, and adds them to a run table as columns."""

    table: RunTable
    columns: dict[str, Column] = field(default_factory=dict)
    _powers: dict[str, dict[str, Floats]] = field(default_factory=dict)

    def put(
        self,
        run: int,
        quantity: Quantity | str,
        found: Estimate | float,
        method: str,
        gains: Mapping[str, float] | None = None,
    ) -> Column:
        """`gains` holds the power with which the result follows the gain of each channel."""
        quantity = describe(quantity) if isinstance(quantity, str) else quantity
        if quantity.name not in self.columns:
            value, spread = np.full((2, len(self.table)), np.nan)
            dof = np.full(len(self.table), np.inf)
            self.columns[quantity.name] = Column(quantity, "given", value, spread, method, dof=dof)
        powers = self._powers.setdefault(quantity.name, {})
        for parent, power in (gains or {}).items():
            powers.setdefault(parent, np.zeros(len(self.table)))[run] = power
        column = self.columns[quantity.name]
        assert isinstance(column.dof, np.ndarray)
        found = found if isinstance(found, Estimate) else Estimate(found)
        column.value[run], column.uncertainty[run], column.dof[run] = found
        return column

    def flag(self, run: int, quantity: str | None, flag: str, message: str) -> None:
        self.table.flags.append((run, quantity, flag, message))

    def curve(
        self, run: int, curve: str, quantity: str, x: Floats, y: Floats, u: Floats | None = None
    ) -> None:
        spread = np.full(len(x), np.nan) if u is None else u
        self.table.curves.append((run, curve, quantity, x, y, spread))

    def finish(self) -> None:
        for name, column in self.columns.items():
            if name in self.table.columns:
                raise SpecError(
                    f'"{name}" is a result of this test, so it cannot be mapped or given as well',
                    f'Give yours another name, such as "nominal_{name}"',
                )
            for parent, power in self._powers[name].items():
                shares = self.table.columns[parent].gain_errors
                column.add_errors(shared={s: power * e * column.value for s, e in shares.items()})
            self.table.columns[name] = column
        self.columns = {}


def replace_mean(column: Column, run: int, mean: Estimate) -> None:
    """Put a better mean of the readings in place of the plain one, before any correction."""
    column.value[run] = column.statistics["mean"][run] = mean.value
    column.uncertainty[run] = column.statistics["scatter"][run] = mean.uncertainty
    column.dof = np.array(np.broadcast_to(column.dof, column.value.shape), dtype=float)
    column.dof[run] = mean.dof
