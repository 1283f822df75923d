"""How the numbers moved between two results of an analysis."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from towlab.analysis.engine.pairing import Pairs, pair_rows
from towlab.analysis.engine.stored import kind_and_spec
from towlab.analysis.registry import load_kind
from towlab.errors import TowlabError
from towlab.presentation.numbers import column_texts, plain_text
from towlab.presentation.units import Display, display, scale_of
from towlab.schemas.answer import Scale
from towlab.schemas.data import Result, StoredResult

_SCHEMA = {
    "table": pl.String,
    "row": pl.Int64,
    "column": pl.String,
    "old": pl.Float64,
    "new": pl.Float64,
    "change": pl.Float64,
    "relative": pl.Float64,
    "note": pl.String,
    "at": pl.String,
}
_ROUND_OFF = 1e-8
"""A change below this share of its column's largest value is none."""
_SMALLEST_CHANGE = 1e-12
_COMPANION = re.compile(r"_(uncertainty|dof|low|high)$")
_MOST_SAID = 5


def differences(old: Result, new: Result) -> pl.DataFrame:
    """A row for each cell that differs, and a note for what came or went. Rows are paired at
    equal values of their keys, which `at` gives."""
    pieces = [pl.DataFrame(schema=_SCHEMA)]
    for table in _tables(old, new):
        notes = [{"column": column, "note": note} for column, note in table.structure()]
        moved = (pl.DataFrame(notes, schema=_SCHEMA), *table.cells().values())
        pieces += [piece.with_columns(table=pl.lit(table.name)) for piece in moved]
    return pl.concat(pieces, how="diagonal_relaxed").select(list(_SCHEMA))


def what_moved(old: Result, new: Result) -> list[str]:
    """A sentence for each main table that changed, in the field's units, then the names of the
    other tables; nothing if none changed."""
    summaries = {table.name: table.summary() for table in _tables(old, new)}
    changed = [name for name, summary in summaries.items() if summary]
    main = _main_tables(new)
    told = [name for name in changed if name in main] or changed
    lists = (
        ("Also changed", [name for name in changed if name not in told]),
        ("Unchanged", [name for name in summaries if name not in changed]),
    )
    said = [f"{name}: {summaries[name]}." for name in told]
    return said + [f"{title}: {', '.join(names)}." for title, names in lists if said and names]


def _main_tables(result: Result) -> set[str]:
    if isinstance(result, StoredResult):
        with suppress(TowlabError):  # the results of a plugin outlast its installation
            kind, spec = kind_and_spec(result)
            answer = kind.answer(spec, result)
            return {*answer.tables, *(figure.table for figure in answer.headlines)} - {"budget"}
    return set()


