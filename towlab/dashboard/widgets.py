"""Tables, charts and downloads, the same on every page."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import streamlit as st
from plotly.graph_objects import Figure
from streamlit.delta_generator import DeltaGenerator

from towlab.dashboard import address, markup
from towlab.export.cautions import FORMATS_WITH_ROOM, all_warnings, zipped_with_warnings
from towlab.export.files import safe_name
from towlab.export.named import formats_of
from towlab.export.tables import csv_bytes
from towlab.lab import Lab
from towlab.plots.diagram import Describe
from towlab.presentation.tables import ShownColumn, ShownTable, shown_column, shown_table
from towlab.presentation.units import display
from towlab.schemas.answer import Scale
from towlab.schemas.data import SeriesData, StoredResult
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX, Quantity, describe

PICKING: dict[str, Any] = {"on_select": "rerun", "selection_mode": ["single-row", "single-cell"]}
_CHART = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["lasso2d"]}


def shown(
    frame: pl.DataFrame,
    describe: Describe,
    scale: Scale = "model",
    columns: Sequence[str] = (),
    **options: Any,
) -> Any:
    """A table in the field's units, each value with its 95 % interval."""
    return cells(shown_table(frame, describe, scale, columns), **options)


def cells(shown: ShownTable, **options: Any) -> Any:
    frame, headings = shown.frame(), {}
    for column in shown.columns:
        headings[column.label] = st.column_config.Column(
            help=markup.literal(column.meaning) or None,
            alignment="right" if column.is_number else "left",
            pinned=column.name == "run" or None,
        )
        if column.name == "run":  # as text, run 10 would sort before run 2
            frame = frame.with_columns(frame[column.label].cast(pl.Int64, strict=False))
    event = st.dataframe(frame, hide_index=True, column_config=headings, placeholder="", **options)
    if shown.constants_text:
        markup.remark(shown.constants_text)
    return event


def measured(row: Mapping[str, Any]) -> ShownColumn:
    """A row of a run's measurements, as a column with one cell."""
    name = row["quantity"]
    stated = {name: row["value"], name + UNCERTAINTY_SUFFIX: row["uncertainty"]}
    stated |= {f"{name}_dof": row["dof"]} if row.get("dof") else {}
    frame = pl.DataFrame([stated], dict.fromkeys(stated, pl.Float64))
    return shown_column(frame, name, lambda _: _quantity(row), "model")


def factor_of(row: Mapping[str, Any]) -> float:
    """From the stored unit of such a row to the one that is shown."""
    return display(_quantity(row)).factor


def label_of(quantity: Quantity) -> str:
    return display(quantity).label


def table(frame: pl.DataFrame, describe: Describe | None = None, **options: Any) -> Any:
    """As it is stored. With `describe`, headings have units and a tooltip with the meaning."""
    columns = {}
    for name, dtype in frame.schema.items():
        heading: dict[str, Any] = {}
        if describe:
            entry = describe(name)
            label = replace(entry, symbol=name).label
            heading = {"label": label, "help": markup.literal(entry.meaning)}
        if dtype.is_float():
            columns[name] = st.column_config.NumberColumn(format="%.6g", **heading)
        elif dtype == pl.Datetime:
            label = f"{name} [UTC]"
            columns[name] = st.column_config.DatetimeColumn(label, format="YYYY-MM-DD HH:mm")
        else:
            columns[name] = st.column_config.Column(**heading)
    return st.dataframe(frame, hide_index=True, column_config=columns, placeholder="", **options)


def picked_row(
    frame: pl.DataFrame, key: str, describe: Describe | None = None, **options: Any
) -> dict[str, Any] | None:
    """A table, and the row that was clicked."""
    return picked(frame, table(frame, describe, key=key, **PICKING, **options))


def picked(frame: pl.DataFrame, event: Any) -> dict[str, Any] | None:
    """The row that was clicked in a table that was drawn with `PICKING`."""
    rows = [*event.selection.rows, *(row for row, _ in event.selection.cells)]
    return frame.row(rows[0], named=True) if rows and rows[0] < len(frame) else None


