"""Any analysis: its answer, figures, tables, lineage and history. Nothing here knows a kind."""

import json
from typing import Any, Literal

import polars as pl
import streamlit as st
import tomli_w

from towlab.analysis.engine.diff import what_moved
from towlab.analysis.engine.stored import figures_of
from towlab.analysis.registry import load_kind
from towlab.dashboard import (
    address,
    answer,
    budget,
    evaluation,
    live,
    markup,
    projects,
    steps,
    widgets,
)
from towlab.dashboard.context import caution_if_behind, draw, listed_series, status_of, subject
from towlab.export.cautions import all_warnings
from towlab.lab import Lab
from towlab.presentation.tables import shown_table
from towlab.presentation.units import scale_of
from towlab.schemas.data import StoredResult
from towlab.schemas.names import stated_name
from towlab.schemas.reports import Status

_HISTORY = """SELECT number AS result, finished, duration AS "duration [s]",
    version AS "method version", seed FROM results WHERE project = ? AND analysis = ?
    ORDER BY number DESC"""


def show(lab: Lab) -> None:
    listed_series(lab)
    listed = projects.listed(lab, "analyses")
    if listed.is_empty():
        markup.title("No analyses yet", "Each series offers its next steps, such as a fit.")
        _new_analysis(lab)
        return
    head, tools = markup.header()
    statuses = lab.status()
    with tools:
        row = subject("Analysis", listed, "analysis")
        status = status_of(statuses, row)
        assert status is not None
        if status.state != "current":
            live.refresh_button(lab, "Refresh", status.name)
        if not lab.read_only and st.button("Edit", icon=":material/edit:"):
            address.go("analysis_form", analysis=row["full_name"])
    with head:
        markup.title(row["name"], status.description)
    live.refresh_outcome()
    caution_if_behind(status)
    result = _chosen_result(lab, status)
    if result is None:
        _spec_file(row)
        return
    if result.number == status.number:
        late = lab.staleness(status.name)
        markup.notice("warning", *late[status.state != "current" :])  # its state is told above
        stated = st.query_params.get("table", "")
        with tools:
            table = stated if stated in result.tables else None
            widgets.downloads(lab, result, table, status.name, late)
    else:
        late = [f"This is an earlier result. The latest is {status.number}."]
        markup.notice("warning", *late)
        st.button("Show the latest", on_click=address.forget, args=("result",))
    evaluate = ["Evaluate"] * evaluation.holds_a_model(result)
    uncertainty = ["Uncertainty"] * budget.has_budget(result)
    label, tab = address.tabs(
        "Answer", "Figures", "Tables", *uncertainty, *evaluate, "Lineage", "History", "All analyses"
    )
    with tab:
        if label in ("Figures", "Tables", "Uncertainty", "Evaluate"):
            markup.cautions(*result.warnings)
        if label == "Answer":
            answer.show(result)
            _provenance(status, result)
            with st.container(horizontal=True):
                steps.offer(lab, row["full_name"], status.kind, is_series=False)
        elif label == "Figures":
            widgets.charts(figures := figures_of(result))
            if not figures:
                markup.remark("This kind draws no figures.")
        elif label == "Tables":
            _tables(result, all_warnings(result, late))
        elif label == "Uncertainty":
            budget.show(result)
        elif label == "Evaluate":
            evaluation.show(result, all_warnings(result, late))
        elif label == "Lineage":
            _lineage(lab, status, row)
        elif label == "History":
            _history(lab, row, result)
        else:
            _all(lab, [status for status in statuses if not status.is_series])


def _new_analysis(lab: Lab) -> None:
    if not lab.read_only and st.button("New analysis", icon=":material/add:"):
        address.go("analysis_form")


def _provenance(status: Status, result: StoredResult) -> None:
    made = f"{result.number}, of {result.finished:%Y-%m-%d %H:%M} UTC"
    inputs = ", ".join(status.inputs) or "none"
    markup.facts({"Kind": status.kind, "State": status.state, "Result": made, "Inputs": inputs})


