"""Tables as CSV, JSON, Parquet and workbooks. Text never becomes a spreadsheet's formula."""

import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from towlab.errors import LimitError
from towlab.schemas.quantities.catalogue import Quantity

TABLE_FORMATS = ("csv", "xlsx", "parquet", "json")
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767


def csv_bytes(frame: pl.DataFrame) -> bytes:
    """For a spreadsheet: text that would be run as a formula gets an apostrophe before it."""
    guarded = flat(frame).with_columns(pl.col(pl.String).str.replace(_FORMULA_START, "'$1"))
    guarded.columns = [re.sub(_FORMULA_START, r"'\1", name) for name in frame.columns]
    return guarded.write_csv().encode()


def parquet_bytes(frame: pl.DataFrame, warnings: Sequence[str] = ()) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, metadata={"warnings": json.dumps(warnings)} if warnings else None)
    return buffer.getvalue()


def workbook_bytes(
    tables: Mapping[str, pl.DataFrame],
    describe: Callable[[str], Quantity],
    warnings: Sequence[str] = (),
) -> bytes:
    """A sheet for each table, one for any warnings, and one that explains each column."""
    from xlsxwriter import Workbook

    names = dict.fromkeys(column for frame in tables.values() for column in frame.columns)
    legend = pl.DataFrame(
        [(name, describe(name).unit, describe(name).meaning) for name in names],
        ["column", "unit", "meaning"],
        orient="row",
    )
    told = [("warnings", pl.DataFrame({"warning": list(warnings)}))] if warnings else []
    sheets = (*tables.items(), *told, ("columns", legend))
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for number, (title, frame) in enumerate(sheets, start=1):
            if len(frame) > _SHEET_ROWS:
                raise LimitError(f"a worksheet holds {_SHEET_ROWS} rows at most", "Export Parquet")
            title = re.sub(r"[][:*?/\\']", "_", title)[:27] or "table"
            taken = {sheet.name.lower() for sheet in workbook.worksheets()} | {"history"}
            sheet = workbook.add_worksheet(f"{title} {number}" if title.lower() in taken else title)
            sheet.add_write_handler(str, _write_text)
            sheet.write_row(0, 0, frame.columns, bold)
            for row, values in enumerate(flat(frame).iter_rows(), start=1):
                sheet.write_row(row, 0, values)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return buffer.getvalue()


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    """XlsxWriter drops the rest of a row after a text that is too long for a cell."""
    fitting = text if len(text) <= _CELL_CHARACTERS else f"{text[: _CELL_CHARACTERS - 1]}…"
    return int(sheet.write_string(row, column, fitting, *style))


def flat(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists, structs, times and categories as text."""
    return frame.with_columns(
        pl.Series(name, [None if v is None else str(v) for v in frame[name].to_list()], pl.String)
        for name, dtype in frame.schema.items()
        if dtype.is_nested() or dtype.is_temporal() or dtype in (pl.Binary, pl.Categorical, pl.Enum)
    )
