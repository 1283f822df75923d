"""From a value or a result back to formulas, corrections, windows and files."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from towlab.errors import NotFoundError, suggest
from towlab.models.expression import parse
from towlab.models.uncertainty import half_width
from towlab.schemas.data import RunDetail
from towlab.schemas.quantities.catalogue import describe
from towlab.schemas.reports import Lineage
from towlab.schemas.stored import SeriesEntry
from towlab.sql.analyses import all_analyses, latest_results
from towlab.sql.runs import run_detail
from towlab.sql.series import all_series, current_versions, find_series
from towlab.sql.session import Session


def trace_run(session: Session, series: str, run: int, quantity: str | None) -> Lineage:
    """One quantity of a run down to its samples, or all of them one step deep.

    A ± is the 95 % interval, as everywhere else.
    """
    entry, detail = find_series(session, series), run_detail(session, series, run)
    rows = {row["quantity"]: row for row in detail.measurements.iter_rows(named=True)}
    if quantity is not None and quantity not in rows:
        cause = f'run {run} of "{entry.name}" has no quantity "{quantity}"'
        raise NotFoundError(cause, suggest(quantity, rows, 40))
    told: set[str] = set()

    def explain(name: str) -> Lineage:
        if name not in rows:
            amount = _amount(entry.model.get(name), None, describe(name).unit)
            return Lineage(f"{name} = {amount}, from [model]")
        row = rows[name]
        spread = row["uncertainty"] and float(half_width(row["uncertainty"], row.get("dof")))
        text = f"{name} = {_amount(row['value'], spread, row['unit'])}"
        if name in told:
            return Lineage(f"{text}, as above")
        told.add(name)
        if row["source"] == "channel":
            return Lineage(text, _steps(detail, row))
        if row["source"] == "given":
            # A harmonic or a period names the channels that it is drawn from.
            words = dict.fromkeys(re.findall(r"\w+", row["formula"] or "") if quantity else ())
            drawn = [w for w in words if w != name and rows.get(w, {}).get("source") == "channel"]
            origin = row["formula"] or "the analysis"
            return Lineage(f"{text}, from {origin}", [*map(explain, drawn)])
        inputs = [n for n in parse(row["formula"]).inputs if quantity or n not in rows]
        return Lineage(text, [Lineage(f"formula: {row['formula']}"), *map(explain, inputs)])

    values = [explain(name) for name in ([quantity] if quantity else rows)]
    return Lineage(f"{entry.name}, run {run}", [*values, *_whereabouts(detail)])


def trace_name(session: Session, name: str, states: Mapping[str, str]) -> Lineage:
    """An analysis or a series, down to the files. `states` tells what is not current."""
    series, analyses, results = all_series(session), all_analyses(session), latest_results(session)
    told: set[str] = set()

    def explain(wanted: str) -> Lineage:
        key = wanted.casefold()
        if key not in series and key not in analyses:
            return Lineage(f"{wanted}: missing")
        if key in told:
            return Lineage(f"{wanted}, as above")
        told.add(key)
        if key not in analyses:
            entry = series[key]
            text = f"{entry.name}: {entry.kind} series, from {entry.path}"
            text += "; it awaits an ingest" if states.get(key) == "waiting" else ""
            return Lineage(text, [*_files(session, entry), *map(explain, entry.upstream)])
        analysis, result = analyses[key], results.get(key)
        text = f"{analysis.name}: {analysis.kind} analysis, {states.get(key, 'current')}"
        if result:
            text += (
                f"; result {result.number} of {result.finished:%Y-%m-%d %H:%M} UTC, method version "
                f"{result.version}, seed {result.seed}, {result.duration:.2g} s"
            )
        return Lineage(text, [*map(explain, result.inputs if result else analysis.inputs)])

    if name.casefold() not in series and name.casefold() not in analyses:
        known = [s.name for s in series.values()] + [a.name for a in analyses.values()]
        raise NotFoundError(f'there is no series or analysis "{name}"', suggest(name, known))
    return explain(name)


def _files(session: Session, entry: SeriesEntry) -> list[Lineage]:
    links = current_versions(session, entry.id).values()
    return [
        Lineage(f"file {link.name}, runs: {link.runs}, SHA-256 {link.sha256}") for link in links
    ]


def _steps(detail: RunDetail, row: dict[str, Any]) -> list[Lineage]:
    of_quantity = pl.col("quantity") == row["quantity"]
    channels = detail.channels.filter(of_quantity).rows(named=True)
    columns = " + ".join(
        f'"{c["channel"]}"' if c["weight"] == 1 else f'{c["weight"]:g} × "{c["channel"]}"'
        for c in channels
    )
    # Other weights may be gains, as in a balance, and then the sum has another unit.
    is_plain = channels and all(abs(c["weight"]) == 1 for c in channels)
    reading = _amount(row["reading"], None, channels[0]["unit"] if is_plain else "")
    counted = f"mean of {row['samples']} samples" if row["samples"] is not None else "value"
    steps = [Lineage(f"reading: {reading}, the {counted} in column {columns}")]
    for step in detail.corrections.filter(of_quantity).iter_rows(named=True):
        added = step["uncertainty"]
        adds = f", adding a standard uncertainty of {added:.2g}" if added else ""
        outcome = _amount(step["value"], None, "")
        steps.append(Lineage(f"{step['correction']}: {step['detail']}; gives {outcome}{adds}"))
    return steps


def _whereabouts(detail: RunDetail) -> list[Lineage]:
    texts = [f"flag {flag}: {message}" for flag, message in detail.flags["flag", "message"].rows()]
    if detail.excluded:
        texts.append(f"excluded: {detail.reason}")
    for review in detail.reviews.filter(pl.col("undone").is_null()).iter_rows(named=True):
        texts.append(
            f"review {review['id']}: {review['action']} by {review['author']}, {review['made']} UTC"
        )
    if detail.t_start is not None:
        texts.append(f"window: {detail.t_start:.12g} to {detail.t_end:.12g} s")
    elif detail.line is not None:
        texts.append(f"line: {detail.line}")
    if detail.table:
        texts.append(f"table: {detail.table}")
    if detail.file is not None:
        texts.append(f"file: {detail.file}, SHA-256 {detail.sha256}")
    return [Lineage(text) for text in texts]


def _amount(value: float | None, interval: float | None, unit: str) -> str:
    if value is None:
        return "undefined"
    spread = f" ± {interval:.2g}" if interval else ""
    return f"{value:.6g}{spread} {'' if unit == '-' else unit}".strip()
