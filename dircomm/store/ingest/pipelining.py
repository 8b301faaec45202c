"""Letting the steps of an ingest run side by side. Their kernels and their I/O free the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def feed(work: Callable[[T], None], items: Iterable[T], threads: int) -> None:
    """Do `work` on each item in turn. With a second thread, the caller makes the next meanwhile."""
    if threads < 2:
        for item in items:
            work(item)
        return
    with ThreadPoolExecutor(1) as pool:
        previous = None
        for item in items:
            current = pool.submit(work, item)
            if previous:
                previous.result()
            previous = current
        if previous:
            previous.result()


@contextmanager
def ahead(items: Iterator[T], threads: int) -> Iterator[Iterator[T]]:
    """Iterate over items, none of them None. A second thread makes each while the last is used.

    That thread has ended when the block does, so it writes nothing after a failure.
    """

    def prefetched(pool: ThreadPoolExecutor) -> Iterator[T]:
        pending = pool.submit(lambda: next(items, None))
        while (item := pending.result()) is not None:
            pending = pool.submit(lambda: next(items, None))
            yield item

    if threads < 2:
        yield items
        return
    with ThreadPoolExecutor(1) as pool:
        yield prefetched(pool)
