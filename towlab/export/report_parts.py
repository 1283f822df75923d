"""The tables of a report, as text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from towlab.models.uncertainty import half_width
from towlab.plots.levels import is_outcome, numeric_columns, varies
from towlab.presentation.numbers import UNDEFINED, interval_text, is_interval, plain_text
from towlab.presentation.tables import (
    Describe,
    ShownColumn,
    blocks,
    shown_column,
    shown_meaning,
    shown_table,
)
from towlab.presentation.units import display, unit_text
from towlab.schemas.answer import Scale
from towlab.schemas.data import SeriesData
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX
from towlab.schemas.uncertainty import interval

__all__ = ["UNDEFINED", "unit_text"]

SUFFIXES = ("", UNCERTAINTY_SUFFIX, "_dof")
MOST_ROWS = 1000
_PAGE_CHARACTERS = 100
_LEAST_SHARE = 0.01
_LONG_TABLE = 24
_POWER_OF_SCALE = {"m": 1, "m^2": 2, "m^3": 3}
_OF_THE_RIG = ("tank_width", "water_depth", "force_arm", "gauge_spacing")


@dataclass(frozen=True)
class Table:
    """Cells that are ready to print. The first `labels` columns are set flush left."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    units: Sequence[str] = ()
    caption: str = ""
    labels: int = 0
    texts: Sequence[int] = ()
    """Further columns that are set flush left."""
    note: str = ""

    def is_text(self, column: int) -> bool:
        return column < self.labels or column in self.texts

    @property
    def is_narrow(self) -> bool:
        """Whether it needs no more than half the page's width."""
        words = [max(heading.split(), key=len, default="") for heading in self.headings]
        columns = zip(words, *self.rows, strict=True)
        return sum(max(map(len, cells)) + 2 for cells in columns) <= _PAGE_CHARACTERS * 0.55


def cell(value: object, uncertainty: float | None = None) -> str:
    """With a standard uncertainty of many degrees of freedom: value ± its 95 % interval."""
    if isinstance(value, float) and uncertainty is not None:
        half = float(half_width(uncertainty))
        if is_interval(value, half):
            return interval_text(value, half)
    return plain_text(value)


def listing(frame: pl.DataFrame, caption: str = "") -> Table:
    """A table of text, under its own column names."""
    rows = [[cell(value) for value in row] for row in frame.head(MOST_ROWS).iter_rows()]
    return Table(frame.columns, rows, (), caption + _cut_note(frame), frame.width)


def data_tables(
    frame: pl.DataFrame, describe: Describe, caption: str, scale: Scale = "model"
) -> Iterator[Table]:
    """A frame in blocks that fit a page's width. Each repeats the first column."""
    shown = shown_table(frame.head(MOST_ROWS), describe, scale)
    caption += _cut_note(frame)
    if len(frame) == 1:
        rows = [(_named(column), column.cells[0], column.unit) for column in shown.columns]
        yield _side_by_side(Table(("Quantity", "Value", "Unit"), rows, (), caption, 1, (2,)))
        return
    widths = [min(30, max(map(len, (*c.title.split(), *c.cells, "")))) + 2 for c in shown.columns]
    groups = list(blocks(widths, _PAGE_CHARACTERS))
    for number, block in enumerate(groups):
        columns = [shown.columns[index] for index in block]
        table = Table(
            [column.title for column in columns],
            list(zip(*(column.cells for column in columns), strict=True)),
            [column.unit for column in columns],
            caption if number == 0 else "",
            texts=[index for index, column in enumerate(columns) if not column.is_number],
            note=shown.constants_text if number == len(groups) - 1 else "",
        )
        yield _side_by_side(table) if len(frame) > _LONG_TABLE and len(groups) == 1 else table


def legend(frames: Mapping[str, pl.DataFrame], describe: Describe) -> list[tuple[str, str]]:
    """The meaning of each symbol in the headings of these tables."""
    names = (name for frame in frames.values() if len(frame) > 1 for name in frame.columns)
    quantities = map(describe, dict.fromkeys(names))
    symbols = (q for q in quantities if q.symbol and not _is_words(q.symbol))
    return list({q.symbol: shown_meaning(q.meaning) for q in symbols}.items())


def constant_quantities(series: SeriesData) -> list[str]:
    """The conditions with the same value and uncertainty in every run."""
    points = series.points
    return [
        name
        for name in numeric_columns(points)
        if name + UNCERTAINTY_SUFFIX in points
        if name != "converged" and not is_outcome(series.describe(name))
        if len(points) > 1 and not points[name].has_nulls()
        if not varies(points, name) and points[name + UNCERTAINTY_SUFFIX].n_unique() == 1
    ]


