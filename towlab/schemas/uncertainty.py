"""Sources of error, and the columns by which a table states an uncertainty."""

from dataclasses import dataclass
from math import inf

import numpy as np
import polars as pl

from towlab.models.arrays import Floats
from towlab.models.uncertainty import half_width, remainder
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX

DOF_SUFFIX = "_dof"
GAIN, OFFSET, CALIBRATION = "gauge gain", "gauge offset", "calibration"
ZERO, TARE, PARTICULAR, TEMPERATURE = "zero", "tare", "particular", "temperature"
SCATTER, METHOD = "scatter", "method"
MOST_SHARED_ZEROS = 12
"""More zeros than this for one gauge act as scatter between the runs, and are counted as that."""
SOURCE_COLUMNS = pl.Schema(
    {
        "run": pl.Int64(),
        "quantity": pl.String(),
        "source": pl.String(),
        "category": pl.String(),
        "contribution": pl.Float64(),
        "dof": pl.Float64(),
    }
)
_PART = " #"


@dataclass(frozen=True)
class Source:
    """One error that several values share. Errors of different names are independent.

    A name such as "hull: resistance gauge" says whose it is; without the colon it is the series'
    own. "hub: tare curve #2" is one independent part of an error that a budget lists whole.
    """

    name: str
    category: str
    dof: float = inf

    @property
    def family(self) -> str:
        whole, mark, number = self.name.rpartition(_PART)
        return whole if mark and number.isdigit() else self.name

    def part(self, index: int) -> "Source":
        return Source(f"{self.name}{_PART}{index + 1}", self.category, self.dof)


def family_of(source: pl.Expr) -> pl.Expr:
    """`Source.family`, for a column of names."""
    return source.str.replace(rf"{_PART}\d+$", "")


def shared_errors(sources: pl.DataFrame, points: pl.DataFrame, name: str) -> dict[Source, Floats]:
    """How far a quantity moves with each of a series' sources, in each row of `points`."""
    found = {}
    row_of = {run: row for row, run in enumerate(points["run"])}
    wanted = sources.filter(pl.col("quantity") == name, pl.col("run").is_in(list(row_of)))
    for part in wanted.partition_by("source"):
        first = part.row(0, named=True)
        moves = np.zeros(points.height)
        moves[[row_of[run] for run in part["run"]]] = part["contribution"].to_numpy()
        found[Source(first["source"], first["category"], first["dof"] or inf)] = moves
    return found


def own_uncertainty(sources: pl.DataFrame, points: pl.DataFrame, name: str) -> Floats:
    """The part of a quantity's uncertainty that is each run's alone; NaN where none is known."""
    if name + UNCERTAINTY_SUFFIX not in points.columns:
        return np.full(points.height, np.nan)
    total = points[name + UNCERTAINTY_SUFFIX].cast(pl.Float64).to_numpy()
    return remainder(total, shared_errors(sources, points, name).values())


def companion_names(name: str) -> tuple[str, str]:
    """The columns of a value's standard uncertainty and of its degrees of freedom."""
    if name == "value":
        return "uncertainty", "dof"
    return name + UNCERTAINTY_SUFFIX, name + DOF_SUFFIX


def interval(table: pl.DataFrame, name: str) -> Floats | None:
    """Half the 95 % interval of a column, NaN where unknown; None if the table states none.

    `x_uncertainty` is standard. `x_dof` holds its degrees of freedom: absent or NULL means many.
    """
    standard, dof = companion_names(name)
    if standard not in table.columns:
        return None
    freedom = table[dof].cast(pl.Float64).to_numpy() if dof in table.columns else None
    return half_width(np.asarray(table[standard].cast(pl.Float64).to_numpy()), freedom)
