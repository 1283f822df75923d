"""Which project the pages show, and the names of series and analyses as seen from it."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import polars as pl
import streamlit as st

from towlab.dashboard import address, markup
from towlab.dashboard.activity import stamp
from towlab.dashboard.editing.keeping import uploads_folder
from towlab.dashboard.editing.lab_names import every_name
from towlab.errors import NotFoundError, suggest
from towlab.lab import Lab
from towlab.schemas.project import ProjectFinder

EVERY = "*"
_KEY = "project"


def chosen() -> str | None:
    """None stands for all projects."""
    stated = st.query_params.get(_KEY, st.session_state.get(_KEY, EVERY))
    return os.environ.get("TOWLAB_PROJECT") or (None if stated in (EVERY, "") else str(stated))


def chooser(lab: Lab) -> None:
    """The list in the page's header. The choice holds from page to page."""
    known, project = names(lab), chosen()
    if os.environ.get("TOWLAB_PROJECT") or not (known or project):
        return
    st.session_state[_KEY] = project or EVERY
    if project:
        address.remember(_KEY, project)

    def changed() -> None:
        st.session_state[_KEY] = st.session_state["url project"]
        st.query_params.from_dict({_KEY: st.session_state[_KEY]})

    st.session_state["url project"] = project or EVERY
    st.container(key="project-chooser").selectbox(
        "Shown project",
        list(dict.fromkeys([EVERY, *known, project or EVERY])),
        format_func=lambda name: "All projects" if name == EVERY else name,
        key="url project",
        on_change=changed,
        label_visibility="collapsed",
    )
    if project and project not in known:
        raise NotFoundError(f'this lab has no project "{project}"', suggest(project, known))


def choose_for_new(lab: Lab) -> str:
    """The project that something new goes into; empty for none."""
    # If the lab lies below a project.toml, so do the files that are kept beside it.
    around = ProjectFinder().of(uploads_folder(lab).resolve())
    if around and around.name.casefold() not in map(str.casefold, names(lab)):
        report = within(lab, around.name).ingest(around.path)
        markup.notice("error", *report.errors)
    usual = around.name if around else ""
    options = [lab.project] if lab.project else list(dict.fromkeys([usual, *names(lab)]))
    project = address.choice("Project", options, "into", None, lambda n: n or "No project", 280)
    if st.button("New project", icon=":material/add:"):
        address.go("project")
    return project


def names(lab: Lab) -> list[str]:
    return _names(lab.path, stamp(lab)) if lab.exists else []


def within(lab: Lab, project: str) -> Lab:
    """The lab as that project sees it."""
    return Lab(lab.path, read_only=lab.read_only, project=project, warn_if_stale=False)


def listed(lab: Lab, view: Literal["series", "analyses"]) -> pl.DataFrame:
    """The view, with `label`: the name with its project, unless only that project is shown."""
    label = "name" if lab.project else "full_name"
    return lab.sql(f"SELECT *, {label} AS label FROM {view} ORDER BY project, lower(name)")


def labelled(rows: pl.DataFrame, name: str) -> dict[str, Any] | None:
    """The row of `listed` that a name stands for. A bare name counts if it is the only one."""
    for column in ("label", "full_name", "name"):
        found = rows.filter(pl.col(column).str.to_lowercase() == name.lower())
        if len(found) == 1:
            return found.row(0, named=True)
    return None


def names_from(lab: Lab, *views: Literal["series", "analyses"]) -> dict[str, str]:
    """The kind of everything in the lab, by the name that a spec of this project would use. The
    project's own come first."""
    listed = every_name(lab).filter(pl.col("view").is_in(views)).drop("view")
    rows = listed.sort(pl.col("project") != (lab.project or ""), "full_name").rows()
    return {
        name if project == (lab.project or "") else f"{project}/{name}": kind
        for name, kind, project, _ in rows
    }


@lru_cache(maxsize=4)
def _names(path: Path, _stamp: str) -> list[str]:
    """Kept while the lab stays as it is, since opening it would slow every page."""
    query = "SELECT name FROM projects WHERE name <> '' ORDER BY lower(name)"
    return Lab(path, read_only=True, project=None).sql(query)["name"].to_list()
