"""One run: its signals, the steps to each value, its repeats, and the reviewer's decisions."""

from typing import Any

import polars as pl
import streamlit as st

from towlab.dashboard import address, markup, widgets
from towlab.dashboard.context import draw, listed_series, subject
from towlab.dashboard.reviewing import account, review, signals
from towlab.lab import Lab
from towlab.plots.dynamic import run_figures
from towlab.plots.run import spectrum_figure
from towlab.presentation.numbers import plain_text
from towlab.presentation.tables import ShownColumn, ShownTable, shown_meaning
from towlab.schemas.data import RunDetail
from towlab.schemas.quantities.catalogue import Quantity

_SPECTRUM_SAMPLES = 2**18
_NEXT_FLAGGED = """SELECT run FROM runs JOIN flags USING (project, series, run)
    WHERE project = ? AND series = ? AND NOT accepted AND NOT excluded AND run <> ?
    ORDER BY run < ?, run LIMIT 1"""
_STATISTICS = ("deviation", "minimum", "maximum", "drift")


def show(lab: Lab) -> None:
    listed = listed_series(lab).filter(pl.col("runs") > 0)
    if listed.is_empty():
        markup.notice("info", "No series here has runs.")
        return
    head, tools = markup.header()
    with tools:
        series = subject("Series", listed, "series")
        run = _run_number(lab, series)
    name = series["label"]
    detail = lab.run(name, run)
    with head:
        markup.title(f"Run {run} of {series['runs']}", _whereabouts(detail))
    markup.notice("warning", *lab.staleness(name))
    review.outcome(detail)
    if detail.excluded:
        markup.notice("error", f"Excluded from all analyses: {detail.reason}")
    review.flags(lab, name, detail)
    has_signals = detail.t_start is not None and bool(signals.signal_names(detail, series["kind"]))
    spans = account.spans_of(lab, series, detail.file, detail.table)
    proposed = review.proposal(lab, name, detail)
    left, right = st.columns([15, 7], gap="medium")
    with left:
        if has_signals:
            signals.stacked(lab, name, detail, series["kind"], spans, proposed)
        else:
            _values(detail)
    with right:
        review.panel(lab, detail, None, name, proposed)
    if has_signals:
        _details(lab, series, detail, spans)
    elif len(detail.measurements):
        _steps(lab, name, detail, "")


def _run_number(lab: Lab, series: dict[str, Any]) -> int:
    stated, count = st.query_params.get("run") or "1", series["runs"]
    run = int(stated) if stated.isdecimal() and len(stated) < 10 else 0
    is_known = 1 <= run <= count
    shown = address.bound("run", run if is_known else None)
    st.number_input("Run", 1, count, "min" if is_known else None, width=130, **shown)
    if not is_known:
        markup.notice("error", f'There is no run "{stated}". Choose from 1 to {count}.')
        st.stop()
    place = [series["project"], series["name"], run, run]
    if series["flagged"] and len(flagged := lab.sql(_NEXT_FLAGGED, place)["run"]):
        st.button("Next flagged", on_click=address.remember, args=("run", str(flagged[0])))
    if st.button("Diagrams", icon=":material/arrow_back:"):
        address.go("series", series=series["label"])
    return run


def _whereabouts(detail: RunDetail) -> str:
    place = [detail.file or "Computed by an analysis", detail.table]
    if detail.t_start is not None:
        place.append(f"{detail.t_start:g} to {detail.t_end:g} s")
    elif detail.line is not None:
        place.append(f"line {detail.line}")
    return ", ".join(filter(None, place))


def _details(lab: Lab, series: dict[str, Any], detail: RunDetail, spans: pl.DataFrame) -> None:
    name, kind = series["label"], series["kind"]
    curves = ["Curves"] * bool(len(detail.curves))
    label, tab = address.tabs(*curves, "Values", "Repeats", "Spectrum", "The file's account")
    load = signals.main_load(detail, kind)
    with tab:
        if label == "Curves":
            widgets.charts(run_figures(detail))
        elif label == "Values":
            _values(detail)
            _steps(lab, name, detail, load)
        elif label == "The file's account":
            account.of_file(lab, series, detail.file or "", spans)
        else:
            load = address.choice("Signal", signals.signal_names(detail, kind), "signal", load)
            if label == "Repeats":
                signals.repeats(lab, name, detail, load)
            else:
                _spectrum(lab, name, detail, signals.quantity_of(detail, load))


def _spectrum(lab: Lab, series: str, detail: RunDetail, quantity: Quantity) -> None:
    assert detail.t_start is not None and detail.t_end is not None
    count = detail.measurements.filter(quantity=quantity.name)["samples"][0] or 1
    length = (detail.t_end - detail.t_start) * min(1, _SPECTRUM_SAMPLES / count)
    part = f"the first {length:.3g} s of the window" if count > _SPECTRUM_SAMPLES else "the window"
    markup.heading(f"Spectrum of {quantity.name} in {part}")
    span = (detail.t_start, detail.t_start + length)
    figure = spectrum_figure(lab.signal(series, detail.run, quantity.name, span), quantity)
    if figure is None:
        markup.remark("The signal is constant, or has too few samples for a spectrum.")
    else:
        widgets.chart(figure, "spectrum", 380)


def _steps(lab: Lab, series: str, detail: RunDetail, signal: str) -> None:
    markup.heading("From the raw mean to the result")
    rows = detail.measurements
    derived = rows.filter(source="formula")
    resting = derived.filter(pl.col("formula").str.contains(signal, literal=True))
    usual = next(iter((*resting["quantity"], signal)))
    name = address.choice("Quantity", rows["quantity"].to_list(), "quantity", usual, width=260)
    markup.tree(lab.trace(series, detail.run, name).sources[0])
    st.caption("These steps are in stored units, and their ± spans 95 %.")


def _values(detail: RunDetail) -> None:
    markup.heading("Values of this run")
    # The statistics of a signal do not follow its mean into other axes.
    converted = set(detail.corrections.filter(correction="convention")["quantity"])
    rows = []
    for row in detail.measurements.rows(named=True):
        shown, is_own = widgets.measured(row), row["quantity"] not in converted
        factor = widgets.factor_of(row)
        statistics = (row[name] if is_own else None for name in _STATISTICS)
        texts = ("" if value is None else plain_text(factor * value) for value in statistics)
        meaning = shown_meaning(row["meaning"])
        rows.append((shown.label, shown.cells[0], *texts, meaning))
    titles = ("Quantity", "Value ± 95 %", *map(str.capitalize, _STATISTICS), "Meaning")
    columns = [
        ShownColumn(title, title, "", "", cells, title not in ("Quantity", "Meaning"))
        for title, cells in zip(titles, zip(*rows, strict=True), strict=False)
        if any(cells)
    ]
    markup.table(ShownTable(columns))


if __name__ == "__main__":
    draw(show)
