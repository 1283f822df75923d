"""Whether a name in an analysis's file may mean something on the disk that the lab lacks."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from towlab.errors import SpecError, TowlabError
from towlab.schemas.names import SEPARATOR
from towlab.schemas.project import ProjectFinder
from towlab.schemas.spec import read_toml
from towlab.schemas.stored import AnalysisEntry, SeriesEntry
from towlab.sql.database import Database

_MOST_FILES = 500


def refuse_rival(
    database: Database, analysis: AnalysisEntry, written: str, used: SeriesEntry | AnalysisEntry
) -> None:
    """`used` is the lab's input of that name. A namesake that lies nearer to the analysis's file
    is more likely meant, such as the series of a second folder that ingest refused."""
    if not analysis.path or SEPARATOR in written:
        return
    projects = ProjectFinder()
    for path in islice(_nearer(Path(analysis.path), used.path, database.path), _MOST_FILES):
        with suppress(TowlabError, OSError):
            content = read_toml(path)[1]
            if (
                str(content.get("name")).casefold() == written.casefold()
                and content.keys() & {"files", "kind", "include"}
                and projects.name_of(path).casefold() == analysis.project.casefold()
                and not _has_moved_to(path, analysis.project, used, database)
            ):
                break
    else:
        return
    explicit = used.name if used.project else SEPARATOR + used.name
    raise SpecError(
        f'its input "{written}" could be {path} or, as in the lab, {used.path or "from Python"}',
        "Give the two different names, or give each project a project.toml. "
        f'If the one in the lab is meant, write "{explicit}"',
        analysis.path,
    )


def _nearer(analysis: Path, home: str, lab: Path) -> Iterator[Path]:
    """The TOML files in and below its folder and the one above, if `home` is not there too.
    What lies beside the lab's own folder is other work."""
    levels = 2 if home and not lab.resolve().is_relative_to(analysis.parent) else 1
    folders = [f for f in analysis.parents[:levels] if not Path(home).is_relative_to(f)]
    for folder in folders[-1:]:
        for pattern in ("*.toml", "*/*.toml", "*/*/*.toml"):
            yield from (path for path in folder.glob(pattern) if path != analysis)


def _has_moved_to(
    path: Path, project: str, used: SeriesEntry | AnalysisEntry, database: Database
) -> bool:
    if isinstance(used, AnalysisEntry):
        return bool(used.path) and not Path(used.path).exists()
    # Deferred, since they load every reader and few analyses have a rival.
    from towlab.ingest.files.jobs import spec_job
    from towlab.ingest.identity.holdings import Holdings
    from towlab.ingest.identity.owners import stored_self

    holdings = Holdings.of(database)
    with suppress(TowlabError):
        return stored_self(spec_job(path, holdings.series, project=project), holdings) is not None
    return False
