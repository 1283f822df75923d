"""One quantity in every run of a file, with the corrections made to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.uncertainty import remainder
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.uncertainty import Source


@dataclass
class Step:
    """One correction: the value after it, and the standard uncertainty that it adds."""

    correction: str
    details: list[str] | str
    value: Floats
    uncertainty: Floats | None


@dataclass
class Column:
    """One quantity in every run. NaN is undefined in `value`, and unknown in `uncertainty`.

    `uncertainty` is the total. What `shared` does not explain of it is each run's own scatter.
    """

    quantity: Quantity
    source: Literal["channel", "given", "formula"]
    value: Floats
    uncertainty: Floats
    formula: str | None = None
    statistics: dict[str, Floats] = field(default_factory=dict)
    """Of the readings, by the field names of `Summary`."""
    rest_values: Floats = field(default_factory=lambda: np.zeros(0))
    rest_scatter: Floats = field(default_factory=lambda: np.zeros(0))
    stuck_rests: dict[int, float] = field(default_factory=dict)
    """By standstill: the share of it in which the gauge sits at a limit."""
    scale: float = 1.0
    """How much the value moves with the reading."""
    steps: list[Step] = field(default_factory=list)
    shared: dict[Source, Floats] = field(default_factory=dict)
    """How far each value moves, with its sign, when a source is off by its standard uncertainty."""
    gain_errors: dict[Source, float] = field(default_factory=dict)
    """Of the sources that act as a factor: the share by which any reading moves with them."""
    tare_at_rest: float | None = None
    """What its tares would take off at standstill; None if it has none."""
    dof: Floats | float = np.inf
    """The degrees of freedom of the runs' own scatter."""

    @property
    def own_uncertainty(self) -> Floats:
        return remainder(self.uncertainty, self.shared.values())

    def add_errors(
        self, own: Floats | float | None = None, shared: Mapping[Source, Floats] | None = None
    ) -> Floats | None:
        """Add scatter and shared errors. Returns the standard uncertainty of what was added."""
        parts = {s: self._for_each_run(part) for s, part in (shared or {}).items()}
        scatter = [] if own is None else [self._for_each_run(own)]
        if not parts and not scatter:
            return None
        before = self.own_uncertainty
        for source, part in parts.items():
            self.shared[source] = self.shared.get(source, 0.0) + np.where(np.isnan(part), 0.0, part)
        self.uncertainty = _in_quadrature([before, *scatter, *self.shared.values()])
        return _in_quadrature([*scatter, *parts.values()])

    def _for_each_run(self, amount: Floats | float) -> Floats:
        return np.full(self.value.shape, amount, dtype=float)

    def multiply(self, correction: str, detail: str, factor: float) -> None:
        self.value, self.rest_values = self.value * factor, self.rest_values * factor
        self.uncertainty = self.uncertainty * abs(factor)
        self.shared = {source: part * factor for source, part in self.shared.items()}
        self.rest_scatter = self.rest_scatter * abs(factor)
        self.scale *= factor
        self.steps.append(Step(correction, detail, self.value, None))

    def move_origin(self, amount: float) -> None:
        """Add to runs and rests alike, as part of the last step."""
        self.value, self.rest_values = self.value + amount, self.rest_values + amount
        self.steps[-1].value = self.value

    def subtract(
        self,
        correction: str,
        details: list[str] | str,
        amount: Floats | float,
        uncertainty: Floats | float | None = None,
        shared: Mapping[Source, Floats] | None = None,
    ) -> None:
        """`uncertainty` is independent from run to run; `shared` is as the field of that name."""
        self.value = self.value - amount
        added = self.add_errors(uncertainty, shared)
        self.steps.append(Step(correction, details, self.value, added))


def _in_quadrature(parts: list[Floats]) -> Floats:
    """Unknown only where every part is."""
    stacked = np.array(parts, dtype=float)
    unknown = np.isnan(stacked)
    squares = np.where(unknown, 0.0, stacked**2).sum(axis=0)
    return np.where(unknown.all(axis=0), np.nan, np.sqrt(squares))
