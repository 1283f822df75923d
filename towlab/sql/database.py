"""Opening the lab's file.

A DuckDB file takes one writer or many readers, so connections are short and wait for their turn.
"""

import os
import random
import re
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import duckdb

from towlab import limits
from towlab.errors import LockError, StoreError
from towlab.sql import schema
from towlab.sql.session import Session
from towlab.sql.sharing.drafts import as_write_error, copy_unseen, draft_of, log_of, put_in_place
from towlab.sql.sharing.lingering import PAUSE_SECONDS, Lingering

_Config = dict[str, str | bool | int | float | list[str]]
_OFFLINE: _Config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_WRITING: _Config = {
    **_OFFLINE,
    "storage_compatibility_version": "v1.4.0",
    "memory_limit": "700MB",
}
# A read-only connection could still COPY to files, so every reader is shut in.
_READING: _Config = {
    **_OFFLINE,
    "enable_external_access": False,
    "python_enable_replacements": False,
    "lock_configuration": True,
    "allowed_configs": ["enable_progress_bar"],
}
_BUSY = re.compile(
    "could not set lock|different configuration|being used by another|already open|file handle",
    re.IGNORECASE,
)
_FAULTS = (
    duckdb.IOException,
    duckdb.FatalException,
    duckdb.TransactionException,
    duckdb.OutOfMemoryException,
    duckdb.SerializationException,
)

_NO_ROOM = re.compile("no space|too large|quota|out of memory|allocat", re.IGNORECASE)
_OURS: dict[int, Path] = {}
"""The connections that towlab has open in this process, on any thread."""
_FOREIGN_TRIES = 40
_TRIES = 5


def lock_seconds() -> float:
    try:
        return float(os.environ.get("TOWLAB_LOCK_SECONDS", limits.LOCK_SECONDS))
    except ValueError:
        raise StoreError("TOWLAB_LOCK_SECONDS is not a number", "Give it in seconds") from None


