"""Tecplot ASCII files of any program."""

import re
from pathlib import Path

import numpy as np

from towlab.ingest.formats.base import Format
from towlab.ingest.formats.solvers.drafting import Columns, add_labels, add_table, stacked
from towlab.ingest.formats.solvers.solver_text import SolverText, head_lines
from towlab.ingest.formats.solvers.tecplot_file import Zone, read_zones
from towlab.ingest.formats.tabular.headings import split_heading, unique_names
from towlab.ingest.formats.tabular.time_axis import is_time_name, seconds_in, unit_in_name
from towlab.schemas.record import Channel, ReadOptions, Record

_NOTE_ROWS = 4
_VARIABLES = re.compile(r'(TITLE\s*=\s*"[^"]*"[\s,]*)?VARIABLES\s*=', re.IGNORECASE)


def recognises(path: Path, head: bytes) -> bool:
    lines = [line for line in head_lines(head, 50) if not line.startswith("#")][:3]
    is_headed = bool(lines and re.match(r"(TITLE|VARIABLES|FILETYPE)\s*=", lines[0], re.IGNORECASE))
    return is_headed and any(_VARIABLES.match(line) for line in lines)


def add_zones(record: Record, table: str, zones: list[Zone], is_cells: bool = False) -> None:
    """The zones as one table, with the title of each row's zone if there are several."""
    parts = [(zone, zone.cells if is_cells else zone.columns) for zone in zones]
    parts = [(zone, columns) for zone, columns in parts if columns]
    if not parts:
        return
    sizes = [len(next(iter(columns.values()))) for _, columns in parts]
    written = stacked(columns for _, columns in parts)
    split = [split_heading(name) for name in written]
    units = [unit for _, unit in split]
    *names, zone_name, time_name = unique_names(
        [*(name for name, _ in split), "zone_title", "solution_time"], [*units, "", ""]
    )
    columns: Columns = dict(zip(names, written.values(), strict=True))
    if any(zone.time is not None for zone, _ in parts):
        times = [np.nan if zone.time is None else zone.time for zone, _ in parts]
        columns[time_name] = np.repeat(times, sizes)
    lines = None if is_cells else np.concatenate([zone.lines for zone, _ in parts])
    add_table(record, table, columns, lines, dict(zip(names, units, strict=True)))
    if len(parts) > 1:
        titles = [zone.title or f"zone {count}" for count, (zone, _) in enumerate(parts, 1)]
        add_labels(record, table, zone_name, titles, sizes)


def _read(path: Path, options: ReadOptions) -> Record:
    source = SolverText(path, options)
    title, zones = read_zones(source)
    record = Record(
        [], "rows", {"title": title} if title else {}, list(dict.fromkeys(source.notes))
    )
    if not _add_histories(record, zones):
        has_cells = any(zone.cells for zone in zones)
        add_zones(record, "nodes" if has_cells else "", zones)
        add_zones(record, "cells", zones, is_cells=True)
    return record


def _add_histories(record: Record, zones: list[Zone]) -> bool:
    """Adds the zones if they are time histories. Zones that continue each other are one."""
    if any(zone.cells for zone in zones):
        return False
    longest = max(len(zone.lines) for zone in zones)
    # Loggers put their zeros and gains in a zone of a few rows, with the history's variables.
    notes = [z for z in zones if len(z.lines) <= _NOTE_ROWS and longest > 10 * len(z.lines)]
    data = [zone for zone in zones if all(zone is not note for note in notes)]
    titles = unique_names([zone.title or f"zone {n}" for n, zone in enumerate(data, 1)])
    one_by_one = {title: [zone] for title, zone in zip(titles, data, strict=True)}
    for tables in ({"": zones}, {"": data}, one_by_one):
        found = Record([])
        for table, members in tables.items():
            add_zones(found, table, members)
            if not _set_time([one for one in found.channels if one.table == table], found.notes):
                break
        else:
            record.channels, record.lines, record.layout = found.channels, found.lines, "samples"
            record.notes += dict.fromkeys(found.notes)
            if sum(map(len, tables.values())) < len(zones):
                _keep_as_metadata(record, notes)
            return True
    return False


def _set_time(channels: list[Channel], notes: list[str]) -> bool:
    """Whether one of the variables is a time that rises from each point to the next."""
    for clock in channels:
        is_time = is_time_name(clock.name) or clock.name == "solution_time"
        is_time = is_time or (clock is channels[0] and clock.name == "t")
        steps = np.diff(clock.values())
        if is_time and seconds_in(clock.unit) and len(steps) and (steps > 0).all():
            clock.unit = clock.unit or unit_in_name(clock.name)
            if not clock.unit:
                notes.append(f'"{clock.name}" has no unit and was taken as seconds.')
            for channel in channels:
                channel.time_channel = clock.name
            return True
    return False


def _keep_as_metadata(record: Record, zones: list[Zone]) -> None:
    for zone in zones:
        title = zone.title or f"line {zone.lines[0]}"
        for name, values in zone.columns.items():
            record.metadata[f"{title}/{name}"] = ", ".join(f"{value:.15g}" for value in values)
        record.notes.append(
            f'Zone "{title}" has {len(zone.lines)} row(s) beside a time history, so it was kept as '
            "metadata. If it holds gains and zeros, they were not applied: give them under "
            "[channels]."
        )


FORMAT = Format("Tecplot ASCII: every variable of every zone", recognises, _read, version=3)
