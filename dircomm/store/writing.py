"""Running a job that commits, beside any number of others."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from dircomm.store.backends.base import Backend
from dircomm.store.transactions.snapshot import ConflictError, Snapshot, open_snapshot

T = TypeVar("T")


def write(backend: Backend, work: Callable[[Snapshot], T], alone: bool = False) -> T:
    """Work that cannot go on top of a rival's is done again, and then the rivals wait for it.

    With `alone` they wait from the start.
    """
    for attempt in itertools.count():
        with suppress(ConflictError), open_snapshot(backend, writing=True) as snapshot:
            if attempt or alone:
                snapshot.take_turn()
            return work(snapshot)
    raise AssertionError("unreachable")
