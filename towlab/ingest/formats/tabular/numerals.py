"""Numbers as people and locales write them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from towlab.errors import ReadError
from towlab.ingest.formats.tabular.cells import EXPONENT, GROUP_GAP, MISSING, quoted
from towlab.models.arrays import Floats

HUNDREDS = "^[-+−–]?[1-9][0-9]{2}$"
_OTHER = {".": ",", ",": "."}
_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-."}
_WORD = {".": "point", ",": "comma"}


class BadCellError(ReadError):
    """A fault in one cell of a column; whoever knows its line adds the place."""

    row = 0

    def at(self, row: int) -> "BadCellError":
        self.row = row
        return self


@dataclass
class Numerals:
    """Reads the numbers of the columns that share a decimal mark."""

    decimal: str | None = None
    missing: tuple[str, ...] = ()
    may_group: bool = True
    """False for programs that never write thousands separators."""
    doubts_points: bool = False
    """True where 1.200 beside 900 may well come from a spreadsheet that groups thousands."""
    stated: bool = field(init=False)
    met_groups: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.stated = self.decimal is not None

    def settle(self, cells: pl.Series) -> None:
        """Take the decimal mark from the cells that can be read in only one way."""
        if self.decimal is not None:
            return
        votes = {mark: self._votes(cells, mark) for mark in ".,"}
        if any(votes.values()):
            self.decimal = max(votes, key=votes.__getitem__)

    def for_other_mark(self, columns: Mapping[int, pl.Series]) -> dict[int, "Numerals"]:
        """Readers for the columns that use the other mark throughout, where others use this one.

        A logger may write its own numbers with commas, and pass on an instrument's with points.
        """
        if self.decimal is None:
            return {}
        mark, other = self.decimal, _OTHER[self.decimal]
        plain = {i for i, cells in columns.items() if cells.str.contains(mark, literal=True).any()}
        sure = {i for i in columns.keys() - plain if self._votes(columns[i], other) > 1}
        if not (plain and sure):
            return {}
        # Once both signs are known to mark decimals, only a bare 900 speaks for thousands.
        alike = {
            i
            for i in columns.keys() - plain
            if columns[i].str.contains(other, literal=True).any() and not _has_hundreds(columns[i])
        }
        return {i: replace(self, decimal=other, may_group=False) for i in sure | alike}

    def absent(self, cells: pl.Series) -> pl.Series:
        spellings = [*MISSING, *(text.strip().lower() for text in self.missing)]
        return cells.str.to_lowercase().is_in(spellings)

    def parse(self, cells: pl.Series) -> Floats:
        """The values of trimmed cells, NaN where missing."""
        mark = self.decimal or "."
        if self.decimal is None and self.doubts_points and self.may_group:
            grouped = cells.str.contains(_grouped(r"\.") + "$")
            if grouped.any() and cells.str.contains("^-?[0-9]+$").any():
                row = int(grouped.arg_true()[0])
                raise _ambiguous(cells[row], ".").at(row)
        plain = cells
        if mark == ",":
            plain = cells.str.replace(".", "x", literal=True).str.replace(",", ".", literal=True)
        quick = plain.cast(pl.Float64, strict=False)
        values: Floats = quick.to_numpy(writable=True)
        if quick.null_count():
            rows = quick.is_null().arg_true()
            rows = rows.filter(~self.absent(cells.gather(rows)))
            if len(rows):
                values[rows.to_numpy()] = self._unusual(cells, rows, mark)
        return values

    def _votes(self, cells: pl.Series, mark: str) -> int:
        cells = cells.filter(cells.str.contains(mark, literal=True)).head(100_000)
        sure = cells.str.contains(f"^[-+−–]?[0-9]*[{mark}][0-9]*{EXPONENT}$")
        sure &= cells.str.contains("[0-9]")
        if self.may_group:
            sure &= ~cells.str.contains(_grouped(f"[{mark}]") + "$")
            sure |= cells.str.contains(_grouped(_separator(mark)) + f"[{mark}][0-9]*$")
        return int(sure.sum())

    def _unusual(self, column: pl.Series, rows: pl.Series, mark: str) -> Floats:
        """Fortran exponents, typographic signs, full-width digits and thousands separators."""
        cells = column.gather(rows).str.replace_many(_FULL_WIDTH)
        fraction = f"(?:[{mark}][0-9]*)?$"
        grouped = cells.str.contains(_grouped(_separator(mark)) + fraction) & self.may_group
        doubtful = cells.str.contains(_grouped(re.escape(_OTHER[mark])) + "$") & grouped
        if doubtful.any() and not self._groups_are_certain(column, mark):
            first = int(doubtful.arg_true()[0])
            raise _ambiguous(cells[first], _OTHER[mark]).at(rows[first])
        self.met_groups |= bool(doubtful.any())
        tidied = (
            cells.str.replace_all(_separator(mark), "")
            .zip_with(grouped, cells.str.replace(_OTHER[mark], "x", literal=True))
            .str.replace(",", ".", literal=True)
            .str.replace_all("[−–]", "-")
            .str.replace("[dD]", "e")
        )
        values = tidied.cast(pl.Float64, strict=False)
        if values.null_count():
            first = int(values.is_null().arg_true()[0])
            raise _not_a_number(cells[first], mark).at(rows[first])
        return np.asarray(values.to_numpy())

    def _groups_are_certain(self, column: pl.Series, mark: str) -> bool:
        """A lone 1.040 among 0,743 and 0,891 is more likely a slip of the finger."""
        if self.stated or self.decimal is None:
            return self.stated
        both_marks = _grouped(re.escape(_OTHER[mark])) + f"[{mark}]"
        if column.str.contains(both_marks).any():
            return True
        if column.str.contains(mark, literal=True).any():
            return False
        # 12.345 in every row says nothing by itself: another program may have written the column.
        millions = column.str.contains(f"(?:[{_OTHER[mark]}][0-9]{{3}}){{2}}$").any()
        return bool(millions or _has_hundreds(column) or (mark == "." and not self.doubts_points))


def _has_hundreds(cells: pl.Series) -> bool:
    return bool(cells.str.contains(HUNDREDS).any())


def _grouped(separator: str) -> str:
    return f"^[-+−–]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+"


def _separator(mark: str) -> str:
    return f"(?:[{_OTHER[mark]}]|{GROUP_GAP})"


def _ambiguous(cell: str, sign: str) -> BadCellError:
    return BadCellError(
        f"{quoted(cell)} is ambiguous: its {_WORD[sign]} may mark decimals or thousands",
        f'Under [read] in series.toml, set decimal = "{sign}" if it marks decimals, '
        f'or decimal = "{_OTHER[sign]}" if it marks thousands',
    )


def _not_a_number(cell: str, mark: str) -> BadCellError:
    if re.fullmatch(f"[-+]?[0-9]*[{_OTHER[mark]}][0-9]+{EXPONENT}", cell):
        return BadCellError(
            f"{quoted(cell)} is not a number in a file with the decimal {_WORD[mark]}",
            "Use one decimal mark in the column, and check decimal under [read] in series.toml",
        )
    return BadCellError(
        f"{quoted(cell)} is not a number",
        "Correct it, or list it in missing under [read] in series.toml if it stands for no value",
    )
