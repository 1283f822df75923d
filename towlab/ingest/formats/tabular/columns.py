"""From batches of cells to channels. Each column is numbers, clock times or text."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from towlab import limits
from towlab.errors import LimitError, ReadError
from towlab.ingest.formats.bounds import check_columns, check_samples
from towlab.ingest.formats.tabular.cells import NUMBER, heads_labels, heads_status, place
from towlab.ingest.formats.tabular.headings import unique_names
from towlab.ingest.formats.tabular.numerals import HUNDREDS, BadCellError, Numerals
from towlab.ingest.formats.tabular.spill import Spill
from towlab.ingest.formats.tabular.time_stamps import TimeStampColumn, time_stamp_share
from towlab.models.arrays import Floats, Ints
from towlab.schemas.record import WARNING, Channel
from towlab.schemas.units import looks_like_unit

Kind = Literal["number", "clock", "text"]
_SUMMARY = re.compile(
    r"(?i)(?:totale?|sum(?:me)?|mean|average|avg|median?|mittel(?:wert)?|moyenne|promedio"
    r"|min(?:imum)?|max(?:imum)?|std|std?\.? ?dev|standard (?:deviation|error)|variance)"
    r"(?: values?| of .+)?[.:]?"
)
_INVISIBLE = str.maketrans({"\u00a0": " ", "\0": None, "\ufeff": None})
_WITH_UNIT = "^[-+−]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)? ?([%°]C?| [^0-9 ].{0,11})$"


class Labels:
    """Numbers the distinct texts of a column in their order of appearance."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}

    def encode(self, cells: pl.Series) -> Floats:
        distinct = cells.drop_nulls().unique(maintain_order=True)
        distinct = distinct.filter(distinct != "").head(limits.COLUMN_TEXTS + 1)
        codes = {
            text: self._codes.setdefault(_plain_label(text), len(self._codes)) for text in distinct
        }
        if len(self._codes) > limits.COLUMN_TEXTS:
            raise LimitError(
                f"a column may hold {limits.COLUMN_TEXTS:,} different texts at most",
                "Save the table without that column",
            )
        if not codes:
            return np.full(len(cells), np.nan)
        return cells.replace_strict(codes, default=None, return_dtype=pl.Float64).to_numpy()

    def texts(self) -> tuple[str, ...]:
        return tuple(self._codes)


