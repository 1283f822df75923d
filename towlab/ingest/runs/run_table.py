"""The table in which the runs of one channel group are reduced: a column per quantity."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from towlab.ingest.runs.run_column import Column
from towlab.models.arrays import Bools, Floats
from towlab.schemas.quantities.catalogue import Quantity

Span = tuple[float, float]


@dataclass(frozen=True)
class Mark:
    """A stretch of a record, and what it is."""

    start: float
    end: float
    state: Literal["run", "standstill", "transient", "gap", "unused"]
    detail: str
    brief: bool = False
    """For an unused stretch: whether only `min_duration` keeps it from being a run."""
    told: bool = False
    """Whether a flag speaks of it already."""


@dataclass
class RunTable:
    part: str
    anchors: list[str]
    """How reviews find each run again."""
    windows: list[Span] | None = None
    """None for the rows of a table."""
    rests: list[Span] = field(default_factory=list)
    """The standstills that give the zeros, in seconds; for a table, each one's row twice."""
    rows: np.ndarray | None = None
    lines: np.ndarray | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    labels: dict[str, list[str | None]] = field(default_factory=dict)
    flags: list[tuple[int, str | None, str, str]] = field(default_factory=list)
    """The run's index, the quantity, the flag and its message."""
    exclusions: dict[int, str] = field(default_factory=dict)
    standing: dict[str, Bools] = field(default_factory=dict)
    """For speeds and rates: the runs in which only noise parts them from zero."""
    curves: list[tuple[int, str, str, Floats, Floats, Floats]] = field(default_factory=list)
    """The run's index, the curve, the quantity, and its x, y and uncertainty."""
    split: str = ""
    split_reason: str | None = None
    """The evidence for the split; None where a key, the kind or the format states it."""
    marks: list[Mark] = field(default_factory=list)
    """What is known of the time outside the windows. A later mark covers an earlier one."""
    doubts: list[tuple[Span, str, str]] = field(default_factory=list)
    """The windows and zeros in which a clamp may hold a load, with that load and the message."""
    stops: bool = False
    """Whether the rig is ever without motion, so that a zero is to be expected."""
    rests_given: bool = False
    own_zeros: dict[int, Span] = field(default_factory=dict)
    """By run: the zero that a reviewer gave it. These are among `rests`."""
    reserved: set[Span] = field(default_factory=set)
    """Those of `rests` that serve no run but the one that they were given to."""
    confirmed_zeros: set[int] = field(default_factory=set)
    """The runs whose standstills before and after read alike, though a pause lies between."""
    near_zeros: dict[int, Span] = field(default_factory=dict)
    """By run: the one standstill that serves it, as the other is beyond a pause and differs."""
    accepted: set[tuple[int, str]] = field(default_factory=set)
    """The flags that a reviewer has accepted, each with its run."""

    def __len__(self) -> int:
        return len(self.anchors)

    @property
    def shared_rests(self) -> list[Span]:
        return [span for span in self.rests if span not in self.reserved]

    def single_zero(self, run: int) -> Span | None:
        """The standstill that alone gives a run's zero, whatever the series' method."""
        return self.own_zeros.get(run) or self.near_zeros.get(run)

    def give_zero(self, run: int, span: Span) -> None:
        if span not in self.rests:
            self.rests.append(span)
            self.reserved.add(span)
        self.own_zeros[run] = span
        idle = self.reserved - set(self.own_zeros.values())
        self.rests = [rest for rest in self.rests if rest not in idle]

    def add_given(self, quantity: Quantity, value: Floats | float, detail: str) -> Column:
        values = np.full(len(self), value, dtype=float)
        column = Column(quantity, "given", values, np.full(len(self), np.nan), formula=detail)
        self.columns[quantity.name] = column
        return column

    def flag(self, runs: Bools, quantity: str | None, flag: str, message: str) -> None:
        self.flags += [(int(run), quantity, flag, message) for run in np.flatnonzero(runs)]

    def place(self, run: int) -> str:
        table = f'table "{self.part}", ' if self.part else ""
        if self.windows is not None:
            return f"{table}{self.windows[run][0]:.12g} to {self.windows[run][1]:.12g} s"
        return table + (f"row {run + 1}" if self.lines is None else f"line {self.lines[run]}")
