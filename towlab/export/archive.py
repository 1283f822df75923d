"""The whole lab as Parquet files and specs, readable without towlab or DuckDB."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4

import numpy as np

from towlab.analysis.engine.staleness import Snapshot
from towlab.errors import TowlabError, as_reported
from towlab.export.cautions import all_warnings, write_warnings
from towlab.export.files import safe_name, spec_text
from towlab.schemas.reports import OnDisk
from towlab.sql.analyses import all_analyses, result_history
from towlab.sql.archive import write_views
from towlab.sql.points import series_data
from towlab.sql.results import load_result
from towlab.sql.series import all_series
from towlab.sql.session import Session


def write_archive(
    session: Session,
    folder: Path,
    project: str | None = None,
    on_disk: Mapping[str, OnDisk] | None = None,
) -> None:
    """With `project`, only its part of the lab. `on_disk` tells how the folders of series differ
    from the lab."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise TowlabError("this exists already", "Name a new or empty folder", str(folder))
    draft = folder.absolute().with_name(f".{uuid4().hex}")
    try:
        draft.mkdir(parents=True)
        write_views(session, draft, project)
        late = _lateness(Snapshot.read(session), on_disk or {})
        _write_series(session, draft / "series", project, late)
        _write_analyses(session, draft / "analyses", project, late)
        if folder.exists():
            folder.rmdir()
        draft.rename(folder)
    except OSError as error:
        raise as_reported(error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _lateness(snapshot: Snapshot, on_disk: Mapping[str, OnDisk]) -> dict[str, list[str]]:
    """By full name: why it is not current, and the doubts about the folders that it rests on."""
    late = {name: snapshot.doubts(name.casefold(), on_disk) for name in snapshot.names}
    for status in snapshot.statuses(on_disk):
        if status.state != "current":
            late[status.name].insert(0, f'"{status.name}" is stale: {"; ".join(status.reasons)}.')
    return late


def _write_series(
    session: Session, parent: Path, project: str | None, late: Mapping[str, list[str]]
) -> None:
    for entry in all_series(session).values():
        if entry.made_by != "analysis" and project in (None, entry.project):
            folder = _new_folder(parent, entry.name)
            (folder / "series.toml").write_text(entry.spec_text, encoding="utf-8")
            data = series_data(session, entry, with_excluded=True)
            data.points.write_parquet(folder / "points.parquet")
            warnings = all_warnings(data.without_excluded(), late[entry.name])
            write_warnings(folder / "warnings.txt", warnings)


def _write_analyses(
    session: Session, parent: Path, project: str | None, late: Mapping[str, list[str]]
) -> None:
    for entry in all_analyses(session).values():
        if project not in (None, entry.project):
            continue
        folder = _new_folder(parent, entry.name)
        (folder / "analysis.toml").write_text(spec_text(entry.spec), encoding="utf-8")
        history = result_history(session, entry.name)
        for provenance in history:
            result = load_result(session, provenance)
            numbered = _new_folder(folder, f"result-{result.number}")
            replaced = [f"Result {history[-1].number} has replaced this one."]
            behind = late[entry.name] if provenance is history[-1] else replaced
            write_warnings(numbered / "warnings.txt", all_warnings(result, behind))
            for name, table in result.tables.items():
                table.write_parquet(numbered / f"{safe_name(name)}.parquet")
            for name, array in result.arrays.items():
                np.save(numbered / f"{safe_name(name)}.npy", array, allow_pickle=False)


def _new_folder(parent: Path, name: str) -> Path:
    folder, copy = parent / safe_name(name), 1
    while folder.exists():
        copy += 1
        folder = parent / f"{safe_name(name)}-{copy}"
    folder.mkdir(parents=True)
    return folder
