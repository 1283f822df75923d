"""The hashes of files that have not been touched since they were last hashed.

A file counts as untouched while its size, inode, modification time and status-change time are all
the same. No program can set the last of these, so a rewrite that keeps size and date is seen.
Where the file system has no such time (Windows, FAT), ingest hashes every file every time.
"""

import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from towlab.ingest.formats.registry import FORMATS
from towlab.schemas.stored import digest
from towlab.sql.sharing.drafts import save_cache

Stamp = list[list[int]]
_SETTLED_NS = 10**9
"""A change within the same tick of the file system's clock would leave the stamp as it is."""
_COARSE_NS = 10**7


class Hashed(NamedTuple):
    stamp: Stamp
    format: str
    stated_format: str | None
    sha256: str
    is_certain: bool


def stamp_of(members: Sequence[Path]) -> Stamp:
    return [[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in map(Path.stat, members)]


def is_certain(stamp: Stamp) -> bool:
    """Whether any later change to these files must show in their stamp."""
    settled = time.time_ns() - _SETTLED_NS
    times = (changed for _, _, changed, _ in stamp)
    return os.name == "posix" and all(t < settled and t % _COARSE_NS for t in times)


class HashCache:
    """Kept beside the lab. It only saves time, so a cache that is lost or damaged does no harm."""

    def __init__(self, lab: Path, *, trusting: bool = False) -> None:
        """`trusting` also takes stamps that are not certain, which is enough for a status."""
        self._path = Path(f"{lab}.locks") / "hashes.json"
        self._trusting = trusting
        self._readers = digest({name: found.version for name, found in FORMATS.items()})
        self._files: dict[str, Hashed] = {}
        self.refused: dict[str, str] = {}
        """By path: the hash of a file that ingest would not take."""
        self.missing: dict[str, list[str]] = {}
        """By the path of a series.toml: the stored files that its last ingest did not find."""
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            saved = json.loads(self._path.read_bytes())
            if saved["readers"] == self._readers:
                self._files = {path: Hashed(*known) for path, known in saved["files"].items()}
                self.refused, self.missing = dict(saved["refused"]), dict(saved["missing"])
        self._saved = (dict(self._files), dict(self.refused), dict(self.missing))

    def get(self, path: Path) -> Hashed | None:
        known = self._files.get(str(path))
        return known if known and (known.is_certain or self._trusting) else None

    def put(self, path: Path, hashed: Hashed) -> None:
        self._files[str(path)] = hashed

    def save(self) -> None:
        if (self._files, self.refused, self.missing) == self._saved:
            return
        content = {"readers": self._readers, "files": dict(self._files), "refused": self.refused}
        content["missing"] = self.missing
        save_cache(self._path, content)
