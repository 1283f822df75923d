"""Bringing one series in line with its spec, its tare series, its reviews and its files.

Stored files are renamed and reduced again all in one transaction, so a series never mixes two
specs. New and changed files then go in by groups, each group in one transaction.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from towlab.errors import SpecError, StoreError, TowlabError, as_reported
from towlab.ingest.files.arrivals import Arrival, read_and_reduce
from towlab.ingest.files.jobs import Job
from towlab.ingest.files.prefetch import prefetched
from towlab.ingest.files.workers import Workers, worker_count
from towlab.ingest.identity.holdings import Holdings, reader_stamp
from towlab.ingest.identity.moves import Moves, find_moves
from towlab.ingest.identity.sameness import identify_runs, is_same_data
from towlab.ingest.identity.successors import find_stored_copies, find_successors
from towlab.ingest.identity.tares import Tares
from towlab.ingest.reduction.reduce import Reducer
from towlab.models.arrays import Floats
from towlab.schemas.record import Record
from towlab.schemas.reports import FileOutcome, FileStatus, IngestReport, Progress
from towlab.schemas.stored import FileFacts, FileVersion, Reduction, Review, natural_key
from towlab.sql import series as store
from towlab.sql.database import Batch, Database
from towlab.sql.files import load_record, store_files
from towlab.sql.session import Session

GROUP_FILES = 100
GROUP_BYTES = 96 * 2**20
GROUP_SECONDS = 3.0
_KEPT_BYTES = 8 * 2**20


class SeriesUpdate:
    """Made, and used, while the series is locked. Given `holdings`, it does not open the lab, and
    can only tell whether the series `is_settled`."""

    def __init__(
        self,
        database: Database,
        job: Job,
        report: IngestReport,
        progress: Progress,
        tare_source: Database | None = None,
        holdings: Holdings | None = None,
    ) -> None:
        self.database, self.job, self.report, self.progress = database, job, report, progress
        self.name = job.name
        self.changed = False
        self.missing_files: list[str] = []
        self._told: dict[str, int] = {}
        self._first_outcome = len(report.files)
        self._edited: dict[str, bool] = {}
        self._holdings = holdings or Holdings.of(database)
        self.known = self._holdings.series.get(self.name.casefold())
        self.versions = self._holdings.files_of(self.known)
        self._earlier = dict(self.versions)
        self.reviews = self._holdings.reviews_of(self.known)
        self.tares = Tares(job, self._holdings)
        if holdings is None:
            self.tares.load([database, *filter(None, [tare_source])])
        self.entry = job.entry(self.tares.upstream, self.known)
        self.entry.refers_to = self.tares.refers_to
        self.reducer = Reducer(
            job.spec, self.entry.spec_digest, self.tares.data, self.tares.fingerprints
        )

    def is_settled(self) -> bool:
        """Whether there is nothing to do."""
        known = self.known
        return (
            known is not None
            and known.concluded == known.fingerprint
            and not (self._entry_differs() or self.reducer.missing)
            and all(self._is_stored(name) for name in self.job.ready_files())
            and not self._find_moves()
            and self.job.was_missing.issuperset(self.missing_files)
            and not any(self._is_outdated(version) for version in self.versions.values())
        )

    def tell_unchanged(self) -> None:
        for name in self.job.ready_files():
            if name not in self._told and name in self.versions:
                self._tell(name, "unchanged", self.versions[name].runs)

    def reduce_stored(
        self,
        reviews: Sequence[Review] | None = None,
        also: Callable[[Session], object] | None = None,
    ) -> None:
        """Reduce again whatever is out of date. New `reviews` are stored by `also`, with it."""
        if self.known is None:
            return
        if reviews is not None:
            self.reviews = list(reviews)
        has_runs = any(version.runs for version in self.versions.values())
        was_waiting = None in self.known.upstream.values() and not has_runs
        if self.reducer.missing and not was_waiting:
            raise self.missing_error("The series stays as it was")
        moves = self._find_moves()
        moves.merge(find_stored_copies(self.database, self.job, self.versions, moves))
        retired = [self.versions[name] for name in (*moves.retired, *moves.merged)]
        followers = self._follow(moves)
        outdated = [version for version in self.versions.values() if self._is_outdated(version)]
        self._settle_split(outdated, [(v.name, partial(self._stored_record, v)) for v in outdated])
        reductions: dict[int, Reduction] = {}
        for done, version in enumerate(outdated):
            self.progress(f"Reducing {self.name}", done, len(outdated))
            try:
                reductions[version.id] = reduction = self.reduce_again(version)
            except StoreError:
                raise
            except TowlabError as error:
                if not (was_waiting or self._differs_on_disk(version)):
                    stays = _with_outcome(error, "The series stays as it was")
                    raise stays.within(version.name) from None
                if version.name not in self.job.files:
                    self._refuse(version.name, error)
                retired.append(self.versions.pop(version.name))
            else:
                keys = self._run_keys.get(version.id, [])
                identify_runs(reduction, version.sha256, keys, self._run_ids)
        if retired or reductions or also or self._entry_differs():
            _ = self._run_keys  # of the retired files too, before their runs are deleted
            with self.database.write() as session:
                store.save_series(session, self.entry)
                if also:
                    also(session)
                store.retire_versions(session, [version.id for version in retired])
                for name in moves.renamed.values():
                    store.rename_version(session, self._earlier[name].id, name)
                for review in followers:
                    store.attach_reviews(session, [review.id], review.file, str(review.sha256))
                store.replace_runs(session, reductions)
        self.report.warnings += [f"{self.name}: {text}" for text in moves.remarks()]
        for version in retired:
            self._tell(version.name, "retired", 0)
        for version in (version for version in outdated if version.id in reductions):
            runs = reductions[version.id].runs
            self.versions[version.name] = replace(
                version, runs=runs, split=reductions[version.id].split
            )
            is_renamed = version.name in moves.renamed.values()
            self._tell(version.name, "renamed" if is_renamed else "reduced", runs)

    def reduce_again(self, version: FileVersion, *extra: Review) -> Reduction:
        """From its stored samples. Nothing is stored."""
        reducer = replace(self.reducer, reviews=[*self._reviews_on(version), *extra])
        with self.database.read() as session:
            record = load_record(session, version.file)
            return reducer.reduce(version.name, record, version.sha256, _read_with(version))

    def add_files(self, is_ready: Callable[[Path], bool] = lambda path: True) -> None:
        files = self.job.ready_files()
        names = [n for n, file in files.items() if is_ready(file.path) and not self._is_stored(n)]
        # The threads that read the files must not touch the database.
        _ = self._run_ids, [self._was_edited(name) for name in names if name in self._earlier]
        replaced = [self.versions[name] for name in names if name in self.versions]
        self._settle_split(replaced, [(name, files[name].record) for name in names])
        group: list[Arrival] = []
        with Batch(self.database) as batch, closing(Workers()) as workers:

            def flush() -> None:
                self._store_group(batch, group)
                batch.release()

            sizes = [(name, files[name].size) for name in names]
            count = worker_count([size for _, size in sizes])
            prepare = partial(self._prepare, workers if count else None)
            started = time.monotonic()
            for done, (name, future) in enumerate(prefetched(sizes, prepare, flush, count)):
                self.progress(f"Ingesting {self.name}", done, len(names))
                try:
                    group.append(future.result())
                except StoreError:
                    raise
                except Exception as error:
                    self._refuse(name, as_reported(error))
                if self.job.made_by != "bare" or len(files) > 1:
                    files[name].forget_record()
                size = sum(arrival.facts.bytes for arrival in group)
                is_late = time.monotonic() - started > GROUP_SECONDS
                if size >= GROUP_BYTES or len(group) >= GROUP_FILES or is_late:
                    # Only large files follow one another fast enough to keep the lab open.
                    is_large = size >= len(group) * _KEPT_BYTES
                    self._store_group(batch, group) if is_large else flush()
                    started = time.monotonic()
            flush()
        self.tell_unchanged()
        self._sort_outcomes()
        self.progress(f"Ingesting {self.name}", len(names), len(names))

    def lapsed_reviews(self) -> list[Review]:
        """The reviews that held before this update, and whose data has left the series."""
        before = self._holdings.files_of(self.known)
        held = {r.id for r in self._holdings.reviews_of(self.known) if _holds(r, before)}
        return [r for r in self.reviews if r.id in held and not _holds(r, self.versions)]

    def missing_error(self, outcome: str) -> SpecError:
        return self.tares.missing_error(outcome)

    @cached_property
    def _run_keys(self) -> dict[int, list[tuple[str, str]]]:
        if self.known is None:
            return {}
        with self.database.read() as session:
            return store.run_keys(session, self.known.id)

    @cached_property
    def _run_ids(self) -> set[str]:
        return {run_id for keys in self._run_keys.values() for _, run_id in keys}

    def _settle_split(
        self, leaving: list[FileVersion], coming: list[tuple[str, Callable[[], Record]]]
    ) -> None:
        if coming:
            ids = {version.id for version in leaving}
            kept = {name: v.split for name, v in self.versions.items() if v.id not in ids}
            self.reducer.settle_split(kept, coming)

    def _stored_record(self, version: FileVersion) -> Record:
        """Each channel opens the lab when it is loaded."""

        def values(position: int) -> Floats:
            with self.database.read() as session:
                return load_record(session, version.file).channels[position].values()

        with self.database.read() as session:
            record = load_record(session, version.file)
            is_small = version.bytes <= _KEPT_BYTES
            for position, channel in enumerate(record.channels):
                channel.source = channel.values() if is_small else partial(values, position)
        return record

    def _entry_differs(self) -> bool:
        return self.known is None or replace(self.known, fingerprint="") != self.entry

    def _find_moves(self) -> Moves:
        job = self.job
        if job.folder is None or not self.versions:
            return Moves()
        ready = job.ready_files()
        on_disk = {name: f.sha256() if name in ready else None for name, f in job.files.items()}

        def successors(gone: list[str], new: list[str]) -> dict[str, str]:
            versions = [self.versions[name] for name in gone]
            return find_successors(self.database, versions, {n: job.files[n] for n in new})

        moves = find_moves(self.versions, on_disk, job.has_left, self._was_edited, successors)
        self.missing_files = moves.missing
        return moves

    def _follow(self, moves: Moves) -> list[Review]:
        """Take the moves into what is known of the series. Returns the reviews that moved."""
        new_names = moves.renamed | moves.merged
        changed = moves.merged.keys() & moves.succeeded.keys()
        hashes = {name: self.versions[moves.merged[name]].sha256 for name in changed}
        followers = {
            r.id: replace(r, file=new_names[r.file], sha256=hashes.get(r.file, r.sha256))
            for r in self.reviews
            if r.file in new_names and _holds(r, self.versions)
        }
        self.reviews = [followers.get(review.id, review) for review in self.reviews]
        for review in (r for r in followers.values() if r.file in moves.merged.values()):
            self.report.warnings.append(
                f"{self.name}: Review {review.id} ({review.action}: {review.reason}) now holds "
                f"for {review.file}, the remaining copy of its file."
            )
        self.versions = {
            moves.renamed.get(name, name): replace(version, name=moves.renamed.get(name, name))
            for name, version in self.versions.items()
            if name not in moves.retired and name not in moves.merged
        }
        self._earlier = dict(self.versions)
        self._edited |= dict.fromkeys(moves.succeeded.values(), True)
        return list(followers.values())

    def _reviews_on(self, version: FileVersion) -> list[Review]:
        return [review for review in self.reviews if _holds(review, {version.name: version})]

    def _is_outdated(self, version: FileVersion) -> bool:
        reducer = replace(self.reducer, reviews=self._reviews_on(version))
        return version.digest != reducer.digest(version.name, version.sha256, _read_with(version))

    def _differs_on_disk(self, version: FileVersion) -> bool:
        file = self.job.files.get(version.name)
        return file is not None and file.sha256() is not None and not self._is_stored(version.name)

    def _facts(self, name: str) -> FileFacts:
        facts = self.job.files[name].facts
        return replace(facts, reader=reader_stamp(facts.format))

    def _is_stored(self, name: str) -> bool:
        version = self.versions.get(name)
        if version is None or self.job.files[name].sha256() != version.sha256:
            return False
        facts = self._facts(name)
        return (version.format, _read_with(version)) == (facts.format, _read_with(facts))

    def _was_edited(self, name: str) -> bool:
        """Whether the file on disk holds the same measurements as the stored one of its name."""
        earlier, file = self._earlier[name], self.job.files[name]
        if file.sha256() == earlier.sha256:
            return True
        if name not in self._edited:
            try:
                record = file.record()
                with self.database.read() as session:
                    self._edited[name] = is_same_data(load_record(session, earlier.file), record)
            except StoreError:
                raise
            except Exception:
                self._edited[name] = False  # it is reported when its turn comes
            if file.size > _KEPT_BYTES:
                file.forget_record()
        return self._edited[name]

    def _prepare(self, workers: Workers | None, name: str) -> Arrival:
        facts, earlier = self._facts(name), self._earlier.get(name)
        inherited = self._reviews_on(earlier) if earlier and self._was_edited(name) else []
        reviews = [
            replace(review, file=name, sha256=facts.sha256)
            for review in self.reviews
            if review in inherited
            or (review.sha256 == facts.sha256 and not _holds(review, self._earlier))
        ]
        reducer = replace(self.reducer, reviews=reviews)
        reduce = partial(reducer.reduce, name, sha256=facts.sha256, options=_read_with(facts))
        record, reduction = read_and_reduce(self.job.files[name], reduce, workers)
        return Arrival(name, facts, record, reduction, reviews)

    def _store_group(self, batch: Batch, group: list[Arrival]) -> None:
        """Store the files and empty the group. If one of them fails, the others still go in."""
        arrivals, group[:] = list(group), []
        for arrival in arrivals:
            earlier = self._earlier.get(arrival.name)
            is_edit = earlier is not None and self._was_edited(arrival.name)
            keys = self._run_keys.get(earlier.id, []) if earlier and is_edit else []
            identify_runs(arrival.reduction, arrival.facts.sha256, keys, self._run_ids)
        attempts = [arrivals] if arrivals else []
        while attempts:
            attempt = attempts.pop(0)
            try:
                self._store(batch, attempt)
            except StoreError:
                raise
            except Exception as error:
                if len(attempt) > 1:
                    attempts += [[arrival] for arrival in attempt]
                else:
                    self._refuse(attempt[0].name, as_reported(error))

    def _store(self, batch: Batch, arrivals: list[Arrival]) -> None:
        old = {a.name: self.versions[a.name] for a in arrivals if a.name in self.versions}
        reread = {a.name for a in arrivals if _is_same_input(old.get(a.name), a.facts)}
        new = [arrival for arrival in arrivals if arrival.name not in reread]
        again = {old[a.name].id: a for a in arrivals if a.name in reread}
        with batch.write() as session:
            series = self.entry.id or store.save_series(session, self.entry)
            stored = store_files(session, [(a.facts, a.record) for a in arrivals])
            contents = {a.name: content for a, content in zip(arrivals, stored, strict=True)}
            store.retire_versions(session, [v.id for name, v in old.items() if name not in reread])
            files = [(a.name, contents[a.name], a.reduction) for a in new]
            ids = dict(
                zip([a.name for a in new], store.add_versions(session, series, files), strict=True)
            )
            store.replace_runs(session, {version: a.reduction for version, a in again.items()})
            store.replace_contents(session, {v: contents[a.name] for v, a in again.items()})
            for a in arrivals:
                store.attach_reviews(session, [r.id for r in a.reviews], a.name, a.facts.sha256)
        self.entry.id = series
        moved = {review.id: review for arrival in arrivals for review in arrival.reviews}
        self.reviews = [moved.get(review.id, review) for review in self.reviews]
        for arrival in arrivals:
            name, runs = arrival.name, arrival.reduction.runs
            self.versions[name] = FileVersion(
                id=ids[name] if name in ids else old[name].id,
                name=name,
                file=contents[name],
                digest=arrival.reduction.digest,
                runs=runs,
                split=arrival.reduction.split,
                **vars(arrival.facts),
            )
            self._tell(
                name, "reread" if name in reread else "replaced" if name in old else "added", runs
            )

    def _refuse(self, name: str, error: TowlabError) -> None:
        is_kept = name in self.versions
        kept = "Its earlier version stays" if is_kept else "Nothing from this file was stored"
        place = self.job.files[name].path if name in self.job.files else name
        place = place if self.job.made_by != "frame" else ""
        self.report.errors.append(str(_with_outcome(error, kept).within(str(place))))
        self._tell(name, "refused", 0)

    def _sort_outcomes(self) -> None:
        """A refusal is told at once and a stored file with its group, so the order is by chance."""
        first = self._first_outcome
        self.report.files[first:] = sorted(
            self.report.files[first:], key=lambda o: natural_key(o.file)
        )
        self._told = {o.file: n for n, o in enumerate(self.report.files) if n >= first}

    def _tell(self, name: str, status: FileStatus, runs: int) -> None:
        """One outcome to a file: the last."""
        self.changed |= status not in ("unchanged", "refused")
        outcome = FileOutcome(self.name, name, status, runs)
        if name in self._told and self.report.files[self._told[name]].status != "retired":
            self.report.files[self._told[name]] = outcome
        else:
            self._told[name] = len(self.report.files)
            self.report.files.append(outcome)


def _holds(review: Review, versions: dict[str, FileVersion]) -> bool:
    return review.file in versions and versions[review.file].sha256 == review.sha256


def _read_with(file: FileVersion | FileFacts) -> str:
    """All that decides the samples, besides the bytes."""
    return file.options + file.reader


def _is_same_input(version: FileVersion | None, facts: FileFacts) -> bool:
    return version is not None and (version.sha256, version.options) == (
        facts.sha256,
        facts.options,
    )


def _with_outcome(error: TowlabError, outcome: str) -> TowlabError:
    is_closed = error.remedy.endswith((".", "?")) or not error.remedy
    remedy = error.remedy if is_closed else f"{error.remedy}."
    return type(error)(error.cause, f"{remedy} {outcome}".strip(), error.place)
