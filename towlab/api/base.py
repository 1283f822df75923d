"""What every verb shares: the lab's file, its project, and the finding of names."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from towlab.api.arguments import PathLike, as_path, as_text, as_whole
from towlab.errors import NotFoundError, TowlabError, TowlabWarning, as_reported, suggest
from towlab.schemas.reports import IngestReport, Progress, no_progress
from towlab.sql.database import Database

if TYPE_CHECKING:
    from towlab.schemas.names import Names
    from towlab.sql.session import Session

VerbT = TypeVar("VerbT", bound=Callable[..., Any])


def in_one_burst(verb: VerbT) -> VerbT:
    """For a verb that would open the lab several times."""

    @wraps(verb)
    def run(lab: LabBase, *arguments: Any, **keywords: Any) -> Any:
        with lab._database.burst():
            return verb(lab, *arguments, **keywords)

    return cast(VerbT, run)


def warn(text: str) -> None:
    """A TowlabWarning that points at the caller's own line."""
    package, level, frame = f"{Path(__file__).parents[1]}{os.sep}", 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, TowlabWarning, stacklevel=level)


class LabBase:
    def __init__(
        self,
        path: PathLike | None = None,
        *,
        read_only: bool = False,
        progress: Progress = no_progress,
        project: str | None = None,
        warn_if_stale: bool = True,
    ) -> None:
        chosen = as_path(path or os.environ.get("TOWLAB_DB") or "towlab.duckdb")
        self._database = Database(chosen, read_only=read_only)
        self.path, self.read_only, self.progress = self._database.path, read_only, progress
        self.warn_if_stale = warn_if_stale
        stated = None if project is None else as_text(project, "the project")
        self.project = (os.environ.get("TOWLAB_PROJECT") or None) if stated is None else stated

    def __repr__(self) -> str:
        project = "" if self.project is None else f", project={self.project!r}"
        return f"Lab({str(self.path)!r}{project})"

    @property
    def exists(self) -> bool:
        return self._database.exists

    def held(self) -> AbstractContextManager[None]:
        """A block in which reads are quicker. Keep it brief: other processes wait to write."""
        return self._database.held()

    def full_name(self, name: str) -> str:
        """The name of a series or an analysis with its project, as in "ferry/resistance"."""
        with self._named(name) as (_, full):
            return full

    def _project(self, session: Session) -> str | None:
        """The chosen project as the lab spells it."""
        from towlab.sql.projects import all_projects

        if not self.project:
            return self.project
        known = all_projects(session)
        if self.project.casefold() not in known:
            names = (project.name for project in known.values())
            remedy = suggest(self.project, names) or "Ingest a folder that has a project.toml"
            raise NotFoundError(f'there is no project "{self.project}"', remedy)
        return known[self.project.casefold()].name

    def _project_to_write_in(self) -> str | None:
        """The same, or as it was given if the lab has no such project yet."""
        if self.project and self.exists:
            with suppress(NotFoundError), self._database.read() as session:
                return self._project(session)
        return self.project

    def _names(self, session: Session | None = None) -> Names:
        from towlab.sql.projects import lab_names

        if session is not None:
            return lab_names(session, self._project(session))
        with self._database.read() as opened:
            return lab_names(opened, self.project)

    @contextmanager
    def _named(self, name: str, what: str = "series or analysis") -> Iterator[tuple[Session, str]]:
        """A reading session, and the full name."""
        name = as_text(name, f"the name of the {what}")
        with self._database.read() as session:
            yield session, self._names(session).resolve(name, what)

    @contextmanager
    def _run_of(self, series: str, run: int | str) -> Iterator[tuple[Session, str, int]]:
        """The same, and the present number of a run that is given by number or by run_id."""
        from towlab.sql.series import run_numbers

        with self._named(series, "series") as (session, full):
            if not isinstance(run, str):
                yield session, full, as_whole(run, "the run")
            elif run.isdecimal():
                yield session, full, int(run)
            elif found := run_numbers(session, full).get(run):
                yield session, full, found[0]
            else:
                remedy = "Give its number, or its run_id from the view `runs`"
                raise NotFoundError(f'series "{series}" has no run "{run}"', remedy)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Around a verb that may write. The replica is renewed once, afterwards."""
        try:
            with self._database.burst():
                yield
        except TowlabError:
            self._renew_replica()
            raise
        self._renew_replica()

    def _renew_replica(self) -> None:
        from towlab.sql.care import replica

        if replica.folder_of(self.path).is_dir() and self.exists and not self.read_only:
            try:
                replica.renew(self._database)
            except Exception as error:
                caution = f"The replica is behind the lab: {as_reported(error)}"
                warnings.warn(caution, TowlabWarning, stacklevel=5)

    def _with_short_names(self, report: IngestReport) -> IngestReport:
        if not (self.exists and any("/" in name for name in report.series)) or report.stopped:
            return report
        names = self._names()
        report.files = [replace(o, series=names.shortest(o.series)) for o in report.files]
        return report

    def _not_the_lab(self, path: PathLike) -> Path:
        if as_path(path).resolve() == self.path.resolve():
            raise TowlabError("this is the lab itself", "Choose another name", str(path))
        return as_path(path)
