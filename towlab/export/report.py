"""A series, an analysis or a project as one printable HTML file that needs no network."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import polars as pl

from towlab.analysis.engine.staleness import Snapshot
from towlab.analysis.engine.stored import stored_result
from towlab.errors import NotFoundError, suggest
from towlab.export import report_parts as parts
from towlab.export.files import spec_text
from towlab.export.report_analysis import ReportedAnalysis
from towlab.export.report_cover import cover
from towlab.export.report_document import Document
from towlab.export.report_series import ReportedSeries
from towlab.schemas.names import SEPARATOR
from towlab.schemas.reports import OnDisk, Status
from towlab.schemas.stored import AnalysisEntry, SeriesEntry
from towlab.sql.database import Database
from towlab.sql.projects import all_projects
from towlab.sql.session import now

_INTERVALS = (
    "± gives the 95 % interval, from the combined standard uncertainty and its degrees of freedom "
    "(JCGM 100:2008). It holds the scatter of the runs, the zeros and tares, and the instruments "
    "and particulars whose uncertainty was stated. What was not stated is not counted. For a "
    "value without ±, no uncertainty is known."
)
_GUM = "JCGM 100:2008. Guide to the expression of uncertainty in measurement."


@dataclass(frozen=True)
class _Subject:
    """What a report covers, with the measured series that it rests on."""

    snapshot: Snapshot
    statuses: Mapping[str, Status]
    keys: Sequence[str]
    """Everything that it rests on, each after its inputs."""
    series: Sequence[ReportedSeries]
    analyses: Sequence[ReportedAnalysis]
    on_disk: Mapping[str, OnDisk]

    def cautions(self, name: str, warnings: Sequence[str]) -> list[str]:
        warnings = [*self.snapshot.doubts(name.casefold(), self.on_disk), *warnings]
        status = self.statuses.get(name.casefold())
        if status is None or status.state == "current":
            return list(warnings)
        behind = (
            f"Not current ({status.state}): {'; '.join(status.reasons)}. "
            "The numbers below may no longer follow from the data."
        )
        return [behind, *warnings]


def report_html(
    database: Database,
    name: str,
    on_disk: Callable[[Collection[str]], Mapping[str, OnDisk]] = lambda keys: {},
) -> str:
    """`name` is a full name, or a project's with a slash after it. `on_disk` tells how the
    folders of some series differ from the lab."""
    snapshot, key = Snapshot.of(database), name.casefold()
    entries: dict[str, SeriesEntry | AnalysisEntry] = {**snapshot.series, **snapshot.analyses}
    with database.read() as session:
        projects = all_projects(session)
    if entry := entries.get(key):
        subject = _load(database, snapshot, [key], on_disk)
        project = projects.get(entry.project.casefold())
        subtitle = entry.description if key in snapshot.analyses else ""
        document = Document(cover(entry.own_name, subtitle, project, database.path))
        (_add_analysis if key in snapshot.analyses else _add_series)(document, subject)
    elif project := projects.get(key.removesuffix(SEPARATOR)):
        own = [k for k, e in entries.items() if e.project.casefold() == project.name.casefold()]
        front = cover(project.title or project.name, project.description, project, database.path)
        document = Document(replace(front, fills_page=True))
        ready = [k for k in own if k in snapshot.results or k not in snapshot.analyses]
        lacking = [entries[k].own_name for k in own if k not in ready]
        _add_project(document, _load(database, snapshot, ready, on_disk, project.name), lacking)
    else:
        raise NotFoundError(
            f'there is no series, analysis or project "{name}"', suggest(name, snapshot.names)
        )
    return document.html(f"Written by towlab {version('towlab')} on {parts.cell(now())} UTC.")


def _load(
    database: Database,
    snapshot: Snapshot,
    wanted: Sequence[str],
    on_disk: Callable[[Collection[str]], Mapping[str, OnDisk]],
    project: str = "",
) -> _Subject:
    needed = snapshot.only(snapshot.with_inputs(list(wanted)))
    keys = needed.in_order()
    is_drawn = bool(project) or wanted[0] not in needed.analyses
    if not project:
        project = (needed.analyses.get(wanted[0]) or needed.series[wanted[0]]).project
    measured = sorted(needed.series.keys() - needed.analyses.keys())
    with database.read() as session:
        series = [
            ReportedSeries.load(session, needed.series[key], project, is_drawn=is_drawn)
            for key in measured
        ]
        results = {k: stored_result(session, k) for k in keys if k in wanted and k not in measured}
    analyses = [ReportedAnalysis.of(result, needed.analyses[k]) for k, result in results.items()]
    folders = on_disk(measured)
    statuses = {s.name.casefold(): s for s in needed.statuses(folders)}
    shown_first = [s for s in series if s.entry.name.casefold() in wanted]
    series = [*shown_first, *(s for s in series if s.entry.name.casefold() not in wanted)]
    return _Subject(snapshot, statuses, keys, series, analyses, folders)


def _add_series(document: Document, subject: _Subject) -> None:
    series = subject.series[0]
    document.heading("Summary")
    document.text(series.in_words)
    document.text(*subject.cautions(series.entry.name, series.data.warnings), style="warning")
    document.heading("Particulars")
    if not _add_particulars(document, [series]):
        document.text("None are stated.")
    document.heading("Tables")
    series.add_runs(document)
    series.add_figures(document, "Figures")
    series.add_printout(document)
    document.heading("Uncertainty")
    document.text(_INTERVALS)
    series.add_uncertainties(document)
    _add_ending(document, subject)


def _add_analysis(document: Document, subject: _Subject) -> None:
    (analysis,) = subject.analyses
    document.heading("Summary")
    document.headlines(analysis.headlines)
    cautions = subject.cautions(analysis.entry.name, analysis.result.warnings)
    document.text(*cautions, style="warning")
    document.heading("Particulars")
    document.text(*(series.in_words for series in subject.series))
    if not _add_particulars(document, subject.series):
        document.table(analysis.settings(), caption="Settings")
    document.heading("Method")
    analysis.add_method(document)
    document.heading("Tables")
    analysis.add_tables(document)
    if figures := analysis.printed_figures():
        document.heading("Figures")
        document.figures(figures)
    document.heading("Uncertainty")
    document.text(_INTERVALS)
    analysis.add_budget(document)
    _add_ending(document, subject)
    for series in subject.series:
        series.add_printout(document)


def _add_project(document: Document, subject: _Subject, without_result: Sequence[str]) -> None:
    document.heading("Summary")
    # What rests on the others, such as the ship's prediction, is what the reader came for.
    for analysis in reversed(subject.analyses):
        document.heading(analysis.title, level=3)
        document.headlines(analysis.headlines)
        cautions = subject.cautions(analysis.entry.name, analysis.result.warnings)
        document.text(*cautions, style="warning")
    lacking = (f'The analysis "{name}" has no result, and is left out.' for name in without_result)
    document.text(*lacking, style="warning")
    document.heading("Tests", level=3)
    for series in subject.series:
        document.text(series.in_words)
        document.text(*subject.cautions(series.entry.name, ()), style="warning")
    document.heading("Particulars")
    if not _add_particulars(document, subject.series):
        document.text("None are stated.")
    for analysis in subject.analyses:
        document.heading(analysis.title)
        analysis.add_method(document)
        analysis.add_tables(document)
        document.figures(analysis.printed_figures())
        analysis.add_budget(document)
    for series in subject.series:
        document.heading(f"Measurements: {series.name}")
        document.text(*series.data.warnings, style="warning")
        series.add_runs(document)
        series.add_figures(document)
        series.add_printout(document)
    document.heading("Uncertainty")
    document.text(_INTERVALS)
    _add_ending(document, subject)


def _add_particulars(document: Document, inputs: Sequence[ReportedSeries]) -> bool:
    """Tell whether there are any."""
    tables = [(series.name, parts.particulars(series.data)) for series in inputs]
    for name, table in tables:
        document.table(table, caption=f"Particulars: {name}")
    return any(table.rows for _, table in tables)


def _add_ending(document: Document, subject: _Subject) -> None:
    """The excluded runs, the references and the provenance."""
    inputs, latest = subject.series, subject.snapshot.results
    if inputs:
        document.heading("Excluded runs")
        if not any(len(series.listings["excluded"]) for series in inputs):
            document.text("No run is excluded.")
    for series in inputs:
        series.add_listing(document, "excluded", "Runs that are left out of tables and analyses")
        series.add_listing(document, "flags", "Flagged runs")
    document.heading("References")
    cited = [reference for reference in document.references if "JCGM 100" not in reference]
    document.text(*sorted([*cited, _GUM]), style="note")
    document.text("Appendix", style="appendix")
    document.heading("Provenance")
    results = [latest[key] for key in reversed(subject.keys) if key in latest]
    rows = [(r.analysis, r.kind, r.number, r.finished, r.version, r.seed) for r in results]
    headings = ["Analysis", "Kind", "Result", "Finished [UTC]", "Method version", "Seed"]
    listing = parts.listing(pl.DataFrame(rows, headings, orient="row"))
    document.table(listing, caption="The latest result of each analysis that was used")
    for series in inputs:
        series.add_listing(document, "files", "Files")
        series.add_listing(document, "corrections", "From the mean reading to the measurement")
        if not results:
            series.add_listing(document, "formulas", "Computed and given quantities")
        series.add_listing(document, "reviews", "Decisions of reviewers")
        document.text(f"Fingerprint of {series.name}: {series.entry.fingerprint}", style="note")
        document.source(f"The series.toml of {series.name}", series.entry.spec_text)
    for result in results:
        document.source(f"The analysis file of {result.analysis}", spec_text(result.spec))
