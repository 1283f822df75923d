"""Registering analyses. None takes the name of another unless the user says so."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from towlab.analysis.engine.left_out import notes_after_edit
from towlab.analysis.engine.spec_files import (
    analysis_files,
    checked_entry,
    read_content,
    with_includes,
)
from towlab.analysis.engine.staleness import Snapshot, cycle_error, with_inputs_found
from towlab.errors import SpecError, StoreError, TowlabError, as_reported
from towlab.schemas.names import full_name
from towlab.schemas.project import ProjectFinder
from towlab.schemas.reports import RefreshReport
from towlab.schemas.stored import AnalysisEntry, ProjectEntry, changed_keys
from towlab.sql import analyses, projects
from towlab.sql.database import Database
from towlab.sql.locks import lock_name


@dataclass
class Registration:
    database: Database
    report: RefreshReport
    may_replace: bool = False
    _finder: ProjectFinder = field(default_factory=ProjectFinder)

    def read(
        self, sources: Sequence[Path | dict[str, Any]], project: str | None
    ) -> list[AnalysisEntry]:
        """The sound ones among files, folders and dicts. A dict belongs to `project`."""
        entries: dict[str, AnalysisEntry] = {}
        for source in self._unfolded(sources, project):
            label = str(source if isinstance(source, Path) else source.get("name", "the dict"))
            with self._reported(label):
                entry = self._entry(source, project)
                first = entries.setdefault(entry.name.casefold(), entry)
                if first.path != entry.path or first.spec != entry.spec:
                    cause = f'the name "{entry.own_name}" is also that of {first.path or "a dict"}'
                    raise SpecError(cause, "Give each analysis its own", label)
        return list(entries.values())

    def register(self, entries: list[AnalysisEntry]) -> list[str]:
        """Store the specs that clash with no name and close no cycle. Returns their full names."""
        if not entries:
            return []
        # Or two processes could both find a name free.
        with lock_name(self.database, " registration"):
            return self._register(entries)

    def _register(self, entries: list[AnalysisEntry]) -> list[str]:
        snapshot, accepted = self._with_names_exchanged(entries), []
        for entry in entries:
            with self._reported(entry.name):
                own = self._claim_name(entry, snapshot, entries)
                if own and (own.name, own.project) != (entry.name, entry.project):
                    with self.database.write() as session:
                        projects.rename(session, own.name, entry.project, entry.own_name)
                    snapshot = Snapshot.of(self.database)
                accepted.append(entry)
        with self.database.read() as session:
            before, snapshot = analyses.all_analyses(session), Snapshot.read(session)
        snapshot.analyses |= {entry.name.casefold(): entry for entry in accepted}
        names = snapshot.names_from(None)
        for entry in accepted:
            known = before.get(entry.name.casefold())
            found = with_inputs_found(entry, known.refers_to if known else {}, names)
            snapshot.analyses[entry.name.casefold()] = _with_history(found, known)
        self._break_cycles(snapshot, before)
        if changed := [e for key, e in snapshot.analyses.items() if e != before.get(key)]:
            with self.database.write() as session:
                for entry in changed:
                    analyses.save_analysis(session, entry)
        return [entry.name for entry in accepted if entry.name not in self.report.errors]

    def _unfolded(
        self, sources: Sequence[Path | dict[str, Any]], project: str | None
    ) -> list[Path | dict[str, Any]]:
        found: list[Path | dict[str, Any]] = []
        for source in sources:
            with self._reported(str(source)):
                if isinstance(source, Path) and source.is_dir():
                    files = analysis_files(source)
                    found += [f for f in files if self._lies_in(f, project)] or files[:1]
                else:
                    found.append(source)
        return found

    def _lies_in(self, path: Path, project: str | None) -> bool:
        own = self._finder.name_of(path.resolve()) if project is not None else ""
        return project is None or own.casefold() == project.casefold()

    def _entry(self, source: Path | dict[str, Any], project: str | None) -> AnalysisEntry:
        if isinstance(source, dict):
            entry = checked_entry(with_includes(source, Path("dict")), "the dict", project or "")
            return replace(entry, path="")
        content, own = read_content(source), self._finder.name_of(source.resolve())
        if own and not self._lies_in(source, project):
            cause = f'this lies in project "{own}", not in "{project}"'
            raise SpecError(cause, "Leave the project out, or name that one", str(source))
        entry = checked_entry(content, str(source), own or project or "")
        return replace(entry, path=str(source.resolve()))

    def _with_names_exchanged(self, entries: list[AnalysisEntry]) -> Snapshot:
        """Files whose only change is a name that another of them gives up keep their results."""
        snapshot = Snapshot.of(self.database)
        by_path = {entry.path: entry for entry in entries if entry.path}
        wishes = {
            known.name: entry
            for known in snapshot.analyses.values()
            if (entry := by_path.get(known.path)) and entry.project == known.project
            if changed_keys(known.spec, entry.spec) == "name"
        }
        free = projects.free_renamings({old: e.name for old, e in wishes.items()}, snapshot.names)
        if len(free) < 2:
            return snapshot
        with self.database.write() as session:
            renamings = {old: (wishes[old].project, wishes[old].own_name) for old in free}
            projects.rename_together(session, renamings)
        return Snapshot.of(self.database)

    def _claim_name(
        self, entry: AnalysisEntry, snapshot: Snapshot, given: list[AnalysisEntry]
    ) -> AnalysisEntry | None:
        """The registered analysis that this one has been so far, or takes the place of."""
        key = entry.name.casefold()
        if key in snapshot.series and snapshot.series[key].made_by != "analysis":
            cause = f'the name "{entry.own_name}" is taken by a series'
            raise SpecError(cause, "Choose another", entry.path)
        known = snapshot.analyses.get(key)
        is_elsewhere = known is not None and known.path != entry.path and not self.may_replace
        if known and is_elsewhere and not self._has_moved(known, entry, snapshot):
            raise SpecError(
                f'the name "{entry.own_name}" belongs to the analysis from '
                + (known.path or "a dict"),
                "Give this one another name, or give each project a project.toml. "
                "If it is meant to take the other's place, use --replace",
                entry.path,
            )
        self._register_project(entry, is_known=known is not None)
        if known or not entry.path:
            return known
        wanted = {other.name.casefold() for other in given}
        former = (
            other
            for other_key, other in snapshot.analyses.items()
            if other.path == entry.path and other_key not in wanted
            if other.own_name.casefold() == entry.own_name.casefold()
            or changed_keys(other.spec, entry.spec) == "name"
        )
        return next(former, None)

    def _has_moved(self, known: AnalysisEntry, entry: AnalysisEntry, snapshot: Snapshot) -> bool:
        """Its old file is no more, and it asks the same kind of question of the same data."""
        if not entry.path:
            return False
        with suppress(TowlabError):
            old = Path(known.path)
            name = full_name(self._finder.name_of(old), str(read_content(old).get("name")))
            if name.casefold() == known.name.casefold():
                return False
        found = with_inputs_found(entry, known.refers_to, snapshot.names_from(None))
        inputs = [set(map(str.casefold, each.inputs)) for each in (known, found)]
        is_alike = known.kind == entry.kind and inputs[0] == inputs[1] and bool(known.inputs)
        return is_alike or known.spec_digest == entry.spec_digest

    def _register_project(self, entry: AnalysisEntry, *, is_known: bool) -> None:
        if not entry.project:
            return
        project = (entry.path and self._finder.of(Path(entry.path))) or ProjectEntry(entry.project)
        with self.database.read() as session:
            known = projects.all_projects(session).get(project.name.casefold())
        if known == project or (known and not project.path):
            return
        if known and known.path not in ("", project.path) and not self.may_replace:
            if is_known and not Path(known.path).exists():
                return  # the ingest of its series will show whether the project has moved
            raise SpecError(
                f'the name "{project.name}" belongs to the project from {known.path}',
                "If that folder has moved here, ingest it first. Otherwise choose another name",
                project.path,
            )
        with self.database.write() as session:
            projects.save_project(session, project)

    def _break_cycles(self, snapshot: Snapshot, before: dict[str, AnalysisEntry]) -> None:
        while cycle := snapshot.cycle():
            new = [key for key in cycle if snapshot.analyses.get(key) != before.get(key)]
            if not new:
                raise cycle_error(cycle)
            for key in new:
                self.report.errors[snapshot.analyses.pop(key).name] = str(cycle_error(cycle))
                snapshot.analyses |= {key: before[key]} if key in before else {}

    @contextmanager
    def _reported(self, name: str) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            self.report.errors[name] = str(as_reported(error))


def _with_history(entry: AnalysisEntry, known: AnalysisEntry | None) -> AnalysisEntry:
    """What is kept from the last registration: its failure, and the runs that it leaves out."""
    if known is None:
        return entry
    if known.spec_digest == entry.spec_digest:
        entry = replace(entry, failure=known.failure, failed=known.failed)
    return replace(entry, left_out=notes_after_edit(known, entry))
