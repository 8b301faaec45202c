"""The store's clock, and which rows lie inside its window."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dircomm.errors import InputError
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.manifest import Manifest, Timeline
from dircomm.store.manifest.entries import BatchEntry
from dircomm.times import NEVER, Span, shown

UNDO_REACH = 20
"""Expired rows are kept for so many more batches, in case an undo moves the clock back."""


def cutoff_of(timeline: Timeline | None) -> int:
    return timeline.cutoffs[-1] if timeline else NEVER


def has_window(manifest: Manifest, window: Any) -> bool:
    now = manifest.timeline
    return bool(now and now.window == str(Span.of(window, now.kind, "--window")))


def is_windowed(manifest: Manifest, window: Any) -> bool:
    """Whether the store has any window, or is about to be given one."""
    return window is not None or bool(manifest.window)


def refuse_removal(manifest: Manifest, window: Any, option: str = "--remove") -> None:
    if is_windowed(manifest, window):
        raise InputError(
            f"A store with a window takes no {option}, as its rows leave by their age. Take back a "
            "batch with `dircomm undo`, or remove a node with `dircomm forget`."
        )


def next_timeline(
    before: Timeline | None,
    kind: str | None,
    newest: int | None,
    window: Any,
    others: Callable[[], list[BatchEntry]],
    undoing: bool = False,
) -> Timeline | None:
    """After a batch with times of this kind up to `newest`, an undo, or both.

    `others` lists the earlier batches that will still stand.
    """
    if before is None and kind is None:
        if window is not None:
            raise InputError("--window needs to know when each row happened. Add --time=COLUMN.")
        return None
    before = before or Timeline(
        kind=str(kind), clock=None, window=None, cutoffs=(NEVER,), freed=NEVER
    )
    kind, clock, freed = kind or before.kind, before.clock, before.freed
    given = window or before.window
    span = None if given is None else Span.of(given, kind, "--window", newest)
    if undoing or (span and not before.window):
        standing = _since_last_sync(others())
        if undoing:
            clock = max((b.newest for b in standing if b.newest is not None), default=None)
        timeless = [b for b in standing if b.subtracts or (b.newest is None and b.rows)]
        if timeless and undoing and newest is None and window is None:
            span = None  # only the sync that had withdrawn their rows let the store have a window
        if timeless and span:
            raise InputError(
                f"The rows of {timeless[0].name} (version {timeless[0].version}) have no "
                "times, so no window can hold them. Undo that batch, or start a new store."
            )
        if clock is None and undoing:  # nothing is left of the old times
            if newest is None:
                return None
            before, freed = replace(before, cutoffs=(NEVER,)), NEVER
    clock = max((time for time in (clock, newest) if time is not None), default=None)
    cutoff = span.before(clock) if span and clock is not None else NEVER
    if cutoff < freed:
        raise InputError(
            f"That would bring back rows from {shown(freed, kind)} and earlier, but expired rows "
            f"are kept for only {UNDO_REACH} batches. Ingest the files into a new store."
        )
    earlier = before.cutoffs[:-1] if undoing and newest is None else before.cutoffs
    cutoffs = (*earlier[-UNDO_REACH:], cutoff)
    return Timeline(
        kind=kind,
        clock=clock,
        window=str(span) if span else None,
        cutoffs=cutoffs,
        freed=max(freed, min(cutoffs)),
    )


def _since_last_sync(standing: list[BatchEntry]) -> list[BatchEntry]:
    """A sync speaks for all the batches before it, as it has taken out what its source lacks."""
    return standing[
        max((k for k, batch in enumerate(standing) if batch.kind == "sync"), default=0) :
    ]


def refuse_gap(before: Timeline | None, after: Timeline | None, staged: StagedBatch) -> None:
    """Refuse newest rows that lie more than a window beyond all the others.

    In a first batch they must also be fewer: else it is the others that are strays.
    """
    cutoff, clock = cutoff_of(after), before.clock if before else None
    if not after or cutoff == NEVER or not staged.newest or (clock is not None and clock > cutoff):
        return
    last_out, first_in, count = NEVER if clock is None else clock, staged.newest.time, 0
    for times in staged.times():
        split = int(times.searchsorted(cutoff, "right"))
        last_out = max([last_out, *times[max(split - 1, 0) : split].tolist()])
        first_in = min([first_in, *times[split : split + 1].tolist()])
        count += len(times) - split
    span, kind = Span.of(after.window, after.kind, "--window"), after.kind
    if NEVER < last_out < span.before(first_in) and (clock is not None or 2 * count <= staged.rows):
        raise InputError(
            f"{staged.newest.place}: the time {shown(staged.newest.time, kind)} would expire every "
            f"row up to {shown(last_out, kind)}, after which there is none for more than the "
            f"window of {span}. Correct the row, or use --allow-gap if the gap is real."
        )
