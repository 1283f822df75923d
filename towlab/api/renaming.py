"""Renaming in the lab and in the TOML file together, so that the next ingest agrees."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from towlab.analysis.engine.staleness import Snapshot, renamed_inputs
from towlab.errors import SpecError
from towlab.export.files import replacing
from towlab.schemas.names import own_name
from towlab.schemas.project import ProjectSpec, check_member_name
from towlab.schemas.spec import Name, Spec, parse_toml, read_toml, validate
from towlab.schemas.stored import AnalysisEntry, SeriesEntry
from towlab.sql import projects
from towlab.sql.analyses import all_analyses
from towlab.sql.database import Database
from towlab.sql.locks import lock_name
from towlab.sql.series import all_series

_NAME_LINE = re.compile(r"""^(\s*["']?name["']?\s*=\s*)("(?:[^"\\\n]|\\.)*"|'[^'\n]*')""", re.M)


class _Named(Spec):
    name: Name


def rename_member(database: Database, full: str, new_name: str) -> list[Path]:
    with database.read() as session:
        series = all_series(session).get(full.casefold())
        entry = all_analyses(session).get(full.casefold(), series)
    assert entry is not None
    name = new_name.removeprefix(f"{entry.project}/") if entry.project else new_name
    validate(_Named, {"name": name}, "the new name")
    check_member_name(entry.project, name, "the new name")
    has_spec = entry is not series or series.made_by == "spec"
    with (
        lock_name(database, full),
        _renamed_file(entry.path if has_spec else "", entry.own_name, name) as edited,
        database.write() as session,
    ):
        projects.rename(session, full, entry.project, name)
        if entry is series:
            text = with_name(series.spec_text, name) or series.spec_text
            projects.save_series_text(
                session, projects.lab_names(session, entry.project).resolve(name), text
            )
    return edited


def rename_project(database: Database, old: str, new: str) -> list[Path]:
    validate(ProjectSpec, {"name": new}, "the new name")
    with database.read() as session:
        known, names = projects.all_projects(session), projects.lab_names(session)
    if new.casefold() != old.casefold() and new.casefold() in known:
        raise SpecError(f'there is a project "{new}" already', "Choose another name")
    project = known[old.casefold()]
    members = [full for full, own in names.projects.items() if own.casefold() == old.casefold()]
    with ExitStack() as stack:
        for full in sorted(members):
            stack.enter_context(lock_name(database, full))
        edited = stack.enter_context(_renamed_file(project.path, old, new))
        with database.write() as session:
            for full in members:
                projects.rename(session, full, new, full[len(names.projects[full]) + 1 :])
            projects.delete_project_if_empty(session, project.name)
            text = with_name(project.spec, new) or ""
            projects.save_project(session, replace(project, name=new, spec=text))
    return edited


def outdated_references(snapshot: Snapshot) -> list[str]:
    """A sentence for each name in a spec that has since been changed."""
    entries: dict[str, SeriesEntry | AnalysisEntry] = {**snapshot.series, **snapshot.analyses}
    told = []
    for entry in entries.values():
        place = entry.path or f'The spec of "{entry.own_name}", which was given in Python,'
        for written, full in renamed_inputs(entry.refers_to).items():
            is_own = entry.project and full.startswith(f"{entry.project}/")
            name = own_name(entry.project, full) if is_own else full
            name = f"/{name}" if entry.project and not is_own and "/" not in name else name
            told.append(
                f'{place} still says "{written}". Write "{name}" there. Until then, this lab '
                f'follows the renaming unless another takes the name "{written}".'
            )
    return told


def with_name(text: str, name: str) -> str | None:
    """TOML text with another `name` and all else as it was; None if that cannot be done."""
    wanted = parse_toml(text, "") | {"name": name}
    for line in _NAME_LINE.finditer(text):
        edited = text[: line.end(1)] + json.dumps(name, ensure_ascii=False) + text[line.end() :]
        with suppress(SpecError):
            if parse_toml(edited, "") == wanted:
                return edited
    return None


@contextmanager
def _renamed_file(source: str, old: str, new: str) -> Iterator[list[Path]]:
    """The edit is prepared first, and takes effect only if the block succeeds."""
    path = Path(source)
    text, content = read_toml(path) if path.is_file() else ("", {})
    if str(content.get("name", "")).casefold() != old.casefold():
        yield []
        return
    if (edited := with_name(text, new)) is None:
        remedy = "Change it there, then ingest or analyze the file"
        raise SpecError("its name cannot be changed for you", remedy, source)
    with replacing(path) as draft:
        newline = "\r\n" if b"\r" in path.read_bytes() else "\n"
        draft.write_text(edited, encoding="utf-8", newline=newline)
        shutil.copymode(path, draft)
        yield [path]
