"""What became of a file in an inbox."""

import logging
from typing import NamedTuple

from dircomm.flows.locations import File

TAKEN, KNOWN, SKIPPED, WAITING, SET_ASIDE = "taken", "known", "skipped", "waiting", "set aside"
log = logging.getLogger("dircomm")


class Outcome(NamedTuple):
    name: str
    outcome: str
    detail: str = ""
    receipt: list[str] | None = None
    """The file's stamp, and the id of the batch that accounts for it."""
    data_time: str | float | None = None


def waiting(file: File) -> Outcome:
    detail = "It is still being written." if file.size else "It is empty so far."
    log.info("Left %s for a later run. %s", file.name, detail)
    return Outcome(file.name, WAITING, detail)
