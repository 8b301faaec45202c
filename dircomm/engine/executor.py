"""Engines run a plain function over parts of a job. All of them give the same results."""

import copy
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from itertools import pairwise
from typing import Any, TypeVar

from dircomm.engine.replicas import Replicas, S
from dircomm.graph.base import Graph
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.arrays.scratch_space import Scratch

T = TypeVar("T")
R = TypeVar("R")
Task = Callable[..., R]
Combine = Callable[[R, R], R]
WORTH_A_TASK = 1 << 15
"""Fewer entries than this are handled sooner than they are shared out."""


class Engine:
    """Runs parts one after another. This is also the engine inside a task.

    `spare` is the memory that may hold arcs, and `scratch` takes the levels that exceed it.
    """

    shares_memory = True
    """Whether tasks see, and may fill, the caller's own arrays."""
    task_entries = BLOCK_ENTRIES
    """The entries that a task may hold at once while it has no copy of the labels."""

    def __init__(
        self, workers: int = 1, spare: float = float("inf"), scratch: Scratch | None = None
    ) -> None:
        self.workers, self.spare, self.scratch = workers, spare, scratch

    def map(self, task: Task[R], parts: Sequence[Any], *shared: Any) -> list[R]:
        """`task(part, *shared)` for each part, in order."""
        return [task(part, *shared) for part in parts]

    def reduce(self, task: Task[R], combine: Combine[R], parts: Sequence[Any], *shared: Any) -> R:
        """The results of `map` as one. It must not matter which neighbours are combined first."""
        return reduce(combine, self.map(task, parts, *shared))

    def for_work(self, entries: int, graph: Graph | None = None) -> "Engine":
        """The engine that is soonest done with so many entries, of `graph` or else in memory.

        It is for running tasks. Memory is charged to the job's own engine.
        """
        return self

    def replicate(self, original: S, graph: Graph) -> Replicas[S]:
        """Replicas for tasks on `graph` that each need a copy of `original`."""
        return Replicas(original)

    def should_hold(self, nodes: int, entries: int, size: int) -> bool:
        """Whether this process should hold a level whose rows take `size` bytes."""
        return size <= self.spare

    def on_workers(self, graph: Graph) -> Graph:
        """The graph as its tasks should get it, if this process does not hold it."""
        return graph

    def deal(self, items: Sequence[T]) -> list[Sequence[T]]:
        """Cut items into one run for each worker."""
        count = min(self.workers, len(items))
        bounds = [len(items) * k // max(count, 1) for k in range(count + 1)]
        return [items[first:last] for first, last in pairwise(bounds)]

    def charge(self, holder: object, size: int) -> None:
        """Count `size` bytes against the spare memory for as long as `holder` lives."""
        self.spare -= size
        weakref.finalize(holder, self._refund, size)

    def close(self) -> None:
        """Give up the threads and workers."""

    def _refund(self, size: int) -> None:
        self.spare += size


class ThreadEngine(Engine):
    """Runs parts on a pool of threads, which share one budget. The kernels free the GIL."""

    def __init__(self, workers: int, spare: float, scratch: Scratch | None) -> None:
        super().__init__(workers, spare, scratch)
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="dircomm")

    def for_work(self, entries: int, graph: Graph | None = None) -> Engine:
        fewer = copy.copy(self)
        fewer.workers = max(min(self.workers, entries // WORTH_A_TASK), 1)
        return fewer

    def map(self, task: Task[R], parts: Sequence[Any], *shared: Any) -> list[R]:
        """The caller works too, and takes back the parts that no thread has begun."""
        futures = [self._pool.submit(task, part, *shared) for part in parts[1:]]
        results = [task(part, *shared) for part in parts[:1]]
        for part, future in zip(parts[1:], futures, strict=True):
            results.append(task(part, *shared) if future.cancel() else future.result())
        return results

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
