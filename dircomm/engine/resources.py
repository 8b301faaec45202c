"""What the user allows a job."""

from dataclasses import dataclass, replace
from typing import Any

from dircomm import host
from dircomm.engine.plan import parse_size
from dircomm.options.computing import Computing, Memory, Scheduler, Workers
from dircomm.options.declaring import check, members, only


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

    def check_scheduler(self) -> None:
        """Fail now, before a batch is stored, if the scheduler at an address does not answer."""
        if isinstance(self.scheduler, str) and self.scheduler not in ("threads", "local"):
            from dircomm.engine.cluster import connect

            with connect(self.scheduler, self.threads):
                pass

    def overridden(self, options: Any) -> "Resources":
        """With those of a verb's `options` that are resources."""
        return replace(self, **only(Computing, options))
