"""Finding the headings, the units and the first data row among titles and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from towlab.errors import ReadError
from towlab.ingest.formats.bounds import check_columns
from towlab.ingest.formats.tabular.body import Body, Row
from towlab.ingest.formats.tabular.cells import is_missing, is_value, place
from towlab.ingest.formats.tabular.headings import bare_unit, split_heading, tidy
from towlab.ingest.formats.tabular.unit_or_remark import is_remark, is_unit_of
from towlab.schemas.record import WARNING, Channel, ReadOptions
from towlab.schemas.units import conversion, looks_like_unit, measures, stored_unit

_HEADER_REMEDY = (
    "Under [read] in series.toml, set header_line to the headings' line (0 for none), or give "
    "column_names, first_data_line and last_data_line"
)
_SETTING = re.compile(r"([^\W\d][^:=]*?) ?[:=] ?(\S.*)")
_MORE_LIKELY_NAMES = ("J", "KT", "Kt", "T", "t")


@dataclass
class Header:
    names: list[str]
    units: list[str]
    first_line: int
    """Where the data starts."""
    heading_line: int = 0
    units_row: Row | None = None
    preamble: list[Row] = field(default_factory=list)
    """The other rows above the data."""
    settings: list[str] = field(default_factory=list)
    """Texts such as "Frequency = 1000", which some loggers put after the last heading."""
    other_table: tuple[int, int] | None = None
    """The first and last line of a small table of another shape, above this one."""
    is_named_by_user: bool = False

    def notes(self, row_word: str = "line") -> list[str]:
        notes = self._origin(row_word) + self._unit_conflicts(row_word)
        if self.other_table:
            first, last = self.other_table
            notes.append(
                f"Another table, from {row_word} {first} to {last}, was kept as metadata. To read "
                f"it instead, set last_data_line = {last} under [read] in series.toml."
            )
        return notes

    def _unit_conflicts(self, row_word: str) -> list[str]:
        if self.units_row is None or self.is_named_by_user:
            return []
        below = map(bare_unit, self.units_row.cells)
        return [
            f'{WARNING}"{name}" is in {unit} by its heading, which was taken, but in {other} by '
            f"{row_word} {self.units_row.line}. To say which, set column_names under [read]."
            for name, unit, other in zip(self.names, self.units, below, strict=False)
            if _are_other_units(unit, other)
        ]

    def _origin(self, row_word: str) -> list[str]:
        if self.is_named_by_user:
            return [f"Data was taken from {row_word} {self.first_line} on, under column_names."]
        if not self.heading_line:
            return ['There are no headings, so the columns are named "column_1" and so on.']
        if not self.preamble and self.units_row is None:
            return []
        units = f", units from {row_word} {self.units_row.line}" if self.units_row else ""
        return [
            f"Headings were taken from {row_word} {self.heading_line}{units} "
            f"and data from {row_word} {self.first_line} on."
        ]

    def metadata(self) -> dict[str, str]:
        """The preamble: "Operator: AB" under its key, and anything else under its line."""
        entries: dict[str, str] = {}
        settings = [Row(self.heading_line, [text]) for text in self.settings]
        for row in (*self.preamble[:200], *settings):
            cells = [tidy(cell[:500]) for cell in row.cells if cell]
            pair = _SETTING.fullmatch(" ".join(cells))
            key, value = pair.groups() if pair else cells if len(cells) == 2 else ("", "")
            if not key or key in entries:
                key, value = f"line {row.line}", " ".join(cells)
            entries[key] = value
        return entries


def find_header(
    rows: Sequence[Row],
    stated: int | None,
    row_word: str = "line",
    options: ReadOptions | None = None,
) -> Header:
    """`stated` is the headings' line as the user gave it: 0 for none, None if not given."""
    first_line = options.first_data_line if options else None
    given = options.column_names if options else None
    above_data = first_line - 1 if first_line else stated or 0
    rows = [row for row in rows if not row.is_blank]
    body = Body([row for row in rows if row.line > above_data])
    check_columns(body.width - 1, place(body.rows[0].line, row_word=row_word))
    other_table = None
    if first_line:
        start = next(i for i, row in enumerate(rows) if row.line >= first_line)
    else:
        start = _first_data_row(rows, body, stated)
        if stated is None and (later := _after_other_table(rows, start, body)):
            ends = [row.line for row in rows[start:later] if any(map(is_value, row.cells))]
            other_table, start = (ends[0], ends[-1]), later
    above = list(rows[:start])
    if stated is None:
        own = [row for row in above if not other_table or row.line > other_table[1]]
        heading, units = _choose(own, body, row_word, must_fit=not given)
    else:
        heading, units = _stated(above, stated, row_word)
    cells = heading.cells if heading else [""] * body.width
    settings = [cell for cell in cells[body.width :] if cell]
    if settings and all(map(_SETTING.fullmatch, settings)):
        cells = cells[: body.width]
    else:
        settings = []
    names, written = _names_and_units(cells, units)
    preamble = [row for row in above if row is not heading and row is not units]
    line = heading.line if heading else 0
    header = Header(names, written, rows[start].line, line, units, preamble, settings, other_table)
    if given:
        _rename(header, given, body, row_word)
    return header


