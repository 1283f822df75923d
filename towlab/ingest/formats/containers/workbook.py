"""Workbooks (xlsx, xls, ods): every sheet that holds a table, with the numbers as stored."""

import re
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from towlab.errors import ReadError, TowlabError, suggest
from towlab.ingest.formats.bounds import check_columns
from towlab.ingest.formats.containers.library_faults import reading
from towlab.ingest.formats.containers.workbook_bounds import check_old_workbook, check_workbook
from towlab.ingest.formats.tabular.cells import CLOCK, NUMBER
from towlab.ingest.formats.tabular.columns import listed
from towlab.ingest.formats.tabular.grid import Grid, read_grid
from towlab.ingest.formats.tabular.headings import tidy
from towlab.schemas.record import WARNING, ReadOptions, Record

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WITH_COMMA, _WITH_POINT = "^[-+]?[0-9.]+,[0-9]+$", r"^[-+]?[0-9]{1,3}\.[0-9]{3}$"
_PERCENT_STYLE = re.compile(
    rb"""<xf [^<>]*numFmtId="(?:9|10)"|formatCode="[0#.,]+ ?%"|value-type="percentage\""""
)
_KIND = "workbook"
_LOCKED = "EncryptedPackage".encode("utf-16-le")


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_OFFICE))


def is_xls(path: Path, head: bytes) -> bool:
    return head.startswith(_OLD_OFFICE)


def is_ods(path: Path, head: bytes) -> bool:
    return head.startswith(_ZIP) and b"opendocument.spreadsheet" in head[:200]


def read(path: Path, options: ReadOptions) -> Record:
    import fastexcel

    with path.open("rb") as file:
        is_old = file.read(4) == _OLD_OFFICE
    with reading(_KIND):
        record = Record([], notes=check_old_workbook(path) if is_old else check_workbook(path))
        raw = path.read_bytes()
        if is_old and _LOCKED in raw:
            raise ReadError("the workbook is locked with a password", "Save it without one")
        book = fastexcel.read_excel(raw)
    if options.sheet is not None and options.sheet not in book.sheet_names:
        cause = f'there is no sheet "{options.sheet}"'
        raise ReadError(cause, suggest(options.sheet, book.sheet_names))
    sheets = [options.sheet] if options.sheet else book.sheet_names
    passed_over = []
    for name in sheets:
        try:
            texts, numbers = _load(book, name, options.decimal, options.orientation == "rows")
            if _holds_table(texts, alone=len(sheets) == 1):
                _add_sheet(record, name, read_grid(Grid(texts, numbers), options, name))
            else:
                passed_over.append(name)
                record.metadata |= _remarks(name, texts)
        except TowlabError as error:
            remedy = error.remedy
            if len(sheets) > 1:
                remedy += (
                    ". To read one sheet alone, set sheet under [read] in series.toml to one of "
                    + listed(sheets, 12)
                )
            raise type(error)(error.cause, remedy, error.place).within(f'sheet "{name}"') from None
        check_columns(len(record.channels))
    if not record.channels:
        raise ReadError(
            "no sheet holds a table of numbers",
            "Check the workbook, or name the sheet under [read] in series.toml",
        )
    _share_names(record)
    record.notes += _percent_warnings(record, None if is_old else path)
    if passed_over:
        record.notes.append(f"Sheets without a table of numbers: {listed(passed_over)}.")
    record.notes = list(dict.fromkeys(record.notes))
    return record


def _percent_warnings(record: Record, archive: Path | None) -> list[str]:
    """A cell that shows 45% holds 0.45, which a heading in % would divide by 100 again."""
    in_percent = (one for one in record.channels if one.unit == "%" and one.labels is None)
    small = [one.name for one in in_percent if not (np.abs(one.values()) > 2).any()]
    if not small or (archive and not _has_percent_style(archive)):
        return []
    return [
        f"{WARNING}The cells of {listed(small)} may be formatted as percentages, so that 45% is "
        'stored as 0.45 and read as 0.45 %. If so, map the column with unit = "-" under [channels].'
    ]


def _has_percent_style(path: Path) -> bool:
    with reading(_KIND), zipfile.ZipFile(path) as archive:
        parts = {"xl/styles.xml", "content.xml"}.intersection(archive.namelist())
        return any(_PERCENT_STYLE.search(archive.read(part)) for part in parts)


def _share_names(record: Record) -> None:
    """Where one sheet repeats "Force" in a second unit, the usual unit keeps the usual name."""
    usual = {f"{channel.name} [{channel.unit}]": channel.name for channel in record.channels}
    taken = {(channel.table, channel.name) for channel in record.channels}
    for channel in record.channels:
        name = usual.get(channel.name)
        if name and (channel.table, name) not in taken and channel.time_channel != channel.name:
            old, channel.name = f'"{channel.name}"', name
            taken.add((channel.table, name))
            record.notes.append(f'Sheet "{channel.table}": {old} is "{name}", as on other sheets.')


def _load(
    book: Any, name: str, decimal: str | None, turned: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every cell as text, which rounds numbers, and again as a number."""
    cells = partial(book.load_sheet, name, header_row=None, skip_rows=0)
    with reading(_KIND):
        sheet = cells(dtypes="string")
        if not (sheet.height and sheet.width):
            return pl.DataFrame(), pl.DataFrame()
        check_columns(min(sheet.width, sheet.height) if turned else sheet.width)
        texts = sheet.to_polars().select(pl.all().str.strip_chars().fill_null(""))
        numbers = cells(dtypes="float").to_polars()
        if decimal == "," or any(column.str.contains(_WITH_COMMA).any() for column in texts):
            # The library reads the text "1.200" as 1.2, but makes dates only of real numbers.
            typed = cells(dtypes="datetime").to_polars()
            numbers = pl.DataFrame(
                number.set(text.str.contains(_WITH_POINT) & date.is_null(), None)
                for number, text, date in zip(numbers, texts, typed, strict=True)
            )
    return texts, numbers


def _holds_table(texts: pl.DataFrame, alone: bool) -> bool:
    """Beside other sheets, prose or a list of "key, value" is a read-me, whatever its numbers."""
    numbers = [int(column.str.contains(f"{NUMBER}|{CLOCK}").sum()) for column in texts]
    if alone or not any(numbers):
        return any(numbers)
    filled = [int((column != "").sum()) for column in texts]
    columns = [n for n, total in zip(numbers, filled, strict=True) if n and 2 * n >= total]
    first = next(index for index, total in enumerate(filled) if total)
    return len(columns) > 1 or sum(columns) > 50 or numbers[first] >= max(2, filled[first] - 2)


def _add_sheet(record: Record, name: str, sheet: Record) -> None:
    record.channels += sheet.channels
    record.lines |= sheet.lines
    record.metadata |= {f"{name}/{key}": text for key, text in sheet.metadata.items()}
    for note in sheet.notes:
        level = WARNING if note.startswith(WARNING) else ""
        record.notes.append(f'{level}Sheet "{name}": {note.removeprefix(level)}')


def _remarks(name: str, texts: pl.DataFrame) -> dict[str, str]:
    lines = (" ".join(filter(None, cells)) for cells in texts.head(100).iter_rows())
    text = tidy("; ".join(filter(None, lines))[:4000])
    return {name: text} if text else {}
