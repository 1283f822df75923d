"""From dropped files to a new series, or into a stored one: correct, preview, store."""

from dataclasses import dataclass
from typing import Any

import polars as pl
import streamlit as st
import tomli_w

from towlab.dashboard import address, markup, projects, steps, widgets
from towlab.dashboard.context import open_lab
from towlab.dashboard.editing.lab_names import is_taken, own_names
from towlab.dashboard.editing.stored_series import StoredSeries
from towlab.dashboard.forms.draft import Draft
from towlab.dashboard.forms.form import Form
from towlab.dashboard.spec_form import series_form
from towlab.dashboard.uploads import SPEC_NAME, Preview, Upload
from towlab.errors import TowlabError
from towlab.lab import Lab
from towlab.plots.run import record_figure
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.reports import IngestReport
from towlab.schemas.spec import parse_toml, patterns_in
from towlab.schemas.stored import digest

_NEW = ""


@dataclass
class _Work:
    """What is being imported or edited in this tab."""

    target: str
    file_ids: list[str]
    upload: Upload
    draft: Draft
    first_text: str = ""
    typed: str | None = None
    """A series.toml that was typed and cannot be read."""


def show(lab: Lab) -> None:
    markup.title("Import and edit", "Nothing is stored until you have checked the preview.")
    if lab.read_only:
        markup.notice("info", "The lab is open read-only. Start without --read-only to import.")
        return
    lab, target = _target(lab)
    files = st.file_uploader(
        "More records or tables for this series, if you have any"
        if target
        else "The records or tables of one series, with its series.toml if you have one",
        accept_multiple_files=True,
        key=f"files {st.session_state.get('imports', 0)}",
    )
    if not files and not target:
        st.session_state.pop("form", None)
        st.caption(
            "Text, xlsx, TDMS, LVM, MATLAB, HDF5, catman and Parquet files are recognised by "
            "their content. For a folder, such as a CFD case, use `towlab ingest`."
        )
        return
    work = _work(lab, target, files or [])
    if (report := work.upload.outcome(work.draft.text)) and work.upload.kept_in:
        _stored(lab, work, report)
        return
    left, right = st.columns(2, gap="large")
    with left:
        form = _spec(lab, work)
    with right:
        faults = _previewed(lab, work, form, report)
    if form:
        form.mark(*faults)


def _target(lab: Lab) -> tuple[Lab, str]:
    """The lab of the project to work in, and the name of the stored series there, if any."""
    stored = {row["full_name"]: row for row in _editable(lab)}
    wanted = st.query_params.get("series", _NEW)
    if wanted and wanted not in stored:
        markup.notice("error", f'This lab has no series "{wanted}" that can be edited.')
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = [_NEW, *stored]
        chosen = address.choice("Into", options, "series", None, lambda n: n or "A new series", 340)
        project = stored[chosen]["project"] if chosen else projects.choose_for_new(lab)
    return projects.within(lab, project), stored[chosen]["name"] if chosen else _NEW


def _editable(lab: Lab) -> list[dict[str, Any]]:
    """The series that no analysis computes."""
    names = own_names(lab).filter(pl.col("full_name").is_unique())
    return names.filter(view="series").rows(named=True)


def _work(lab: Lab, name: str, files: list[Any]) -> _Work:
    target, ids = name and f"{lab.project}/{name}", [file.file_id for file in files]
    before: _Work | None = st.session_state.get("form")
    if before and (before.target, before.file_ids) == (target, ids):
        return before
    if len({file.name for file in files}) < len(files):
        raise TowlabError("two files have the same name", "Remove one of them")
    stored = None
    if name:
        with lab.held():
            stored = StoredSeries.of(lab, name)
    upload = Upload({file.name: file.getbuffer() for file in files}, stored)
    text = stored.text if stored else _drafted(lab, upload, None)
    work = _Work(target, ids, upload, Draft(parse_toml(text, SPEC_NAME), text))
    patterns = patterns_in(work.draft.content)
    if stored and (unnamed := upload.unnamed(work.draft.content)):
        work.draft.content["files"] = [*patterns, *unnamed]
    work.first_text = work.draft.text
    is_touched = before and before.draft.text != before.first_text and not before.upload.kept_in
    if before and before.target == target and is_touched:  # more files must not undo the typing
        work.draft.content = before.draft.content | {"files": work.draft.content["files"]}
    st.session_state["form"] = work
    return work