def particulars(series: SeriesData) -> Table:
    """The [model] table and the conditions of all runs; with a scale, the ship's dimensions too.
    What the files state goes before [model]."""
    points, scale = series.points, series.model.get("scale")
    rows = []
    for name in dict.fromkeys((*series.model, *constant_quantities(series))):
        values = points if name in points else pl.DataFrame({name: [series.model[name]]})
        if values[name].dtype.is_numeric() and isinstance(series.model.get(name), int | float):
            values = values.with_columns(values[name].fill_null(series.model[name]))
        column = shown_column(values.head(1), name, series.describe, "model")
        quantity, is_one = series.describe(name), not varies(values, name) and len(values)
        model, ship = column.with_unit() if is_one else "differs between runs", ""
        power = None if name in _OF_THE_RIG else _POWER_OF_SCALE.get(quantity.unit)
        if scale and power and is_one and column.is_number and name in series.model:
            size = values[name][0] * float(scale) ** power
            ship = f"{plain_text(size)} {unit_text(quantity.unit)}"
        rows.append((_named(column), f"1 : {model}" if name == "scale" else model, ship))
    if any(ship for *_, ship in rows):
        return _side_by_side(Table(("Particular", "Model", "Ship"), rows, labels=1))
    return _side_by_side(Table(("Particular", "Value"), [row[:2] for row in rows], labels=1))


def uncertainties(series: SeriesData, names: Sequence[str] = ()) -> Table:
    """The median and the largest 95 % interval of each quantity that has one, or of those named."""
    rows = []
    for quantity in (q for q in series.quantities if q.name in names or not names):
        half = interval(series.points, quantity.name)
        size = series.points[quantity.name].abs().to_numpy()
        if half is not None and (known := (half > 0) & (size > 0)).any():
            shown, half = display(quantity), half[known]
            figures = (
                *(shown.factor * f(half) for f in (np.median, np.max)),
                np.median(100 * half / size[known]),
            )
            rows.append((shown.label, *(plain_text(float(f"{f:.2g}")) for f in figures)))
    return Table(("Quantity", "Median ±", "Largest ±", "Median ± [%]"), rows, labels=1)


def budget(frame: pl.DataFrame) -> Table:
    """The sources that matter, under each main figure."""
    rows, last = [], None
    for row in frame.filter(pl.col("share") >= _LEAST_SHARE).iter_rows(named=True):
        size, unit = _two_digits(row["source_size"]), unit_text(row["source_unit"] or "")
        rows.append(
            (
                row["figure"] if row["figure"] != last else "",
                row["source"],
                size if size == UNDEFINED else f"{size} {unit}".strip(),
                _two_digits(row["relative_error"], 100),
                f"{100 * row['share']:.0f}",
                _two_digits(row["source_dof"]),
            )
        )
        last = row["figure"]
    headings = ("Result", "Source of error", "u(source)", "u(result)", "Share", "ν")
    note = (
        "u is a standard uncertainty. The share is that of the result's variance; sources below "
        f"{100 * _LEAST_SHARE:g} % are not listed. ν gives the degrees of freedom, where few."
    )
    return Table(headings, rows, ("", "", "", "%", "%", ""), labels=2, note=note)


def _is_words(symbol: str) -> bool:
    return symbol.split()[0].istitle() and len(symbol.split()[0]) > 4


def _two_digits(value: float | None, factor: float = 1) -> str:
    return UNDEFINED if value is None else plain_text(float(f"{factor * value:.2g}"))


def _named(column: ShownColumn) -> str:
    """A bare symbol gets its meaning before it, where that is short."""
    is_symbol = len(column.title.split()[-1]) <= 3 and len(column.title) <= 7
    meaning = column.meaning.partition(" (")[0]
    says_more = is_symbol and len(meaning) <= 42 and column.title.lower() not in meaning.lower()
    return f"{meaning}, {column.title}" if says_more else column.title


def _side_by_side(table: Table) -> Table:
    """A long, narrow table in two halves, so that it takes half the height."""
    rows, width = table.rows, len(table.headings)
    if len(rows) < 5 or not table.is_narrow:
        return table
    half = (len(rows) + 1) // 2
    right = [*rows[half:], [""] * width]
    return replace(
        table,
        headings=[*table.headings, "", *table.headings],
        units=[*table.units, "", *table.units] if table.units else (),
        rows=[[*a, "", *b] for a, b in zip(rows[:half], right, strict=False)],
        texts=[i + shift for i in range(width) if table.is_text(i) for shift in (0, width + 1)],
    )


def _cut_note(frame: pl.DataFrame) -> str:
    if len(frame) <= MOST_ROWS:
        return ""
    return f" (the first {MOST_ROWS} of {len(frame)} rows; `towlab export` writes them all)"
