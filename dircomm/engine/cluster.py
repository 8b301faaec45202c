"""The engine for a Dask `distributed` cluster.

Workers read arcs from the store. Vectors by node reach them through scratch space, so a task holds
only small arguments and can be run again after its worker has died.
"""

import logging
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeVar

import distributed
import numpy as np
from distributed import Client, KilledWorker, LocalCluster
from distributed.client import FutureCancelledError

from dircomm import host
from dircomm.engine.base import Engine
from dircomm.errors import InputError, UnavailableError
from dircomm.store.groups import Group
from dircomm.store.scratch import Scratch

R = TypeVar("R")
log = logging.getLogger("dircomm")
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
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


def _sees(scratch: Scratch, key: str) -> bool:
    with suppress(FileNotFoundError):
        return bytes(scratch.backend.read(key)) == b"here"
    return False


class ClusterEngine(Engine):
    shares_memory = False
    scratch: Scratch

    def __init__(self, client: Client, scratch: Scratch) -> None:
        self.client = client
        self._await_workers()
        super().__init__(sum(client.nthreads().values()), 0, scratch)

    def check_reach(self) -> None:
        """Raise InputError unless every worker can import dircomm and read the scratch space."""
        key = self.scratch.new_key()
        self.scratch.backend.write(key, b"here")
        answers = self.client.run(_sees, self.scratch, key, on_error="return")
        for worker, answer in answers.items():
            if answer is False or isinstance(answer, ImportError | PermissionError):
                reason = "the folder is not there" if answer is False else answer
                raise InputError(
                    f"The Dask worker at {worker} cannot read {self.scratch.backend.location}: "
                    f"{reason}. Workers need dircomm, and the store on a shared disk or on S3."
                )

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
                    self._await_workers()

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while self.client.status == "running" and not self.client.nthreads():
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"The Dask scheduler has had no workers for {WORKER_SECONDS} seconds. "
                    "Start one with `dask worker`, or leave out --scheduler."
                )
            time.sleep(0.2)
        if self.client.status != "running":
            raise UnavailableError("The connection to the Dask scheduler is closed.")


def active_client() -> Client | None:
    """The client that the user has made Dask's default, unless this is itself a Dask task."""
    with suppress(ValueError):
        distributed.get_worker()
        return None
    with suppress(ValueError):
        return distributed.default_client()  # type: ignore[no-any-return]
    return None


@contextmanager
def connect(scheduler: Any, workers: int) -> Iterator[Client]:
    """A client for `local`, for an address, or the client that was given."""
    with ExitStack() as stack:
        if scheduler == "local":
            stack.enter_context(_main_script_hidden())
            with host.children_ignoring_ctrl_c():
                scheduler = stack.enter_context(_local_cluster(workers))
            page = "dashboard" if find_spec("bokeh") else "dashboard (needs the dashboard extra)"
            log.info("Dask %s: %s", page, scheduler.dashboard_link)
        if not isinstance(scheduler, Client):
            scheduler = stack.enter_context(_client(scheduler))
        with suppress(ValueError, AttributeError):
            distributed.secede()  # inside a task, free its thread for the tasks that it starts
            stack.callback(distributed.rejoin)
        yield scheduler


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A new worker would run the user's script again, guard or no guard. It needs none of it."""
    script = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: script[name] for name in ("__file__", "__spec__") if name in script
    }
    script.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        script.update(hidden)


def _client(address: Any) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise UnavailableError(
            f"No Dask scheduler answers at {address}. Check the address, or leave out "
            "--scheduler to run on this machine."
        ) from error
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address} is neither `local` nor an address such as "
            f"tcp://127.0.0.1:8786 ({error})."
        ) from error


def _local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        memory_limit=0,  # the plan bounds memory; Dask would pause workers that hold no results
        silence_logs=logging.ERROR,
    )
