"""Refusing a batch for which the disk is plainly too small.

Only what is sure to be needed decides. How well the rows will compress, and how much a weight
takes, show only as they are written, so a doubtful case is tried.
"""

import shutil
import tempfile
from pathlib import Path

from dircomm.arrays import pairs_of
from dircomm.engine.memory_plan import format_size
from dircomm.errors import UnavailableError
from dircomm.store.backends.base import Backend
from dircomm.store.ingest.distinct_count import DistinctCounter
from dircomm.store.ingest.spill_files import spool_folder
from dircomm.store.ingest.staging import StagedBatch

_SPOOLED = 8
"""Bytes for a row that is set aside, without a weight or a time."""
_LEAST, _USUAL = 13, 17
"""Bytes for a distinct arc at the peak: in the sort and in the store's rows by source."""
_SORTING = 10
"""Bytes for a distinct arc in the sort alone."""
_SAMPLING_ERROR = 0.1


def check_before_reading(backend: Backend, rows: int) -> None:
    """`rows` is an estimate. They may all be repeats, which take no room in the store."""
    folder = spool_folder(backend)
    if (free := _free(folder)) < rows * _SPOOLED * (1 - _SAMPLING_ERROR):
        raise _refusal(backend, free, f"{rows:,} rows", rows * (_USUAL if folder else _SORTING))


def check_before_storing(backend: Backend, staged: StagedBatch) -> None:
    """For rows that all go into the graph. The room that they take now will be freed for it."""
    if not (folder := spool_folder(backend)):
        return
    free = _free(folder) + staged.spooled
    if free >= staged.arcs * _LEAST:
        return
    counter = DistinctCounter()
    for rows in staged.arcs_after():
        counter.add(pairs_of(rows.source, rows.target))
    if free < (arcs := min(counter.about, staged.arcs)) * _LEAST:
        raise _refusal(backend, free, f"{arcs:,} arcs", arcs * _USUAL)


def _free(folder: Path | None) -> float:
    """Infinite if the file system does not say, as some mounted ones do not."""
    try:
        usage = shutil.disk_usage(folder or tempfile.gettempdir())
    except OSError:
        return float("inf")
    return usage.free if usage.total else float("inf")


def _refusal(backend: Backend, free: float, batch: str, needed: int) -> UnavailableError:
    folder = spool_folder(backend)
    is_kept = folder and backend.durable
    remedy = "put the store on" if is_kept else "set TMPDIR to a folder on"
    place = folder if is_kept else tempfile.gettempdir()
    return UnavailableError(
        f"The disk of {place} has {format_size(free)} free, and a batch of about {batch} needs "
        f"about {format_size(needed)}. Free some space, or {remedy} a larger disk. "
        "Nothing was stored."
    )
