"""One series: its diagrams, slices, runs and files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import streamlit as st

from towlab.dashboard import address, markup, steps, widgets
from towlab.dashboard.context import caution_if_behind, draw, listed_series, status_of, subject
from towlab.dashboard.reviewing import account, signals
from towlab.dashboard.slices import held_levels
from towlab.export.cautions import all_warnings
from towlab.lab import Lab
from towlab.plots.diagram import diagram
from towlab.plots.levels import held_at, numeric_columns
from towlab.plots.run import tracks_figure
from towlab.plots.series import parameters_besides, series_figures, series_plots
from towlab.presentation import answers
from towlab.presentation.numbers import plain_text
from towlab.presentation.tables import shown_table
from towlab.presentation.units import display
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.base import Plot
from towlab.schemas.kinds.dynamic import main_columns
from towlab.schemas.kinds.registry import KINDS

_KEY = "Click a point to open its run. Bars span 95 %; rings are flagged, crosses excluded."
_DYNAMIC_KEY = (
    "Bars span 95 %. Excluded runs are left out. The page Run has the curves of each run."
)
_MOST_TRACKS = 16
_MOST_FACTS = 8
_WINDOWS = """SELECT run, t_start, t_end FROM runs
    WHERE project = ? AND series = ? AND t_start IS NOT NULL ORDER BY run"""
_FILES = """SELECT file, format, runs, bytes, ingested, superseded, sha256
    FROM files WHERE project = ? AND series = ? ORDER BY superseded NULLS FIRST, file"""


def show(lab: Lab) -> None:
    listed = listed_series(lab)
    if listed.is_empty():
        markup.notice("info", "There are analyses here, but no series.")
        return
    head, tools = markup.header()
    with tools:
        row = subject("Series", listed, "series")
        name, status = row["label"], status_of(lab.status(), row)
        data = lab.series(name, with_excluded=True)
        late = lab.staleness(name)
        widgets.downloads(lab, data, name=name, late=late)
    with head:
        markup.title(row["name"], data.description)
    with st.container(horizontal=True, vertical_alignment="center"):
        _facts(data)
        steps.offer(lab, row["full_name"], data.kind, is_series=True)
        is_computed = status is not None and not status.is_series
        if not (lab.read_only or is_computed) and st.button(
            "Edit or add files", icon=":material/edit:"
        ):
            address.go("import", series=row["full_name"])
    caution_if_behind(status)
    if status and status.state == "waiting" and not lab.read_only:
        _offer_ingest(lab, row)
    markup.cautions(*data.warnings)
    windows = lab.sql(_WINDOWS, [row["project"], row["name"]])
    sheet = ["Contact sheet"] * bool(len(windows))
    label, tab = address.tabs("Diagrams", *sheet, "Slice", "Table", "Files and setup")
    with tab:
        if label == "Files and setup":
            _setup(lab, row)
        elif data.points.is_empty():
            markup.notice("info", "This series has no runs.")
        elif label == "Diagrams":
            _diagrams(lab, row, data)
        elif label == "Contact sheet":
            signals.sheet(lab, name, data, windows)
        elif label == "Slice":
            _slice(name, data)
        else:
            _runs(name, data, late)


def _offer_ingest(lab: Lab, row: dict[str, Any]) -> None:
    """For a series whose folder has changed on the disk."""
    if row["path"] and Path(row["path"]).exists() and st.button("Ingest again", type="primary"):
        with st.spinner("Ingesting"):
            report = lab.ingest(row["path"])
        if report.ok:
            st.rerun()
        markup.notice("error", *report.errors)


def _facts(data: SeriesData) -> None:
    excluded = data.points["excluded"].sum()
    facts = {"Kind": data.kind, "Origin": data.origin}
    facts["Runs"] = f"{len(data.points)}" + (f", {excluded} excluded" if excluded else "")
    for name, value in list(data.model.items())[:_MOST_FACTS]:
        shown = display(data.describe(name))
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        text = f"{value * shown.factor:.6g} {shown.unit}" if is_number else plain_text(value)
        facts[shown.title] = f"1:{text}" if name == "scale" else text
    markup.facts(facts)


def _diagrams(lab: Lab, row: dict[str, Any], data: SeriesData) -> None:
    series, kept = row["label"], data.points.filter(~pl.col("excluded"))
    curves = lab.curves(series)
    figures = series_figures(data, curves)
    if summing_up := main_columns(data):
        summary = answers.main_columns(kept, ["run", *summing_up, "flags"])
        markup.table(shown_table(summary, data.describe))
    if not KINDS[data.kind].steady and curves.is_empty():
        runs = kept["run"].to_list()
        which = f"the first {_MOST_TRACKS} runs" if len(runs) > _MOST_TRACKS else "each run"
        for name in sorted(set(lab.run(series, runs[0]).channels["quantity"])) if runs else ():
            tracks = {n: lab.signal(series, n, name, points=400) for n in runs[:_MOST_TRACKS]}
            title = f"{name.capitalize()} in {which}"
            figures = {title: tracks_figure(tracks, data.describe(name))} | figures
    widgets.charts(figures, series)
    other_cuts = (
        f"{_DYNAMIC_KEY if len(curves) else _KEY} The tab Slice draws other quantities and levels."
    )
    markup.remark(other_cuts if figures else "This series has no numbers to draw.")


def _slice(series: str, data: SeriesData) -> None:
    names, usual = numeric_columns(data.points), series_plots(data)
    first = usual[0] if usual else Plot("", "run", ())

    def label(name: str) -> str:
        return widgets.label_of(data.describe(name)) if name else "Nothing"

    with st.container(horizontal=True):
        y = address.choices("Draw", names, "y", first.y, label)
        x = address.choice("Against", names, "x", first.x, label)
        others = parameters_besides(data.points, data.describe, x, y)
        by = address.choice("A curve for each", [*others, ""], "by", None, label)
        held = held_levels((name for name in others if name != by), [data.points], data.describe)
    points = held_at(data.points, held)
    if not y or points.is_empty():
        markup.notice("info", "No run lies in this slice." if y else "Choose what to draw.")
        return
    plot = replace(first, x=x, y=tuple(y), by=by or None, style="lines" if by else "points")
    widgets.run_chart(diagram(points, data.describe, plot), series, "slice", 500)
    markup.remark(f"{len(points)} of {len(data.points)} runs. {_KEY}")


def _runs(series: str, data: SeriesData, late: list[str]) -> None:
    points, key = data.points, f"runs of {series}"
    with st.container(horizontal=True, vertical_alignment="center"):
        markup.remark(
            "Click a row to open its run. ± spans 95 %. The file has every column, in SI."
        )
        is_as_stored = st.toggle("As stored, in SI")
        widgets.csv_button(points, f"{data.name}-all-runs", all_warnings(data, late))
    options: dict[str, Any] = {"key": key, "height": 520 if len(points) > 14 else "content"}
    options |= widgets.PICKING
    if is_as_stored:
        event = widgets.table(points, data.describe, **options)
    else:
        event = widgets.shown(points.drop("run_id"), data.describe, **options)
    if row := widgets.picked(points, event):
        address.go("run", series=series, run=row["run"])


def _setup(lab: Lab, row: dict[str, Any]) -> None:
    left, right = st.columns([3, 2], gap="medium")
    with left:
        account.of_series(lab, row)
        markup.heading("Files")
        widgets.table(lab.sql(_FILES, [row["project"], row["name"]]))
        markup.remark(f"Used by: {', '.join(lab.dependants(row['label'])) or 'nothing yet'}.")
    if spec := row["spec"]:
        with right:
            markup.heading("series.toml")
            markup.remark(row["path"])
            st.code(spec, language="toml", wrap_lines=True)
            st.download_button("Download series.toml", spec, "series.toml", on_click="ignore")


if __name__ == "__main__":
    draw(show)
