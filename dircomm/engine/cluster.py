"""The engine for a Dask `distributed` cluster.

Workers read arcs from the store. Vectors by node reach them through scratch space, so a task holds
only small arguments and can be run again after its worker has died.
"""

import pickle
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar

import distributed
import numpy as np
from distributed import Client, KilledWorker
from distributed.client import FutureCancelledError

from dircomm.engine.base import Engine
from dircomm.engine.connecting import (
    CONNECT_SECONDS,
    WORKER_SECONDS,
    active_client,
    await_workers,
    connect,
)
from dircomm.engine.vetting import vet_workers
from dircomm.errors import UnavailableError
from dircomm.store.groups import Group
from dircomm.store.scratch import Scratch

__all__ = [
    "CONNECT_SECONDS",
    "WORKER_SECONDS",
    "ClusterEngine",
    "Parcel",
    "active_client",
    "connect",
]

R = TypeVar("R")
_INLINE_BYTES = 1 << 16


class Parcel(NamedTuple):
    """Pickled arguments whose large arrays wait, raw, in scratch space."""

    pickled: bytes
    arrays: Group | None

    @classmethod
    def pack(cls, value: Any, scratch: Scratch) -> "Parcel":
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        sizes = [buffer.raw().nbytes for buffer in buffers]
        if sum(sizes) < _INLINE_BYTES:
            return cls(pickle.dumps(value, protocol=5), None)
        group = scratch.new_group()
        group.put("sizes", np.array(sizes))
        data = group.array("data", np.uint8, sum(sizes))
        for buffer in buffers:
            data.append(np.frombuffer(buffer.raw(), np.uint8))
        return cls(pickled, scratch.close(group))

    def unpack(self) -> Any:
        buffers = []
        if self.arrays:
            stops = np.cumsum(self.arrays.read("sizes")).tolist()
            ranges = zip([0, *stops], stops, strict=False)
            buffers = [self.arrays.read("data", start, stop) for start, stop in ranges]
        return pickle.loads(self.pickled, buffers=buffers)


def _run(task: Callable[..., R], part: Parcel, shared: Parcel) -> R:
    return task(part.unpack(), *shared.unpack())


class ClusterEngine(Engine):
    shares_memory = False
    scratch: Scratch

    def __init__(self, client: Client, scratch: Scratch) -> None:
        self.client = client
        threads = await_workers(client)
        vet_workers(client, threads, scratch)
        super().__init__(sum(threads.values()), 0, scratch)

    def map(self, task: Callable[..., R], parts: Sequence[Any], *shared: Any) -> list[R]:
        parcels = [Parcel.pack(value, self.scratch) for value in (shared, *parts)]
        name = f"{task.__name__.strip('_')}-{uuid.uuid4().hex}"
        futures = []
        try:
            for k, parcel in enumerate(parcels[1:]):
                futures.append(
                    self.client.submit(_run, task, parcel, parcels[0], key=f"{name}-{k}")
                )
            self._await(futures)
            return list(self.client.gather(futures))
        except (KilledWorker, CancelledError, FutureCancelledError, ConnectionError) as error:
            raise UnavailableError(f"The Dask cluster failed: {error}") from error
        finally:
            for future in futures:
                future.release()
            for parcel in parcels:
                if parcel.arrays:
                    self.scratch.discard(parcel.arrays)

    def _await(self, futures: list[Any]) -> None:
        with self.client.as_current():
            while not all(future.done() for future in futures):
                try:
                    distributed.wait(futures, timeout=5)
                except TimeoutError:
                    await_workers(self.client)
