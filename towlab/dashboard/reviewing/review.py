"""The reviewer's panel: move a run's window or zero, accept its flags, exclude it, and undo."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl
import streamlit as st

from towlab.dashboard import live, markup, widgets
from towlab.errors import TowlabError
from towlab.lab import Lab, Span
from towlab.presentation.tables import ShownColumn, ShownTable
from towlab.schemas.data import RunDetail
from towlab.schemas.reports import IngestReport

_PURPOSES = ("Window", "Zero")
_MOST_STANDSTILLS = 4
_ACTIONS = {
    "exclude": "Excluded",
    "window": "Window set to {t_start:g} to {t_end:g} s",
    "zero": "Zero taken from {t_start:g} to {t_end:g} s",
    "reject_zero": "Standstill from {t_start:g} to {t_end:g} s rejected as a zero",
    "accept": "Flag {flag} accepted",
}


@dataclass(frozen=True)
class Proposal:
    """A stretch of the record that the reviewer has chosen, and what it would give as a window."""

    span: Span | None = None
    measurements: pl.DataFrame | None = None
    flags: tuple[str, ...] = ()
    fault: str = ""

    def mean(self, quantity: str) -> dict[str, Any] | None:
        rows = () if self.measurements is None else self.measurements.filter(quantity=quantity)
        return rows.row(0, named=True) if isinstance(rows, pl.DataFrame) and len(rows) else None


def choose(detail: RunDetail, span: Span) -> None:
    """Put a stretch into the panel's boxes."""
    for end, time in zip(("start", "end"), span, strict=True):
        st.session_state[_key(detail, end)] = float(time)


def proposal(lab: Lab, series: str, detail: RunDetail) -> Proposal:
    """It stores nothing."""
    window = (detail.t_start, detail.t_end)
    span = tuple(
        st.session_state.get(_key(detail, end), present)
        for end, present in zip(("start", "end"), window, strict=True)
    )
    if span == window:
        return Proposal()
    if st.session_state.get(_key(detail, "purpose")) == "Zero":
        return Proposal(span)
    try:
        preview = lab.preview_window(series, detail.run, span)
    except TowlabError as error:
        return Proposal(fault=str(error))
    flags = (_flag_text(flag) for flag in preview.flags.rows(named=True))
    return Proposal(span, preview.measurements, tuple(flags))


def panel(
    lab: Lab,
    detail: RunDetail,
    selected: Span | None,
    series: str = "",
    proposed: Proposal | None = None,
) -> None:
    """`selected` is a stretch to start from. `series` is the name by which `lab` knows it."""
    series = series or detail.series
    if selected:
        choose(detail, selected)
    with st.container(border=True, key="review"):
        markup.heading("Review")
        if lab.read_only:
            markup.remark("The lab is open read-only.")
        elif detail.file is None:
            markup.remark("An analysis computed this run. To change it, change that analysis.")
        else:
            _decide(lab, series, detail, proposed or proposal(lab, series, detail))
        for review in reversed(detail.reviews.rows(named=True)):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                markup.remark(_told(review))
                key = f"undo {review['id']}"
                if review["undone"] is None and st.button("Undo", key, disabled=lab.read_only):
                    _apply(detail, lab.undo, review["id"])
    live.refresh_outcome()
    dependants = lab.dependants(series)
    due = (
        {status.name for status in lab.status() if status.state != "current"} if dependants else ()
    )
    if behind := [name for name in dependants if name in due]:
        markup.notice("warning", f"Not current: {', '.join(behind)}.")
        live.refresh_button(lab, "Refresh")


def flags(lab: Lab, series: str, detail: RunDetail) -> None:
    """Each flag of the run, with the button that accepts it."""
    for (name,), seen in detail.flags.group_by("flag", maintain_order=True):
        is_accepted = "accepted" in seen and bool(seen["accepted"].fill_null(False).all())
        texts = (_flag_text(flag) + " (accepted)" * is_accepted for flag in seen.rows(named=True))
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            markup.notice("info" if is_accepted else "warning", *texts)
            may_accept = not (is_accepted or lab.read_only or detail.file is None)
            hint = "The run is sound despite this flag. The reason under Review is kept with it."
            if may_accept and st.button("Accept", _key(detail, f"accept {name}"), help=hint):
                _apply(detail, lab.accept_flag, series, detail.run, name, _reason(detail))


def outcome(detail: RunDetail) -> None:
    """What the last decision on this run did."""
    run, notes = st.session_state.get("decided", (None, ()))
    if run == (detail.series, detail.run):
        markup.notice("success", *notes)
    else:
        st.session_state.pop("decided", None)


