"""What became of a file in an inbox."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from prefect import artifacts

from dircomm.flows.artifacts import inert, slug
from dircomm.outputs.summaries import short_time
from dircomm.store.backends.base import File

TAKEN, KNOWN, SKIPPED, WAITING, SET_ASIDE = "taken", "known", "skipped", "waiting", "set aside"
_FILES_SHOWN = 200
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


def show_files(location: str, inbox: str, files: Sequence[Outcome]) -> None:
    """A table of what became of each file, with those that were not taken first."""
    rows = [
        {
            "file": inert(file.name),
            "outcome": file.outcome,
            "data time": "" if file.data_time is None else short_time(file.data_time),
            "detail": inert(file.detail),
        }
        for file in sorted(files, key=lambda file: file.outcome == TAKEN)[:_FILES_SHOWN]
    ]
    artifacts.create_table_artifact(rows, f"{slug(location, inbox)}-inbox", inert(inbox))
