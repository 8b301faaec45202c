"""What a cluster's worker keeps between a job's tasks. All of it can be had again."""

import time
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import distributed
import psutil

from dircomm import host
from dircomm.engine.distributed.task_payloads import Parcel
from dircomm.graph.cached_on_workers import CachedGraph, RowCache, shelf
from dircomm.store.backends.base import Backend

WORKER_SHARE = 0.6
"""Caches grow until a worker has this share of its memory limit. Dask pauses it at 0.8."""
_RESIDENCES: weakref.WeakValueDictionary[str, "Residence"] = weakref.WeakValueDictionary()


class Terms(NamedTuple):
    """What holds for all of a job's tasks."""

    key: str
    per_thread: int
    backend: Backend


class Residence:
    """It lasts while Dask holds it as a task's result, and so never longer than the client."""

    def __init__(self, per_thread: int = 0) -> None:
        self.per_thread = per_thread
        self.caches: dict[str, RowCache] = {}
        self.members: dict[Any, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Residence, ()

    def cache_of(self, graph: CachedGraph) -> RowCache:
        if graph.key not in self.caches:
            self.caches.setdefault(graph.key, RowCache(graph, _Headroom(self.per_thread)))
        return self.caches[graph.key]


class _Headroom:
    def __init__(self, per_thread: int) -> None:
        worker = distributed.get_worker()
        limit = worker.memory_manager.memory_limit or host.memory_limit()
        self._most = int(WORKER_SHARE * limit) - worker.state.nthreads * per_thread

    def __call__(self) -> int:
        return self._most - psutil.Process().memory_info().rss


def move_in(job: Terms) -> Residence:
    home = _RESIDENCES.setdefault(job.key, new := Residence(job.per_thread))
    if home is new:
        weakref.finalize(home, job.backend.leave_job)
    return home


class Place(NamedTuple):
    """Which member of a team a task needs, and after how many of the team's steps."""

    team: str
    seat: tuple[str, int]
    step: int


class Errand(NamedTuple):
    """One task. With a `place`, `shared` holds the member, or else None and the news for it."""

    job: Terms
    graphs: list[str]
    """The keys of those that are still in use."""
    task: Callable[..., Any]
    part: Parcel
    shared: Parcel
    place: Place | None


class Reply(NamedTuple):
    worker: str
    is_done: bool
    """False if the worker lacked the member."""
    value: Any = None
    following: float = 0.0
    """Processor seconds spent on the shared arguments and the news, which every task gets whole."""
    working: float = 0.0
    """And on its own part."""


def run_errand(errand: Errand) -> Reply:
    home, place = move_in(errand.job), errand.place
    address, began = distributed.get_worker().address, time.thread_time()
    for key in home.caches.keys() - errand.graphs:
        home.caches.pop(key, None)
    for key in list(home.members):
        if not place or key.team != place.team or key.step < place.step:
            home.members.pop(key, None)
    token = shelf.set(home.cache_of)
    try:
        shared = errand.shared.unpack()
        if place:
            # It is taken out, so that a task that fails or runs twice leaves no member astray.
            (member, news), held = shared, home.members.pop(place, None)
            if not (member := member or held):
                return Reply(address, is_done=False)
            member.catch_up(news)
            shared, held = (member,), None
        ready = time.thread_time()
        value = errand.task(errand.part.unpack(), *shared)
    finally:
        shelf.reset(token)
    if place:
        home.members[place._replace(step=place.step + 1)] = member
    return Reply(address, True, value, ready - began, time.thread_time() - ready)
