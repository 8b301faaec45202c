"""Engines run a plain function over parts of a job. All of them give the same results."""

import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from dircomm.store.scratch import Scratch

T = TypeVar("T")
R = TypeVar("R")
WORTH_A_TASK = 1 << 18
"""Fewer entries than this are handled sooner than they are shared out."""


class Engine:
    """Runs parts one after another. This is also the engine inside a task.

    `spare` is the memory that may hold arcs, and `scratch` takes the levels that exceed it.
    """

    shares_memory = True
    """Whether tasks see, and may fill, the caller's own arrays."""

    def __init__(
        self, workers: int = 1, spare: float = float("inf"), scratch: Scratch | None = None
    ) -> None:
        self.workers, self.spare, self.scratch = workers, spare, scratch

    def map(self, task: Callable[..., R], parts: Sequence[Any], *shared: Any) -> list[R]:
        """`task(part, *shared)` for each part, in order."""
        return [task(part, *shared) for part in parts]

    def deal(self, items: Sequence[T]) -> list[Sequence[T]]:
        """Cut items into one run for each worker."""
        count = min(self.workers, len(items))
        return [
            items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)
        ]

    def charge(self, holder: object, size: int) -> None:
        """Count `size` bytes against the spare memory for as long as `holder` lives."""
        self.spare -= size
        weakref.finalize(holder, self._refund, size)

    def _refund(self, size: int) -> None:
        self.spare += size


class ThreadEngine(Engine):
    """Dask's threaded scheduler. The kernels free the GIL, so threads share one budget."""

    def __init__(self, workers: int, spare: float, scratch: Scratch | None) -> None:
        super().__init__(workers, spare, scratch)
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="dircomm")

    def map(self, task: Callable[..., R], parts: Sequence[Any], *shared: Any) -> list[R]:
        from dask.threaded import get

        name = task.__name__.strip("_")
        tasks = {(name, k): (partial(task, part, *shared),) for k, part in enumerate(parts)}
        return list(get(tasks, list(tasks), pool=self._pool, chunksize=1)) if tasks else []

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
