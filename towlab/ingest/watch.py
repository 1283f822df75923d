"""Ingesting files as they arrive. Polling works on network shares, where change events do not."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from towlab.errors import TowlabError
from towlab.ingest.files.discover import targets
from towlab.ingest.files.jobs import find_files
from towlab.schemas.reports import IngestReport
from towlab.schemas.spec import patterns_in, read_toml

_State = tuple[tuple[int, int], ...]


def watch(
    paths: Sequence[Path],
    ingest: Callable[[Callable[[Path], bool]], IngestReport],
    quiet_seconds: float,
) -> Iterator[IngestReport]:
    """A report each time that some files have been unchanged for `quiet_seconds`."""
    seen: dict[Path, tuple[_State, float]] = {}
    done: dict[Path, _State] = {}
    while True:
        now = time.monotonic()
        states = {path: _state(path) for path in _watched(paths)}
        seen = {
            path: seen[path] if path in seen and seen[path][0] == state else (state, now)
            for path, state in states.items()
        }
        quiet = {path for path, (_, since) in seen.items() if now - since >= quiet_seconds}
        due = {path for path in quiet if done.get(path) != states[path]}
        specs = {path for path in states if path.suffix.lower() == ".toml"}
        if due and specs <= quiet:
            # A mended spec may let in the files that were refused.
            taken = {path: states[path] for path in (quiet if due & specs else due)}
            report = ingest(partial(_is_unchanged, taken))
            if not report.stopped:
                done |= taken
            yield report
        time.sleep(min(max(quiet_seconds / 4, 0.05), 1.0))


def _is_unchanged(taken: dict[Path, _State], path: Path) -> bool:
    return path.resolve() in taken and taken[path.resolve()] == _state(path)


def _watched(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        with suppress(TowlabError, OSError):
            for target in targets(path):
                yield from (case.resolve() for case in target.cases or [target.path])
                if target.is_spec:
                    with suppress(TowlabError):
                        patterns = patterns_in(read_toml(target.path)[1])
                        yield from map(
                            Path.resolve, find_files(target.path.parent, patterns).values()
                        )


def _state(path: Path) -> _State:
    try:
        files = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
        return tuple((stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files))
    except OSError:
        return ()
