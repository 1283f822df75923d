"""Which quantities of a table were set in steps, so that a diagram does not mix their curves."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from towlab.models.arrays import Floats
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX, Quantity
from towlab.schemas.uncertainty import DOF_SUFFIX

MOST_LEVELS = 40
_SCATTER = 0.01
"""How far the readings of one level may lie apart, as a share of the column's span."""
_NEVER_SET = ("run", "converged", "temperature", "density", "viscosity")


def is_outcome(quantity: Quantity) -> bool:
    """Whether it is a load or its coefficient, which nobody sets."""
    return quantity.unit in ("N", "N*m", "W") or quantity.symbol.startswith(("K", "C", "η"))


def numeric_columns(frame: pl.DataFrame) -> list[str]:
    """Those that hold a value, without the uncertainties and their degrees of freedom."""
    freedoms = {name + DOF_SUFFIX for name in frame.columns}
    return [
        column.name
        for column in frame
        if column.dtype.is_numeric() and column.count()
        if not column.name.endswith(UNCERTAINTY_SUFFIX) and column.name not in freedoms
    ]


def values_of(frame: pl.DataFrame, column: str) -> Floats:
    return frame[column].cast(pl.Float64).to_numpy()


def varies(frame: pl.DataFrame, column: str) -> bool:
    return frame[column].drop_nulls().n_unique() > 1


def levels_of(values: Floats) -> Floats | None:
    """The level of each value, if they gather at a few repeated levels. A level is the median of
    its values, so measured setpoints count too."""
    known = np.isfinite(values)
    ordered = np.sort(values[known])
    if len(ordered) < 2:
        return None
    distinct, counts = np.unique(ordered, return_counts=True)
    if len(distinct) <= MOST_LEVELS and np.median(counts) >= 2:
        return values
    scatter = _SCATTER * (ordered[-1] - ordered[0])
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > scatter) + 1)
    if len(groups) > min(MOST_LEVELS, 0.6 * len(ordered)) or max(map(np.ptp, groups)) > scatter:
        return None
    medians = np.array([np.median(group) for group in groups])
    position = np.searchsorted([group[0] for group in groups], values, side="right") - 1
    return np.where(known, medians[position], np.nan)


def other_parameters(frame: pl.DataFrame, x: str, candidates: Iterable[str]) -> list[str]:
    """The candidates that take several levels at one `x`. One that follows from those before it,
    as the Froude number does from the speed, is left out."""
    along = values_of(frame, x)
    stepped = levels_of(along)
    keys = pl.DataFrame({"x": along if stepped is None else stepped, "group": np.zeros(len(frame))})
    found = []
    for name in candidates:
        if name == x or name in _NEVER_SET or not varies(frame, name):
            continue
        level = levels_of(values_of(frame, name))
        if level is None:
            continue
        keys = keys.with_columns(level=level)
        if _is_independent(keys.drop_nans()):
            found.append(name)
            keys = keys.with_columns(group=pl.struct("group", "level").rank("dense"))
    return found


def level_choices(frame: pl.DataFrame, column: str) -> list[float]:
    """Its levels, a typical one first: zero or else the middle one, of those with many rows."""
    level = at_levels(frame, column)
    distinct, counts = np.unique(level[np.isfinite(level)], return_counts=True)
    if not len(distinct):
        return []
    full = distinct[2 * counts > counts.max()]
    typical = 0.0 if 0 in full else full[len(full) // 2]
    return sorted(map(float, distinct), key=lambda level: level != typical)


def at_levels(frame: pl.DataFrame, column: str) -> Floats:
    values = values_of(frame, column)
    level = levels_of(values)
    return values if level is None else level


def held_at(frame: pl.DataFrame, held: Mapping[str, float]) -> pl.DataFrame:
    """The rows at these levels. A column that the frame lacks holds nothing back."""
    keep = np.ones(len(frame), dtype=bool)
    for name in held.keys() & set(frame.columns):
        level = at_levels(frame, name)
        distinct = np.unique(level[np.isfinite(level)])
        step = np.diff(distinct).min() if len(distinct) > 1 else abs(held[name])
        keep &= np.abs(level - held[name]) <= _SCATTER * step
    return frame.filter(keep)


def repeats_of(points: pl.DataFrame, run: int, settings: Iterable[str]) -> list[int]:
    """The runs, this one too, that match it in each setting within 1 % of the setting's largest
    value. Without a setting, nothing is known to be a repeat."""
    own = points.row(by_predicate=pl.col("run") == run, named=True)
    alike = [
        (pl.col(name) - own[name]).abs() <= _SCATTER * pl.col(name).abs().max()
        for name in settings
        if own[name] is not None
    ]
    return points.filter(*alike)["run"].to_list() if alike else [run]


def _is_independent(keys: pl.DataFrame) -> bool:
    if keys.n_unique() > keys.n_unique(["group", "x"]):
        return True
    # With no x in common, the levels of a parameter alternate all along x. Those of an outcome
    # change seldom, or return once at most, as an even function does.
    along = keys.sort("group", "x")
    changes = (along["level"].diff().ne(0) & along["group"].diff().eq(0)).sum()
    groups = keys["group"].n_unique()
    returning_once = 2 * (keys.n_unique(["group", "level"]) - groups)
    return bool(changes > max(returning_once, 0.4 * (len(keys) - groups)))