def _decide(lab: Lab, series: str, detail: RunDetail, proposed: Proposal) -> None:
    stretch, run = st.container(gap="xsmall"), (series, detail.run)
    hint = "Needed to exclude the run"
    reason = st.text_input("Reason", placeholder=hint, key=_key(detail, "reason"))
    hint = "Left empty: the login name"
    st.text_input("Your name", placeholder=hint, key="reviewer", persist_state="session")
    if st.button("Exclude run", disabled=detail.excluded):
        _apply(detail, lab.exclude, *run, reason)
    if detail.t_start is None or detail.t_end is None:
        return
    with stretch:
        key = _key(detail, "purpose")
        purpose = st.radio("Choose the", _PURPOSES, horizontal=True, key=key)
        span = _ends(detail, (detail.t_start, detail.t_end))
        if purpose == "Zero":
            _zeros(lab, series, detail, span)
            return
        markup.notice("error", *filter(None, [proposed.fault]))
        _new_means(detail, proposed)
        is_moved = span != (detail.t_start, detail.t_end)
        if st.button("Move window", type="primary" if is_moved else "secondary"):
            if not is_moved:
                markup.notice("info", "That is the present window. Change its start or end first.")
            elif not proposed.fault:
                _apply(detail, lab.move_window, *run, span, reason)


def _ends(detail: RunDetail, window: Span) -> Span:
    ends = []
    for cell, end, present in zip(st.columns(2), ("start", "end"), window, strict=True):
        key = _key(detail, end)
        st.session_state.setdefault(key, float(present))
        ends.append(cell.number_input(f"{end.capitalize()} [s]", step=0.5, format="%.3f", key=key))
    st.caption("Or drag across the signals.")
    return ends[0], ends[1]


def _new_means(detail: RunDetail, proposed: Proposal) -> None:
    if proposed.measurements is None:
        return
    rows = []
    for name in dict.fromkeys(detail.channels["quantity"]):
        present = detail.measurements.filter(quantity=name).rows(named=True)
        if present and (new := proposed.mean(name)):
            cells = [widgets.measured(one | {"meaning": ""}) for one in (present[0], new)]
            rows.append((cells[0].label, cells[0].cells[0], cells[1].cells[0]))
    columns = zip(("Mean", "Now", "New"), zip(*rows, strict=True), strict=False)
    markup.table(ShownTable([ShownColumn(t, t, "", "", c, t != "Mean") for t, c in columns]))
    markup.notice("warning", *proposed.flags)
    if not proposed.flags:
        markup.notice("success", "The new window raises no flag.")


def _zeros(lab: Lab, series: str, detail: RunDetail, span: Span) -> None:
    run, reason = (series, detail.run), _reason(detail)
    if st.button("Take the zero here"):
        if span == (detail.t_start, detail.t_end):
            markup.notice("info", "That is the run's window. Choose a standstill first.")
        else:
            _apply(detail, lab.move_zero, *run, span, reason)
    away = (pl.col("t_start") + pl.col("t_end") - span[0] - span[1]).abs()
    nearest = detail.rests.sort(away).head(_MOST_STANDSTILLS).sort("t_start")
    for start, end in nearest["t_start", "t_end"].rows():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            markup.remark(f"Zero from {start:.4g} to {end:.4g} s")
            hint = "No run of this file takes its zero from this standstill."
            if st.button("Reject", _key(detail, f"reject {start}"), help=hint):
                _apply(detail, lab.reject_zero, *run, (start, end), reason)
    if nearest.is_empty():
        markup.remark("No standstill of this file gives a zero.")


def _key(detail: RunDetail, box: str) -> str:
    """After each decision the boxes start again."""
    decisions = len(detail.reviews) + detail.reviews["undone"].count()
    return f"{box} {detail.series} {detail.sha256} {detail.run} {detail.t_start} {decisions}"


def _reason(detail: RunDetail) -> str:
    return str(st.session_state.get(_key(detail, "reason"), ""))


def _apply(detail: RunDetail, decision: Callable[..., IngestReport], *arguments: object) -> None:
    author = st.session_state.get("reviewer", "").strip() or None
    try:
        report = decision(*arguments, author=author)
    except TowlabError as error:
        markup.notice("error", str(error))
        return
    if report.ok:
        st.session_state["decided"] = (detail.series, detail.run), report.notes[:1]
        st.rerun()
    markup.notice("error", *report.errors)


def _flag_text(flag: dict[str, Any]) -> str:
    return f"Flag {flag['flag']}: {flag['message']}"


def _told(review: dict[str, Any]) -> str:
    text = _ACTIONS[review["action"]].format(**review)
    text += f" by {review['author']}, {review['made']:%Y-%m-%d %H:%M} UTC"
    text += f": {review['reason']}" if review["reason"] else ""
    return text + (f" (undone by {review['undone_by']})" if review["undone"] else "")
