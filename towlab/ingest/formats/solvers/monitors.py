"""Monitored quantities of Fluent, STAR-CCM+ and SU2, against time or iteration."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from towlab.errors import TowlabError
from towlab.ingest.formats.base import Format
from towlab.ingest.formats.solvers.drafting import (
    add_draft,
    add_table,
    latest_rows,
    mapped,
    quantity_name,
)
from towlab.ingest.formats.solvers.solver_text import (
    Rows,
    SolverText,
    damaged,
    head_lines,
    not_this_format,
)
from towlab.ingest.formats.tabular.headings import split_heading, tidy, unique_names
from towlab.schemas.quantities.catalogue import CATALOGUE
from towlab.schemas.record import ReadOptions, Record
from towlab.schemas.units import conversion

_QUOTED = re.compile(r'"([^"]*)"')
_ITERATION = re.compile(r"it[eé]ra[tcz]\w*|time.?step|迭代.*|反復.*|итерация", re.IGNORECASE)
_FLOW_TIME = re.compile(r"flow.time|time", re.IGNORECASE)
_NO_LOAD = re.compile(
    r"residual|残差|delta.?time|iters.per|elapsed|cpu.?time|physical.time", re.IGNORECASE
)
_COEFFICIENTS = {"drag_coefficient": "cd", "lift_coefficient": "cl", "moment_coefficient": "cm"}
_FLUENT_NAMES = re.compile(r'\(?("[^"]*"\s*)+\)?')
_STAR_MONITOR = re.compile(r"(?:Monitor|Moniteur|监视器|モニター)[^:\"]*: |: Residual\"")
_SU2_CLOCKS = ("Cur_Time", "Time_Iter", "Outer_Iter", "Inner_Iter", "Iteration")
_SU2_HEADING = re.compile(r'"(Inner|Outer|Time)_Iter"|"Iteration".*"Res_Flow\[0\]"')
_SU2_LOADS = {
    **{name: name.lower() for name in ("CD", "CL", "CFx", "CFy", "CFz", "CMx", "CMy", "CMz")},
    **{"CSF": "cs", "CDrag": "cd", "CLift": "cl", "CSideForce": "cs"},
}


def as_history(record: Record) -> Record:
    """A plain table that the user calls a history. A first column of iterations is its clock."""
    if record.layout == "history" or not record.channels:
        return record
    channels, first = record.channels, record.channels[0]
    if first.time_channel is None and re.fullmatch(r"iter\w*|(time.?)?step", first.name.lower()):
        channels = [replace(channel, time_channel=first.name) for channel in channels]
    return replace(record, channels=channels, layout="history")


def _history(
    source: SolverText,
    rows: Rows,
    headings: Sequence[tuple[str, str]],
    clock: int,
    quantities: Mapping[str, int],
) -> Record:
    """`headings` are names with units; `quantities` give the column of each load."""
    units = [unit for _, unit in headings]
    names = unique_names([name for name, _ in headings], units)
    rows = latest_rows(rows, clock, source.notes)
    record = Record([], "history", notes=source.notes)
    add_table(
        record,
        "",
        rows.columns(names),
        rows.lines,
        dict(zip(names, units, strict=True)),
        names[clock],
    )
    channels = mapped(record, "", {name: names[column] for name, column in quantities.items()})
    if not channels:
        record.notes.append(
            "The history holds no forces or coefficients, so it gives no run. "
            "Have the solver write them, and ingest that file."
        )
    add_draft(record, "cfd_history", channels)
    return record


def _monitored(headings: Sequence[tuple[str, str]], skipped: set[int]) -> dict[str, int]:
    """A quantity for each report. It takes a catalogue name only where the unit bears it out."""
    quantities: dict[str, int] = {}
    for column, (heading, unit) in enumerate(headings):
        if column in skipped or _NO_LOAD.search(heading) or _ITERATION.fullmatch(heading):
            continue
        name = re.sub(r"^(c[dlm])_1$", r"\1", quantity_name(heading))
        name = _COEFFICIENTS.get(name, name)
        if name in CATALOGUE and not _converts(unit or "-", CATALOGUE[name].unit):
            name += "_report"
        quantities[quantity_name(name, quantities)] = column
    return quantities


def _converts(unit: str, stored: str) -> bool:
    try:
        conversion(unit, stored)
    except TowlabError:
        return False
    return True


def _is_fluent(path: Path, head: bytes) -> bool:
    lines = head_lines(head, 3)
    if len(lines) < 2 or not _QUOTED.fullmatch(lines[0]) or not _FLUENT_NAMES.fullmatch(lines[1]):
        return False
    first = _QUOTED.findall(lines[1])[0]
    return bool(_ITERATION.fullmatch(first) or re.fullmatch("flow.time", first, re.IGNORECASE))


def _read_fluent(path: Path, options: ReadOptions) -> Record:
    source = SolverText(path, options)
    header = {line for line in source.filled if source[line].startswith(('"', '("'))}
    data = [line for line in source.filled if line not in header]
    # With several reports, line 2 abbreviates ("drag etc..") and line 3 has the true names.
    named = max((line for line in header if not data or line < data[0]), default=1)
    names = [tidy(name) for name in _QUOTED.findall(source[named])]
    if len(names) < 2:
        raise not_this_format("the quoted column names of a Fluent report", named)
    for line in sorted(header):
        if line > named and source[line][0] == "(" and source[line] != source[named]:
            raise damaged(f"the reports differ from those at line {named}", line)
    clock = next((place for place, name in enumerate(names) if _FLOW_TIME.fullmatch(name)), 0)
    headings = [(name, "s" if _FLOW_TIME.fullmatch(name) else "") for name in names]
    quantities = _monitored(headings, {0, clock})
    rows = source.rows(data, len(names))
    if len(rows.lines) > 1 and np.ptp(rows.values[:, clock]) == 0:  # a steady case
        clock = 0
    record = _history(source, rows, headings, clock, quantities)
    record.metadata["title"] = tidy(source[source.filled[0]].strip('"'))
    if unknown := [name for name in quantities if name not in CATALOGUE]:
        record.notes.append(
            f"Fluent does not say whether a report is a force or a coefficient, so "
            f"{', '.join(unknown)} has no unit. Map it under [channels] in a series.toml."
        )
    return record


def _is_starccm(path: Path, head: bytes) -> bool:
    lines = head_lines(head, 1)
    return bool(lines and lines[0].startswith('"') and _STAR_MONITOR.search(lines[0]))


def _read_starccm(path: Path, options: ReadOptions) -> Record:
    source = SolverText(path, options)
    first, *data = source.filled
    written = _QUOTED.findall(source[first])
    between = re.match(r'"[^"]*" *([,;\t ]) *"', source[first])
    if not between:
        raise not_this_format("the quoted headings of a STAR-CCM+ plot export", first)
    delimiter = between[1].strip(" ") or None
    decimal = "." if delimiter == "," else ","
    rows = source.rows(data, len(written), delimiter, lambda text: text.replace(decimal, "."))
    split = [_star_heading(heading) for heading in written]
    # Some exports give each monitor its own copy of the time column.
    clocks = {column for column, (_, axis, _) in enumerate(split) if axis == split[0][1]}
    for column in clocks:
        if (differs := rows.values[:, column] != rows.values[:, 0]).any():
            line = int(rows.lines[differs.argmax()])
            raise damaged("the time is missing, or differs among the monitors", line)
    headings = [
        (axis if column in clocks else f"{name} residual" if axis == "Residual" else name, unit)
        for column, (name, axis, unit) in enumerate(split)
    ]
    name, unit = headings[0]
    if not unit and not _ITERATION.fullmatch(name):
        headings[0] = (name, "s")
        source.notes.append(f'Took "{name}" for the time, in seconds.')
    return _history(source, rows, headings, 0, _monitored(headings, clocks))


def _star_heading(heading: str) -> tuple[str, str, str]:
    """The report, the axis title and the unit, from "Drag Monitor: Force (N)"."""
    title, unit = split_heading(heading)
    report, _, axis = title.partition(": ")
    return re.sub(" (Monitor|Moniteur|监视器|モニター)", "", report), axis or report, unit


def _is_su2(path: Path, head: bytes) -> bool:
    return any(_SU2_HEADING.search(line) for line in head_lines(head, 4))


def _read_su2(path: Path, options: ReadOptions) -> Record:
    source = SolverText(path, options)
    first = source.find(_SU2_HEADING.pattern)
    names = [tidy(name) for name in _QUOTED.findall(source[first or 1])]
    clocks = [names.index(name) for name in _SU2_CLOCKS if name in names]
    if first is None or not clocks:
        raise not_this_format('the headings of an SU2 history, such as "Inner_Iter"')
    data = [
        line
        for line in source.filled
        if line > first and source[line] != source[first] and not source[line].startswith("ZONE")
    ]
    rows = source.rows(data, len(names), ",")
    # The outermost counter that moves: of an unsteady case, the last iteration of each step counts.
    clock = next((c for c in clocks if np.ptp(rows.values[:, c]) > 0), clocks[-1])
    quantities: dict[str, int] = {}
    for column, name in enumerate(names):
        load, zone = re.split(r"(?=[\[(])|$", name, maxsplit=1)
        if load in _SU2_LOADS:
            quantities[quantity_name(_SU2_LOADS[load] + zone, quantities)] = column
    headings = [(name, "s" if name == "Cur_Time" else "") for name in names]
    return _history(source, rows, headings, clock, quantities)


FLUENT = Format("Fluent report files and monitor histories", _is_fluent, _read_fluent, version=2)
STARCCM = Format("STAR-CCM+ monitor plots exported as CSV", _is_starccm, _read_starccm)
SU2 = Format("SU2 convergence histories, as CSV or Tecplot", _is_su2, _read_su2)
