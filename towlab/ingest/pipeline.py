"""Ingesting paths: each series in turn, after the series that give its tares."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from towlab.errors import SpecError, StoreError, TowlabError, as_reported
from towlab.ingest.files.bare import bare_jobs
from towlab.ingest.files.discover import Target, neighbour_named, targets
from towlab.ingest.files.hashes import HashCache
from towlab.ingest.files.jobs import Job, spec_job, stored_job
from towlab.ingest.identity import owners
from towlab.ingest.identity.exchanges import exchange_names, name_exchanges
from towlab.ingest.identity.following import (
    Move,
    follow_analyses,
    reviews_elsewhere,
    reviews_left_behind,
)
from towlab.ingest.identity.holdings import Holdings
from towlab.ingest.identity.moves import gone_remark
from towlab.ingest.identity.tares import closeness, is_near
from towlab.ingest.remarks import conclude
from towlab.ingest.series_update import SeriesUpdate
from towlab.schemas.names import own_name, stated_name
from towlab.schemas.project import ProjectFinder
from towlab.schemas.reports import IngestReport, Progress, no_progress
from towlab.schemas.stored import ProjectEntry, SeriesEntry, outdated_series
from towlab.sql import projects
from towlab.sql import series as store
from towlab.sql.database import Database
from towlab.sql.locks import lock_name
from towlab.sql.session import Session


@dataclass
class Ingest:
    database: Database
    progress: Progress = no_progress
    salvage: bool = False
    is_ready: Callable[[Path], bool] = lambda path: True
    """Which data files to look at."""
    tare_source: Database | None = None
    """Another lab to take tare series from, in a dry run."""
    report: IngestReport = field(default_factory=IngestReport)
    replace: bool = False
    """Let the given series and projects take the place of others that have their names."""
    project: str | None = None
    """Take only what lies in this project."""
    _pending: dict[str, Job] = field(default_factory=dict)
    _given: list[Job] = field(default_factory=list)
    _claims: dict[str, list[Path]] = field(default_factory=dict)
    """By full name in lower case: each series.toml of this ingest that has it."""
    _moves: dict[str, Move] = field(default_factory=dict)
    _has_new_project: bool = False
    _projects: ProjectFinder = field(default_factory=ProjectFinder)
    _last_holdings: Holdings | None = None

    def run(self, paths: Sequence[Path]) -> IngestReport:
        found: list[Target] = []
        for path in paths:
            with self._reported(""):
                found += self._in_project(targets(path), path)
        with self._session():
            for target in (target for target in found if target.is_spec):
                with self._reported(""):
                    self._queue(target.path, may_replace=self.replace)
            for target in (target for target in found if target.is_project):
                with self._reported(""):
                    self._register(self._projects.of(target.path.resolve()))
            self._ingest_pending()
            for target in (target for target in found if target.is_bare):
                if all(map(self.is_ready, target.cases or [target.path])):
                    with self._reported(str(target.path), "Nothing from this file was stored."):
                        self._ingest_bare(target)
        return self.report

    def run_draft(self, path: Path, text: str | None, added: Mapping[str, Path]) -> IngestReport:
        """As though the series.toml at `path` held `text`, and the `added` files lay beside it."""
        with self._session():
            with self._reported(""):
                self._queue(path, may_replace=self.replace, text=text, added=added)
            self._ingest_pending()
        return self.report

    def run_job(self, job: Job) -> IngestReport:
        with self._session(), self._reported(""):
            job.may_replace = self.replace
            if job.project and job.project.casefold() not in self._holdings.projects:
                self._register(ProjectEntry(job.project))
            self._update(job)
        return self.report

    def settle(self) -> dict[str, str]:
        """Reduce again each series whose tare series has changed. Returns the failures by name."""
        failures: dict[str, str] = {}
        tried: set[tuple[str, str]] = set()
        while True:
            stored = self._holdings.series
            due = [
                entry
                for entry, names in outdated_series(stored)
                if all(name.casefold() in stored for name in entry.upstream)
                and not any(None in stored[name.casefold()].upstream.values() for name in names)
                and (entry.name, _basis(entry, stored)) not in tried
            ]
            if not due:
                return failures
            for entry in due:
                tried.add((entry.name, _basis(entry, stored)))
                before = len(self.report.errors)
                with self._reported(f'series "{entry.name}"'), self._locked(entry.name):
                    if latest := self._holdings.series.get(entry.name.casefold()):
                        self._bring_up_to_date(stored_job(latest))
                if len(self.report.errors) > before:
                    failures[entry.name] = self.report.errors[-1]

    @cached_property
    def _hashes(self) -> HashCache:
        return HashCache(self.database.path)

    @property
    def _holdings(self) -> Holdings:
        """Read again after each change of our own. Before writing, it is read under the lock."""
        if self._last_holdings is None:
            self._last_holdings = Holdings.of(self.database)
        return self._last_holdings

    @contextmanager
    def _locked(self, name: str) -> Iterator[None]:
        with lock_name(self.database, name):
            self._last_holdings = None
            try:
                yield
            finally:
                self._last_holdings = None

    @contextmanager
    def _session(self) -> Iterator[None]:
        """Around a whole ingest. A failure of the database ends it at once."""
        if not self.database.is_being_made:
            self.database.create()
        self._last_holdings = Holdings.of(self.database)
        try:
            yield
            if self._moves or self._has_new_project:
                self.report.notes += follow_analyses(self.database, self._moves, self._projects)
            self.settle()
        except StoreError as error:
            self.report.errors.append(str(error))
            self.report.stopped = True
        finally:
            self._hashes.save()

    def _in_project(self, found: list[Target], path: Path) -> list[Target]:
        if self.project is None:
            return found
        wanted = self.project.casefold()
        own = [t for t in found if self._projects.name_of(t.path.resolve()).casefold() == wanted]
        if not own:
            remedy = "A project.toml in or above a folder names its project"
            raise SpecError(f'nothing here lies in project "{self.project}"', remedy, str(path))
        return own

    def _queue(
        self,
        path: Path,
        *,
        may_replace: bool = False,
        text: str | None = None,
        added: Mapping[str, Path] | None = None,
    ) -> None:
        job = spec_job(
            path,
            self._holdings.series,
            salvage=self.salvage,
            project=self._projects.name_of(path.resolve()),
            cache=self._hashes,
            text=text,
            added=added,
        )
        job.is_ready, job.may_replace = self.is_ready, may_replace
        key = job.name.casefold()
        claims = self._claims.setdefault(key, [])
        if job.path in claims:
            return
        claims.append(job.path)
        known = self._holdings.series.get(key)
        if len(claims) > 1:
            loser, winner = job.path, claims[0]
            if known and known.path == str(job.path):  # its owner goes first, wherever it stands
                loser, winner, self._pending[key] = winner, loser, job
            cause = f'the name "{job.spec.name}" is also that of {winner}'
            remedy = "Give each series its own name, or each project a project.toml"
            raise SpecError(cause, remedy, str(loser))
        self._pending[key] = job
        self._given.append(job)

    def _ingest_pending(self) -> None:
        with self._reported(""):
            if told := exchange_names(self.database, self._pending.values(), self._holdings):
                self.report.notes += told
                self._last_holdings = None
        while self._pending:
            self._ingest(self._pending.pop(next(iter(self._pending))))

    def _ingest(self, job: Job) -> None:
        with self._reported(str(job.path)):
            self._register(self._projects.of(job.path))
            for name in job.spec.upstream():
                self._ingest_tare(job, stated_name(job.project, name))
            self._update(job)

    def _ingest_tare(self, job: Job, name: str) -> None:
        """Ingest a tare series first, and see that the lab's one of that name is meant."""
        key = name.casefold()
        known = self._holdings.series.get(key)
        homes = [*self._claims.get(key, ()), *([Path(known.path)] if known else ())]
        if not any(is_near(home, job.path) and home.exists() for home in homes):
            neighbour = neighbour_named(own_name(job.project, name), job.path)
            if neighbour and self._projects.name_of(neighbour) == job.project:
                with self._reported(""):
                    self._queue(neighbour)
                if known is None:
                    self.report.notes.append(
                        f"{job.name}: Its tare series is taken from {neighbour}."
                    )
        if key in self._pending:
            self._ingest(self._pending.pop(key))
        if known := self._holdings.series.get(key):
            own = self._holdings.series.get(job.name.casefold())
            is_used = own is not None and key in map(str.casefold, own.upstream)
            least = closeness(Path(known.path), job.path) + is_used
            for rival in self._claims.get(key, ()):
                if str(rival) != known.path and closeness(rival, job.path) >= least:
                    raise SpecError(
                        f'its tare series "{known.own_name}" could be {rival} or, as in the lab, '
                        f"{known.path}",
                        "Give the two different names, or give each project a project.toml",
                    )

    def _ingest_bare(self, target: Target) -> None:
        project = self._projects.of(target.path.resolve())
        name = project.name if project else ""
        for job in bare_jobs(self.database, target.path, target.cases, self.salvage, name):
            self._given.append(job)
            self._register(project)
            self._update(job)

    def _register(self, project: ProjectEntry | None) -> None:
        if project is None or self._holdings.projects.get(project.name.casefold()) == project:
            return
        with self._locked(f"{project.name}/"):
            if not self.replace:
                owners.check_project(project, self._given, self._holdings)
            with self.database.write() as session:
                projects.save_project(session, project)
        self._has_new_project = True

    def _update(self, job: Job) -> None:
        job.was_missing = frozenset(self._hashes.missing.get(str(job.path), ()))
        glance = SeriesUpdate(self.database, job, self.report, no_progress, None, self._holdings)
        if glance.is_settled():
            self.report.warnings += job.misfit_keys(glance.versions)
            glance.tell_unchanged()
            self._tell_missing(glance)
            return
        with self._locked(job.name):
            self._claim_name(job)
            self._bring_up_to_date(job)
        self._inherit_reviews(job)

    def _claim_name(self, job: Job) -> None:
        """Make the stored series of the job's name, if any, the job's own."""
        holdings, key = self._holdings, job.name.casefold()
        if key in holdings.analyses:
            raise SpecError(f'the name "{job.spec.name}" is taken by an analysis', "Choose another")
        holder, own = holdings.series.get(key), owners.stored_self(job, holdings)
        if own is not None:
            job.misfit_keys(holdings.files_of(own))  # a spec without files takes nothing over
            if own.name != job.name:
                self._rename(own, job.project, job.spec.name)
                self.report.notes.append(f'{job.name}: This series used to be "{own.name}".')
            if own.path != str(job.path) and own.made_by == job.made_by == "spec":
                self.report.notes.append(f"{job.name}: It has moved here from {own.path}.")
            if own.name != job.name or own.path != str(job.path):
                self._moves[key] = (Path(own.path), job.path)
        elif holder is None:
            for other in holdings.series.values():
                if other.path == str(job.path) and other.made_by == job.made_by == "spec":
                    self.report.warnings.append(
                        f'{job.name}: This series.toml used to be "{other.name}", which had other '
                        "data and stays in the lab until `towlab remove`."
                    )
        elif job.may_replace:
            job.takes_over = True
            self.report.warnings.append(
                f"{job.name}: This takes the place of {holder.path or 'a frame'}."
            )
        elif aside := _name_aside(job, holder, holdings):
            self._rename(holder, holder.project, aside)
            self.report.warnings.append(f'The bare series "{holder.name}" is now called "{aside}".')
        else:
            raise owners.taken_error(job, holder)

    def _rename(self, entry: SeriesEntry, project: str, name: str) -> None:
        with self.database.write() as session:
            projects.rename(session, entry.name, project, name)

    def _bring_up_to_date(self, job: Job) -> None:
        update = SeriesUpdate(self.database, job, self.report, self.progress, self.tare_source)
        self.report.warnings += job.misfit_keys({} if job.takes_over else update.versions)
        first = len(self.report.files)
        update.reduce_stored()
        update.add_files()
        for outcome in self.report.files[first:]:
            if (file := job.files.get(outcome.file)) and outcome.status == "refused":
                self._hashes.refused[str(file.path)] = file.sha256() or ""
            elif file:
                self._hashes.refused.pop(str(file.path), None)
        if update.entry.id is None:
            return
        self._tell_missing(update)
        self.report.warnings += [f"{job.name}: {text}" for text in update.tares.remarks()]
        self.report.warnings += [
            f"{job.name}: Review {review.id} ({review.action}: {review.reason}) was made on data "
            f"that {review.file} no longer gives, so it fits no run and has no effect."
            for review in update.lapsed_reviews()
        ]
        conclude_series(
            self.database, job, self.report, update.changed, self.tare_source is not None
        )
        if update.reducer.missing:
            raise update.missing_error("The samples are stored, and are reduced when it is")

    def _tell_missing(self, update: SeriesUpdate) -> None:
        job = update.job
        self._hashes.missing.pop(str(job.path), None)
        if names := update.missing_files:
            self._hashes.missing[str(job.path)] = names
            remark = gone_remark(job.name, names, bool(job.files))
            self.report.warnings.append(f"{job.name}: {remark}.")

    def _inherit_reviews(self, job: Job) -> None:
        """A file that was moved here from another series of the project brings its reviews. Those
        of a copy, or from another project, are only told of."""
        own = (o for o in self.report.files if o.series == job.name)
        arrived = [o.file for o in own if o.status in ("added", "replaced")]
        entry = self._holdings.series.get(job.name.casefold()) if arrived else None
        if entry is None:
            return
        brought = {r.id for r in reviews_left_behind(entry, arrived, self._holdings, self._hashes)}
        self.report.warnings += [
            f'{job.name}: {file} has the same data as a file of "{other.name}", whose review '
            f"{review.id} ({review.action}: {review.reason}) does not hold here. "
            "Make it again if it should."
            for other, review, file in reviews_elsewhere(entry, arrived, self._holdings)
            if review.id not in brought
        ]
        if brought:
            self._copy_reviews(job, entry, arrived)

    def _copy_reviews(self, job: Job, entry: SeriesEntry, arrived: list[str]) -> None:
        with self._locked(job.name), lock_name(self.database, " reviews"):
            with self.database.read() as session:
                first = store.next_review_id(session)
            found = reviews_left_behind(entry, arrived, self._holdings, self._hashes)
            copies = [replace(review, id=first + n) for n, review in enumerate(found)]

            def save(session: Session) -> None:
                for review in copies:
                    store.add_review(session, entry.id or 0, review)

            stored, aside = stored_job(entry), IngestReport()
            update = SeriesUpdate(self.database, stored, aside, no_progress, self.tare_source)
            update.reduce_stored([*update.reviews, *copies], save)
            conclude_series(self.database, stored, aside, changed=False)
        self.report.notes += [
            f"{job.name}: {review.file} brings review {review.id} "
            f"({review.action}: {review.reason}) from the series that it has left."
            for review in found
        ]

    @contextmanager
    def _reported(self, place: str, outcome: str = "") -> Iterator[None]:
        """Note a failure and go on, unless it is the database that fails."""
        try:
            yield
        except StoreError:
            raise
        except Exception as failure:
            error: TowlabError = as_reported(failure)
            placed = error if place and place in error.place else error.within(place)
            self.report.errors.append(f"{placed} {outcome}".strip())


