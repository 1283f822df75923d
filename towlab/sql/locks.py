"""One process at a time works on a series or an analysis.

The database's own lock is held only while writing. This one lasts through the computing too, and
the operating system frees it when its holder dies.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from towlab.errors import LockError, StoreError
from towlab.schemas.stored import digest
from towlab.sql.database import Database, lock_seconds


@contextmanager
def lock_name(database: Database, name: str) -> Iterator[None]:
    from filelock import FileLock, Timeout

    if not database.is_being_made:
        database.create()
    stem = Path(f"{database.path}.locks") / digest(name.casefold())
    note = stem.with_suffix(".holder")
    try:
        stem.parent.mkdir(exist_ok=True)
        lock = FileLock(stem.with_suffix(".lock"), timeout=lock_seconds())
        lock.acquire()
    except Timeout:
        holder = "another process"
        with suppress(OSError):
            holder = note.read_text(encoding="utf-8") or holder
        raise LockError(
            f'the lock on "{name}" is held by {holder} and was not freed in {lock_seconds():g} s',
            "Let it finish, or raise TOWLAB_LOCK_SECONDS",
        ) from None
    except OSError as error:
        remedy = "Check the folder's permissions and the free space"
        raise StoreError(f"cannot be written: {error.strerror}", remedy, str(stem.parent)) from None
    try:
        with suppress(OSError):
            command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]])[:200]
            note.write_text(f"`{command}` (PID {os.getpid()})", encoding="utf-8", errors="replace")
        yield
    finally:
        with suppress(OSError):
            note.unlink()
        lock.release()
