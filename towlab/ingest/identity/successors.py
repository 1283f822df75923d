"""Files that were renamed or copied, and edited too, so that neither name nor hash finds them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

from towlab.errors import StoreError
from towlab.ingest.files.jobs import Job
from towlab.ingest.files.reading import DataFile
from towlab.ingest.identity.moves import Moves
from towlab.ingest.identity.sameness import is_surely_same_data
from towlab.schemas.stored import FileVersion
from towlab.sql.database import Database
from towlab.sql.files import load_record

_MOST_COMPARED = 8
"""For each new file. A series whose old files were archived may have thousands that are gone."""
_MOST_STORED_PAIRS = 200
"""In one ingest, however many files were deleted."""


def find_successors(
    database: Database, gone: Sequence[FileVersion], arrived: Mapping[str, DataFile]
) -> dict[str, str]:
    """By the name of a stored file that is gone: the new file that holds its measurements."""
    found: dict[str, str] = {}
    for name, file in arrived.items():
        likely = sorted(
            (version for version in gone if version.name not in found),
            key=lambda v: (_unlikeness(v.name, name), abs(v.bytes - file.size)),
        )
        for version in likely[:_MOST_COMPARED]:
            try:
                record = file.record()
                with database.read() as session:
                    if is_surely_same_data(load_record(session, version.file), record):
                        found[version.name] = name
            except StoreError:
                raise
            except Exception:
                break  # it is reported when its turn comes
        file.forget_record()
    return found


def find_stored_copies(
    database: Database, job: Job, stored: Mapping[str, FileVersion], moves: Moves
) -> dict[str, str]:
    """By the name of a file that has just gone: its changed copy, which was ingested earlier.
    A copy with fewer runs is an extract, and takes no file's place."""
    gone = [stored[name] for name in moves.missing if name not in job.was_missing]
    if not gone:
        return {}
    files = job.ready_files()
    staying = [
        v for name, v in stored.items() if name in files and files[name].sha256() == v.sha256
    ]
    most = min(_MOST_COMPARED, max(1, _MOST_STORED_PAIRS // len(gone)))
    found = {}
    with database.read() as session:
        for old in gone[:_MOST_STORED_PAIRS]:
            likely = sorted(
                (version for version in staying if version.runs >= old.runs),
                key=lambda v: (_unlikeness(old.name, v.name), abs(v.bytes - old.bytes)),
            )
            for copy in likely[:most]:
                records = (load_record(session, version.file) for version in (old, copy))
                if is_surely_same_data(*records):
                    found[old.name] = copy.name
                    break
    return found


def _unlikeness(old: str, new: str) -> tuple[bool, bool]:
    """A corrected file mostly keeps its old name within the new one, or at least its numbers."""
    before, after = (PurePosixPath(name).stem.casefold() for name in (old, new))
    numbers = [[int(digits) for digits in re.findall(r"\d+", stem)] for stem in (before, after)]
    return numbers[0] != numbers[1][: len(numbers[0])], before not in after
