"""What the last comparison of a series with its folder found, for as long as nothing changes.

A comparison must load the readers and the reduction, which takes longer than the rest of `status`.
Its verdict stands while the series in the lab, every file in and below its folder, and towlab's
own code are untouched. Where that cannot be told cheaply, nothing is remembered.
"""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from itertools import islice, takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

from towlab.schemas.reports import OnDisk
from towlab.schemas.spec import patterns_in
from towlab.schemas.stored import FileVersion, SeriesEntry, digest
from towlab.sql.sharing.drafts import save_cache

_MOST_OTHER_FILES = 500
_MOST_PER_STORED_FILE = 20
_BESIDE_THE_LAB = ("", ".wal", ".locks", ".replica")


class Verdicts:
    """Kept beside the lab. It only saves time, so a file that is lost or damaged does no harm."""

    def __init__(self, lab: Path) -> None:
        self._path = Path(f"{lab}.locks") / "verdicts.json"
        self._own = {f"{lab.resolve()}{end}" for end in _BESIDE_THE_LAB}
        self._folders: dict[tuple[Path, int], str | None] = {}
        self._known: dict[str, tuple[str, OnDisk]] = {}
        self._is_changed = False
        with suppress(OSError, ValueError, TypeError, AttributeError):
            saved = json.loads(self._path.read_bytes())
            self._known = {name: (basis, OnDisk(**state)) for name, (basis, state) in saved.items()}

    def basis(self, entry: SeriesEntry, stored: Mapping[str, FileVersion]) -> str | None:
        """A digest of all that a comparison rests on. Take it before comparing."""
        folder = _folder_of(entry)
        if folder is None:
            return None
        key = (folder, _MOST_OTHER_FILES + _MOST_PER_STORED_FILE * len(stored))
        if key not in self._folders:
            self._folders[key] = self._stamp(*key)
        files = [(name, v.sha256, v.format, v.reader) for name, v in stored.items()]
        stamp = self._folders[key]
        return stamp and digest(stamp, _code_stamp(), entry.path, entry.spec, files)

    def get(
        self, entry: SeriesEntry, stored: Mapping[str, FileVersion], basis: str | None
    ) -> OnDisk | None:
        known = self._known.get(entry.name)
        is_valid = known and known[0] == basis and not _are_loaded_readers_newer(stored)
        return known[1] if known and is_valid else None

    def put(
        self, entry: SeriesEntry, basis: str | None, state: OnDisk, compared: Iterable[Path]
    ) -> None:
        """What awaits an ingest is not kept, since a refusal changes that and not the basis."""
        folder = _folder_of(entry)
        if not (basis and folder) or state.awaited or self._known.get(entry.name) == (basis, state):
            return
        if all(Path(os.path.normpath(path)).is_relative_to(folder) for path in compared):
            self._known[entry.name], self._is_changed = (basis, state), True

    def save(self) -> None:
        if not self._is_changed:
            return
        content = {name: (basis, asdict(state)) for name, (basis, state) in self._known.items()}
        save_cache(self._path, content)

    def _stamp(self, folder: Path, most: int) -> str | None:
        try:
            found = list(islice(_stamps(folder, self._own), most + 1)) if folder.exists() else []
        except (OSError, RecursionError):
            return None
        return digest(folder.exists(), sorted(found)) if len(found) <= most else None


def _stamps(folder: Path, skipped: set[str]) -> Iterator[tuple[str, tuple[int, ...]]]:
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if entry.path not in skipped]
    for entry in entries:
        if entry.is_dir():
            yield entry.path, ()
            yield from _stamps(Path(entry.path), skipped)
        else:
            s = Path(entry.path).stat()  # on Windows, the listing's own can be out of date
            yield entry.path, (s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino)


def _folder_of(entry: SeriesEntry) -> Path | None:
    """The folder that holds all that the series can name, if its patterns tell."""
    path = Path(entry.path)
    if entry.made_by != "spec":
        return path if path.is_dir() else path.parent
    levels = 0
    for pattern in map(PureWindowsPath, _patterns(entry.spec)):  # which takes either slash
        upwards = len(list(takewhile("..".__eq__, pattern.parts)))
        if pattern.anchor or ".." in pattern.parts[upwards:]:
            return None
        levels = max(levels, upwards)
    return path.parents[levels] if levels < len(path.parents) else None


def _patterns(spec: Mapping[str, Any]) -> Iterator[str]:
    for table in (spec, *spec.get("join", {}).values()):
        yield from patterns_in(table)
    if file := spec.get("balance", {}).get("file"):
        yield file


def _are_loaded_readers_newer(stored: Mapping[str, FileVersion]) -> bool:
    """A process that has loaded its readers goes by those, whatever code is on the disk."""
    stamp = getattr(sys.modules.get("towlab.ingest.identity.holdings"), "reader_stamp", None)
    return stamp is not None and any(v.reader != stamp(v.format) for v in stored.values())


@cache
def _code_stamp() -> str:
    """Changes with an upgrade, which may bring newer readers."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest([(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, sources)])
