"""A table of stored values as cells of text."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from towlab.errors import NotFoundError, suggest
from towlab.presentation.numbers import (
    UNDEFINED,
    column_texts,
    interval_text,
    is_interval,
    plain_text,
)
from towlab.presentation.units import Display, display
from towlab.schemas.answer import Scale
from towlab.schemas.quantities.base import Quantity
from towlab.schemas.uncertainty import interval

Describe = Callable[[str], Quantity]


@dataclass(frozen=True)
class ShownColumn:
    name: str
    """As it is stored."""
    title: str
    unit: str
    meaning: str
    cells: Sequence[str]
    is_number: bool

    @property
    def label(self) -> str:
        return Display(self.title, self.unit).label

    @property
    def has_interval(self) -> bool:
        return self.is_number and any("±" in cell for cell in self.cells)

    def with_unit(self, row: int = 0) -> str:
        cell = self.cells[row]
        unit = f" {self.unit}".replace(" deg", "°")
        return cell if cell == UNDEFINED else f"{cell}{unit}".strip()


@dataclass(frozen=True)
class ShownTable:
    columns: Sequence[ShownColumn]
    constants: Sequence[ShownColumn] = ()
    """The columns that are the same in every row, each with one cell."""

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def constants_text(self) -> str:
        """A sentence that says the constant columns once; empty if there are none."""
        said = "; ".join(f"{column.title}: {column.with_unit()}" for column in self.constants)
        return said and f"In every row: {said}."

    def mapped(self, change: Callable[[str], str]) -> "ShownTable":
        """With all its text changed, as a medium that has markup needs."""

        def changed(column: ShownColumn) -> ShownColumn:
            cells = column.cells if column.is_number else [*map(change, column.cells)]
            return replace(
                column, title=change(column.title), unit=change(column.unit), cells=cells
            )

        return ShownTable([*map(changed, self.columns)], [*map(changed, self.constants)])

    def frame(self) -> pl.DataFrame:
        """The cells under their labels."""
        cells = {column.label: list(column.cells) for column in self.columns}
        return pl.DataFrame(cells, dict.fromkeys(cells, pl.String))


def shown_table(
    frame: pl.DataFrame, describe: Describe, scale: Scale = "model", columns: Sequence[str] = ()
) -> ShownTable:
    """All columns, or those named. An uncertainty joins its value as ± the 95 % interval.

    Empty columns are left out and constant ones are set apart, unless they are named.
    """
    joined = {other for name in frame.columns for other in companions(frame, name)}
    names = chosen_columns(frame, describe, columns) or [
        name for name in frame.columns if name not in joined
    ]
    shown = _with_distinct_titles([shown_column(frame, name, describe, scale) for name in names])
    if columns or not len(frame):
        return ShownTable(shown)
    shown = [column for column in shown if set(column.cells) - {"", UNDEFINED}] or shown
    varying = [column for column in shown if len(set(column.cells)) > 1]
    if not any(column.is_number for column in varying) and (len(varying) < 2 or len(frame) < 3):
        # Only a list of labels would be left.
        return ShownTable(shown)
    constants = (replace(c, cells=c.cells[:1]) for c in shown if len(set(c.cells)) == 1)
    return ShownTable(varying, list(constants))


def shown_column(frame: pl.DataFrame, name: str, describe: Describe, scale: Scale) -> ShownColumn:
    quantity, values = describe(name), frame[name]
    is_number = values.dtype.is_numeric()
    shown = display(quantity, scale)
    meaning = shown_meaning(quantity.meaning)
    if not is_number or (values.dtype.is_integer() and shown.factor == 1):
        blank = UNDEFINED if is_number else ""
        cells = [blank if value is None else plain_text(value) for value in values.to_list()]
        return ShownColumn(name, shown.title, shown.unit, meaning, cells, is_number)
    numbers = (values.cast(pl.Float64) * shown.factor).to_list()
    # A column without a unit may hold another quantity in each row, as a table of parameters does.
    cells = column_texts(numbers) if quantity.unit else [plain_text(v) for v in numbers]
    if companions(frame, name) and (half := interval(frame, name)) is not None:
        pairs = zip(numbers, (half * shown.factor).tolist(), cells, strict=True)
        cells = [interval_text(v, h) if is_interval(v, h) else cell for v, h, cell in pairs]
    return ShownColumn(name, shown.title, shown.unit, meaning, cells, True)


def shown_meaning(meaning: str) -> str:
    """Without what holds for the stored value alone."""
    return meaning.replace(" (KQ, not 10 KQ)", "")


def companions(frame: pl.DataFrame, name: str) -> list[str]:
    """The columns that its interval stands for."""
    if name == "value" and "uncertainty" in frame and "dof" in frame:
        return ["uncertainty", "dof"]
    if f"{name}_uncertainty" not in frame:
        return []
    others = (f"{name}_{part}" for part in ("uncertainty", "dof", "low", "high"))
    return [other for other in others if other in frame]


def chosen_columns(frame: pl.DataFrame, describe: Describe, wanted: Sequence[str]) -> list[str]:
    """The stored names of columns that are asked for by name, or by their heading in any case."""
    known = {display(describe(name)).title.casefold(): name for name in reversed(frame.columns)}
    known |= {name.casefold(): name for name in frame.columns}
    for name in wanted:
        if name.casefold() not in known:
            raise NotFoundError(f'there is no column "{name}"', suggest(name, frame.columns, 60))
    return list(dict.fromkeys(n if n in frame.columns else known[n.casefold()] for n in wanted))


def blocks(widths: Sequence[int], most: int, repeated: int = 1) -> Iterator[list[int]]:
    """The columns' indices in the fewest groups no wider than `most`, which are of like width.
    Each repeats the first columns."""
    lead = list(range(repeated)) if sum(widths[:repeated]) <= most // 2 else []
    groups = list(_filled(widths, most, lead))
    for narrower in range(most - 1, most // 2, -1) if len(groups) > 1 else ():
        if len(tried := list(_filled(widths, narrower, lead))) > len(groups):
            break
        groups = tried
    return iter(groups)


def _filled(widths: Sequence[int], most: int, lead: list[int]) -> Iterator[list[int]]:
    block = list(lead)
    for index in range(len(lead), len(widths)):
        if len(block) > len(lead) and sum(widths[i] for i in (*block, index)) > most:
            yield block
            block = list(lead)
        block.append(index)
    yield block


def _with_distinct_titles(columns: list[ShownColumn]) -> list[ShownColumn]:
    """Where columns share a symbol, as measured and fitted KT do, the later ones add their name."""
    seen: Counter[str] = Counter()
    distinct = []
    for column in columns:
        seen[column.title] += 1
        title = column.title if seen[column.title] == 1 else f"{column.title} ({column.name})"
        distinct.append(replace(column, title=title))
    return distinct
