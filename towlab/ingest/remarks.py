"""What to tell the user about a series once its files are in."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from towlab.ingest import account_notes
from towlab.ingest.files.jobs import Job
from towlab.ingest.unused_keys import unused_keys
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.record import WARNING
from towlab.schemas.reports import IngestReport
from towlab.schemas.rules import points_rules
from towlab.schemas.series_spec import SeriesSpec
from towlab.sql import series as store
from towlab.sql import summaries
from towlab.sql.database import Database
from towlab.sql.points import mixed_units, series_data
from towlab.sql.session import Session

_SHOWN = 8
_FIGURES = re.compile(
    r'("[^"]*"|^Review \d+)|(?<!\w)-?\d[\d.e+-]*(?:(?:,| to| and) -?\d[\d.e+-]*)*'
)
"""Numbers and lists of them, except in quoted names."""


def conclude(
    database: Database, job: Job, report: IngestReport, changed: bool, with_account: bool = False
) -> None:
    """Store the findings about the whole series, and report them with its flags and notes.

    `with_account` adds what became of every second and column of each file."""
    name = getattr(job, "name", job.spec.name)
    with database.read() as session:
        entry = store.find_series(session, name)
        data = series_data(session, entry)
        findings = KINDS[entry.kind].findings(job.spec, data.points) if len(data.points) else []
        findings += [
            f"The files give {quantity} in unlike units. State its unit under [channels]."
            for quantity in mixed_units(session, entry)
        ]
        findings += _twins(session, name) or _repeated_rows(data)
        has_zero = job.spec.tare.zero or (job.spec.balance and job.spec.balance.zero)
        if not has_zero and len(data.points) and data.points["file"].n_unique() > 1:
            findings += _without_zero(session, entry.id)
        splits = account_notes.splits(session, entry)
        if job.made_by == "spec":
            findings += unused_keys(job.spec, [row["split"] for row in splits], data.points.columns)
        findings += _schema_findings(job.spec, data)
        if changed:
            doubts, notes = _readers_notes(session, name, job, report)
            by_file = store.file_warnings(session, entry.id)
            remarks = said_once(
                {file: [*doubts.get(file, ()), *texts] for file, texts in by_file.items()}
            )
            notes += account_notes.split_notes(splits)
            if with_account:
                notes += account_notes.full_accounts(session, entry)
            elif job.made_by == "spec":
                notes += account_notes.left_out_notes(session, entry)
            report.warnings += [
                f"{name}: {text}" for text in (*remarks, *findings, *_flags(session, name))
            ]
            # The series that one bare file gives share its notes.
            subject = job.path.name if job.made_by == "bare" else name
            report.notes += [f"{subject}: {text}" for text in notes]
            if "gain" in data.points.columns and entry.kind == "calibration" and len(data.points):
                gain, spread = data.points.select("gain", "gain_uncertainty").row(0)
                unit = data.describe("gain").unit
                report.notes.append(f"{name}: The gain is {gain:.6g} ± {spread:.2g} {unit}.")
    if findings != entry.findings and entry.id is not None:
        with database.write() as session:
            store.save_findings(session, entry.id, findings)


def said_once(messages: Mapping[str | None, Sequence[str]]) -> list[str]:
    """Messages of several files that differ only in their figures, as that of the first file."""
    alike: dict[tuple[str, int], list[tuple[str, str]]] = defaultdict(list)
    for file, texts in messages.items():
        seen: Counter[str] = Counter()
        for text in texts:
            form = _FIGURES.sub(lambda match: match[1] or "#", text)
            seen[form] += 1
            alike[form, seen[form]].append((str(file), text))
    said = []
    for (first, text), *others in alike.values():
        if any(other != text for _, other in others):
            said.append(f"{first}: {text} Likewise in {summaries.some([n for n, _ in others], 5)}.")
        elif len(others) + 1 < len(messages):
            said.append(f"{summaries.some([first, *(n for n, _ in others)])}: {text}")
        else:
            said.append(text)
    return said


def _schema_findings(spec: SeriesSpec, data: SeriesData) -> list[str]:
    """What the stored points fail of their schema, unless a flag has said so."""
    points = data.points
    # Loading pandera takes as long as a hundred megabytes of records.
    if not len(points) or points_rules(spec, data.quantities).surely_hold(points):
        return []
    from towlab.schemas.frames import failures, series_schema

    flagged = set(data.flags["run"])
    runs: dict[tuple[str, str], list[str]] = defaultdict(list)
    for failure in failures(series_schema(spec, own=data.quantities), points):
        if failure.row is None or points["run"][failure.row] not in flagged:
            places = [] if failure.row is None else [str(points["run"][failure.row])]
            runs[failure.column, failure.check] += places
    return [
        f"The stored {column} fails the check {check}"
        + (f" in run {summaries.some(n)}." if n else ".")
        for (column, check), n in runs.items()
    ]


def _without_zero(session: Session, series: int | None) -> list[str]:
    """A file with no standstill takes no zero. Beside files that do, it keeps an offset alone."""
    rows = session.rows(
        """SELECT l.name, l.id IN (SELECT link FROM _store.rests) AS stops
        FROM _store.links l
        WHERE l.series = ? AND l.superseded IS NULL AND l.split <> 'rows'
            AND l.id IN (SELECT link FROM _store.runs
                WHERE coalesce(flags, '') NOT LIKE '%no_zero%')
        ORDER BY l.sort_key""",
        series,
    )
    lacking = [row["name"] for row in rows if not row["stops"]]
    if len(lacking) in (0, len(rows)):
        return []
    return [
        f"No standstill gives a zero in {summaries.some(lacking)}, but the other files take one. "
        'Under [tare], set zero = "before" to flag those runs, or "none" to treat all files alike.'
    ]


def _twins(session: Session, series: str) -> list[str]:
    return [
        f"{summaries.some(names)} have the same content, so their runs repeat."
        for names in summaries.files_alike(session, series)[:_SHOWN]
    ]


def _repeated_rows(data: SeriesData) -> list[str]:
    """Real repeats differ a little; copies count twice in every fit. CFD has its own check."""
    numbers = data.points.select(quantity.name for quantity in data.quantities)
    if (
        data.origin != "tank"
        or numbers.width < 3
        or (distinct := numbers.n_unique()) == len(numbers)
    ):
        return []
    return [f"Only {distinct} of the {len(numbers)} runs are distinct; the rest are exact copies."]


def _flags(session: Session, series: str) -> list[str]:
    return [
        f"Flag {flag} on run {summaries.some(list(map(str, runs)))}: {message}"
        for flag, runs, message in (row.values() for row in summaries.flag_summary(session, series))
    ]


def _readers_notes(
    session: Session, name: str, job: Job, report: IngestReport
) -> tuple[dict[str | None, list[str]], list[str]]:
    """The warnings of each file's reader, and the notes on the files that are new."""
    fresh = ("added", "replaced", "reread")
    new = {o.file for o in report.files if o.series == name and o.status in fresh}
    every = summaries.file_notes(session, name)
    doubts = {
        row["name"]: [n.removeprefix(WARNING) for n in row["notes"] if n.startswith(WARNING)]
        for row in every
    }
    rows = [row for row in every if row["name"] in new]
    notes = said_once(
        {row["name"]: [n for n in row["notes"] if not n.startswith(WARNING)] for row in rows}
    )
    if job.made_by == "bare" and rows:
        columns = summaries.headings(session, rows[0]["file"])
        notes.insert(0, f"Read as {rows[0]['format']}: {summaries.some(columns, 12)}.")
        if job.spec.runs.on:
            notes.append(f"Its setpoints are {' and '.join(job.spec.runs.on)}.")
        if job.spec.kind == "generic":
            notes.append("No zero or tare is taken. `towlab init` drafts a series.toml for that.")
        else:
            notes.append(f'"{name}" is of kind {job.spec.kind}.')
    return doubts, notes
