"""Requests side by side, with a bound on the bytes that are under way."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
REQUESTS = 16
BYTES_UNDER_WAY = 1 << 24
"""In each direction. It comes out of the memory plan's allowance for the process."""


def side_by_side(call: Callable[[T], R], items: Sequence[T], largest: int = 1) -> list[R]:
    """A call holds at most `largest` bytes. After a failure no more are begun."""
    width = min(len(items), REQUESTS, BYTES_UNDER_WAY // largest)
    if width <= 1:
        return list(map(call, items))
    pool = ThreadPoolExecutor(width)
    try:
        return list(pool.map(call, items))
    finally:
        pool.shutdown(cancel_futures=True)


class Uploads:
    """Writes that go on behind the work. Once one has failed, every later call raises its error."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(REQUESTS)
        self._changed = threading.Condition()
        self._pending: dict[str, Future[None]] = {}
        self._bytes = 0
        self._failure: BaseException | None = None

    def start(self, key: str, size: int, prepare: Callable[[], Callable[[], None]]) -> None:
        """Wait for room, and only then let `prepare` copy the bytes and return their upload."""
        with self._changed:
            self._changed.wait_for(
                lambda: (
                    key not in self._pending
                    and (not self._pending or self._bytes + size <= BYTES_UNDER_WAY)
                )
            )
            self._check()
            self._pending[key] = self._pool.submit(partial(self._run, key, size, prepare()))
            self._bytes += size

    def _run(self, key: str, size: int, upload: Callable[[], None]) -> None:
        try:
            upload()
        except BaseException as error:
            self._failure = error
        with self._changed:
            del self._pending[key]
            self._bytes -= size
            self._changed.notify_all()

    def finish(self, prefix: str = "") -> None:
        """Wait for those whose keys begin like this."""
        with self._changed:
            pending = [future for key, future in self._pending.items() if key.startswith(prefix)]
        wait(pending)
        self._check()

    def _check(self) -> None:
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._pool.shutdown()
