"""Series for files and frames that come without a series.toml."""

import json
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl
import tomli_w

from towlab.errors import SpecError, TowlabError
from towlab.ingest.channels.naming import guess_channels, own_names
from towlab.ingest.files.case_parameters import folder_parameters
from towlab.ingest.files.jobs import Job
from towlab.ingest.files.reading import DataFile, readable_name
from towlab.schemas.kinds.registry import series_spec
from towlab.schemas.names import full_name
from towlab.schemas.project import check_member_name
from towlab.schemas.record import ReadOptions, Record
from towlab.schemas.spec import validate
from towlab.schemas.stored import to_json
from towlab.sql.analyses import all_analyses
from towlab.sql.database import Database
from towlab.sql.series import all_series, current_versions

_FRAME_FILE = "frame.parquet"


def bare_jobs(
    database: Database, path: Path, cases: list[Path], salvage: bool, project: str = ""
) -> Iterator[Job]:
    """A job for each series that a file implies; or that the `cases` in the folder `path` do."""
    path = path.resolve()
    files = {
        readable_name(case.name): DataFile(case, ReadOptions(), salvage) for case in cases or [path]
    }
    record = _first_readable(files)
    for draft in record.drafts or [guess_series(record)]:
        suffix = f"-{draft['name']}" if draft.get("name") else ""
        file = None if cases else next(iter(files.values()))
        name = _free_name(database, project, path, suffix, file)
        content = {"name": name, **draft, "files": list(files)} | {"name": name}
        if cases:
            content["conditions"] = folder_parameters(list(files))
        spec = series_spec(content, str(path))
        folder = path if cases else path.parent
        yield Job(spec, content, tomli_w.dumps(content), path, "bare", dict(files), folder, project)


def frame_job(frame: pl.DataFrame, keys: Mapping[str, Any], folder: Path, project: str) -> Job:
    """A job for a table from Python, which is read from a file in the temporary `folder`."""
    if "name" not in keys:
        raise SpecError("a frame needs a name", 'Give one, as in lab.ingest(frame, name="hull")')
    if "files" in keys:
        raise SpecError("a frame has no files", "Leave that key out", 'key "files"')
    check_member_name(project, str(keys["name"]), "the frame")
    content = json.loads(to_json(dict(keys))) | {"files": [_FRAME_FILE]}
    options = validate(ReadOptions, content.get("read", {}), "the frame, [read]")
    if {"run", "file"} <= set(frame.columns):  # from `points`, and they belong to that series
        frame = frame.drop("run", "file", "run_id", strict=False)
    for name in (name for name, dtype in frame.schema.items() if dtype == pl.Object):
        remedy = "Convert it to numbers, times or text, or leave it out"
        raise SpecError(f'column "{name}" holds Python objects', remedy, "the frame")
    frame.write_parquet(folder / _FRAME_FILE)
    file = DataFile(folder / _FRAME_FILE, options)
    if set(content) <= {"name", "description", "files"}:
        content = guess_series(file.record()) | content
    spec = series_spec(content, "the frame")
    try:
        text = tomli_w.dumps(content)
    except TypeError:
        raise SpecError("a key is None", "Leave it out", "the frame") from None
    return Job(spec, content, text, folder, "frame", {_FRAME_FILE: file}, folder, project)


def guess_series(record: Record) -> dict[str, Any]:
    """What can be told without particulars: a table of J, KT and KQ, or a record's setpoints."""
    if len(guess_channels(record.channels, ("j", "kt", "kq"))) == 3:
        return {"kind": "open_water", "runs": {"split": "rows"}}
    tables = {channel.table for channel in record.channels}
    timed = [channel for channel in record.channels if channel.step or channel.time_channel]
    names = {id(channel): name for name, channel in own_names(timed).items()}
    setpoints = [c for c in guess_channels(timed, ("speed", "rate")).values() if c.unit]
    if setpoints and len(tables) == 1 and record.layout != "rows":
        on = [names[id(channel)] for channel in setpoints]
        return {"kind": "generic", "runs": {"on": on}}
    return {"kind": "generic"}


def _first_readable(files: dict[str, DataFile]) -> Record:
    for file in list(files.values())[:-1]:
        try:
            return file.record()
        except TowlabError:
            continue  # it is reported when its turn comes
    return list(files.values())[-1].record()


def _free_name(
    database: Database, project: str, path: Path, suffix: str, file: DataFile | None
) -> str:
    """The name that this file had before, or else one that nothing has."""
    stem = path.stem if path.is_file() else path.name
    stems = (stem, path.name, f"{path.parent.name}-{stem}")
    names = [_printable(readable_name(text)) + suffix for text in stems]

    def key(name: str) -> str:
        return full_name(project, name).casefold()

    with database.read() as session:
        series = all_series(session)
        taken = {*series, *all_analyses(session)}
        numbered = (f"{names[0]}-{number}" for number in count(2))
        while key(names[-1]) in taken:
            names.append(next(numbered))
        for entry in (series[key(name)] for name in names if key(name) in series):
            if entry.made_by == "bare":
                held = {version.sha256 for version in current_versions(session, entry.id).values()}
                if entry.path == readable_name(str(path)) or (file and held == {file.facts.sha256}):
                    return entry.own_name
    renamed = [e for e in series.values() if e.made_by == "bare" and e.path == str(path)]
    if len(renamed) == 1 and not suffix and renamed[0].project == project:
        return renamed[0].own_name
    return next(name for name in names if key(name) not in taken)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in text)[:150].strip() or "data"
