"""HBM catman's text export: a few counts, a block of channel details, then the columns."""

import re
from pathlib import Path

from towlab.errors import ReadError
from towlab.ingest.formats.plain import dialect
from towlab.ingest.formats.plain.decoding import head_text
from towlab.ingest.formats.plain.delimited import DelimitedRows
from towlab.ingest.formats.plain.text_file import TextFile
from towlab.ingest.formats.tabular.cells import is_value, place
from towlab.ingest.formats.tabular.headings import bare_unit, tidy
from towlab.ingest.formats.tabular.numerals import Numerals
from towlab.ingest.formats.tabular.time_axis import assign_time, without_padding
from towlab.schemas.record import Channel, ReadOptions, Record

_COUNT = re.compile(r"(CHANNELS|SEPARATOR|MAXLINES):\s*([0-9]{1,12})\b")
_STEP = re.compile(r"dt\s*=\s*([0-9]+(?:[.,][0-9]+)?)\s*ms")
_DETAIL = re.compile(r"(T0|dt|Filter|fg|Sensor|Software scaling)\s*[=:]\s*(.+)|(.+) (Zero|Tare)")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?([AP]M)?")
_REMEDY = "Export the record from catman again"


def recognises(path: Path, head: bytes) -> bool:
    return head_text(head[:200]).lstrip().startswith("HBM_CATMAN_DATAFILE")


def read(path: Path, options: ReadOptions) -> Record:
    file = TextFile(path, options.encoding)
    lines = file.head_lines(2**20)[:400]
    found = {index: match for index, line in enumerate(lines) if (match := _COUNT.match(line))}
    counts = {match[1]: int(match[2]) for match in found.values()}
    if "CHANNELS" not in counts or not 0 < counts.get("SEPARATOR", 0) < 128:
        raise ReadError("the catman header lacks a valid CHANNELS or SEPARATOR line", _REMEDY)
    delimiter = dialect.stated_delimiter(options.delimiter or chr(counts["SEPARATOR"]))
    rows = [[cell.strip() for cell in line.split(delimiter)] for line in lines]
    width = counts["CHANNELS"]
    heading = next((i for i in range(max(found) + 1, len(rows)) if any(rows[i])), len(rows))
    start = _first_data_row(rows, heading)
    if len(rows[heading]) < width or any(rows[heading][width:]):
        cause = f"{len(rows[heading])} channels are named, but the header counts {width}"
        raise ReadError(cause, _REMEDY, place(heading + 1))
    names = [tidy(cell) for cell in rows[heading][:width]]
    details = [(row + [""] * width)[:width] for row in rows[heading + 1 : start]]
    units = [bare_unit(cell) for cell in details[0]] if details else [""] * width

    numerals = Numerals(options.decimal, options.missing, may_group=False)
    table = DelimitedRows(
        file, delimiter, names, units, numerals, salvage=options.salvage, quotes=False
    )
    table.read(start + 1, rows[start : start + 20])
    notes = [*file.notes(), *table.notes]
    channels = table.columns.channels(notes)
    if table.columns.rows != counts.get("MAXLINES", table.columns.rows):
        notes.append(
            f"The header counts {counts['MAXLINES']} rows and the file holds {table.columns.rows}: "
            "it was trimmed, or cut off at the end of a line."
        )
    for channel in channels:
        column = table.columns.names.index(channel.name)
        channel.metadata |= _details([row[column] for row in details[1:]])
    notes += _assign_times(channels, start + 1)
    stamp = " ".join(tidy(line) for line in lines[1 : min(found)] if line.strip())
    metadata = {"date": stamp} if stamp else {}
    return Record(channels, "samples", metadata, notes, lines={"": table.columns.lines()})


def _first_data_row(rows: list[list[str]], heading: int) -> int:
    """After the empty line that closes the details, or else the first row of numbers."""
    for index in range(heading + 1, len(rows)):
        cells = [cell for cell in rows[index] if cell]
        after_gap = rows[index - 1] == [""] and any(map(is_value, cells))
        numbers = cells and all(is_value(cell) and ":" not in cell for cell in cells)
        if after_gap or (numbers and [""] not in rows[index : index + 40][:-1]):
            return index
    raise ReadError("the file ends before its data starts", _REMEDY)


def _details(cells: list[str]) -> dict[str, str]:
    matches = filter(None, map(_DETAIL.fullmatch, cells))
    details = {match[1] or match[4]: tidy(match[2] or match[3]) for match in matches}
    return {key: text for key, text in details.items() if not text.startswith(("None", "Not av"))}


def _epoch(stamp: str) -> float | None:
    """The time of day alone, since the order of day and month depends on the computer."""
    match = _TIME_OF_DAY.search(stamp)
    if match is None:
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "PM") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _assign_times(channels: list[Channel], first_line: int) -> list[str]:
    """By the time columns, or by each channel's dt where the export left them out."""
    have_steps = all("dt" in channel.metadata for channel in channels)  # which settle any doubt
    notes = assign_time(channels, first_line, in_order=not have_steps)
    axes = {channel.name: channel for channel in channels if channel.time_channel == channel.name}
    for channel in channels:
        step = _STEP.fullmatch(f"dt={channel.metadata.get('dt')}")
        seconds = float(step[1].replace(",", ".")) / 1000 if step else 0.0
        axis = axes.get(channel.time_channel or "")
        channel.epoch = _epoch(channel.metadata.get("T0", ""))
        fits = axis is not None and all(
            channel.metadata.get(key) in (None, axis.metadata.get(key)) for key in ("dt", "T0")
        )
        if seconds > 0 and not fits:
            channel.time_channel, channel.step = None, seconds
            channel.source = without_padding(channel.values())
    return notes
