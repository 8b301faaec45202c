"""Reaching a Dask cluster: a client for it, and its first worker."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import dask
import distributed
from distributed import Client, LocalCluster

from dircomm import host
from dircomm.engine.distributed import installed_versions
from dircomm.engine.distributed.forkserver import start_method
from dircomm.engine.distributed.worker_checks import check_scheduler
from dircomm.errors import InputError, UnavailableError

log = logging.getLogger("dircomm")
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.nanny.pre-spawn-environ": {"OMP_NUM_THREADS": 1, "OPENBLAS_NUM_THREADS": 1},
}
"""A local cluster shares its cores with its own monitors. And Dask would have glibc give back every
freed array at once, so that the next one costs page faults."""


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
    """A client for `local` or an address, or the one that was given, with its scheduler checked."""
    with ExitStack() as stack:
        if is_local := scheduler == "local":
            stack.enter_context(_main_script_hidden())
            method = {"distributed.worker.multiprocessing-method": start_method()}
            with host.children_ignoring_ctrl_c(), dask.config.set(_LOCAL_SETTINGS | method):
                scheduler = stack.enter_context(_local_cluster(workers))
            page = "dashboard" if find_spec("bokeh") else "dashboard (needs the dashboard extra)"
            log.info("Dask %s: %s", page, scheduler.dashboard_link)
        if not isinstance(scheduler, Client):
            scheduler = stack.enter_context(_client(scheduler))
        check_scheduler(scheduler)
        with suppress(ValueError, AttributeError):
            distributed.secede()  # inside a task, free its thread for the tasks that it starts
            stack.callback(distributed.rejoin)
        yield scheduler
        if is_local:  # a worker that is closed during a heartbeat would log a traceback
            scheduler.run(logging.disable, on_error="ignore")


def await_workers(client: Client) -> dict[str, int]:
    """The threads of each worker by its address, as soon as there is a worker."""
    deadline = time.monotonic() + WORKER_SECONDS
    with ExitStack() as stack:
        demand = None
        while client.status == "running":
            if threads := client.nthreads():
                return dict(threads)
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"The Dask scheduler has had no workers for {WORKER_SECONDS} seconds. "
                    "Start one with `dask worker`, or leave out --scheduler."
                )
            if demand is None:
                # An adaptive cluster starts a worker only for a task that waits. This task needs
                # no dircomm, because that worker has yet to be checked.
                demand = client.submit(int, pure=False)
                stack.callback(demand.release)
            time.sleep(0.2)
    raise UnavailableError("The connection to the Dask scheduler is closed.")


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


class _TidyClient(Client):
    """Left half started, a client would hold up the program's exit and end it with a traceback."""

    def start(self, **options: Any) -> None:
        try:
            super().start(**options)  # type: ignore[no-untyped-call]
        except Exception:
            self.close()  # type: ignore[no-untyped-call]
            raise


def _client(address: Any) -> Client:
    start: Callable[..., Client] = _TidyClient
    try:
        return start(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise UnavailableError(
            f"No Dask scheduler answers at {address}. Check the address, or leave out "
            "--scheduler to run on this machine."
        ) from error
    except TypeError as error:  # the scheduler knows other arguments, even in the greeting
        raise InputError(
            f"The Dask scheduler at {address} does not understand this program's distributed "
            f"{installed_versions.INSTALLED['distributed']} ({error}). Install the same Dask "
            "for both, and restart whichever you changed."
        ) from error
    except ValueError as error:
        raise InputError(
            f"--scheduler={address} is neither `local` nor an address such as "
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
