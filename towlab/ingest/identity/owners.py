"""Which stored series a spec stands for. A name alone never settles that."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from towlab.errors import SpecError, TowlabError
from towlab.ingest.files.jobs import Job
from towlab.ingest.identity.holdings import Holdings
from towlab.schemas.project import ProjectFinder, is_project_file, read_project
from towlab.schemas.spec import read_toml
from towlab.schemas.stored import ProjectEntry, SeriesEntry

_REMEDY = (
    "Give this one another name, or give each project a project.toml. "
    "If it is meant to take the other's place, use --replace"
)


def stored_self(job: Job, holdings: Holdings) -> SeriesEntry | None:
    """The series that this job has been so far, under this or another name and path."""
    if known := holdings.series.get(job.name.casefold()):
        return known if _is_same(job, known, holdings) else None
    return former_self(job, holdings)


def former_self(job: Job, holdings: Holdings) -> SeriesEntry | None:
    """The series that this job has been under another name or in another project."""
    sizes = {file.size for file in job.files.values()}
    alike = [
        entry
        for entry in holdings.series.values()
        if entry.path == str(job.path)
        or not sizes.isdisjoint(v.bytes for v in holdings.files_of(entry).values())
    ]
    alike.sort(key=lambda entry: entry.path != str(job.path))
    return next((entry for entry in alike if _was_renamed(job, entry, holdings)), None)


def taken_error(job: Job, holder: SeriesEntry) -> SpecError:
    if job.made_by == "frame":
        cause = f'the name "{job.spec.name}" belongs to a series with other data'
        return SpecError(cause, "Choose another name, or pass replace=True")
    owner = holder.path or "a frame"
    if holder.path and not Path(holder.path).exists():
        owner += ", which is gone from there but had other data"
    return SpecError(f'the name "{job.spec.name}" belongs to the series from {owner}', _REMEDY)


def check_project(project: ProjectEntry, jobs: Iterable[Job], holdings: Holdings) -> None:
    """Refuse a project whose name is another's. `jobs` are all that are being ingested."""
    known = holdings.projects.get(project.name.casefold())
    if known is None or known.path in ("", project.path):
        return
    members = [e for e in holdings.series.values() if e.project.casefold() == known.name.casefold()]
    remedy = "Give it another name. If it is meant to take the other's place, use --replace"
    if not describes_project(known):
        own = (job for job in jobs if job.project == project.name)
        found = (stored_self(job, holdings) for job in own)
        if not members or any(entry in members for entry in found):
            return
        remedy = f"If that folder has moved here, ingest all of it. Otherwise, {remedy.lower()}"
    cause = f'the name "{project.name}" belongs to the project from {known.path}'
    raise SpecError(cause, remedy, project.path)


def describes_project(project: ProjectEntry) -> bool:
    """Whether its project.toml is still there, with its name."""
    path = Path(project.path)
    try:
        return (
            is_project_file(path) and read_project(path).name.casefold() == project.name.casefold()
        )
    except TowlabError:
        return True


def is_in_place(entry: SeriesEntry) -> bool:
    """Whether the series' own file is where it was, and still describes it."""
    path = Path(entry.path)
    if entry.made_by != "spec" or not path.is_file():
        return entry.made_by == "bare" and path.exists()
    with suppress(TowlabError):
        name, project = str(read_toml(path)[1].get("name")), ProjectFinder().name_of(path)
        is_other_project = entry.project and project.casefold() != entry.project.casefold()
        return name.casefold() == entry.own_name.casefold() and not is_other_project
    return True


def _is_same(job: Job, known: SeriesEntry, holdings: Holdings) -> bool:
    if job.made_by == "bare" or (job.made_by == "spec" and known.path == str(job.path)):
        return True  # a bare file's name was chosen by its path and content
    if known.made_by == "bare" and job.made_by == "spec":
        paths = {file.path.resolve() for file in job.files.values()}
        if Path(known.path) in paths | {path.parent for path in paths}:
            return True
    return not is_in_place(known) and _has_its_data(job, known, holdings)


def _was_renamed(job: Job, entry: SeriesEntry, holdings: Holdings) -> bool:
    if entry.made_by != job.made_by or job.made_by == "frame":
        return False
    keeps_name = entry.own_name.casefold() == job.spec.name.casefold()
    if entry.path == str(job.path):
        may_be = job.made_by == "spec" and (not job.files or _shares_data(job, entry, holdings))
        return keeps_name or may_be
    if entry.project.casefold() != job.project.casefold():
        # A new project may reuse a file of one that has been archived; that is not a move.
        former = holdings.projects.get(entry.project.casefold())
        if not keeps_name or (former and not describes_project(former)):
            return False
    return (
        entry.kind == job.spec.kind
        and not is_in_place(entry)
        and _has_its_data(job, entry, holdings)
    )


def _shares_data(job: Job, entry: SeriesEntry, holdings: Holdings) -> bool:
    """The same files, or files of the same names, which may have been corrected."""
    stored = holdings.files_of(entry)
    return bool(job.hashes() & {v.sha256 for v in stored.values()} or set(job.files) == set(stored))


def _has_its_data(job: Job, entry: SeriesEntry, holdings: Holdings) -> bool:
    """Most of it. One file in common, such as a zero record, is no proof."""
    stored = {version.sha256 for version in holdings.files_of(entry).values()}
    return 2 * len(stored & job.hashes()) > len(stored)
