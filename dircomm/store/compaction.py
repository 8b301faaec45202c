"""Merging segments and id runs, so that reads stay quick. It never changes the graph."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from dircomm import progress
from dircomm.store.ids import StoredIds, write_run
from dircomm.store.manifest import IdRun, Manifest, SegmentRef
from dircomm.store.segments import SIDES, Segments, SegmentWriter
from dircomm.store.snapshot import ConflictError, Snapshot

T = TypeVar("T")
_MAX_PARTS = 7
_RATIO = 4


def _due(sizes: Sequence[int]) -> int:
    """How many of the newest parts to merge: all once the later ones are a quarter of the first.

    Otherwise, when parts pile up, those of about the same size. An arc is thus rewritten a
    logarithmic number of times.
    """
    if len(sizes) > 1 and _RATIO * sum(sizes[1:]) > sizes[0]:
        return len(sizes)
    if len(sizes) <= _MAX_PARTS:
        return 0
    count = 2
    while count < len(sizes) - 1 and sizes[-count - 1] <= 2 * sum(sizes[-count:]):
        count += 1
    return count


def _chosen(manifest: Manifest, fully: bool) -> tuple[list[SegmentRef], list[IdRun]]:
    def newest(parts: list[T], sizes: list[int]) -> list[T]:
        count = len(parts) if fully else _due(sizes)
        return parts[-count:] if count > 1 else []

    segments, runs = manifest["segments"], manifest["ids"]
    entries, counts = [s["entries"] for s in segments], [run["count"] for run in runs]
    return newest(segments, entries), newest(runs, counts)


def is_due(manifest: Manifest) -> bool:
    return any(_chosen(manifest, fully=False))


def compact(snapshot: Snapshot, fully: bool) -> None:
    """Merge everything, or only what is due. Raise ConflictError if another compaction won."""
    segments, runs = _chosen(snapshot.manifest, fully)
    if not segments and not runs:
        return
    segment = [_merge_segments(snapshot, segments)] if segments else []
    run = [_merge_runs(snapshot, runs)] if runs else []

    def change(manifest: Manifest) -> None:
        _replace(manifest["segments"], segments, segment)
        _replace(manifest["ids"], runs, run)

    snapshot.commit(change)


def _replace(parts: list[T], old: list[T], new: list[T]) -> None:
    for start in range(len(parts)):
        if parts[start : start + len(old)] == old:
            parts[start : start + len(old)] = new
            return
    if old:
        raise ConflictError


def _merge_segments(snapshot: Snapshot, refs: list[SegmentRef]) -> SegmentRef:
    segments = Segments(snapshot, refs)
    first = refs[0] == snapshot.manifest["segments"][0]
    at_most = snapshot.manifest["arcs"] if first else sum(ref["entries"] for ref in refs)
    writer = SegmentWriter(
        snapshot.new_group("segment"), at_most, segments.nodes if first else None
    )
    with progress.stage("Compacting", 2 * at_most) as advance:
        for side in SIDES:
            growth = segments.degrees(side)
            rows = None if first else np.unique(np.hstack([s.rows for s in segments.sides[side]]))
            for nodes, (indptr, indices, weights) in segments.blocks(side, rows):
                writer.append(side, nodes, np.diff(indptr), growth[nodes], indices, weights)
                advance(len(indices))
    return writer.close()


def _merge_runs(snapshot: Snapshot, runs: list[IdRun]) -> IdRun:
    ids = StoredIds(snapshot, runs)
    return write_run(snapshot, ids.pieces(), ids.count, ids.is_text)
