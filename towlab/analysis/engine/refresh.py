"""Recomputing what is stale, in dependency order."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from towlab.analysis.engine.left_out import with_present_numbers
from towlab.analysis.engine.registration import Registration
from towlab.analysis.engine.spec_files import checked_entry
from towlab.analysis.engine.staleness import Snapshot, edited_content, has_exchanged_inputs
from towlab.errors import (
    LockError,
    NotFoundError,
    SpecError,
    StoreError,
    TowlabError,
    as_reported,
    suggest,
)
from towlab.schemas.names import Names
from towlab.schemas.reports import OnDisk, Progress, RefreshReport
from towlab.schemas.stored import AnalysisEntry, SeriesEntry, outdated_series, to_json
from towlab.sql import analyses
from towlab.sql.database import Database
from towlab.sql.locks import lock_name

_ATTEMPTS = 3


@dataclass
class Refresh:
    database: Database
    progress: Progress
    settle_series: Callable[[], dict[str, str]]
    """Reduces again the series whose tares have changed, and returns the failures by name."""
    scheduler: str | None = None
    force: bool = False
    """Recompute the named analyses even if they are current."""
    report: RefreshReport = field(default_factory=RefreshReport)
    replace: bool = False
    """Let the given analyses take the place of others that have their names."""
    project: str | None = None
    """Keep to this project, and to what its analyses rest on."""
    on_disk: Callable[[Collection[str]], Mapping[str, OnDisk]] = lambda keys: {}
    """Tells how the folders of these series differ from the lab."""
    refuse_rival: Callable[[AnalysisEntry, str, SeriesEntry | AnalysisEntry], None] | None = None
    """Raises if the name of an analysis's input may mean another than this one of the lab."""

    def analyze(self, paths: Sequence[Path | dict[str, Any]]) -> RefreshReport:
        """Files, folders of them, or the keys of a file."""
        registration = Registration(self.database, self.report, self.replace)
        names = registration.register(registration.read(paths, self.project))
        return self.refresh(names) if names else self.report

    def refresh(self, names: Sequence[str] = ()) -> RefreshReport:
        """All analyses, or those of these full names with what they rest on."""
        snapshot = Snapshot.of(self.database)
        for name in (name for name in names if name.casefold() not in snapshot.analyses):
            known = (entry.name for entry in snapshot.analyses.values())
            raise NotFoundError(f'there is no analysis "{name}"', suggest(name, known))
        visible = snapshot.names_from(self.project).is_visible
        keys = [name.casefold() for name in names] or list(filter(visible, snapshot.analyses))
        try:
            snapshot, keys = self._with_edits(snapshot, keys)
            self._run_all(self._settled(snapshot), keys)
        except StoreError as error:
            self.report.errors[str(self.database.path)] = str(error)
        return self.report

    def _run_all(self, snapshot: Snapshot, keys: list[str]) -> None:
        wanted = snapshot.with_inputs(keys)
        order = [key for key in snapshot.in_order() if key in wanted and key in snapshot.analyses]
        for done, key in enumerate(order):
            name, forced = snapshot.analyses[key].name, self.force and key in keys
            if name in self.report.errors or self._has_rival(snapshot, key):
                continue
            if blocker := self._blocker(snapshot, key):
                self.report.errors[name] = (
                    f'Not run, because its input "{blocker}" is not up to date.'
                )
            elif forced or snapshot.own_reasons(key):
                self.progress(f"Analysing {name}", done, len(order))
                if not self._run(name, forced):
                    return
                snapshot = self._settled(Snapshot.of(self.database))
            else:
                self.report.current.append(name)
        on_disk = self.on_disk(wanted) if order else {}
        self._tell_waiting(snapshot, order, on_disk)
        for name in self.report.ran:
            if doubts := snapshot.doubts(name.casefold(), on_disk):
                self.report.warnings[name] = [*self.report.warnings.get(name, ()), *doubts]

    def _has_rival(self, snapshot: Snapshot, key: str) -> bool:
        entry = snapshot.analyses[key]
        try:
            for written, full in entry.refers_to.items():
                used = snapshot.analyses.get(full.casefold(), snapshot.series.get(full.casefold()))
                if used and self.refuse_rival:
                    self.refuse_rival(entry, written, used)
        except SpecError as error:
            self.report.errors[entry.name] = str(error)
            if snapshot.own_reasons(key):
                self._fail(entry.name, error)
            return True
        return False

    def _tell_waiting(
        self, snapshot: Snapshot, keys: list[str], on_disk: Mapping[str, OnDisk]
    ) -> None:
        """A result that rests on a series which awaits an ingest is not current."""
        awaited = {key: state.awaited[0] for key, state in on_disk.items() if state.awaited}
        for key in keys if awaited else ():
            name, late = snapshot.analyses[key].name, awaited.keys() & snapshot.with_inputs([key])
            if late and name not in self.report.errors:
                series = snapshot.series[min(late)].name
                self.report.waiting[name] = f'"{series}" awaits an ingest: {awaited[min(late)]}.'
        self.report.current = [n for n in self.report.current if n not in self.report.waiting]

    def _with_edits(self, snapshot: Snapshot, keys: list[str]) -> tuple[Snapshot, list[str]]:
        """Register again the analyses whose files were edited, which may rename them."""
        edited, renamed = [], {}
        wanted = snapshot.with_inputs(keys)
        for key, entry in (item for item in snapshot.analyses.items() if item[0] in wanted):
            try:
                if (content := edited_content(entry)) is not None:
                    edited.append(checked_entry(content, entry.path, entry.project))
                    renamed[key] = edited[-1].name.casefold()
            except Exception as error:
                self._fail(entry.name, as_reported(error))
        if not Registration(self.database, self.report).register(edited):
            return snapshot, keys
        before, snapshot = snapshot.analyses, Snapshot.of(self.database)
        return snapshot, [
            renamed[key] if _has_file_of(snapshot, renamed.get(key), before[key]) else key
            for key in keys
        ]

    def _settled(self, snapshot: Snapshot) -> Snapshot:
        due = [e for e, _ in outdated_series(snapshot.series) if e.name not in self.report.errors]
        if not any(all(n.casefold() in snapshot.series for n in e.upstream) for e in due):
            return snapshot
        self.report.errors |= self.settle_series()
        return Snapshot.of(self.database)

    def _blocker(self, snapshot: Snapshot, key: str) -> str | None:
        waiting = [entry.name for entry, _ in outdated_series(snapshot.series)]
        upstream = snapshot.with_inputs(snapshot.inputs_of(key))
        return next((n for n in (*self.report.errors, *waiting) if n.casefold() in upstream), None)

    def _run(self, name: str, forced: bool) -> bool:
        """False if the database has failed, so that there is no use in going on."""
        from towlab.analysis.engine.compute import compute

        key = name.casefold()
        try:
            with lock_name(self.database, name):
                for _ in range(_ATTEMPTS):
                    snapshot = Snapshot.of(self.database)
                    # Another refresh may have done it while this one waited for the lock.
                    if key not in snapshot.analyses or not (forced or snapshot.own_reasons(key)):
                        self.report.current.append(name)
                        return True
                    _check_inputs(snapshot, key)
                    snapshot.analyses[key], cautions = with_present_numbers(
                        self.database, snapshot.analyses[key]
                    )
                    cautions += _other_inputs(snapshot, key)
                    warnings = compute(
                        self.database, snapshot, key, self.progress, self.scheduler, cautions
                    )
                    if warnings is not None:
                        self.report.ran.append(name)
                        self.report.warnings |= {name: warnings} if warnings else {}
                        return True
                raise TowlabError("its inputs kept changing while it ran", "Refresh again")
        except StoreError as error:
            self.report.errors[name] = str(error)
            return isinstance(error, LockError)
        except Exception as error:
            self._fail(name, as_reported(error))
        return True

    def _fail(self, name: str, error: TowlabError) -> None:
        self.report.errors[name] = str(error)
        with self.database.write() as session:
            analyses.record_failure(session, name, str(error))