class Columns:
    """One table. A column takes its kind from the first batch in which it holds anything."""

    def __init__(
        self, names: Sequence[str], units: Sequence[str], numerals: Numerals, row_word: str = "line"
    ) -> None:
        check_columns(len(names))
        self.names = unique_names(names, units)
        self.numerals = numerals
        self.rows = 0
        self._written_names = list(names)
        self._units = list(units)
        self._row_word = row_word
        self._kinds: list[Kind | None] = [None] * len(names)
        self._labels = [Labels() for _ in names]
        self._rows_before_text: dict[int, int] = {}
        self._suffixes: dict[int, str] = {}
        self._other_mark: dict[int, Numerals] = {}
        self._clocks: dict[int, TimeStampColumn] = {}
        self._spill = Spill(len(names))
        self._lines: list[range | Ints] = []

    def textual(self) -> set[int]:
        """The columns known to hold something other than bare numbers."""
        return {i for i, kind in enumerate(self._kinds) if kind in ("clock", "text")}

    def add_frame(self, frame: pl.DataFrame, first_line: int) -> None:
        """Consecutive lines, with trimmed text in the `textual` columns and numbers elsewhere."""
        textual = self.textual()
        for index, column in enumerate(frame.get_columns()[: len(self.names)]):
            if index in textual:
                try:
                    self._convert(index, column.cast(pl.String).fill_null(""), None)
                except BadCellError as error:
                    raise self._placed(error, first_line + error.row, index) from None
                continue
            if column.null_count() < len(column):
                self._kinds[index] = "number"
            self._spill.append(index, column.to_numpy())
        self._count(range(first_line, first_line + len(frame)))

    def add_cells(
        self, cells: Sequence[pl.Series], lines: Ints, known: Sequence[Floats] | None = None
    ) -> None:
        """Trimmed text by column. In a workbook, `known` holds what was stored as a number."""
        if not len(lines):
            return
        for index, column in enumerate(cells):
            kind = self._kinds[index]
            if kind is None:
                self._kinds[index] = self._kind_of(index, column)
            elif kind == "number" and self._turns_to_words(index, column):
                self._kinds[index], self._rows_before_text[index] = "text", self.rows
        cells = [self._without_suffix(index, column) for index, column in enumerate(cells)]
        if known is not None:
            # A whole 900 stays, as it tells what the text "1.200" beside it means.
            cells = [
                column.set(pl.Series(~np.isnan(numbers)) & ~column.str.contains(HUNDREDS), "")
                if kind == "number"
                else column
                for column, numbers, kind in zip(cells, known, self._kinds, strict=True)
            ]
        numeric = {i: column for i, column in enumerate(cells) if self._kinds[i] == "number"}
        if numeric and self.numerals.decimal is None:
            self.numerals.settle(pl.concat(numeric.values()))
        if not self.rows:
            self._other_mark = self.numerals.for_other_mark(numeric)
        for index, column in enumerate(cells):
            try:
                self._convert(index, column, None if known is None else known[index])
            except BadCellError as error:
                raise self._placed(error, int(lines[error.row]), index) from None
        consecutive = lines[-1] - lines[0] == len(lines) - 1
        self._count(range(lines[0], lines[-1] + 1) if consecutive else lines)

    def lines(self) -> int | Ints:
        """As `Record.lines` takes them."""
        first, last = int(self._lines[0][0]), int(self._lines[-1][-1])
        if last - first == self.rows - 1:
            return first
        return np.concatenate(
            [np.arange(p.start, p.stop) if isinstance(p, range) else p for p in self._lines]
        )

    def channels(self, notes: list[str], table: str = "") -> list[Channel]:
        """The columns that have a name or a value. What was assumed is added to `notes`."""
        kept = [i for i, name in enumerate(self._written_names) if name or self._kinds[i]]
        channels = [self._channel(index, table) for index in kept]
        if channels:
            self._refuse_summary(channels[0])
            notes += self._summary_warning(channels)
        groups = {
            "Empty": [i for i in kept if self._kinds[i] is None],
            "Read as text": [i for i in kept if self._kinds[i] == "text"],
            "Clock times, read as elapsed seconds": list(self._clocks),
            "With another decimal mark than the rest": sorted(self._other_mark),
            "Renamed, as their headings repeat": [
                i for i in kept if self._written_names[i] not in ("", self.names[i])
            ],
        }
        for label, members in groups.items():
            if members:
                notes.append(f"{label}: {listed([self.names[i] for i in members])}.")
        if self.numerals.decimal == ",":
            notes.append("Numbers have decimal commas.")
        if self.numerals.met_groups:
            example = "1.234" if self.numerals.decimal == "," else "1,234"
            notes.append(f"Numbers such as {example} were read as thousands.")
        return channels

    def _refuse_summary(self, first: Channel) -> None:
        """A row of means under a column of run names would pass for one more run."""
        texts = first.labels or ()
        summaries = [code for code, text in enumerate(texts) if _SUMMARY.fullmatch(text)]
        if summaries and 0 < summaries[0] == len(texts) - len(summaries):
            raise ReadError(
                f'the row "{texts[summaries[0]]}" sums up the others and is no measurement',
                "Delete it, or rename it if it is a run",
                self._first_place(first, summaries[0]),
            )

    def _summary_warning(self, channels: Sequence[Channel]) -> list[str]:
        """For a mean after each group of runs, or above further statistics."""
        names = next((channel for channel in channels if channel.labels), None)
        if names is None or not names.labels:
            return []
        codes = [code for code, text in enumerate(names.labels[:5000]) if _SUMMARY.fullmatch(text)]
        if not codes or 2 * (count := np.isin(names.values(), codes).sum()) > self.rows:
            return []
        return [
            f'{WARNING}{count} row(s) such as "{names.labels[codes[0]]}" on '
            f"{self._first_place(names, codes[0])} seem to sum up others, but were read as data. "
            "Delete them, or rename them if they are runs."
        ]

    def _first_place(self, channel: Channel, code: int) -> str:
        row, lines = int(np.argmax(channel.values() == code)), self.lines()
        return place(lines + row if isinstance(lines, int) else lines[row], "", self._row_word)

    def _channel(self, index: int, table: str) -> Channel:
        name = self.names[index]
        if clock := self._clocks.get(index):
            try:
                seconds = clock.seconds()
            except BadCellError as error:
                raise self._placed(error, int(self._lines[0][0]), index) from None
            seconds = np.concatenate([np.full(self.rows - len(seconds), np.nan), seconds])
            metadata = {"first time": clock.first_cell}
            return Channel(name, seconds, "s", table, metadata=metadata, epoch=clock.epoch)
        source = self._spill.source(index)
        if count := self._rows_before_text.get(index):
            source = np.array(source() if callable(source) else source)
            numbers = pl.Series(source[:count], nan_to_null=True).cast(pl.String)
            source[:count] = self._labels[index].encode(numbers.str.strip_suffix(".0"))
        labels = self._labels[index].texts() if self._kinds[index] == "text" else None
        return Channel(name, source, self._units[index], table, labels=labels)

    def _turns_to_words(self, index: int, cells: pl.Series) -> bool:
        is_status = heads_status(self.names[index], self._units[index])
        return is_status and self._kind_of(index, cells) == "text"

    def _kind_of(self, index: int, cells: pl.Series) -> Kind | None:
        name, unit = self.names[index], self._units[index]
        may_mix = heads_labels(name) or heads_status(name, unit)
        if not may_mix:
            cells = cells.filter(cells != "").head(5000)
        present = cells.filter(~self.numerals.absent(cells))
        if present.is_empty():
            return None
        share = int(present.str.contains(NUMBER).sum()) / len(present)
        if share < 0.5 and time_stamp_share(present) >= 0.5:
            return "clock"
        if may_mix:
            return "number" if share == 1 else "text"
        if share == 0 and (suffix := _common_unit(present)) and unit in ("", suffix):
            self._suffixes[index] = self._units[index] = suffix
            return "number"
        # Under a unit, or among many numbers, a text is a fault and must not pass as a label.
        measured = looks_like_unit(unit) and (share > 0 or unit != "-")
        return "number" if share >= 0.25 or measured else "text"

    def _without_suffix(self, index: int, cells: pl.Series) -> pl.Series:
        suffix = self._suffixes.get(index)
        return cells.str.strip_suffix(suffix).str.strip_chars() if suffix else cells

    def _convert(self, index: int, cells: pl.Series, known: Floats | None) -> None:
        kind = self._kinds[index]
        if kind == "clock":
            self._clocks.setdefault(index, TimeStampColumn()).add(
                cells, self.numerals.absent(cells)
            )
        elif kind == "text":
            self._spill.append(index, self._labels[index].encode(cells))
        else:
            values = self._other_mark.get(index, self.numerals).parse(cells)
            self._spill.append(
                index, values if known is None else np.where(np.isnan(known), values, known)
            )

    def _placed(self, error: BadCellError, line: int, index: int) -> ReadError:
        return ReadError(error.cause, error.remedy, place(line, self.names[index], self._row_word))

    def _count(self, lines: range | Ints) -> None:
        self._lines.append(lines)
        self.rows += len(lines)
        check_samples(self.rows)


def _plain_label(text: str) -> str:
    """An accent may be one character or two, which must not make two labels."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _common_unit(cells: pl.Series) -> str:
    """The unit, where every cell is written like "45%" or "1.5 m/s"."""
    suffixes = cells.str.extract(_WITH_UNIT).str.strip_chars().unique()
    return suffixes[0] if len(suffixes) == 1 and looks_like_unit(suffixes[0] or "") else ""


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a note, the first few of them."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more