def turned_table_notes(header: Header, channels: Sequence[Channel]) -> list[str]:
    """A warning where the first column holds what look like headings with units."""
    labels = (channels[0].labels if channels else None) or ()
    with_unit = sum(bool(split_heading(label)[1]) for label in labels[:100])
    if with_unit < 2 or 2 * with_unit < len(labels) or any(header.units):
        return []
    return [
        f'{WARNING}The first column holds headings, such as "{labels[0]}". If each row is a '
        'channel, set orientation = "rows" under [read] in series.toml.'
    ]


def _first_data_row(rows: Sequence[Row], body: Body, stated: int | None) -> int:
    start = next(
        (i for i, row in enumerate(rows) if row.line > (stated or 0) and body.holds(row)),
        rows.index(body.rows[0]),
    )
    # Sparse rows above a damaged one are data too; passing over them would lose them unseen.
    sparse = [i for i in range(start) if body.might_hold(rows[i]) and rows[i].line > (stated or 0)]
    sparse = [i for i in sparse if len(rows[i].cells) == body.width > 1]
    start = sparse[0] if len(sparse) > 1 else start
    while start and rows[start - 1].line > (stated or 0) and _is_data(rows, start - 1, body):
        start -= 1
    return start + (stated is None and _has_numbered_headings(rows, start, body))


def _after_other_table(rows: Sequence[Row], start: int, body: Body) -> int | None:
    """Where the data starts, if the rows from `start` are a list of events or settings."""
    first = next((i for i in range(start, len(rows)) if body.is_regular(rows[i])), None)
    if first is None or first == start:
        return None
    numbered = [i for i in range(start, first) if any(map(is_value, rows[i].cells))]
    cells = [cell for index in numbered for cell in rows[index].cells if cell]
    values = sum(map(is_value, cells))
    # A table of numbers alone may be the one that is wanted: that is for the user to say.
    if not values or values == len(cells) or values >= (len(rows) - first) * len(body.numeric):
        return None
    between = rows[numbered[-1] + 1 : first]
    is_apart = bool(between) and between[0].line > rows[numbered[-1]].line + 1
    return first if is_apart and any(map(body.is_headed_by, between)) else None


def _names_and_units(headings: Sequence[str], units: Row | None) -> tuple[list[str], list[str]]:
    names, written = (list(part) for part in zip(*map(split_heading, headings), strict=True))
    for index, cell in enumerate(units.cells[: len(names)] if units else []):
        unit = bare_unit(cell)
        if is_remark(written[index]) and _are_other_units(written[index], unit):
            names[index], written[index] = tidy(headings[index]), ""  # "Probe (A)" over "mm"
        if written[index] or not unit:
            continue
        if is_unit_of(names[index], unit, set_apart=True) or not looks_like_unit(unit):
            written[index] = unit
        else:
            names[index] = f"{names[index]} ({unit})"
    return names, ["-" if unit in ("--", "/") else unit for unit in written]


def _are_other_units(one: str, other: str) -> bool:
    if one == other or not all(looks_like_unit(unit) and unit.strip("-/") for unit in (one, other)):
        return False
    stored = stored_unit(one)
    is_alike = stored is not None and measures(other, stored)
    return not (is_alike and conversion(one, stored or "") == conversion(other, stored or ""))