@dataclass(frozen=True)
class _TableChange:
    name: str
    old: Result
    new: Result
    scale: Scale
    pairs: Pairs | None
    """None if only one result has the table."""

    def structure(self) -> Iterator[tuple[str | None, str]]:
        """What came or went: the column that it concerns, if one, and a note."""
        if self.pairs is None:
            yield None, "table added" if self.name in self.new.tables else "table removed"
            return
        before, after = self.old.tables[self.name], self.new.tables[self.name]
        for column in dict.fromkeys((*before.columns, *after.columns)):
            if column not in before or column not in after:
                yield column, "column " + ("removed" if column in before else "added")
        if len(before) != len(after):
            yield None, f"rows changed from {len(before)} to {len(after)}"
        if unpaired := len(after) - len(self.pairs.rows):
            yield None, f"{unpaired} of {len(after)} rows have no earlier row to compare with"
        for key in (key for key in self.pairs.keys if after[key].dtype.is_float()):
            was, now = (self._range(frame[key]) for frame in (before, after))
            if was != now:
                yield key, f"{self._display(key).title} now runs from {now} (before: {was})"

    def cells(self) -> dict[str, pl.DataFrame]:
        """By compared column, the cells that differ."""
        if (pairs := self.pairs) is None:
            return {}
        at = (pl.lit(f"{key} = ") + _key_text(pairs.new[key]) for key in pairs.keys)
        place = pairs.new.select(
            row=pairs.rows.cast(pl.Int64) + 1,
            at=pl.concat_str(at, separator=", ") if pairs.keys else pl.lit(None, pl.String),
        )
        compared = (n for n in pairs.new.columns if n in pairs.old and n not in pairs.keys)
        return {n: _cells(pairs, n, place).with_columns(column=pl.lit(n)) for n in compared}

    def summary(self) -> str:
        cells = self.cells()
        values = [n for n in cells if _COMPANION.sub("", n) not in cells.keys() - {n}]
        moved = [name for name in values if len(cells[name])]
        said = [self._largest_change(name, cells[name]) for name in moved[:_MOST_SAID]]
        if others := moved[_MOST_SAID:]:
            said.append(f"{self._titles(others)} changed too")
        if any(len(cells[name]) for name in cells if name not in values):
            said.append("uncertainties changed")
        said += [
            f'{note} ("{column}")' if note.startswith("column") else note
            for column, note in self.structure()
        ]
        if said and not moved and values and self.pairs and len(self.pairs.rows):
            said.insert(0, f"{self._titles(values)} unchanged")
        return "; ".join(said)

    def _largest_change(self, name: str, cells: pl.DataFrame) -> str:
        shown = self._display(name)
        if "change" not in cells or not cells["change"].count():
            return f"{shown.title} changed in {len(cells)} row{'s' * (len(cells) > 1)}"
        cell = cells.sort(pl.col("change").abs(), nulls_last=False).row(-1, named=True)
        was, now = column_texts([cell["old"] * shown.factor, cell["new"] * shown.factor])
        text = f"{shown.title} {was} → {now} {shown.unit}".strip()
        if cell["relative"] is not None:
            percent = float(f"{100 * cell['relative']:.2g}")
            text += f" ({percent:+g} %)"
        assert self.pairs is not None
        row = self.new.tables[self.name].row(cell["row"] - 1, named=True)
        at = ", ".join(self._value_text(key, row[key]) for key in self.pairs.keys)
        return f"{text}{', most' if len(cells) > 1 else ''} at {at}" if at else text

    def _value_text(self, name: str, value: object) -> str:
        shown = self._display(name)
        number = value * shown.factor if isinstance(value, float) else value
        return f"{shown.title} = {plain_text(number)} {shown.unit}".strip()

    def _range(self, values: pl.Series) -> str:
        shown, ordered = self._display(values.name), values.drop_nulls().sort().to_list()
        ends = (plain_text(end * shown.factor) for end in (*ordered[:1], *ordered[-1:]))
        return f"{' to '.join(ends)} {shown.unit}".strip()

    def _titles(self, names: Sequence[str]) -> str:
        return ", ".join(dict.fromkeys(self._display(name).title for name in names))

    def _display(self, name: str) -> Display:
        return display(self.new.describe(name), self.scale)


def _tables(old: Result, new: Result) -> Iterator[_TableChange]:
    keys: Mapping[str, Sequence[str]] = {}
    scale: Scale | Mapping[str, Scale] = "model"
    if isinstance(new, StoredResult):
        with suppress(TowlabError):  # the results of a plugin outlast its installation
            kind = load_kind(new.kind)
            keys, scale = kind.row_keys, kind.scale
    for name in new.tables | old.tables:
        in_both = name in old.tables and name in new.tables
        pairs = (
            pair_rows(old.tables[name], new.tables[name], keys.get(name, ())) if in_both else None
        )
        yield _TableChange(name, old, new, scale_of(scale, name), pairs)


def _key_text(values: pl.Series) -> pl.Series:
    return (values.round_sig_figs(6) if values.dtype.is_float() else values).cast(pl.String)


def _cells(pairs: Pairs, name: str, place: pl.DataFrame) -> pl.DataFrame:
    old, new = pairs.old[name], pairs.new[name]
    cells = place.with_columns(old=old, new=new)
    if not (old.dtype.is_numeric() and new.dtype.is_numeric()):
        was, now = (pl.col(side).cast(pl.String).fill_null("") for side in ("old", "new"))
        note = pl.format('"{}" became "{}"', was, now)
        return cells.filter(was != now).select("row", "at", note=note)
    parent = pairs.new.get_column(_COMPANION.sub("", name), default=new)
    size = parent.cast(pl.Float64, strict=False).replace(float("inf"), None).abs().max()
    limit = pl.lit(max(_ROUND_OFF * size if isinstance(size, float) else 0, _SMALLEST_CHANGE))
    if pairs.doubt is not None:
        limit += pairs.doubt[name]
    change = pl.col("new") - pl.col("old")
    differs = pl.col("old").ne_missing(pl.col("new")) & (change.abs() > limit).fill_null(True)
    return (
        cells.cast({"old": pl.Float64, "new": pl.Float64})
        .filter(differs)
        .with_columns(
            change=change,
            relative=pl.when(pl.col("old") != 0).then(change / pl.col("old").abs()),
            note=pl.lit(None if pairs.doubt is None else "old is interpolated", pl.String),
        )
    )
