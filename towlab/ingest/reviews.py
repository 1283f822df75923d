"""Decisions about runs and files. Each is stored in one transaction with its effect."""

import getpass
from collections.abc import Callable, Sequence
from pathlib import Path

import polars as pl

from towlab.errors import NotFoundError, SpecError, TowlabError, suggest
from towlab.ingest.files.jobs import stored_job
from towlab.ingest.pipeline import Ingest, conclude_series
from towlab.ingest.runs.run_table import Span
from towlab.ingest.series_update import SeriesUpdate
from towlab.schemas.reports import FileOutcome, IngestReport, RunPreview, no_progress
from towlab.schemas.stored import Action, Review, SeriesEntry
from towlab.sql import series as store
from towlab.sql.database import Database
from towlab.sql.locks import lock_name
from towlab.sql.points import with_dof
from towlab.sql.runs import locate_run, record_extent
from towlab.sql.session import Row, Session


def review_run(
    database: Database,
    series: str,
    run: int,
    reason: str,
    author: str | None,
    window: Span | None,
    action: Action | None = None,
    flag: str | None = None,
) -> IngestReport:
    """Store a decision. Without `action`, exclude the run or give it another `window`."""
    action = action or ("exclude" if window is None else "window")
    if action == "exclude" and not reason.strip():
        raise SpecError("an exclusion needs a reason", "Say why the run is left out")
    # The second lock keeps the review's number from being given twice.
    with lock_name(database, series), lock_name(database, " reviews"):
        with database.read() as session:
            entry, found = _reviewable(session, series, run, window)
            standing = store.standing_reviews(session, entry.id)
            number = store.next_review_id(session)
            if flag is not None:
                _check_flag(session, found, run, flag)
        start, end = window or (None, None)
        who = _author(author)
        review = Review(
            found["file"],
            found["anchor"],
            action,
            start,
            end,
            reason,
            who,
            number,
            flag,
            found["sha256"],
        )

        def save(session: Session) -> None:
            assert entry.id is not None
            store.add_review(session, entry.id, review)

        report = _apply(database, series, [*standing, review], save)
    report.notes.insert(
        0, f"{_told(review, entry.name, run)} `towlab review undo {number}` undoes it."
    )
    return _settled(database, report)


def preview_window(database: Database, series: str, run: int, window: Span) -> RunPreview:
    """What a run would be with another window. Nothing is stored."""
    with database.read() as session:
        entry, found = _reviewable(session, series, run, window)
    update = SeriesUpdate(database, stored_job(entry), IngestReport(), no_progress)
    trial = Review(found["file"], found["anchor"], "window", *window, "", "", 0)
    reduction = update.reduce_again(update.versions[found["file"]], trial)
    if trial.id not in reduction.anchors:
        raise SpecError("the window holds too few samples", "Choose a longer one")
    tables = reduction.tables
    ordinal = tables["runs"].filter(anchor=reduction.anchors[trial.id])["ordinal"][0]
    measured = (
        tables["measurements"]
        .filter(ordinal=ordinal)
        .join(tables["quantities"].select("quantity", "unit"), "quantity", maintain_order="left")
    )
    flags = pl.DataFrame(schema=dict.fromkeys(("quantity", "flag", "message"), pl.String))
    if len(tables.get("flags", ())):
        flags = tables["flags"].filter(ordinal=ordinal).select(flags.columns)
    if len(sources := tables.get("uncertainty_sources", pl.DataFrame())):
        measured = with_dof(measured, sources.filter(ordinal=ordinal))
    return RunPreview(measured.drop("ordinal"), flags)


