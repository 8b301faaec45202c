"""The engine for a Dask `distributed` cluster.

The k-th part of any work goes to the k-th worker thread, which has its rows and its copy of the
labels. A task still holds all that it needs to run elsewhere, or says what is lacking.
"""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

import distributed
from distributed import Client, KilledWorker
from distributed.client import FutureCancelledError

from dircomm.engine.distributed.connect import await_workers
from dircomm.engine.distributed.task_payloads import Payload, combined, run_and_store
from dircomm.engine.distributed.worker_pool import WorkerPool, WorkerThread
from dircomm.engine.distributed.worker_state import ReplicaKey, Reply, Request, run_request
from dircomm.engine.executor import Combine, Engine, Task, ThreadEngine
from dircomm.engine.memory_plan import Plan, Shape, rows_bytes
from dircomm.engine.replicas import Map, Replicas, S
from dircomm.errors import UnavailableError
from dircomm.graph.base import Graph
from dircomm.graph.cached_on_workers import CachedGraph
from dircomm.graph.in_memory import MemoryGraph
from dircomm.store.arrays.scratch_space import Scratch

R = TypeVar("R")
Arguments = Callable[[WorkerThread, bool], tuple[Any, ReplicaKey | None]]
"""Gives a thread's shared arguments and its replica. It is told whether this is a retry."""
Order = tuple[WorkerThread, Any, Any, ReplicaKey | None]
"""Where a task runs, its part, its shared arguments and its replica."""
Callback = Callable[[], Any]
log = logging.getLogger("dircomm.cluster")
ATTEMPTS = 5
FAN_IN = 4
WORTH_A_CLUSTER = 1 << 24
"""Unless a cluster spares each thread so many entries of a level, its round trips eat the gain."""
_DRIFT = 1.25
"""The lanes shift from sweep to sweep, so a worker comes to hold more than its share of rows."""


class Step(NamedTuple):
    """What one set of tasks cost. It is logged at the level DEBUG, as the record's `step`."""

    name: str
    seconds: float
    replies: list[Reply]
    """Without their values."""
    shared_bytes: int
    """What each task got, besides its part."""
    part_bytes: int
    reply_bytes: int