class Database:
    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path.expanduser().absolute()
        self.read_only = read_only
        self._views_current = False
        self._held = ExitStack()
        self._lingering: dict[int, Lingering] = {}
        self._maker: threading.Thread | None = None

    @property
    def exists(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 0

    @contextmanager
    def read(self, *, shut_in: bool = False) -> Iterator[Session]:
        """`shut_in` asks for a read-only connection of its own, as users' SQL must have."""
        self._await_maker()
        if not self.exists:
            raise StoreError(
                "there is no lab here yet",
                "Check --db, or begin with `towlab ingest` or `towlab demo`",
                str(self.path),
            )
        use = self._open if shut_in else self._use
        with use(_READING) as session:
            if schema.version(session, self.path) == schema.FORMAT_VERSION:
                yield session
                return
        with self.write():
            pass
        with use(_READING) as session:
            yield session

    @contextmanager
    def burst(self) -> Iterator[None]:
        """Around a verb whose reads and writes follow closely, and so may share a connection."""
        thread = threading.get_ident()
        if thread in self._lingering:
            yield
            return
        self._lingering[thread] = Lingering()
        try:
            yield
        finally:
            self._lingering.pop(thread).close()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the file open over a burst of reads, which then skip its opening. Other processes
        cannot write meanwhile; a write of our own ends the hold."""
        with self._held:
            if self.exists:
                self._held.enter_context(self.read())
            yield

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction."""
        with self.writer() as session, session.transaction():
            yield session

    @contextmanager
    def writer(self) -> Iterator[Session]:
        """A writing connection to a file of the present format, made or migrated as needed."""
        self._held.close()
        self._await_maker()
        self.create()
        with self._use(_WRITING) as session:
            version = schema.version(session, self.path)
            if version == schema.FORMAT_VERSION:
                if not self._views_current:
                    schema.upgrade(session, version)
                    self._views_current = True
                yield session
                return
        self._migrate(version)
        with self.writer() as session:
            yield session

    def create(self) -> None:
        """Make the file if there is none. It appears whole or not at all."""
        self.refuse_if_read_only()
        if self.exists:
            return
        if log_of(self.path).exists() and not self.exists:
            raise _stray_log_error(self.path)
        with draft_of(self.path) as draft:
            # A second thread only slows the thousand small statements.
            with Database(draft)._open(_WRITING | {"threads": 1}) as session:
                schema.upgrade(session, 0)
                session.execute("CHECKPOINT")
            try:
                # Unlike a rename, a link fails if another process has made the lab meanwhile.
                os.link(draft, self.path)
            except OSError:
                if not self.exists:
                    put_in_place(draft, self.path)

    @contextmanager
    def made_meanwhile(self) -> Iterator[None]:
        """Make the file, if there is none, on another thread. Its views take a second, and only a
        use of the file within the block waits for them."""
        is_free = not (self.path.exists() or log_of(self.path).exists() or self.read_only)
        if is_free and os.access(self.path.parent, os.W_OK):
            import_module("towlab.sql.views")  # or both threads would import its modules at once

            def attempt() -> None:
                with suppress(Exception):  # `create` fails again below, and tells why
                    self.create()

            self._maker = threading.Thread(target=attempt)
            self._maker.start()
        try:
            yield
        finally:
            self._await_maker()
        self.create()

    @property
    def is_being_made(self) -> bool:
        return self._maker is not None and self._maker.is_alive() and not self.exists

    def _await_maker(self) -> None:
        if self._maker:
            self._maker.join()

    def refuse_if_read_only(self) -> None:
        if self.read_only:
            raise StoreError("the lab is open read-only", "Start without --read-only to change it")

    def exclusive(self) -> AbstractContextManager[Session]:
        """A writing connection to the file as it is, whatever its format."""
        self._held.close()
        return self._open(_WRITING)

    def copy_to(self, target: Path) -> None:
        """A consistent copy. Writers wait while the bytes are copied; readers go on."""
        with self._open(_READING), as_write_error(target):
            if not log_of(self.path).exists() and copy_unseen(self.path, target):
                return
        with draft_of(target) as draft:
            with self._open(_READING):
                # The log goes first: closing the main file drops this process's lock on POSIX.
                with suppress(FileNotFoundError):
                    shutil.copyfile(log_of(self.path), log_of(draft))
                shutil.copyfile(self.path, draft)
            with Database(draft)._open(_WRITING) as session:
                session.execute("CHECKPOINT")
            log_of(target).unlink(missing_ok=True)
            put_in_place(draft, target)

    def _migrate(self, version: int) -> None:
        self.copy_to(self.path.with_name(f"{self.path.name}.format-{version}.bak"))
        with self._open(_WRITING) as session:
            schema.upgrade(session, schema.version(session, self.path))

    @contextmanager
    def _use(self, config: _Config) -> Iterator[Session]:
        lingering = self._lingering.get(threading.get_ident())
        if lingering is None:
            with self._open(config) as session:
                yield session
            return
        use = lingering.use(lambda: self._connected(config), writes=config is _WRITING)
        try:
            with self._explained(), use as session:
                yield session
        except BaseException:
            lingering.close()  # after a fault, DuckDB may refuse all further use of it
            raise

    @contextmanager
    def _open(self, config: _Config) -> Iterator[Session]:
        """A connection for the caller alone."""
        if lingering := self._lingering.get(threading.get_ident()):
            lingering.close()
        with self._explained(), self._connected(config) as session:
            yield session

    @contextmanager
    def _connected(self, config: _Config) -> Iterator[Session]:
        connection = self._connect(config)
        _OURS[id(connection)] = self.path
        try:
            # In a notebook or a prompt, DuckDB would draw a bar of its own on stdout.
            connection.execute("SET enable_progress_bar = false")
            yield Session(connection)
        finally:
            with suppress(duckdb.Error):
                connection.close()
            del _OURS[id(connection)]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise StoreError(
                f"the database failed: {_first_line(error)}",
                "The unfinished step was undone. Free some disk space or memory and try again; "
                "`towlab check` tests the file",
                str(self.path),
            ) from None
        except (duckdb.InterruptException, RuntimeError) as error:
            if "interrupt" not in str(error).lower():
                raise
            raise KeyboardInterrupt from None

    def _connect(self, config: _Config) -> duckdb.DuckDBPyConnection:
        if self.exists and not self._looks_like_duckdb():
            remedy = "Name the lab's .duckdb file with --db, or restore a backup"
            raise StoreError("this is not a DuckDB database", remedy, str(self.path))
        patience = lock_seconds()
        deadline = time.monotonic() + patience
        foreign = unclear = 0
        while True:
            try:
                return duckdb.connect(self.path, read_only=config is _READING, config=config)
            except duckdb.Error as error:
                # Windows tells of a lock in the user's language. If the holder has just closed
                # the file, it is not named either, and nothing in the text shows the cause.
                is_busy = _BUSY.search(str(error))
                unclear += not is_busy
                if not is_busy and ("Cannot open file" not in str(error) or unclear > _TRIES):
                    raise self._opening_error(error) from None
                is_here = "different configuration" in str(error)
                foreign = foreign + 1 if is_here and self.path not in [*_OURS.values()] else 0
                if foreign > _FOREIGN_TRIES:
                    raise LockError(
                        "this Python session has its own DuckDB connection to the lab",
                        "Close it. For a connection that may stay open, see `Lab.replica`",
                        str(self.path),
                    ) from None
                if is_busy and time.monotonic() > deadline:
                    holder = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error))
                    raise LockError(
                        f"the lock is held by {holder[1] if holder else 'another connection'} "
                        f"and was not freed in {patience:g} s",
                        "Close that program's connection, or raise TOWLAB_LOCK_SECONDS. "
                        "SQL clients can stay connected to a `towlab replica`",
                        str(self.path),
                    ) from None
            time.sleep(random.uniform(0.01, 0.03))

    def _opening_error(self, error: duckdb.Error) -> StoreError:
        text = _first_line(error)
        if "WAL" in text and log_of(self.path).exists() and not _NO_ROOM.search(text):
            return _stray_log_error(self.path)
        remedy = "Check the path and its permissions, or use `towlab restore`"
        if isinstance(error, duckdb.OutOfMemoryException) or _NO_ROOM.search(text):
            remedy = "Free some disk space or memory and try again"
        return StoreError(f"cannot be opened: {text}", remedy, str(self.path))

    def _looks_like_duckdb(self) -> bool:
        # DuckDB would open a CSV or Parquet file as a scratch database, and lose what is written.
        return self.path.suffix.lower() not in {".csv", ".tsv", ".parquet", ".json", ".xlsx"}


