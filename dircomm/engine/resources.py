"""What the user allows a job."""

import sys
from dataclasses import dataclass, replace
from typing import Any

from dircomm import host
from dircomm.engine.memory_plan import parse_size
from dircomm.options.declaration import check, members, only
from dircomm.options.resources import Computing, Memory, Scheduler, Workers


@dataclass(frozen=True)
class Resources:
    """With no `scheduler`, a job uses Dask's active client if there is one, and else threads."""

    memory: Memory = None
    workers: Workers = None
    scheduler: Scheduler = None

    def __post_init__(self) -> None:
        check(members(Computing), vars(self))

    @property
    def budget(self) -> int:
        return parse_size(self.memory)

    @property
    def threads(self) -> int:
        return self.workers or host.core_count()

    def chosen_scheduler(self) -> Any:
        """`threads`, `local`, an address, or a Dask client or cluster."""
        if self.scheduler is not None:
            return self.scheduler
        if "distributed" not in sys.modules:  # then no client is active, and the import is slow
            return "threads"
        from dircomm.engine.distributed.connect import active_client

        return active_client() or "threads"

    def check_scheduler(self, wait: bool = False) -> None:
        """Fail now, before a batch is stored, if the user's cluster could not do the job.

        Most updates need no worker, so a cluster without any is woken only if told to `wait`.
        """
        if (scheduler := self.chosen_scheduler()) not in ("threads", "local"):
            from dircomm.engine.distributed.connect import await_workers, connect
            from dircomm.engine.distributed.worker_checks import check_workers

            with connect(scheduler, self.threads) as client:
                check_workers(client, await_workers(client) if wait else client.nthreads())

    def overridden(self, options: Any) -> "Resources":
        """With those of a verb's `options` that are resources."""
        return replace(self, **only(Computing, options))