def chart(figure: Figure, key: str, height: int = 430, **options: Any) -> Any:
    # Without these, Streamlit would put its own colours and font before the template's.
    look = figure.layout.template.layout
    figure.update_layout(paper_bgcolor="white", plot_bgcolor="white", font=look.font)
    height = figure.layout.height or height
    return st.plotly_chart(figure, theme=None, key=key, height=height, config=_CHART, **options)


def charts(figures: Mapping[str, Figure], series: str | None = None) -> None:
    """Two abreast where they fit. With a `series`, a click on a point opens its run."""
    free: list[DeltaGenerator] = []
    for title, figure in figures.items():
        has_panels_abreast = any(axis.domain and axis.domain[0] for axis in figure.select_xaxes())
        if len(figures) == 1 or has_panels_abreast:
            place = st.container()
        else:
            free = free or list(st.columns(2, gap="medium"))
            place = free.pop(0)
        with place:
            markup.heading(title)
            height = 520 if len(figures) == 1 else 430
            if series is None:
                chart(figure, f"chart {title}", height)
            else:
                run_chart(figure, series, title, height)


def run_chart(figure: Figure, series: str, key: str, height: int) -> None:
    event = chart(figure, f"{series} {key}", height, on_select="rerun", selection_mode="points")
    for point in event.selection.points[:1]:
        runs = figure.data[point["curve_number"]].customdata
        if runs is not None:
            address.go("run", series=series, run=runs[point["point_index"]])


def csv_button(frame: pl.DataFrame, name: str, warnings: Sequence[str] = ()) -> None:
    _export("Download CSV", lambda: csv_bytes(frame), f"{safe_name(name)}.csv", warnings)


def downloads(
    lab: Lab,
    data: SeriesData | StoredResult,
    table_name: str | None = None,
    name: str = "",
    late: Sequence[str] | None = None,
) -> None:
    """The report, and a menu of the export formats. Each file is made when it is asked for.
    `name` is the one by which `lab` knows the data, and `late` its staleness, if that is known."""
    name = name or data.name
    in_use = data.without_excluded() if isinstance(data, SeriesData) else data
    warnings = all_warnings(in_use, lab.staleness(name) if late is None else late)

    def exporter(form: str) -> Callable[[], bytes]:
        return lambda: lab.exported(name, form, None if form == "xlsx" else table_name)

    _report("Report", lambda path: lab.report(name, path), data.name)
    with st.popover("Export", icon=":material/table:"):
        for form, suffix in formats_of(data).items():
            is_one_table = table_name and form in ("csv", "parquet", "json")
            stem = safe_name(f"{data.name}-{table_name}" if is_one_table else data.name)
            beside = () if form in FORMATS_WITH_ROOM else warnings
            _export(markup.literal(form), exporter(form), stem + suffix, beside)


def project_report(lab: Lab, project: str) -> None:
    _report("Report of the project", lambda path: lab.report(f"{project}/", path), project)


def _report(label: str, write: Callable[[Path], Path], name: str) -> None:
    def content() -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            return write(Path(folder) / "report.html").read_bytes()

    _download(label, content, f"{safe_name(name)}.html")


def _quantity(row: Mapping[str, Any]) -> Quantity:
    name = row["quantity"]
    return Quantity(name, row["unit"], row["meaning"], symbol=describe(name).symbol)


def _export(label: str, content: Callable[[], bytes], name: str, warnings: Sequence[str]) -> None:
    """For a format that has no room for warnings."""
    if warnings:
        _download(
            f"{label} with warnings",
            lambda: zipped_with_warnings(name, content(), warnings),
            f"{name}.zip",
        )
    else:
        _download(label, content, name)


def _download(label: str, content: Callable[[], bytes], file_name: str) -> None:
    st.download_button(label, content, file_name, on_click="ignore", icon=":material/download:")
