"""The formats of laboratory files: acquisition systems, workbooks and plain text."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from towlab import limits
from towlab.errors import LimitError, ReadError
from towlab.ingest.formats.acquisition import (
    campbell,
    catman_ascii,
    catman_binary,
    dewesoft,
    lvm,
    qualisys,
    tdms,
)
from towlab.ingest.formats.base import Format
from towlab.ingest.formats.containers import hdf5, matlab, netcdf, parquet, workbook
from towlab.ingest.formats.file_clock import place_on_file_clock
from towlab.ingest.formats.plain import text
from towlab.ingest.formats.tabular.time_axis import mark_history
from towlab.models.arrays import Floats
from towlab.schemas.record import ReadOptions, Record

Reader = Callable[[Path, ReadOptions], Record]


def is_companion(path: Path) -> bool:
    """Whether a file only accompanies data: catman's test notes, a TDMS index, a lock file."""
    if path.name.startswith(("~$", ".~lock.")) or path.suffix.lower() == ".tdms_index":
        return True
    if path.suffix.lower() != ".tst" or not path.is_file():
        return False
    with path.open("rb") as file:
        return b"CATMAN TEST FILE" in file.read(64).replace(b"\0", b"")


def _read(reader: Reader, path: Path, options: ReadOptions) -> Record:
    """What holds for every format: the size limit, one clock, and the marks for no value."""
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            cause = f"a file may hold {limits.FILE_BYTES // 2**30} GiB at most"
            raise LimitError(cause, "Split the record into several files")
        if is_companion(path):
            raise ReadError("this file only accompanies a record", "Ingest the record itself")
        record = reader(path, options)
    except OSError as error:
        raise ReadError(f"cannot be read: {error.strerror or error}", "Check the path") from None
    place_on_file_clock(record)
    if record.channels:
        mark_history(record)
    if marks := _numbers_among(options.missing):
        for channel in record.channels:
            if channel.labels is None and channel.time_channel != channel.name:
                load = partial(_without, marks, channel.source)
                channel.source = load if callable(channel.source) else load()
    return record


def _from_labview(reader: Reader, path: Path, options: ReadOptions) -> Record:
    """LabVIEW writes a step of 1 for numbers that come without a rate."""
    record = reader(path, options)
    steps = {channel.step or channel.time_channel for channel in record.channels}
    if steps - {None} == {1}:
        for channel in record.channels:
            channel.metadata["default step"] = "yes"
        record.notes.append(
            "Every channel has a step of 1 s, which LabVIEW also writes where it knows no rate. "
            "If the rate was another, give sample_rate under [runs]."
        )
    return record


def _numbers_among(spellings: tuple[str, ...]) -> list[float]:
    numbers = []
    for spelling in spellings:
        try:
            numbers.append(float(spelling.replace(",", ".")))
        except ValueError:
            continue
    return numbers


def _without(marks: list[float], source: Floats | Callable[[], Floats]) -> Floats:
    values = source() if callable(source) else source
    with np.errstate(over="ignore"):
        as_saved = [*marks, *np.array(marks, np.float32).tolist()]
    return np.where(np.isin(values, as_saved), np.nan, values)


def _format(
    summary: str,
    recognises: Callable[[Path, bytes], bool],
    reader: Reader,
    *keys: str,
    version: int,
) -> Format:
    return Format(
        summary, recognises, partial(_read, reader), keys=("missing", *keys), version=version
    )


_TEXT = ("encoding", "delimiter", "decimal")
_LINES = ("first_data_line", "last_data_line")
_MATRIX = ("column_names", "orientation")
_TABLE = ("header_line", *_LINES, *_MATRIX)
_SHEETS = ("sheet", "decimal", *_TABLE)


FORMATS: dict[str, Format] = {
    "catman": _format(
        "HBM catman binary: channels of 2, 4 or 8 bytes with units, rates, sensors and date",
        catman_binary.recognises,
        catman_binary.read,
        "encoding",
        version=2,
    ),
    "catman_ascii": _format(
        "HBM catman text export: channels with units, rates, filters, zeros and date",
        catman_ascii.recognises,
        catman_ascii.read,
        *_TEXT,
        version=3,
    ),
    "tdms": _format(
        "NI TDMS: every group and channel, scaled, with units, rates and properties",
        tdms.recognises,
        partial(_from_labview, tdms.read),
        version=3,
    ),
    "lvm": _format(
        "LabVIEW measurement file: all segments, with units, times and comments",
        lvm.recognises,
        partial(_from_labview, lvm.read),
        *_TEXT,
        version=3,
    ),
    "toa5": _format(
        "Campbell Scientific TOA5: every field, with its unit and processing",
        campbell.recognises,
        campbell.read,
        *_TEXT,
        *_LINES,
        version=2,
    ),
    "qualisys": _format(
        "Qualisys TSV: rigid bodies, markers or analogue channels, named and with units",
        qualisys.recognises,
        qualisys.read,
        "encoding",
        "decimal",
        version=1,
    ),
    "matlab": _format(
        "MATLAB v4 to v7.3: vectors and matrices, also inside structures and cells",
        matlab.recognises,
        matlab.read,
        *_MATRIX,
        version=3,
    ),
    "hdf5": _format(
        "HDF5 and netCDF-4: datasets and tables of numbers, with units and rates from attributes",
        hdf5.recognises,
        hdf5.read,
        *_MATRIX,
        version=3,
    ),
    "netcdf": _format(
        "Classic netCDF: variables of numbers, with units, missing values and times",
        netcdf.recognises,
        netcdf.read,
        *_MATRIX,
        version=2,
    ),
    "dewesoft": _format(
        "Dewesoft, with the extra `dewesoft`: every channel of samples, on its own times",
        dewesoft.recognises,
        dewesoft.read,
        version=1,
    ),
    "parquet": _format(
        "Parquet: columns of numbers, times and text, with units from names or field metadata",
        parquet.recognises,
        parquet.read,
        version=3,
    ),
    "xls": _format(
        "Excel 97 to 2003 workbook: read like xlsx",
        workbook.is_xls,
        workbook.read,
        *_SHEETS,
        version=2,
    ),
    "ods": _format(
        "OpenDocument spreadsheet: read like xlsx",
        workbook.is_ods,
        workbook.read,
        *_SHEETS,
        version=2,
    ),
    "xlsx": _format(
        "Excel workbook: each sheet that holds a table, with headings read as in text",
        workbook.recognises,
        workbook.read,
        *_SHEETS,
        version=3,
    ),
    "text": _format(
        "Delimited or aligned text: every column, with units from the headings or a units row",
        text.recognises,
        text.read,
        *_TEXT,
        *_TABLE,
        version=3,
    ),
}