class ClusterEngine(Engine):
    """Runs parts on a cluster's workers, but levels that fit this process on its own `threads`.

    A `local` cluster shares this process's budget.
    """

    shares_memory = False
    scratch: Scratch

    def __init__(
        self, client: Client, scratch: Scratch, plan: Plan, threads: int, local: bool
    ) -> None:
        self.client, self._local = client, local
        self.pool = WorkerPool(client, scratch, plan.per_thread)
        super().__init__(len(self.pool.threads), plan.spare, scratch)
        self._here = ThreadEngine(threads, 0, scratch)
        self._cached: WeakValueDictionary[str, Graph] = WeakValueDictionary()

    def close(self) -> None:
        self._here.close()
        self.pool.close()

    def for_work(self, entries: int, graph: Graph | None = None) -> Engine:
        if graph is None or isinstance(graph, MemoryGraph):
            return self._here.for_work(entries)
        self.pool.refresh_if_stale()
        self.workers = len(self.pool.threads)
        return self

    def replicate(self, original: S, graph: Graph) -> Replicas[S]:
        is_here = isinstance(graph, MemoryGraph)
        return Replicas(original) if is_here else _RemoteReplicas(original, self)

    def should_hold(self, nodes: int, entries: int, size: int) -> bool:
        threads = self._here.workers
        busy = threads * Shape(nodes, entries // 2, 0).thread_needs()
        spared = entries / threads - entries / self.workers
        return size + busy <= self.spare and spared < WORTH_A_CLUSTER

    def on_workers(self, graph: Graph) -> Graph:
        room = int(_DRIFT * rows_bytes(graph.size, graph.entries, graph.weighted))
        if self._local:
            self.charge(graph, room := int(max(min(room, self.spare), 0)))
            room //= self.workers
        cached = CachedGraph(graph, room)
        self._cached[cached.key] = graph
        return cached

    def map(self, task: Task[R], parts: Sequence[Any], *shared: Any) -> list[R]:
        return self.dispatch(task, parts, lambda thread, is_retry: (shared, None), lambda: None)

    def reduce(self, task: Task[R], combine: Combine[R], parts: Sequence[Any], *shared: Any) -> R:
        """Many results are combined on the workers, as this process has room for only a few."""
        if len(parts) <= FAN_IN:
            return super().reduce(task, combine, parts, *shared)
        payloads = self.map(run_and_store, parts, task, self.scratch, *shared)
        while len(payloads) > 1:
            groups = [payloads[k : k + FAN_IN] for k in range(0, len(payloads), FAN_IN)]
            used = payloads
            payloads = self.map(run_and_store, groups, combined, self.scratch, combine)
            for payload in used:
                payload.discard(self.scratch)
        result: R = payloads[0].load()
        payloads[0].discard(self.scratch)
        return result

    def dispatch(
        self, task: Task[R], parts: Sequence[Any], arguments: Arguments, meanwhile: Callback
    ) -> list[R]:
        """Run the parts on the workers, again if one is lost. `meanwhile` runs in this process."""
        results: dict[int, R] = {}
        for attempt in range(ATTEMPTS):
            threads = self.pool.threads
            waiting = {k: threads[k % len(threads)] for k in range(len(parts)) if k not in results}
            orders = [(one, parts[k], *arguments(one, attempt > 0)) for k, one in waiting.items()]
            replies = self._send(task, orders, meanwhile)
            # Dask moves a dead worker's task to any other, even to one that is not checked yet.
            if not all(reply.is_done and reply.worker in self.pool for reply in replies):
                self.pool.refresh()
            for k, reply in zip(waiting, replies, strict=True):
                if reply.is_done and reply.worker in self.pool:
                    results[k] = reply.value
            if len(results) == len(parts):
                return [results[k] for k in range(len(parts))]
        raise UnavailableError(
            f"The Dask cluster lost the same task {ATTEMPTS} times. Look at its workers' logs."
        )

    def _send(self, task: Task[Any], orders: list[Order], meanwhile: Callback) -> list[Reply]:
        began, name = time.perf_counter(), task.__name__.strip("_")
        pool, graphs = self.pool, list(self._cached)
        shared: dict[int, Payload] = {}
        parts, futures = [], []
        try:
            for (address, _), part, value, replica in orders:
                if id(value) not in shared:
                    shared[id(value)] = Payload.of(value, self.scratch, len(orders))
                parts.append(Payload.of(part, self.scratch))
                request = Request(pool.job, graphs, task, parts[-1], shared[id(value)], replica)
                futures.append(pool.submit(address, name, run_request, request))
            meanwhile()
            replies = self._await(futures)
        except (KilledWorker, CancelledError, FutureCancelledError, ConnectionError) as error:
            raise UnavailableError(f"The Dask cluster failed: {error}") from error
        finally:
            for future in futures:
                future.release()
            for payload in (*parts, *shared.values()):
                payload.discard(self.scratch)
        if log.isEnabledFor(logging.DEBUG):
            _log_step(name, time.perf_counter() - began, replies, list(shared.values()), parts)
        return replies

    def _await(self, futures: list[Any]) -> list[Reply]:
        with self.client.as_current():
            while not all(future.done() for future in futures):
                try:
                    distributed.wait(futures, timeout=5)
                except TimeoutError:
                    await_workers(self.client)
        # A worker that cannot import dircomm got its task from Dask, and not from us.
        failed = [f for f in futures if f.status == "error"]
        strays = [f for f in failed if isinstance(f.exception(), ImportError)]
        replies = self.client.gather([f for f in futures if f not in strays], direct=self._local)
        return [Reply("", is_done=False) if f in strays else replies.pop(0) for f in futures]


def _log_step(
    name: str, seconds: float, replies: list[Reply], shared: list[Payload], parts: list[Payload]
) -> None:
    reply_bytes = len(pickle.dumps([reply.value for reply in replies], protocol=5))
    shared_bytes = max((payload.size for payload in shared), default=0)
    part_bytes = sum(payload.size for payload in parts)
    bare = [reply._replace(value=None) for reply in replies]
    step = Step(name, seconds, bare, shared_bytes, part_bytes, reply_bytes)
    log.debug("%s: %d tasks in %.3f s", name, len(replies), seconds, extra={"step": step})


class _RemoteReplicas(Replicas[S]):
    """Replicas on a cluster's workers. The original only follows, for the threads that lack one."""

    def __init__(self, original: S, engine: ClusterEngine) -> None:
        super().__init__(original)
        self._engine, self._key = engine, uuid.uuid4().hex
        self._step = 0
        self._holders: set[WorkerThread] = set()
        self._unsent: list[Any] = []

    def publish(self, changes: Sequence[Any]) -> None:
        super().publish(changes)
        self._unsent += changes

    def exclusive(self) -> None:
        return None

    def map(self, run: Map[R], task: Callable[[Any, S], R], parts: Sequence[Any]) -> list[R]:
        changes, whole = (None, self._unsent), (self.original, ())
        used: set[WorkerThread] = set()

        def arguments_for(thread: WorkerThread, is_retry: bool) -> tuple[Any, ReplicaKey]:
            has_replica = thread in self._holders and thread not in used and not is_retry
            used.add(thread)
            if not has_replica:
                self.current()
            return changes if has_replica else whole, ReplicaKey(self._key, thread, self._step)

        results = self._engine.dispatch(task, parts, arguments_for, meanwhile=self.current)
        self._holders, self._unsent = used, []
        self._step += 1
        return results
