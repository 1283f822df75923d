"""The answer of a result, ready to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from towlab.presentation.tables import ShownTable, companions, shown_column, shown_table
from towlab.presentation.units import scale_of
from towlab.schemas.answer import Answer, Scale
from towlab.schemas.data import Result

Scales = Scale | Mapping[str, Scale]


@dataclass(frozen=True)
class ShownHeadline:
    label: str
    value: str
    """With its 95 % interval and its unit."""
    at: str = ""
    """Where it holds, such as "at 15 kn"."""

    def __str__(self) -> str:
        return f"{self.label}: {self.value} {self.at}".strip()


def headlines(answer: Answer, result: Result, scale: Scales) -> list[ShownHeadline]:
    """Those that the result holds. One of an earlier method may lack a table or a column."""
    shown = []
    for headline in answer.headlines:
        frame = result.tables.get(headline.table)
        if frame is None or headline.column not in frame or frame.is_empty():
            continue
        row = frame.slice(headline.row, 1)
        value, *places = (
            shown_column(row, name, result.describe, scale_of(scale, headline.table))
            for name in (headline.column, *headline.at)
            if name in row
        )
        text = value.with_unit()
        is_multiple = not value.unit and {"10", "1000"} & set(value.title.split()[:-1])
        if is_multiple and value.title not in headline.label:
            text = f"{value.title} = {text}"
        at = ", ".join(
            place.with_unit()
            if place.unit == "kn" and len(places) == 1 and place.name == "speed"
            else f"{place.title} = {place.with_unit()}"
            for place in places
        )
        shown.append(ShownHeadline(headline.label, text, at and f"at {at}"))
    return shown


def answer_tables(answer: Answer, result: Result, scale: Scales) -> dict[str, ShownTable]:
    """The tables of the answer that have rows, with their main columns."""
    shown = {}
    for name, columns in answer.tables.items():
        frame = result.tables.get(name)
        if frame is not None and not frame.is_empty():
            main = main_columns(frame, columns)
            shown[name] = shown_table(main, result.describe, scale_of(scale, name))
    return shown


def main_columns(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """Those of `names` that it has, with their uncertainties; all if it has none of them."""
    kept = [column for n in names if n in frame for column in (n, *companions(frame, n))]
    return frame.select(list(dict.fromkeys(kept)) or frame.columns)