def undo_review(database: Database, review: int, author: str | None) -> IngestReport:
    with database.read() as session:
        series = store.series_of_review(session, review)
    if series is None:
        raise NotFoundError(
            f"there is no standing review {review}", "`towlab review list` shows them"
        )
    with lock_name(database, series):
        with database.read() as session:
            standing = store.standing_reviews(session, store.find_series(session, series).id)
        others = [other for other in standing if other.id != review]
        report = _apply(
            database, series, others, lambda s: store.undo_review(s, review, _author(author))
        )
    undone = next(other for other in standing if other.id == review)
    report.notes.insert(0, f'Review {review} of "{series}" ({undone.action}) is undone.')
    return _settled(database, report)


def take_file_out(database: Database, series: str, file: str) -> IngestReport:
    """Retire one file. Its samples stay until a purge, and its reviews wait for its return."""
    report = IngestReport()
    with lock_name(database, series):
        with database.write() as session:
            entry = store.find_series(session, series)
            versions = store.current_versions(session, entry.id)
            if file not in versions:
                raise NotFoundError(f'"{series}" has no file "{file}"', suggest(file, versions))
            store.retire_versions(session, [versions[file].id])
            reviews = store.standing_reviews(session, entry.id)
        report.warnings += [
            f"{entry.name}: Review {review.id} ({review.action}: {review.reason}) leaves with "
            f"{file}. If another file holds the same run, make the review again there."
            for review in reviews
            if (review.file, review.sha256) == (file, versions[file].sha256)
        ]
        report.files.append(FileOutcome(entry.name, file, "retired"))
        conclude_series(database, stored_job(entry), report, changed=False)
    if entry.made_by == "spec" and (Path(entry.path).parent / file).exists():
        report.warnings.append(
            f"{file} is still on the disk, so the next ingest adds it again. "
            'Move it away, or change "files" in the series.toml.'
        )
    return _settled(database, report)


def _told(review: Review, series: str, run: int) -> str:
    span = f"{review.t_start:g} to {review.t_end:g} s" if review.t_start is not None else ""
    what = {
        "exclude": "is now left out of all analyses",
        "window": f"is now averaged from {span}",
        "zero": f"now takes its zero from {span}",
        "reject_zero": f"and the other runs of its record now take no zero from {span}",
        "accept": f'is accepted with its flag "{review.flag}"',
    }
    return f'Run {run} of "{series}" {what[review.action]}.'


def _apply(
    database: Database, series: str, reviews: Sequence[Review], save: Callable[[Session], None]
) -> IngestReport:
    report = IngestReport()
    with database.read() as session:
        job = stored_job(store.find_series(session, series))
    SeriesUpdate(database, job, report, no_progress).reduce_stored(reviews, save)
    conclude_series(database, job, report, changed=False)
    return report


def _settled(database: Database, report: IngestReport) -> IngestReport:
    Ingest(database, report=report).settle()
    return report


def _reviewable(
    session: Session, series: str, run: int, window: Span | None
) -> tuple[SeriesEntry, Row]:
    entry, found = store.find_series(session, series), locate_run(session, series, run)
    if entry.made_by == "analysis":
        raise TowlabError(f'"{entry.name}" is computed by an analysis', "Change its spec")
    if window is not None:
        _check_window(window, record_extent(session, found))
    return entry, found


def _check_flag(session: Session, found: Row, run: int, flag: str) -> None:
    raised = store.flags_of_run(session, found["link"], found["ordinal"])
    if flag not in raised:
        remedy = f"Its flags are {', '.join(raised)}" if raised else "It has no flags"
        raise NotFoundError(f'run {run} has no flag "{flag}"', remedy)


def _check_window(window: Span, extent: Span | None) -> None:
    if extent is None:
        raise SpecError("this run is a row of a table, and has no window", "Exclude it instead")
    slack = 0.005 * (extent[1] - extent[0])
    if not extent[0] - slack <= window[0] < window[1] <= extent[1] + slack:
        raise SpecError(
            f"the window {window[0]:g} to {window[1]:g} s does not lie in the record",
            f"Choose a start and a later end from {extent[0]:g} to {extent[1]:g} s",
        )


def _author(stated: str | None) -> str:
    try:
        return stated or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
