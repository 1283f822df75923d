"""A connection that outlasts its use by a moment.

Opening the lab costs more than most of its queries, and one verb reads and writes it about ten
times. So within a verb the connection is used again. Other processes still get their turn: it is
closed as soon as the verb is busy with something else, and after a second at the latest.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from towlab.sql.session import Session

IDLE_SECONDS = 0.15
HOLD_SECONDS = 1.0
PAUSE_SECONDS = 0.06


class Lingering:
    """For one thread."""

    def __init__(self) -> None:
        self._guard = threading.RLock()
        self._stack = ExitStack()
        self._session: Session | None = None
        self._connect: Callable[[], AbstractContextManager[Session]]
        self._writes = False
        self._users = 0
        self._opened = 0.0
        self._timer: threading.Timer | None = None

    @contextmanager
    def use(
        self, connect: Callable[[], AbstractContextManager[Session]], *, writes: bool
    ) -> Iterator[Session]:
        """A connection that writes serves for reading too."""
        with self._guard:
            if self._timer:
                self._timer.cancel()
            is_old = time.monotonic() - self._opened > HOLD_SECONDS
            if self._session and not self._users and (is_old or writes > self._writes):
                self.close()
                time.sleep(PAUSE_SECONDS if is_old else 0)
                if self._writes:  # the verb is likely to write again
                    connect, writes = self._connect, True
            if self._session is None:
                self._session = self._stack.enter_context(connect())
                self._connect, self._writes, self._opened = connect, writes, time.monotonic()
            self._users += 1
        try:
            yield self._session
        finally:
            with self._guard:
                self._users -= 1
                if not self._users:
                    self._timer = threading.Timer(IDLE_SECONDS, self.close)
                    self._timer.daemon = True
                    self._timer.start()

    def close(self) -> None:
        """Unless it is in use."""
        with self._guard:
            if not self._users:
                self._session = None
                self._stack.close()
                if self._timer:
                    self._timer.cancel()