def _drafted(lab: Lab, upload: Upload, kind: str | None) -> str:
    if upload.own_spec and not kind:
        return upload.own_spec
    try:  # without the draft's comments, which the form would outdate
        return tomli_w.dumps(parse_toml(upload.draft(lab, kind), SPEC_NAME))
    except TowlabError:  # the preview says why, and the settings for reading can mend it
        return tomli_w.dumps({"name": "upload", "kind": kind or "generic", "files": upload.names})


def _spec(lab: Lab, work: _Work) -> Form | None:
    boxes, source = st.tabs(["Form", SPEC_NAME])
    with boxes:
        form = _form(lab, work)
    text = work.draft.text if work.typed is None else work.typed
    key = f"text {digest(text)}"

    def take_typed() -> None:
        # After quick entries in the form, the browser may report an outdated box as changed.
        if st.session_state[key] != text:
            _start_from(work, st.session_state[key])

    source.text_area("The file that the form writes", text, 480, key=key, on_change=take_typed)
    return form


def _form(lab: Lab, work: _Work) -> Form | None:
    upload, content = work.upload, work.draft.content
    if work.typed is not None:
        markup.notice("info", "The series.toml has a fault. Mend it in the other tab.")
        return None
    if upload.stored and upload.stored.is_edited_elsewhere:
        markup.notice("warning", "Its series.toml has changes that were not yet ingested.")
    if upload.stored and upload.own_spec:
        markup.notice("info", "The stored settings hold. The uploaded series.toml is not used.")
    _kind(lab, work)
    try:
        upload.checked(work.draft.text)
        columns = upload.columns(content)
    except TowlabError:  # the preview reports it
        columns = {}
    others = [name for name in projects.names_from(lab, "series") if name != content.get("name")]
    return series_form(work.draft, columns, others, is_stored=upload.stored is not None)


def _kind(lab: Lab, work: _Work) -> None:
    content = work.draft.content
    kinds, present = list(KINDS), content.get("kind", "generic")
    position = kinds.index(present) if present in kinds else None
    key = work.draft.widget_key(("kind",))
    kind = st.selectbox("Kind of test", kinds, position, key=key, width=340)
    if not kind or kind == present:
        return
    if work.upload.stored:
        content["kind"] = kind
    else:  # the channels are guessed again
        drafted = parse_toml(_drafted(lab, work.upload, kind), SPEC_NAME)
        kept: dict[str, Any] = {
            key: content[key] for key in ("name", "description", "model") if key in content
        }
        if kind == "generic":  # it guesses nothing, but a tare needs such names as speed and rate
            kept["channels"] = _with_others(content.get("channels"), drafted.get("channels", {}))
        work.draft = Draft(drafted | kept)
    st.rerun()


def _with_others(stated: Any, drafted: dict[str, Any]) -> dict[str, Any]:
    """The stated channels, and the drafted ones for the columns that these leave out."""
    stated = stated if isinstance(stated, dict) else {}
    taken = [one.get("column") if isinstance(one, dict) else one for one in stated.values()]
    others = {name: one for name, one in drafted.items() if one not in taken and name not in stated}
    return {**stated, **others}


def _start_from(work: _Work, text: str) -> None:
    try:
        work.draft, work.typed = Draft(work.upload.checked(text), text), None
    except TowlabError:
        work.typed = text


def _previewed(lab: Lab, work: _Work, form: Form | None, failed: IngestReport | None) -> list[str]:
    """Draws the preview with its buttons, and returns the faults."""
    upload, text = work.upload, work.draft.text if work.typed is None else work.typed
    with st.container(horizontal=True, vertical_alignment="bottom"):
        markup.heading("Preview")
        buttons = st.container(horizontal=True, width="content")
    faults, preview = list(form.faults if form else ()), None
    try:
        with st.spinner("Working on the files"):
            preview = upload.preview(lab, text)
    except TowlabError as error:
        faults.append(str(error))
    is_allowed = not faults and preview is not None and preview.series is not None
    faults += (failed or preview.report).errors if preview else []
    markup.notice("error", *faults)
    if not upload.stored and _offer_namesake(lab, str(work.draft.content.get("name"))):
        is_allowed = False
    if preview:
        _preview(preview, work)
    with buttons:
        st.download_button("Download series.toml", text, SPEC_NAME, on_click="ignore")
        label = "Save" if upload.stored and not upload.names else "Ingest"
        is_pressed = st.button(label, type="primary", disabled=not is_allowed)
    if is_pressed and is_allowed:
        with st.spinner("Storing"):
            upload.ingest(lab, text)
        st.rerun()
    return faults


