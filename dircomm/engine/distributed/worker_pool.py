"""Which workers a job may use, as they come and go."""

import logging
import pickle
import time
import uuid
from collections.abc import Callable
from typing import Any

from distributed import Client

from dircomm.engine.distributed.connect import await_workers
from dircomm.engine.distributed.worker_checks import check_workers
from dircomm.engine.distributed.worker_state import JobSettings, state_for
from dircomm.errors import InputError
from dircomm.store.arrays.scratch_space import Scratch

log = logging.getLogger("dircomm")
FRESH_SECONDS = 0.5
WorkerThread = tuple[str, int]
"""A worker's address, and one of its threads."""


class _Call:
    """A call that runs as it is unpickled, so a worker that cannot import it fails but lives."""

    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self.function, self.argument = function, argument

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, (self.argument,)


class WorkerPool:
    """The worker threads of a job. They keep their order, so each goes on with its own rows."""

    def __init__(self, client: Client, scratch: Scratch, per_thread: int) -> None:
        self.client, self.scratch = client, scratch
        self.threads: list[WorkerThread] = []
        self.job = JobSettings(uuid.uuid4().hex, per_thread, scratch.backend)
        self._states: dict[str, Any] = {}
        self._unfit: dict[str, InputError] = {}
        counts = await_workers(client)
        self._add(check_workers(client, sorted(counts), scratch), counts)
        self._refreshed = time.monotonic()
        if not self.threads:
            self.refresh()

    def __contains__(self, address: str) -> bool:
        return address in self._states

    def refresh_if_stale(self) -> None:
        if time.monotonic() - self._refreshed > FRESH_SECONDS:
            self.refresh()

    def refresh(self) -> None:
        """Drop the workers that have gone, and add the new ones that are fit."""
        counts = await_workers(self.client)
        for address in self._states.keys() - counts.keys():
            self._states.pop(address).release()
        self.threads = [thread for thread in self.threads if thread[0] in self]
        for address in sorted(counts.keys() - self._states.keys() - self._unfit.keys()):
            try:
                self._add(check_workers(self.client, [address], self.scratch), counts)
            except InputError as refusal:
                self._unfit[address] = refusal
                log.warning("%s The job goes on without it.", refusal)
        self._refreshed = time.monotonic()
        if not self.threads:
            if unfit := counts.keys() & self._unfit.keys():
                raise self._unfit[min(unfit)]
            time.sleep(FRESH_SECONDS)  # the scheduler has yet to notice that its last one has gone
            self.refresh()

    def _add(self, addresses: list[str], counts: dict[str, int]) -> None:
        for address in addresses:
            self.threads += [(address, k) for k in range(counts[address])]
            self._states[address] = self.submit(address, "state_for", state_for, self.job)

    def submit(self, address: str, name: str, function: Callable[[Any], Any], argument: Any) -> Any:
        """A future. If the worker has gone, Dask finds another."""
        return self.client.submit(
            pickle.loads,
            pickle.dumps(_Call(function, argument)),
            key=f"{name}-{uuid.uuid4().hex}",
            workers=[address],
            allow_other_workers=True,
            priority=int(function is state_for),
        )

    def close(self) -> None:
        while self._states:
            self._states.popitem()[1].release()
