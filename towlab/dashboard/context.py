"""The lab that the pages show, and what they say while it is empty."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import polars as pl
import streamlit as st

from towlab.dashboard import address, markup, projects
from towlab.lab import Lab
from towlab.schemas.reports import Status

_COMMANDS = """\
towlab demo --no-serve    # example data to look around in
towlab init my_test       # draft a series.toml for a folder of records
towlab ingest my_test     # store and reduce them"""


def open_lab() -> Lab:
    is_read_only = bool(os.environ.get("TOWLAB_DASHBOARD_READ_ONLY"))
    return Lab(read_only=is_read_only, project=projects.chosen(), warn_if_stale=False)


def draw(page: Callable[[Lab], None]) -> None:
    """Opening the file costs more than a page's queries, so one opening serves them all."""
    lab = open_lab()
    with lab.held():
        page(lab)


def listed_series(lab: Lab, *, needs_data: bool = True) -> pl.DataFrame:
    """A row for each series. On an empty lab, the page says how to begin and ends here. Unless
    it `needs_data`, a lab with a project is not empty."""
    if lab.exists:
        series = projects.listed(lab, "series")
        if len(series) or lab.status() or (not needs_data and projects.names(lab)):
            return series
    _how_to_begin(lab)
    st.stop()


def subject(label: str, rows: pl.DataFrame, key: str) -> dict[str, Any]:
    """The row of `projects.listed` that the page is about."""

    def resolved(name: str) -> str:
        return str((projects.labelled(rows, name) or {"label": name})["label"])

    chosen = address.subject(label, rows["label"].to_list(), key, resolved)
    return rows.row(by_predicate=pl.col("label") == chosen, named=True)


def status_of(statuses: Iterable[Status], row: dict[str, Any]) -> Status | None:
    names = (row["name"], row["full_name"])
    return next((s for s in statuses if s.project == row["project"] and s.name in names), None)


def caution_if_behind(status: Status | None) -> None:
    if status and status.state != "current":
        reasons = "; ".join(reason.rstrip(".") for reason in status.reasons)
        state = "has failed" if status.state == "failed" else f"is {status.state}"
        tone: markup.Tone = "error" if status.state == "failed" else "warning"
        markup.notice(tone, f"{status.name} {state}: {reasons}.")
    elif status:
        markup.notice("info", *(f"{status.name}: {remark}." for remark in status.remarks))


def _how_to_begin(lab: Lab) -> None:
    what, name = ("project", lab.project) if lab.project else ("lab", lab.path.name)
    markup.title(f"This {what} is empty", f"{name} holds no tests yet. Here is how to begin.")
    left, right = st.columns(2, border=True)
    with left:
        markup.heading("In the browser")
        st.write("Drop your records, check the channels and runs that towlab finds, and ingest.")
        with st.container(horizontal=True):
            if st.button("Import files", type="primary", disabled=lab.read_only):
                address.go("import")
            if not lab.project and st.button("New project", disabled=lab.read_only):
                address.go("project")
    with right:
        markup.heading("In a terminal")
        st.code(_COMMANDS, language="bash")
        st.caption("Give the same `--db` as for the dashboard. This page updates by itself.")
