"""Which workers a job may use, as they come and go."""

import logging
import time
import uuid
from typing import Any

from distributed import Client

from dircomm.engine.connecting import await_workers
from dircomm.engine.residence import move_in
from dircomm.engine.vetting import vet_workers
from dircomm.errors import InputError
from dircomm.store.scratch import Scratch

log = logging.getLogger("dircomm")
FRESH_SECONDS = 0.5
Seat = tuple[str, int]
"""A worker's address, and one of its threads."""


class Roster:
    """Seats keep their order, so that a worker goes on with the rows that it has."""

    def __init__(self, client: Client, scratch: Scratch, per_thread: int) -> None:
        self.client, self.scratch, self.per_thread = client, scratch, per_thread
        self.job, self.seats = uuid.uuid4().hex, list[Seat]()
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
            self._residences[address] = self.client.submit(
                move_in, self.job, self.per_thread, workers=[address], priority=1, pure=False
            )

    def close(self) -> None:
        while self._residences:
            self._residences.popitem()[1].release()
