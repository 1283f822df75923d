"""Reading the next files while the last one is written."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

ItemT = TypeVar("ItemT")
OutcomeT = TypeVar("OutcomeT")

WORKERS = 2
BYTES_AHEAD = 200 * 2**20
_ITEMS_AHEAD = 100
_IDLE_SECONDS = 0.5


def prefetched(
    items: Iterable[tuple[ItemT, int]],
    work: Callable[[ItemT], OutcomeT],
    on_idle: Callable[[], None],
    threads: int = 0,
) -> Iterator[tuple[ItemT, Future[OutcomeT]]]:
    """Each item, given with its size, and its finished work, in order.

    `on_idle` is called when the next outcome is slow in coming.
    """
    waiting = deque(items)
    running: deque[tuple[ItemT, int, Future[OutcomeT]]] = deque()
    pool = ThreadPoolExecutor(threads or WORKERS)
    try:
        while waiting or running:
            while waiting and len(running) < _ITEMS_AHEAD:
                if running and sum(size for _, size, _ in running) + waiting[0][1] > BYTES_AHEAD:
                    break
                item, size = waiting.popleft()
                running.append((item, size, pool.submit(work, item)))
            item, _, future = running.popleft()
            while not wait([future], _IDLE_SECONDS).done:
                on_idle()
            yield item, future
            del future  # its record may be large
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
