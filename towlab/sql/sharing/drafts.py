"""Files that appear whole or not at all, and leave nothing behind when their writer is killed."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from towlab.errors import StoreError

_PREFIX = ".towlab-draft-"
_TRIES, _PAUSE_SECONDS = 20, 0.05


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log, which holds the last changes until they are in the file."""
    return Path(f"{database}.wal")


def put_in_place(draft: Path, target: Path) -> None:
    """Windows replaces no file that is open, and virus scanners open each new one for a moment."""
    for _ in range(_TRIES):
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(_PAUSE_SECONDS)
    draft.replace(target)


def save_cache(path: Path, content: object) -> None:
    """As JSON. A cache only saves time, so a failure to write it is no error."""
    draft = path.with_name(f"{uuid4().hex}.tmp")
    with suppress(OSError):
        try:
            path.parent.mkdir(exist_ok=True)
            draft.write_text(json.dumps(content), encoding="ascii")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_remedy(error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "Close any program that has it open, and check its permissions"
    return "Check the path, its permissions and the free space"


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A path for a database that is to take the place of `target`. Errors name the target."""
    from filelock import FileLock

    folder = target.with_name(f"{_PREFIX}{uuid4().hex}")
    draft = folder / "draft.duckdb"
    try:
        with as_write_error(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            remove_abandoned(target.parent)
            with FileLock(f"{folder}.lock"):
                folder.mkdir()
                yield draft
    except StoreError as error:
        place = str(target) if error.place == str(draft) else error.place
        raise StoreError(error.cause, error.remedy, place) from None
    finally:
        _remove(folder)


def remove_abandoned(parent: Path) -> None:
    """The drafts of killed processes, whose locks the system has freed."""
    from filelock import FileLock

    for folder in (path for path in parent.glob(f"{_PREFIX}*") if path.is_dir()):
        with suppress(OSError):  # a Timeout too: its writer is alive
            with FileLock(f"{folder}.lock", timeout=0):
                shutil.rmtree(folder)
            _remove(folder)


def copy_unseen(source: Path, target: Path) -> bool:
    """Copy through a file that has no name until it is complete. False where the system has no
    such files, which is anywhere but on Linux's own file systems."""
    target.parent.mkdir(parents=True, exist_ok=True)
    remove_abandoned(target.parent)
    try:
        handle = os.open(target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return False
    with os.fdopen(handle, "wb") as copy, source.open("rb") as original:
        shutil.copyfileobj(original, copy, 2**20)
        copy.flush()
        os.fsync(handle)
        named = target.with_name(f"{_PREFIX}{uuid4().hex}") if target.exists() else target
        try:
            # Only with a folder's handle does `link` follow the entry in /proc.
            os.link(f"/proc/self/fd/{handle}", named, src_dir_fd=handle)
        except OSError:
            return False
    log_of(target).unlink(missing_ok=True)
    named.replace(target)
    return True


@contextmanager
def as_write_error(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
        raise StoreError(cause, write_remedy(error), str(target)) from None


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        Path(f"{folder}.lock").unlink()