def _rename(header: Header, given: Sequence[str], body: Body, row_word: str) -> None:
    """A given name without a unit keeps the one that the file states for its column."""
    filled = [[i for i, cell in enumerate(row.cells) if cell] for row in body.rows]
    first, last = min(row[0] for row in filled), max(row[-1] for row in filled)
    if len(given) == last + 1 - first:  # a table need not start in column A
        given = [*[""] * first, *given]
    if not last < len(given) <= max(body.width, len(header.names)):
        raise ReadError(
            f"column_names has {len(given)} name(s), but the rows have {last + 1 - first} cells",
            "Give one name to each column under [read] in series.toml",
            place(header.first_line, row_word=row_word),
        )
    names, units = _names_and_units(given, None)
    rows_fit = len(header.names) >= len(names) and (
        header.units_row is None or len(header.units_row.cells) >= len(names)
    )
    in_file = header.units if rows_fit else [""] * len(names)
    header.names, header.is_named_by_user = names, True
    header.units = [unit or other for unit, other in zip(units, in_file, strict=False)]


def _is_data(rows: Sequence[Row], index: int, body: Body) -> bool:
    row = rows[index]
    if body.might_hold(row):
        return True
    if row.commented or _is_units(row) or not any(map(is_value, row.cells)):
        return False
    # Numbers under a full row of words are data, however damaged the rest of their row.
    for over in reversed(rows[:index]):
        if not (over.commented or body.might_hold(over) or any(map(is_value, over.cells))):
            return body.is_headed_by(over)
    return False


def _has_numbered_headings(rows: Sequence[Row], start: int, body: Body) -> bool:
    """As in "Time,1,2,3": a word over a column of numbers, with nothing above to head it."""
    first = rows[start].cells[0]
    return (
        bool(re.match(r"[^\W\d]", first))
        and not (is_value(first) or is_missing(first))
        and 0 in body.numeric
        and start + 1 < len(rows)
        and not any(body.is_headed_by(row) for row in rows[max(start - 2, 0) : start])
    )


def _choose(
    above: list[Row], body: Body, row_word: str, *, must_fit: bool
) -> tuple[Row | None, Row | None]:
    plain = [row for row in above if not row.commented]
    fitting = [row for row in above if row.commented and len(row.cells) == body.width]
    for candidates in (plain, fitting):
        wide = [i for i, row in enumerate(candidates) if body.is_headed_by(row)]
        for index in reversed(wide):
            names, rest = candidates[index], candidates[index + 1 :]
            if rest and _is_units(rest[0]) and rest[0].line - names.line <= 2:
                return names, rest[0]
            if any(split_heading(cell)[1] for cell in names.cells) and len(rest) <= 1:
                return names, None
            over = candidates[index - 1] if index else None
            if over is None or over.line != names.line - 1:
                break
            if len(over.cells) != len(names.cells) and not _is_units(names):
                break
        if wide:
            return candidates[wide[-1]], None
    if plain and must_fit:
        named = sum(map(bool, plain[-1].cells))
        raise ReadError(
            f"this {row_word} has {named} heading(s), but the rows below have {body.width} cells",
            f"{_HEADER_REMEDY}. If commas in the rows are decimal marks, the columns need "
            'another delimiter, such as ";"',
            place(plain[-1].line, row_word=row_word),
        )
    return None, None


def _stated(above: list[Row], line: int, row_word: str) -> tuple[Row | None, Row | None]:
    if line == 0:
        return None, None
    rest = [row for row in above if row.line >= line]
    if not rest or rest[0].line != line:
        raise ReadError("there are no headings here", _HEADER_REMEDY, place(line, "", row_word))
    return rest[0], next(filter(_is_units, rest[1:]), None)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    units = [
        cell
        for cell in cells
        if bare_unit(cell) != tidy(cell)
        or (looks_like_unit(cell) and cell not in _MORE_LIKELY_NAMES)
    ]
    neutral = sum(cell.lower() in ("1", "unit", "units", "hh:mm:ss", "ts", "rn") for cell in cells)
    return bool(units) and len(units) >= 0.6 * (len(cells) - neutral)