def conclude_series(
    database: Database, job: Job, report: IngestReport, changed: bool, with_account: bool = False
) -> None:
    conclude(database, job, report, changed, with_account)
    with database.read() as session:
        entry = store.find_series(session, job.name)
    if entry.id is not None and entry.concluded != entry.fingerprint:
        with database.write() as session:
            store.mark_concluded(session, entry.id)


def rehearse(
    database: Database,
    paths: Sequence[Path],
    progress: Progress,
    salvage: bool,
    replace: bool = False,
    project: str | None = None,
) -> IngestReport:
    """Ingest into a scratch lab, which takes missing tare series from the real one."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        scratch = Database(Path(folder) / "scratch.duckdb")
        rehearsal = Ingest(scratch, progress, salvage, tare_source=database, project=project)
        report = rehearsal.run(paths)
    if database.exists and not replace:
        holdings = Holdings.of(database)
        jobs = [job for job in rehearsal._given if job.made_by == "spec"]
        freed = set(map(str.casefold, name_exchanges(jobs, holdings)))
        for job in (job for job in jobs if job.name.casefold() not in freed):
            holder = holdings.series.get(job.name.casefold())
            if holder and holder.made_by != "bare" and not owners.stored_self(job, holdings):
                report.errors.append(str(owners.taken_error(job, holder).within(str(job.path))))
    return report


def _name_aside(job: Job, holder: SeriesEntry, holdings: Holdings) -> str | None:
    """A bare file's series got its name by chance, and yields it to a series.toml."""
    name = Path(holder.path).name
    is_free = holdings.names(holder.project).find(name) is None
    return name if holder.made_by == "bare" and job.made_by == "spec" and is_free else None


def _basis(entry: SeriesEntry, stored: dict[str, SeriesEntry]) -> str:
    return "".join(stored[name.casefold()].fingerprint for name in entry.upstream)