class Batch:
    """Many transactions on one connection, which is let go now and then so that others get in."""

    HOLD_SECONDS = 2.0
    PAUSE_SECONDS = PAUSE_SECONDS

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stack = ExitStack()
        self._session: Session | None = None
        self._opened = 0.0

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *exception: Any) -> None:
        self._session = None
        self._stack.__exit__(*exception)

    @contextmanager
    def write(self) -> Iterator[Session]:
        if self._session and time.monotonic() - self._opened > self.HOLD_SECONDS:
            self.release()
            time.sleep(self.PAUSE_SECONDS)
        if self._session is None:
            self._session = self._stack.enter_context(self._database.writer())
            self._opened = time.monotonic()
        try:
            with self._session.transaction() as session:
                yield session
        except BaseException as error:
            # The connection's own handler turns a full disk into a StoreError.
            self._session = None
            self._stack.__exit__(type(error), error, error.__traceback__)
            raise

    def release(self) -> None:
        self._session = None
        self._stack.close()


def _stray_log_error(path: Path) -> StoreError:
    return StoreError(
        f"this log (.wal) was left by a crash of a former lab, and does not fit {path.name}",
        "Move it away, or use `towlab restore BACKUP`, which does that for you",
        str(log_of(path)),
    )


def _first_line(error: Exception) -> str:
    return str(error).strip().splitlines()[0]