def _chosen_result(lab: Lab, status: Status) -> StoredResult | None:
    stated = st.query_params.get("result", "")
    number = int(stated) if stated.isdecimal() and len(stated) < 10 else None
    return None if status.number is None else lab.stored_result(status.name, number)


def _tables(result: StoredResult, warnings: list[str]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = address.choice("Table", list(result.tables), "table", width=260)
        frame = result.tables[name]
        markup.remark(result.meanings.get(name, ""))
        is_as_stored = st.toggle("As stored, in SI")
        widgets.csv_button(frame, f"{result.name}-{name}", warnings)
    height = 560 if len(frame) > 15 else "content"
    shown = shown_table(frame, result.describe, scale_of(load_kind(result.kind).scale, name))
    if is_as_stored:
        widgets.table(frame, result.describe, height=height)
    else:
        widgets.cells(shown, height=height)
    with st.expander("What the columns mean", expanded=len(frame) < 4):
        rows = [(c.label, c.name, c.meaning) for c in (*shown.columns, *shown.constants)]
        markup.plain_table(pl.DataFrame(rows, ["heading", "stored as", "meaning"], orient="row"))


def _lineage(lab: Lab, status: Status, row: dict[str, Any]) -> None:
    left, right = st.columns([3, 2], gap="medium")
    with left:
        markup.heading("What the latest result rests on")
        markup.tree(lab.trace(status.name))
        related = [(name, "input") for name in status.inputs]
        related += [(name, "rests on this") for name in lab.dependants(status.name)]
        frame = pl.DataFrame(related, ["open", "relation"], orient="row")
        if related and (picked := widgets.picked_row(frame, f"related to {status.name}")):
            _open(lab, picked["open"], row["project"])
    with right:
        _spec_file(row)


def _open(lab: Lab, name: str, project: str) -> None:
    """A name as a spec of that project means it. It may lie in another project."""
    whole = Lab(lab.path, read_only=True, project=None)
    pages: dict[Literal["analyses", "series"], str] = {"analyses": "analysis", "series": "series"}
    for spelling in (stated_name(project, name), name):
        for page, key in pages.items():
            if found := projects.labelled(projects.listed(whole, page), spelling):
                shown = lab.project if found["project"] == lab.project else None
                address.go(page, project=shown or projects.EVERY, **{key: found["full_name"]})


def _spec_file(row: dict[str, Any]) -> None:
    markup.heading("Analysis file")
    markup.remark(row["path"])
    st.code(tomli_w.dumps(json.loads(row["spec"])), language="toml", wrap_lines=True)


def _history(lab: Lab, row: dict[str, Any], result: StoredResult) -> None:
    name = row["label"]
    if result.number > 1:
        markup.heading(f"What changed from result {result.number - 1} to {result.number}")
        moved = what_moved(lab.stored_result(name, result.number - 1), result)
        markup.notice("info", *moved or ["No cell of any table differs."])
        if moved and st.toggle("Show each cell that differs, in SI"):
            widgets.table(lab.diff(name, new=result.number))
    markup.remark("Every result is kept. Click one to open it.")
    results = lab.sql(_HISTORY, [row["project"], row["name"]])
    if picked := widgets.picked_row(results, f"history {name} {result.number}"):
        address.go("analyses", analysis=name, result=picked["result"])


def _all(lab: Lab, statuses: list[Status]) -> None:
    with st.container(horizontal=True):
        live.refresh_button(lab, "Refresh all", needed=any(s.state != "current" for s in statuses))
        _new_analysis(lab)
    rows = [(s.name, s.kind, s.state, s.finished, "; ".join(s.reasons)) for s in statuses]
    frame = pl.DataFrame(rows, ["name", "kind", "state", "finished", "why"], orient="row")
    if row := widgets.picked_row(frame, "analyses list", height="content"):
        address.go("analyses", analysis=row["name"])


if __name__ == "__main__":
    draw(show)
