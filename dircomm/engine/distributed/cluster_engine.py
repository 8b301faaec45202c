"""The engine for a Dask `distributed` cluster.

The k-th part of any work goes to the k-th seat, whose worker has its rows and its copy of the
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

from dircomm.engine.distributed.connect import (
    CONNECT_SECONDS,
    WORKER_SECONDS,
    active_client,
    await_workers,
    connect,
)
from dircomm.engine.distributed.task_payloads import Parcel, combined, leave_behind
from dircomm.engine.distributed.worker_pool import Roster, Seat
from dircomm.engine.distributed.worker_state import Errand, Place, Reply, run_errand
from dircomm.engine.executor import Engine, ThreadEngine
from dircomm.engine.memory_plan import Plan, Shape, rows_bytes
from dircomm.engine.replicas import M, Team
from dircomm.errors import UnavailableError
from dircomm.graph.base import Graph
from dircomm.graph.cached_on_workers import CachedGraph
from dircomm.graph.in_memory import MemoryGraph
from dircomm.store.arrays.scratch_space import Scratch

__all__ = [
    "CONNECT_SECONDS",
    "WORKER_SECONDS",
    "ClusterEngine",
    "Parcel",
    "Step",
    "active_client",
    "connect",
]

R = TypeVar("R")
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
    """Levels that fit this process go to its own `threads`. A `local` cluster shares its budget."""

    shares_memory = False
    scratch: Scratch

    def __init__(
        self, client: Client, scratch: Scratch, plan: Plan, threads: int, local: bool
    ) -> None:
        self.client, self.roster = client, Roster(client, scratch, plan.per_thread)
        super().__init__(len(self.roster.seats), plan.spare, scratch)
        self.armful, self._local = plan.armful, local
        self._home = ThreadEngine(threads, 0, scratch)
        self._lent: WeakValueDictionary[str, Graph] = WeakValueDictionary()

    def close(self) -> None:
        self._home.close()
        self.roster.close()

    def for_work(self, entries: int, graph: Graph | None = None) -> Engine:
        if graph is None or isinstance(graph, MemoryGraph):
            return self._home.for_work(entries)
        self.roster.freshen()
        self.workers = len(self.roster.seats)
        return self

    def team(self, leader: M, graph: Graph) -> Team[M]:
        return Team(leader) if isinstance(graph, MemoryGraph) else _RemoteTeam(leader, self)

    def takes_in(self, nodes: int, entries: int, size: int) -> bool:
        threads = self._home.workers
        busy = threads * Shape(nodes, entries // 2, 0).thread_needs()
        spared = entries / threads - entries / self.workers
        return size + busy <= self.spare and spared < WORTH_A_CLUSTER

    def lend(self, graph: Graph) -> Graph:
        room = int(_DRIFT * rows_bytes(graph.size, graph.entries, graph.weighted))
        if self._local:
            self.charge(graph, room := int(max(min(room, self.spare), 0)))
            room //= self.workers
        lent = CachedGraph(graph, room)
        self._lent[lent.key] = graph
        return lent

    def map(self, task: Callable[..., R], parts: Sequence[Any], *shared: Any) -> list[R]:
        return self.dispatch(task, parts, lambda seat, is_retry: (shared, None))

    def fold(
        self,
        task: Callable[..., R],
        combine: Callable[[R, R], R],
        parts: Sequence[Any],
        *shared: Any,
    ) -> R:
        """Many results are combined on the workers, as this process has room for only a few."""
        if len(parts) <= FAN_IN:
            return super().fold(task, combine, parts, *shared)
        parcels = self.map(leave_behind, parts, task, self.scratch, *shared)
        while len(parcels) > 1:
            groups = [parcels[k : k + FAN_IN] for k in range(0, len(parcels), FAN_IN)]
            used, parcels = parcels, self.map(leave_behind, groups, combined, self.scratch, combine)
            for parcel in used:
                parcel.discard(self.scratch)
        result: R = parcels[0].unpack()
        parcels[0].discard(self.scratch)
        return result

    def dispatch(
        self,
        task: Callable[..., R],
        parts: Sequence[Any],
        brief: Callable[[Seat, bool], tuple[Any, Place | None]],
        meanwhile: Callable[[], Any] = lambda: None,
    ) -> list[R]:
        """`brief` gives the shared arguments for a seat, and is told if a task has failed there."""
        results: dict[int, R] = {}
        for attempt in range(ATTEMPTS):
            seats = self.roster.seats
            jobs = {k: seats[k % len(seats)] for k in range(len(parts)) if k not in results}
            orders = [(seat, parts[k], *brief(seat, attempt > 0)) for k, seat in jobs.items()]
            replies = self._send(task, orders, meanwhile)
            # Dask moves a dead worker's task to any other, even to one that is not vetted yet.
            if not all(reply.is_done and reply.worker in self.roster for reply in replies):
                self.roster.call()
            for k, reply in zip(jobs, replies, strict=True):
                if reply.is_done and reply.worker in self.roster:
                    results[k] = reply.value
            if len(results) == len(parts):
                return [results[k] for k in range(len(parts))]
        raise UnavailableError(
            f"The Dask cluster lost the same task {ATTEMPTS} times. Look at its workers' logs."
        )

    def _send(
        self,
        task: Callable[..., Any],
        orders: list[tuple[Seat, Any, Any, Place | None]],
        meanwhile: Callable[[], Any],
    ) -> list[Reply]:
        began, name, roster = time.perf_counter(), task.__name__.strip("_"), self.roster
        shared: dict[int, Parcel] = {}
        parts, futures = [], []
        try:
            for (address, _), part, value, place in orders:
                if id(value) not in shared:
                    shared[id(value)] = Parcel.pack(value, self.scratch, len(orders))
                parts.append(Parcel.pack(part, self.scratch))
                terms = roster.job, list(self._lent)
                errand = Errand(*terms, task, parts[-1], shared[id(value)], place)
                futures.append(roster.submit(address, name, run_errand, errand))
            meanwhile()
            replies = self._await(futures)
        except (KilledWorker, CancelledError, FutureCancelledError, ConnectionError) as error:
            raise UnavailableError(f"The Dask cluster failed: {error}") from error
        finally:
            for future in futures:
                future.release()
            for parcel in (*parts, *shared.values()):
                parcel.discard(self.scratch)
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
        strays = [f.status == "error" and isinstance(f.exception(), ImportError) for f in futures]
        replies = iter(
            self.client.gather(
                [f for f, s in zip(futures, strays, strict=True) if not s], direct=self._local
            )
        )
        return [Reply("", is_done=False) if stray else next(replies) for stray in strays]


def _log_step(
    name: str, seconds: float, replies: list[Reply], shared: list[Parcel], parts: list[Parcel]
) -> None:
    sizes: list[int] = []
    values = [reply.value for reply in replies]
    pickled = pickle.dumps(values, 5, buffer_callback=lambda b: sizes.append(b.raw().nbytes))
    step = Step(
        name,
        seconds,
        [reply._replace(value=None) for reply in replies],
        max((parcel.size for parcel in shared), default=0),
        sum(parcel.size for parcel in parts),
        len(pickled) + sum(sizes),
    )
    log.debug("%s: %d tasks in %.3f s", name, len(replies), seconds, extra={"step": step})


class _RemoteTeam(Team[M]):
    """The members are on the workers. The leader only follows, for the seats that lack one."""

    def __init__(self, leader: M, engine: ClusterEngine) -> None:
        super().__init__(leader)
        self._engine, self._key, self._step = engine, uuid.uuid4().hex, 0
        self._seated, self._news = set[Seat](), list[Any]()

    def tell(self, news: Sequence[Any]) -> None:
        super().tell(news)
        self._news += news

    def alone(self) -> None:
        return None

    def map(self, engine: Engine, task: Callable[[Any, M], R], parts: Sequence[Any]) -> list[R]:
        news, whole, seated = (None, self._news), (self.leader, ()), set[Seat]()

        def brief(seat: Seat, is_retry: bool) -> tuple[Any, Place]:
            follows = seat in self._seated and seat not in seated and not is_retry
            seated.add(seat)
            if not follows:
                self.caught_up()
            return news if follows else whole, Place(self._key, seat, self._step)

        results = self._engine.dispatch(task, parts, brief, meanwhile=self.caught_up)
        self._seated, self._news, self._step = seated, [], self._step + 1
        return results