def _offer_namesake(lab: Lab, name: str) -> bool:
    """Whether the name is taken. A stored series can take the files, with its own settings."""
    if not is_taken(lab, name):
        return False
    markup.notice("warning", f'The lab has "{name}" already. Choose another name for a new series.')
    for row in _editable(lab):
        if row["name"].casefold() == name.casefold():
            stated = ("series", row["full_name"])
            st.button("Add the files to that series", on_click=address.remember, args=stated)
    return True


def _preview(preview: Preview, work: _Work) -> None:
    if changes := preview.changes:
        markup.notice("success" if changes.is_harmless else "warning", str(changes))
        if not changes.is_harmless:
            markup.plain_table(changes.details)
    added = work.upload.added
    if subfolder := next((name.partition("/")[0] for name in added if "/" in name), None):
        markup.notice(
            "info",
            "The series has other files of the same names. They stay as they are, and the new "
            f"files are kept in the subfolder {subfolder}.",
        )
    left_out = work.upload.unnamed(work.draft.content)
    unused = [
        f"Not taken into the series: {', '.join(left_out)}. See Files, under the other settings."
    ]
    markup.notice("warning", *unused * bool(left_out), *preview.report.warnings)
    if preview.series is None:
        markup.remark("No runs yet. Complete the form; [model] stands for its particulars.")
    else:
        _runs(preview.lab, preview.series, list(added))
    if preview.report.notes:
        with st.expander("What was found and assumed", expanded=True):
            markup.notice("info", *preview.report.notes)


def _runs(lab: Lab, series: str, new_files: list[str]) -> None:
    with lab.held():
        data = lab.series(series, with_excluded=True)
        runs = lab.sql(
            "SELECT run, file, t_start FROM runs WHERE series = ? ORDER BY run", [series]
        )
        markup.remark(f"{len(runs)} runs in {runs['file'].n_unique()} of the files.")
        firsts = runs.drop_nulls("t_start").group_by("file").agg(pl.min("run"))
        first_runs = dict(firsts.sort(~pl.col("file").is_in(new_files), "run").rows())
        if first_runs:
            with st.container(horizontal=True):
                detail = lab.run(series, first_runs[st.selectbox("File", list(first_runs))])
                signals: list[str] = list(dict.fromkeys(detail.channels["quantity"]))
                name = st.selectbox("Signal", signals)
            if name:
                signal = lab.signal(series, detail.run, name, points=2000)
                widgets.chart(record_figure(signal, detail, name), "record", 260)
    widgets.shown(
        data.points.drop("run_id"), data.describe, height=280 if len(runs) > 7 else "auto"
    )


def _stored(lab: Lab, work: _Work, report: IngestReport) -> None:
    def start_again() -> None:
        st.session_state["imports"] = st.session_state.get("imports", 0) + 1
        del st.session_state["form"]

    query = "SELECT name, full_name, kind, runs FROM series WHERE lower(name) = lower(?)"
    name, full_name, kind, runs = lab.sql(query, [work.draft.content["name"]]).row(0)
    folder = work.upload.kept_in
    if folder and folder.is_relative_to(lab.path.parent):
        folder = folder.relative_to(lab.path.parent)
    markup.notice("error", *report.errors)
    markup.notice("success", f"Stored {name}: {runs} runs. Its files are kept in {folder}.")
    with st.container(horizontal=True):
        if st.button("Open the series", type="primary"):
            address.go("series", series=full_name)
        steps.offer(lab, full_name, kind, is_series=True)
        st.button("Import more", on_click=start_again)


if __name__ == "__main__":
    show(open_lab())
