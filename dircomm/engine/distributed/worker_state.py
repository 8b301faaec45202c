"""What a cluster's worker keeps between a job's tasks. All of it can be had again."""

import time
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import distributed
import psutil

from dircomm import host
from dircomm.engine.distributed.task_payloads import Payload
from dircomm.graph.cached_on_workers import CachedGraph, RowCache, worker_caches
from dircomm.store.backends.base import Backend

WORKER_SHARE = 0.6
"""Caches grow until a worker has this share of its memory limit. Dask pauses it at 0.8."""
_STATES: weakref.WeakValueDictionary[str, "WorkerState"] = weakref.WeakValueDictionary()


class JobSettings(NamedTuple):
    """What holds for all of a job's tasks."""

    key: str
    per_thread: int
    backend: Backend


class WorkerState:
    """One worker's row caches and replicas for one job.

    It lasts while Dask holds it as a task's result, and so never longer than the client.
    """

    def __init__(self, per_thread: int = 0) -> None:
        self.per_thread = per_thread
        self.caches: dict[str, RowCache] = {}
        self.replicas: dict[Any, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerState, ()

    def cache_of(self, graph: CachedGraph) -> RowCache:
        if graph.key not in self.caches:
            worker = distributed.get_worker()
            limit = worker.memory_manager.memory_limit or host.memory_limit()
            most = int(WORKER_SHARE * limit) - worker.state.nthreads * self.per_thread
            cache = RowCache(graph, free_bytes=lambda: most - psutil.Process().memory_info().rss)
            self.caches.setdefault(graph.key, cache)
        return self.caches[graph.key]


def state_for(job: JobSettings) -> WorkerState:
    state = _STATES.setdefault(job.key, new := WorkerState(job.per_thread))
    if state is new:
        weakref.finalize(state, job.backend.leave_job)
    return state


class ReplicaKey(NamedTuple):
    """Which replica a task needs: of which original, on which thread, and after how many steps."""

    original: str
    thread: tuple[str, int]
    step: int


class Request(NamedTuple):
    """One task. With a `replica`, `shared` holds that, or else None and the changes for it."""

    job: JobSettings
    graphs: list[str]
    """The keys of those that are still in use."""
    task: Callable[..., Any]
    part: Payload
    shared: Payload
    replica: ReplicaKey | None


class Reply(NamedTuple):
    """A task's result, with the worker that gave it and what it cost."""

    worker: str
    is_done: bool
    """False if the worker lacked the replica."""
    value: Any = None
    following: float = 0.0
    """Processor seconds spent on the shared arguments and changes, which every task gets whole."""
    working: float = 0.0
    """Processor seconds spent on the task's own part."""


def run_request(request: Request) -> Reply:
    state, wanted = state_for(request.job), request.replica
    address, began = distributed.get_worker().address, time.thread_time()
    for key in state.caches.keys() - request.graphs:
        state.caches.pop(key, None)
    for key in list(state.replicas):
        if not wanted or key.original != wanted.original or key.step < wanted.step:
            state.replicas.pop(key, None)
    token = worker_caches.set(state.cache_of)
    try:
        shared = request.shared.load()
        if wanted:
            # It is taken out, so a task that fails or runs twice leaves no stale replica.
            (replica, changes), held = shared, state.replicas.pop(wanted, None)
            if not (replica := replica or held):
                return Reply(address, is_done=False)
            replica.replay(changes)
            shared, held = (replica,), None
        ready = time.thread_time()
        value = request.task(request.part.load(), *shared)
    finally:
        worker_caches.reset(token)
    if wanted:
        state.replicas[wanted._replace(step=wanted.step + 1)] = replica
    return Reply(address, True, value, ready - began, time.thread_time() - ready)
