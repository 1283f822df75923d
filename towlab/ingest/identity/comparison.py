"""Comparing the files on the disk with those that a series has stored."""

from pathlib import Path

from towlab.ingest.files.hashes import HashCache
from towlab.ingest.files.jobs import Job, spec_job, stored_job
from towlab.ingest.files.reading import DataFile
from towlab.ingest.identity.holdings import reader_stamp
from towlab.ingest.identity.moves import gone_remark
from towlab.schemas.reports import OnDisk
from towlab.schemas.stored import FileVersion, SeriesEntry
from towlab.sql.summaries import some


def compare(
    entry: SeriesEntry, stored: dict[str, FileVersion], cache: HashCache
) -> tuple[OnDisk, list[Path]]:
    """For a series whose series.toml is as it was ingested. Also returns the files compared."""
    state, path = OnDisk(), Path(entry.path)
    files: dict[str, DataFile] = {}
    if path.exists():
        job = _job(entry, stored, cache)
        files = job.files
        if job.content.get("balance") != entry.spec.get("balance"):
            state.awaited.append("the calibration file of its balance has changed: ingest it")
        _compare_files(job, stored, cache, state)
    else:
        state.remarks.append(f"{path} is gone; if it has moved, ingest it where it is now")
    outdated = [name for name, v in stored.items() if v.reader != reader_stamp(v.format)]
    if waiting := [name for name in outdated if name in files]:
        state.awaited.append(f"{some(waiting)} must be read again by a newer reader: ingest it")
    if lost := [name for name in outdated if name not in files]:
        state.remarks.append(
            f"{some(lost)} came through an earlier reader, and must be on the disk to be read again"
        )
    return state, [member for file in files.values() if file.sha256() for member in file.members]


def _job(entry: SeriesEntry, stored: dict[str, FileVersion], cache: HashCache) -> Job:
    path = Path(entry.path)
    if entry.made_by == "spec":
        return spec_job(
            path, {entry.name.casefold(): entry}, project=entry.project, cache=cache, as_stored=True
        )
    job = stored_job(entry)
    job.folder = path.parent if list(stored) == [path.name] else path
    paths = {name: job.folder / name for name in stored if (job.folder / name).exists()}
    job.files = {name: DataFile(file, job.spec.read, cache=cache) for name, file in paths.items()}
    return job


def _compare_files(
    job: Job, stored: dict[str, FileVersion], cache: HashCache, state: OnDisk
) -> None:
    waiting, refused = [], []
    for name, file in job.files.items():
        was_refused = str(file.path) in cache.refused
        if name in stored and file.sha256() == stored[name].sha256:
            continue
        if was_refused and cache.refused[str(file.path)] == (file.sha256() or ""):
            refused.append(name)
        else:
            waiting.append(name)
    if waiting:
        verb = "is" if len(waiting) == 1 else "are"
        named = some(waiting) + " (with any joined files)" * bool(job.spec.join)
        state.awaited.append(f"{named} {verb} new or changed on the disk: ingest it")
    if refused:
        state.doubts.append(f"ingest refused {some(refused)}, and says why when run again")
    held = {version.sha256 for name, version in stored.items() if name in job.files}
    absent = [name for name in stored if name not in job.files]
    if doubled := [name for name in absent if stored[name].sha256 in held]:
        state.awaited.append(f"only a copy of {some(doubled)} is left on the disk: ingest it")
    if gone := [name for name in absent if name not in doubled]:
        # A folder that was emptied into an archive has no runs of two tests.
        told = state.doubts if job.files else state.remarks
        told.append(gone_remark(job.name, gone, bool(job.files)))
