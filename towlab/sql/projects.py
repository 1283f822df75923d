"""Projects, the names in them, and the renaming of their members."""

import io
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from uuid import uuid4

from towlab.errors import SpecError
from towlab.schemas.names import Names, full_name
from towlab.schemas.stored import ProjectEntry, analysis_digest, to_json
from towlab.sql.analyses import all_analyses, result_history, save_analysis
from towlab.sql.series import all_series
from towlab.sql.session import Session

_CAUSES = "name = 'errors/causes'"
"""The array in which a result lists its sources of error, each with its name first."""


def all_projects(session: Session) -> dict[str, ProjectEntry]:
    """By name in lower case."""
    rows = session.rows("FROM _store.projects ORDER BY name")
    return {row["name"].casefold(): ProjectEntry(**row) for row in rows}


def save_project(session: Session, project: ProjectEntry) -> None:
    if known := all_projects(session).get(project.name.casefold()):
        session.execute("DELETE FROM _store.projects WHERE name = ?", known.name)
    session.insert_row("projects", asdict(project))


def delete_project_if_empty(session: Session, name: str) -> None:
    if name.casefold() not in map(str.casefold, lab_names(session).projects.values()):
        session.execute("DELETE FROM _store.projects WHERE name = ?", name)


def lab_names(session: Session, project: str | None = None) -> Names:
    rows = session.rows(
        "SELECT name, project FROM _store.series UNION SELECT name, project FROM _store.analyses"
    )
    return Names({row["name"]: row["project"] for row in rows}, project)


def rename(session: Session, old: str, project: str, name: str) -> None:
    """Give a series or an analysis another name or project. What rests on it follows, and
    nothing becomes stale."""
    from towlab.sql.result_views import renew_result_views

    new = full_name(project, name)
    series, analyses = all_series(session), all_analyses(session)
    key = old.casefold()
    if new.casefold() != key and new.casefold() in {*series, *analyses}:
        raise SpecError(f'the name "{new}" is taken', "Choose another, or remove what has it")

    def followed(name: str) -> str:
        return new if name.casefold() == key else name

    for entry in series.values():
        if key in map(str.casefold, entry.upstream):
            session.execute(
                "UPDATE _store.series SET upstream = ?, refers_to = ? WHERE id = ?",
                to_json({followed(name): used for name, used in entry.upstream.items()}),
                to_json({written: followed(full) for written, full in entry.refers_to.items()}),
                entry.id,
            )
    for analysis in analyses.values():
        if key in map(str.casefold, analysis.inputs):
            refers_to = {written: followed(full) for written, full in analysis.refers_to.items()}
            inputs = [followed(name) for name in analysis.inputs]
            save_analysis(session, replace(analysis, inputs=inputs, refers_to=refers_to))
            for result in result_history(session, analysis.name):
                used = to_json({followed(name): mark for name, mark in result.inputs.items()})
                session.execute(
                    "UPDATE _store.results SET inputs = ? WHERE id = ?", used, result.id
                )
    if known := analyses.get(key) or series.get(key):
        _rename_error_sources(session, f"{known.name}: ", f"{new}: ")
    if own := series.get(key):
        spec = to_json(own.spec and own.spec | {"name": name})
        update = "UPDATE _store.series SET name = ?, project = ?, spec = ? WHERE id = ?"
        session.execute(update, new, project, spec, own.id)
    if key in analyses:
        _rename_analysis(session, key, project, name)
        renew_result_views(session)


def free_renamings(wishes: Mapping[str, str], taken: Iterable[str]) -> list[str]:
    """The old names of those renamings whose new name is free once all of them are done."""
    wanted = [new.casefold() for new in wishes.values()]
    granted = [old for old, new in wishes.items() if wanted.count(new.casefold()) == 1]
    held = set(map(str.casefold, taken))
    while True:
        staying = held - set(map(str.casefold, granted))
        free = [old for old in granted if wishes[old].casefold() not in staying]
        if free == granted:
            return free
        granted = free


def rename_together(session: Session, renamings: Mapping[str, tuple[str, str]]) -> None:
    """By full name: the new project and name. One may take the name that another gives up."""
    aside = {old: uuid4().hex for old in renamings}
    for old, passing in aside.items():
        rename(session, old, "", passing)
    for old, (project, name) in renamings.items():
        rename(session, aside[old], project, name)


def save_series_text(session: Session, name: str, text: str) -> None:
    session.execute("UPDATE _store.series SET spec_text = ? WHERE name = ?", text, name)


def _rename_error_sources(session: Session, old: str, new: str) -> None:
    """An error is known by a name that begins with its owner's. Runs and results that took it
    over must still share it with the owner, and not with whatever takes the old name."""
    import numpy as np

    session.execute(
        """UPDATE _store.uncertainty_sources SET source = $2 || source[length($1) + 1:]
        WHERE starts_with(source, $1)""",
        old,
        new,
    )
    for row in session.rows(f"SELECT result, npy FROM _store.result_arrays WHERE {_CAUSES}"):
        if old.encode("utf-32-le") in row["npy"]:
            causes = [
                [new + name.removeprefix(old) if name.startswith(old) else name, *rest]
                for name, *rest in np.load(io.BytesIO(row["npy"]), allow_pickle=False).tolist()
            ]
            np.save(buffer := io.BytesIO(), np.array(causes), allow_pickle=False)
            update = f"UPDATE _store.result_arrays SET npy = ? WHERE result = ? AND {_CAUSES}"
            session.execute(update, buffer.getvalue(), row["result"])


def _rename_analysis(session: Session, key: str, project: str, name: str) -> None:
    entry, new = all_analyses(session)[key], full_name(project, name)
    spec = entry.spec | {"name": name}
    for result in result_history(session, entry.name):
        was_current = result.spec_digest == entry.spec_digest
        session.execute(
            "UPDATE _store.results SET analysis = ?, spec = ?, spec_digest = ? WHERE id = ?",
            new,
            to_json(result.spec | {"name": name}),
            analysis_digest(spec if was_current else result.spec | {"name": name}),
            result.id,
        )
    session.execute("DELETE FROM _store.checkpoints WHERE analysis = ?", entry.name)
    session.execute("DELETE FROM _store.analyses WHERE name = ?", entry.name)
    save_analysis(
        session,
        replace(entry, name=new, project=project, spec=spec, spec_digest=analysis_digest(spec)),
    )
