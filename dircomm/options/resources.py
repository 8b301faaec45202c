"""What a job may use. None of it changes the result."""

import re
from typing import Annotated, Any, TypedDict

from dircomm.options.declaration import Option, whole_from

SIZE = re.compile(r"\s*(\d+\.?\d*(?:e\+?\d+)?)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)

Memory = Annotated[
    int | str | None,
    Option(
        "SIZE",
        "A memory budget such as 2GB [60% of the machine or container].",
        "a size such as 2GB or 800MB",
        lambda value: SIZE.fullmatch(str(value)),
    ),
]
Workers = Annotated[int | None, whole_from(1, "N", "Threads or local processes [one per core].")]
Scheduler = Annotated[
    Any,
    Option(
        "ADDRESS",
        "A Dask scheduler, or local for a cluster of processes.",
        "`threads`, `local`, an address, or a Dask client or cluster",
        lambda value: isinstance(value, str) or hasattr(value, "scheduler_info"),
    ),
]


class Computing(TypedDict, total=False):
    memory: Memory
    workers: Workers
    scheduler: Scheduler
