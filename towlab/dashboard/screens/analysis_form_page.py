"""A new analysis of any kind, or a stored one: a form from its spec, a preview, and its file."""

import re
from collections.abc import Sequence
from typing import Any

import streamlit as st

from towlab.analysis.draft import ANY_SERIES, first_content, input_keys, start_of
from towlab.analysis.registry import kind_names, load_kind
from towlab.dashboard import address, answer, markup, projects
from towlab.dashboard.activity import Refreshing, running_refresh, start_refresh
from towlab.dashboard.context import open_lab
from towlab.dashboard.editing.analysis_file import AnalysisFile
from towlab.dashboard.editing.keeping import folder_name
from towlab.dashboard.editing.lab_names import own_names
from towlab.dashboard.forms.draft import Draft, Key
from towlab.dashboard.forms.form import Form, Suggest
from towlab.errors import NotFoundError, TowlabError
from towlab.lab import Lab
from towlab.plots.levels import numeric_columns

_AWAITED_SECONDS = 20
_MISSING = re.compile(r'(Also )?key "[^".]+": it is missing\. Add it\.')
_NAME_QUANTITIES = {
    *("inputs", "outputs", "logarithmic", "quantity", "quantities", "against"),
    *("where", "compare_where", "reference_where"),
}
_NAME_INPUTS = {"series", "surrogate"}


def show(lab: Lab) -> None:
    if lab.read_only:
        markup.notice("info", "The lab is open read-only. Start without --read-only to change it.")
        return
    edited = st.query_params.get("analysis")
    head, tools = markup.header()
    with tools:
        file = _stored(lab, edited) if edited else _new(lab)
    kind = str(file.draft.content.get("kind"))
    with head:
        markup.title(f"Edit {file.name}" if edited else start_of(kind).label)
    st.caption(
        markup.light(" ".join((type(load_kind(kind)).__doc__ or "").split("\n\n")[0].split()))
    )
    _follow_the_run(file)
    left, right = st.columns(2, gap="large")
    with left:
        form = _form(file, kind, is_stored=bool(edited))
    with right:
        form.mark(*_preview(file, form, kind))


def _stored(lab: Lab, name: str) -> AnalysisFile:
    if st.session_state.get("form", (None,))[0] != name:
        row = _row(lab, name, "analyses")
        file = AnalysisFile.stored(projects.within(lab, row["project"]), row["name"])
        st.session_state["form"] = name, file
    found: AnalysisFile = st.session_state["form"][1]
    return found


def _new(lab: Lab) -> AnalysisFile:
    kind = address.choice("Kind of analysis", kind_names(), "kind", width=260)
    stated = st.query_params.get("source")
    source = _row(lab, stated, "analyses", "series") if stated else {}
    project = source["project"] if source else projects.choose_for_new(lab)
    if st.session_state.get("form", (None,))[0] != (kind, stated, project):
        content = first_content(kind, source.get("name", ""), source.get("kind", ""))
        file = AnalysisFile(projects.within(lab, project), Draft(content))
        st.session_state["form"] = (kind, stated, project), file
    found: AnalysisFile = st.session_state["form"][1]
    return found


def _row(lab: Lab, name: str, *views: Any) -> dict[str, Any]:
    names = own_names(lab).with_columns(label="name" if lab.project else "full_name")
    for view in views:
        if row := projects.labelled(names.filter(view=view), name):
            return row
    raise NotFoundError(f'this lab has no "{name}"', "Start again from a series or an analysis")


def _form(file: AnalysisFile, kind: str, *, is_stored: bool) -> Form:
    form = Form(file.draft, load_kind(kind).spec, _suggestions(file, kind))
    form.skip(("kind",))
    boxes, source = st.tabs(["Form", "Analysis file"])
    with boxes:
        name, description = st.columns(2)
        with name:
            form.box(("name",), disabled=is_stored)
        with description:
            form.box(("description",))
        start, fields = start_of(kind), form.root.fields
        first = [key for key, shape in fields.items() if shape.is_required]
        first += [key for key in start.follows.values() if key in file.draft.content]
        first += [key for key in start.essentials if key.partition(".")[0] in fields]
        form.fields((tuple(key.split(".")) for key in dict.fromkeys(first)), in_full=True)
        form.other_settings()
    with source:
        text = file.draft.text
        st.code(text, language="toml", wrap_lines=True)
        saved_as = f"{folder_name(str(file.draft.content.get('name', kind)))}.toml"
        st.download_button("Download the file", text, saved_as, on_click="ignore")
    return form


def _suggestions(file: AnalysisFile, kind: str) -> Suggest:
    known = projects.names_from(file.lab, "series", "analyses")
    known.pop(file.name, None)
    references, follows = input_keys(kind), start_of(kind).follows
    columns: dict[str, list[str]] = {}

    def quantities() -> list[str]:
        stated = file.draft.content.get("series") or [""]
        name = str(stated[0] if isinstance(stated, list) else stated)
        if name not in columns:
            try:
                columns[name] = numeric_columns(file.lab.points(name).drop("run"))
            except TowlabError:
                columns[name] = []
        return columns[name]

    def suggest(key: Key) -> Sequence[str]:
        if key[-1] in _NAME_INPUTS or (len(key) == 1 and key[0] in references):
            # Those of a fitting kind come first.
            fitting = {kind for kind, way in follows.items() if way == key[-1]} | {key[-1]}
            return sorted(known, key=lambda n: not {known[n], ANY_SERIES} & fitting)
        return quantities() if len(key) == 1 and key[0] in _NAME_QUANTITIES else ()

    return suggest


def _preview(file: AnalysisFile, form: Form, kind: str) -> list[str]:
    """Draws the preview with its buttons, and returns the faults."""
    faults = [*form.faults, *file.faults()]
    is_quick, is_busy = start_of(kind).is_quick, running_refresh(file.lab) is not None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        markup.heading("Preview")
        is_asked = not is_quick and st.button("Preview", disabled=bool(faults))
        is_pressed = st.button("Save and run", type="primary", disabled=bool(faults) or is_busy)
    if is_pressed and not faults:
        st.session_state["saving"] = start_refresh(file.lab, (), [file.write()])
        st.rerun()
    trial = file.tried()
    if not faults and not is_busy and (is_quick or is_asked):
        with st.spinner("Computing in a copy of the lab"):
            trial = file.trial()
    faults += trial.errors if trial else []
    if faults and not _MISSING.sub("", " ".join(faults)).strip():
        markup.notice("info", "Fill in the marked boxes. The preview then appears here.")
    else:
        markup.notice("error", *faults)
    if trial and trial.result and not faults:
        answer.show(trial.result, is_narrow=True)
    elif not faults and not is_quick:
        markup.remark("This kind can take minutes. A preview computes it, and stores nothing.")
    return faults


def _follow_the_run(file: AnalysisFile) -> None:
    """Open the result when it is there. The page is drawn again when a long run ends."""
    job: Refreshing | None = st.session_state.get("saving")
    if job is None:
        return
    with st.spinner("Running"):
        job.finished.wait(_AWAITED_SECONDS)
    if not job.finished.is_set():
        markup.notice("info", "The analysis is saved, and runs on if you leave this page.")
        st.stop()
    if job.report.ok:  # the job stays until the other page opens, in case a click comes between
        query = "SELECT full_name FROM analyses WHERE name = ?"
        address.go("analyses", analysis=file.lab.sql(query, [file.name]).item())
    del st.session_state["saving"]
    markup.notice("error", *(f"{name} failed: {why}" for name, why in job.report.errors.items()))


if __name__ == "__main__":
    show(open_lab())
