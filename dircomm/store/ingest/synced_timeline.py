"""The clock after a sync, which follows the source back in time as well as forwards."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from dircomm.store.graph.batch_rows import read_rows
from dircomm.store.ingest import time_window
from dircomm.store.manifest import ParquetRef, Timeline
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.times import NEVER


def newest_counting(snapshot: Snapshot, files: Iterable[ParquetRef]) -> int | None:
    """The time of the newest row in these files that is not withdrawn, if any has one."""
    timed, newest = [ref for ref in files if "time" in ref.ranges], NEVER
    for ref in sorted(timed, key=lambda ref: -ref.ranges["time"][1]):
        if ref.ranges["time"][1] > newest:
            newest = int(read_rows(snapshot, ref).counting(newest).time.max(initial=newest))
    return None if newest == NEVER else newest


def timeline_at(
    before: Timeline | None, kind: str | None, clock: int | None, window: Any
) -> Timeline | None:
    """With just this `clock`. Its `freed` is lower than before if freed rows must come back."""
    fresh = before and replace(before, clock=None, cutoffs=(NEVER,), freed=NEVER)
    after = time_window.next_timeline(fresh, kind, clock, window, list)
    if not before or not after:
        return after
    if (cutoff := time_window.cutoff_of(after)) < before.freed:
        return replace(after, cutoffs=(cutoff,), freed=cutoff)
    return time_window.next_timeline(replace(before, clock=None), kind, clock, window, list)
