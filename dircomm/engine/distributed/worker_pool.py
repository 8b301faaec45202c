"""Which workers a job may use, as they come and go."""

import logging
import pickle
import time
import uuid
from collections.abc import Callable
from typing import Any

from distributed import Client

from dircomm.engine.distributed.connect import await_workers
from dircomm.engine.distributed.worker_checks import vet_workers
from dircomm.engine.distributed.worker_state import Terms, move_in
from dircomm.errors import InputError
from dircomm.store.arrays.scratch_space import Scratch

log = logging.getLogger("dircomm")
FRESH_SECONDS = 0.5
Seat = tuple[str, int]
"""A worker's address, and one of its threads."""


class _Call:
    """It runs as it is unpickled. A worker that cannot import it then fails, and does not die."""

    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self.function, self.argument = function, argument

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, (self.argument,)


class Roster:
    """Seats keep their order, so that a worker goes on with the rows that it has."""

    def __init__(self, client: Client, scratch: Scratch, per_thread: int) -> None:
        self.client, self.scratch, self.seats = client, scratch, list[Seat]()
        self.job = Terms(uuid.uuid4().hex, per_thread, scratch.backend)
        self._residences: dict[str, Any] = {}
        self._unfit: dict[str, InputError] = {}
        threads = await_workers(client)
        self._seat(vet_workers(client, sorted(threads), scratch), threads)
        self._called = time.monotonic()
        if not self.seats:
            self.call()

    def __contains__(self, address: str) -> bool:
        return address in self._residences

    def freshen(self) -> None:
        if time.monotonic() - self._called > FRESH_SECONDS:
            self.call()

    def call(self) -> None:
        """Drop the workers that have gone, and seat the new ones that are fit."""
        threads = await_workers(self.client)
        for address in self._residences.keys() - threads.keys():
            self._residences.pop(address).release()
        self.seats = [seat for seat in self.seats if seat[0] in self]
        for address in sorted(threads.keys() - self._residences.keys() - self._unfit.keys()):
            try:
                self._seat(vet_workers(self.client, [address], self.scratch), threads)
            except InputError as refusal:
                self._unfit[address] = refusal
                log.warning("%s The job goes on without it.", refusal)
        self._called = time.monotonic()
        if not self.seats:
            if unfit := threads.keys() & self._unfit.keys():
                raise self._unfit[min(unfit)]
            time.sleep(FRESH_SECONDS)  # the scheduler has yet to notice that its last one has gone
            self.call()

    def _seat(self, addresses: list[str], threads: dict[str, int]) -> None:
        for address in addresses:
            self.seats += [(address, k) for k in range(threads[address])]
            self._residences[address] = self.submit(address, "move_in", move_in, self.job)

    def submit(self, address: str, name: str, function: Callable[[Any], Any], argument: Any) -> Any:
        """A future. If the worker has gone, Dask finds another."""
        return self.client.submit(
            pickle.loads,
            pickle.dumps(_Call(function, argument)),
            key=f"{name}-{uuid.uuid4().hex}",
            workers=[address],
            allow_other_workers=True,
            priority=int(function is move_in),
        )

    def close(self) -> None:
        while self._residences:
            self._residences.popitem()[1].release()
