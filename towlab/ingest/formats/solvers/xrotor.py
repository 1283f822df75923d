"""Operating points as XROTOR prints them, each with its table of blade stations."""

import re
from math import pi
from pathlib import Path

import numpy as np

from towlab.ingest.formats.base import Format
from towlab.ingest.formats.plain.decoding import head_text
from towlab.ingest.formats.solvers.drafting import (
    Columns,
    add_draft,
    add_table,
    mapped,
    plausible,
    stacked,
)
from towlab.ingest.formats.solvers.solver_text import (
    Rows,
    SolverText,
    damaged,
    not_this_format,
    number,
)
from towlab.ingest.formats.tabular.headings import unique_names
from towlab.schemas.record import ReadOptions, Record

_START = re.compile(r"(Formulation|Momentum|Vortex)[\w ]* Solution:", re.IGNORECASE)
_ITERATIONS = re.compile(r"Iter\s+dGmax\s+@Imax", re.IGNORECASE)
_FAILED = re.compile("not converged|iteration limit exceeded", re.IGNORECASE)
_VALUE = re.compile(r"([A-Za-z][\w.()/ -]*?) *: *([-+.\d*][\w.+*-]*|[-+]?NaN|[-+]?Inf\w*)")
_POINT: dict[str, str | tuple[str, float]] = {
    "j": "j",
    "kt": "ct",
    "kq": ("cp", 1 / (2 * pi)),
    "speed": "speed(m/s)",
    "rate": "rpm",
    "thrust": "thrust(n)",
    "torque": "torque(n-m)",
    "power": "power(w)",
    "density": "rho(kg/m3)",
    "converged": "converged",
}
_LOADING: dict[str, str | tuple[str, float]] = {
    "j": "j",
    "radius_ratio": "r/r",
    "chord_ratio": ("c/r", 0.5),
    "pitch_angle": "beta(deg)",
    "cl": "cl",
    "cd": "cd",
    "mach": "mach",
    "converged": "converged",
}


def _recognises(path: Path, head: bytes) -> bool:
    if b"olution:" not in head and b"dGmax" not in head and b"\0" not in head[:8]:
        return False
    text = head_text(head)
    return bool(_ITERATIONS.search(text) or (_START.search(text) and "adv. ratio" in text))


def _read(path: Path, options: ReadOptions) -> Record:
    source = SolverText(path, options)
    starts = [line for line in source.filled if _START.search(source[line])]
    if not starts:
        raise not_this_format('an XROTOR line that ends in "Solution:"', source.filled[-1])
    points: list[Columns] = []
    stations: list[tuple[Columns, Rows]] = []
    for before, start, end in zip([0, *starts], starts, [*starts[1:], np.inf], strict=False):
        lines = [line for line in source.filled if start < line < end]
        if (solution := _solution(source, start, lines)) is None:
            break
        values, names, rows = solution
        log = [source[line] for line in source.filled if before < line < start]
        failed = any(map(_FAILED.search, log))
        if points and not any(map(_ITERATIONS.search, log)):  # perhaps only printed again
            is_same = all(points[-1][key][0] == values[key] for key in ("j", "ct", "cp"))
            failed = failed or (is_same and not points[-1]["converged"][0])
        values["converged"] = float(not failed)
        if failed:
            source.notes.append(
                f"The point at line {start}, J = {values['j']:g}, did not converge."
            )
        points.append({key: np.array([value]) for key, value in values.items()})
        state = {key: np.full(len(rows.lines), values[key]) for key in ("j", "converged")}
        stations.append((rows.columns(names) | state, rows))
    if not points:
        raise not_this_format("a whole XROTOR solution", source.filled[-1])

    note = "KT is XROTOR's Ct, and KQ is its Cp over 2 pi."
    record = Record([], "rows", notes=[*source.notes, note])
    table = stacked(points)
    add_table(record, "points", table, np.array(starts[: len(points)]), {"rpm": "rpm"})
    station_lines = np.concatenate([rows.lines for _, rows in stations])
    add_table(record, "stations", stacked(columns for columns, _ in stations), station_lines)
    fixed = {key: float(values[0]) for key, values in table.items() if (values == values[0]).all()}
    model = plausible(
        {"blades": fixed.get("no. blades"), "diameter": 2 * fixed.get("radius(m)", 0)}
    )
    keys = {"origin": "lifting line", "model": model}
    add_draft(record, "open_water", mapped(record, "points", _POINT), **keys)
    add_draft(
        record, "radial_loading", mapped(record, "stations", _LOADING), name="loading", **keys
    )
    return record


def _solution(
    source: SolverText, start: int, lines: list[int]
) -> tuple[dict[str, float], list[str], Rows] | None:
    """The totals, and the names and rows of the stations; None if cut off before them."""
    is_last = not lines or lines[-1] == source.filled[-1]
    heading = next((n for n in lines if re.match(r"i\s+r/r\s", source[n], re.IGNORECASE)), None)
    if heading is None or heading == lines[-1]:
        if not is_last:
            raise damaged("the solution has no table of stations", start)
        source.cut_off("the last solution has no table of stations", source.filled[-1])
        return None
    values = {
        " ".join(key.lower().split()): number(cell, line)
        for line in lines[: lines.index(heading)]
        for key, cell in _VALUE.findall(source[line])
    }
    if missing := [key for key in ("j", "ct", "cp") if key not in values]:
        raise damaged(f"the solution lacks {', '.join(missing)}", start)
    data = []
    for line in lines[lines.index(heading) + 1 :]:
        if not source[line][0].isdigit():
            break
        data.append(line)
    names = unique_names(source[heading].lower().split())
    if not data:
        raise damaged("the table of stations is empty", heading)
    rows = source.rows(data, len(names), prepare=_separated)
    radii = rows.values[:, 1]
    if len(radii) < 2 or 1 - radii[-1] > 1.2 * (radii[-1] - radii[-2]) + 0.001:
        if data[-1] != source.filled[-1]:
            raise damaged("the stations stop short of the tip", data[-1])
        source.cut_off("the stations stop short of the tip", data[-1])
    return values, names, rows


def _separated(text: str) -> str:
    """Without the "s" that marks a stalled station, and with room between overfull fields."""
    text = re.sub(r"(\.\d{3})(\d+\.)", r"\1 \2", text.replace("s", " "))
    text = re.sub(r"\*{6,8}?(?=\*{6}|[^*]|$)", " * ", text)
    return re.sub(r"(?<=\d)-", " -", text)


FORMAT = Format("XROTOR: operating points and their blade stations", _recognises, _read, version=2)
