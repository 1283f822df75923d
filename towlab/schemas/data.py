"""Stored data as analyses, plots and the Python API receive it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import polars as pl
from numpy.typing import NDArray

from towlab.errors import ModelError, NotFoundError, suggest
from towlab.schemas.quantities.catalogue import Quantity, describe
from towlab.schemas.uncertainty import SOURCE_COLUMNS

_SAME_PARTICULAR = 1e-3


@dataclass(frozen=True)
class SeriesData:
    """The runs of a series that are not excluded."""

    name: str
    kind: str
    origin: str
    """tank, cfd, panel, or another word from its series.toml."""
    points: pl.DataFrame
    """A row per run: `run`, `file`, then `q` and `q_uncertainty` for each quantity, in stored
    units and null where undefined, then any text columns. `q_dof` is there where an uncertainty
    has few degrees of freedom. A series whose coefficients need the water has `density` and
    `viscosity` among them."""
    model: Mapping[str, Any]
    """The [model] table: numbers in stored units, and text."""
    quantities: tuple[Quantity, ...] = ()
    spec: Mapping[str, Any] = field(default_factory=dict)
    """The whole series.toml, as written."""
    description: str = ""
    warnings: tuple[str, ...] = ()
    """What ingest had to say about the files and the series."""
    sources: pl.DataFrame = field(default_factory=SOURCE_COLUMNS.to_frame)
    """The errors that runs share: how far each `quantity` of each `run` moves with a `source`."""
    flags: pl.DataFrame = field(default_factory=pl.DataFrame)
    """`run`, `flag` and `message` of what looks doubtful in the runs."""
    recorded: pl.DataFrame | None = None
    """While uncertainty is carried through an analysis: the points as they are stored."""

    def without_excluded(self) -> "SeriesData":
        """Of a series that was read with its excluded runs: what analyses get."""
        if "excluded" not in self.points.columns:
            return self
        kept = self.points.filter(~pl.col("excluded")).drop("excluded", "flags")
        return replace(self, points=kept)

    def as_recorded(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """The same runs with no error added, and with their total uncertainties. Choose runs and
        the abscissae of result tables by these, so that they hold still when an error moves."""
        points = self.points if points is None else points
        if self.recorded is None:
            return points
        order = self.recorded["run"].arg_sort()
        rows = self.recorded["run"].gather(order).search_sorted(points["run"])
        return self.recorded[order.gather(rows)]

    def need(self, *columns: str) -> pl.DataFrame:
        """The points where all these columns are defined; an error if one does not exist."""
        for column in columns:
            if column not in self.points.columns:
                known = suggest(column, (quantity.name for quantity in self.quantities))
                raise NotFoundError(f'series "{self.name}" has no quantity "{column}"', known)
        gaps = [column for column in columns if self.points[column].null_count()]
        return self.points.drop_nulls(gaps) if gaps else self.points

    def particular(self, key: str) -> float:
        """The runs' value of a particular; an error if there is none, or if they differ in it."""
        value = self.optional_particular(key)
        if value is None:
            raise NotFoundError(
                f'series "{self.name}" does not state its {key}',
                f"Add {key} under [model] in its series.toml and ingest it again",
            )
        return value

    def optional_particular(self, key: str) -> float | None:
        """What is given for a run's file counts before [model]. None if neither states it."""
        stated = self.model.get(key)
        general = float(stated) if isinstance(stated, int | float) else None
        own = self.points.get_column(key, default=None)
        if own is None or not own.dtype.is_numeric() or not own.count():
            return general
        if general is None and own.null_count():
            raise NotFoundError(
                f'series "{self.name}" states its {key} for some runs only',
                f"Add {key} under [model] for the others, or choose runs with where",
            )
        values = own.cast(pl.Float64).fill_null(general or 0.0).to_numpy()
        low, high = float(values.min()), float(values.max())
        if high - low > _SAME_PARTICULAR * max(abs(low), abs(high)):
            raise ModelError(
                f'the runs of series "{self.name}" differ in {key}, from {low:.4g} to {high:.4g}',
                f"Choose one condition, as with where = {{ {key} = {values[0]:.4g} }}",
            )
        return low if low == high else float(values.mean())

    def describe(self, column: str) -> Quantity:
        return describe(column, self.quantities)


@dataclass(frozen=True)
class ComputedSeries:
    """Marks a table of a result as a series under the analysis's name, a row to a run.

    Rows whose `converged` is false become excluded runs, with their `reason` if there is one.
    """

    table: str
    kind: str
    origin: str = "panel"
    model: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class Result:
    """What an analysis computes. Values are in stored units; NaN is stored as NULL."""

    tables: dict[str, pl.DataFrame]
    """Columns hold numbers, booleans or text. The first table is the one shown by default."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Numeric or text arrays of any shape, such as a model's weights. Never objects."""
    warnings: list[str] = field(default_factory=list)
    columns: tuple[Quantity, ...] = ()
    """Entries for columns known only at run time. On loading: an entry for every column."""
    series: ComputedSeries | None = None

    def describe(self, column: str) -> Quantity:
        return describe(column, self.columns)


@dataclass(kw_only=True)
class StoredResult(Result):
    """A result with its provenance."""

    name: str
    kind: str
    number: int
    """1 for the analysis's first result, 2 for the next."""
    spec: Mapping[str, Any]
    inputs: Mapping[str, str]
    """The fingerprint of each input, by name."""
    version: int
    seed: int
    duration: float
    finished: datetime
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What each table holds."""


@dataclass(frozen=True)
class RunDetail:
    """Everything stored about one run, short of its samples."""

    series: str
    run: int
    file: str | None
    sha256: str | None
    table: str
    t_start: float | None
    t_end: float | None
    line: int | None
    """For a row of a table, which has no window."""
    excluded: bool
    reason: str | None
    measurements: pl.DataFrame
    """The columns of the `measurements` view, and `meaning`, `source`, `scale` and `shift`."""
    corrections: pl.DataFrame
    flags: pl.DataFrame
    channels: pl.DataFrame
    """`quantity`, `channel`, `unit` and `weight` of each column that was used."""
    windows: pl.DataFrame
    """`run`, `t_start`, `t_end` and `excluded` of all runs in the same record."""
    rests: pl.DataFrame
    reviews: pl.DataFrame
    curves: pl.DataFrame = field(default_factory=pl.DataFrame)
    """`curve`, `quantity`, `x`, `y` and `uncertainty` of its cycles, spectra and fits."""