def _has_file_of(snapshot: Snapshot, key: str | None, entry: AnalysisEntry) -> bool:
    return key in snapshot.analyses and snapshot.analyses[key].path == entry.path


def _check_inputs(snapshot: Snapshot, key: str) -> None:
    entry = snapshot.analyses[key]
    others = {n: p for n, p in snapshot.names_from(None).projects.items() if n != entry.name}
    for written, full in entry.refers_to.items():
        if full.casefold() not in snapshot.series and full.casefold() not in snapshot.analyses:
            Names(others, entry.project or None).resolve(written)


def _other_inputs(snapshot: Snapshot, key: str) -> list[str]:
    """A warning if a name in the spec has passed to other data, as after a rename."""
    entry, last = snapshot.analyses[key], snapshot.results.get(key)
    if last is None:
        return []
    if has_exchanged_inputs(entry, last):
        return [
            f"Its inputs have exchanged their names since result {last.number}. "
            "Check that each name in the analysis's file still means the right data."
        ]
    before, stated = set(map(str.casefold, last.inputs)), to_json(last.spec).casefold()
    left = [f'"{n}"' for n in last.inputs if n.casefold() not in snapshot.inputs_of(key)]
    return [
        f'"{written}" now means other data. Result {last.number} rested on {", ".join(left)}; '
        "to keep to that, write its name in the analysis's file."
        for written, full in entry.refers_to.items()
        if left and full.casefold() not in before and to_json(written).casefold() in stated
    ]
