"""Merging segments and id runs, so that reads stay quick. It never changes the graph."""

from collections.abc import Sequence
from itertools import takewhile
from typing import TypeVar

import numpy as np

from dircomm import progress
from dircomm.arrays import Nodes, distinct
from dircomm.store.graph.batch_rows import BatchRows, RowKeeper
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.graph.segments import SIDES, Segments, SegmentWriter
from dircomm.store.manifest import BlockRef, IdRun, Manifest, SegmentRef
from dircomm.store.transactions.snapshot import ConflictError, Snapshot

T = TypeVar("T")
_MAX_PARTS = 6
_RATIO = 4


def _due(sizes: Sequence[int], tiny: int) -> int:
    """How many of the newest parts to merge: all once the later ones are a quarter of the first.

    Otherwise, when parts pile up, those of about the same size. An arc is thus rewritten a
    logarithmic number of times. Parts of at most `tiny` entries are not left to pile up.
    """
    if len(sizes) > 1 and _RATIO * sum(sizes[1:]) > sizes[0]:
        return len(sizes)
    if len(sizes) <= _MAX_PARTS:
        return len(list(takewhile(lambda size: size <= tiny, reversed(sizes[1:]))))
    count = 2
    while count < len(sizes) - 1 and sizes[-count - 1] <= _RATIO * sum(sizes[-count:]):
        count += 1
    return count


class Merge:
    """All segments and id runs, or only those that are due."""

    def __init__(self, manifest: Manifest, fully: bool = False, tiny: int = 0) -> None:
        def newest(parts: list[T], sizes: list[int]) -> tuple[list[T], int]:
            count = len(parts) if fully else _due(sizes, tiny)
            return (parts[-count:], sum(sizes[-count:])) if count > 1 else ([], 0)

        segments, runs = manifest["segments"], manifest["ids"]
        self.segments, entries = newest(segments, [segment["entries"] for segment in segments])
        self.runs, ids = newest(runs, [run["count"] for run in runs])
        self.is_due, self.size = bool(self.segments or self.runs), entries + ids
        self._merged: tuple[list[SegmentRef], list[IdRun]] = [], []

    def write(self, snapshot: Snapshot) -> "Merge":
        if self.segments:
            self._merged[0].append(merge_segments(snapshot, self.segments))
        if self.runs:
            ids = StoredIds.of(snapshot, self.runs)
            first = self.runs[0] == snapshot.manifest["ids"][0]
            self._merged[1].append(write_run(snapshot, ids.pieces(), ids.count, ids.is_text, first))
        return self

    def enter(self, manifest: Manifest) -> None:
        """Raise ConflictError if another merge has won."""
        _replace(manifest["segments"], self.segments, self._merged[0])
        _replace(manifest["ids"], self.runs, self._merged[1])


def _replace(parts: list[T], old: list[T], new: list[T]) -> None:
    for start in range(len(parts)):
        if parts[start : start + len(old)] == old:
            parts[start : start + len(old)] = new
            return
    if old:
        raise ConflictError


def merge_segments(
    snapshot: Snapshot, refs: list[SegmentRef], numbers: Nodes | None = None
) -> SegmentRef:
    """`numbers`, for all segments at once, gives the nodes new numbers in the same order."""
    segments = Segments(snapshot, refs)
    first = refs[0] == snapshot.manifest["segments"][0]
    at_most = snapshot.manifest["arcs"] if first else sum(ref["entries"] for ref in refs)
    size = segments.nodes if numbers is None else int(numbers.max(initial=-1)) + 1
    group = snapshot.new_group("segment", packable=not first)
    writer = SegmentWriter(group, at_most, size if first else None)
    with progress.stage("Compacting", 2 * at_most) as advance:
        for side in SIDES:
            rows = None if first else distinct(*(segment.rows for segment in segments.sides[side]))
            for nodes, (indptr, indices, weights) in segments.blocks(side, rows):
                lengths = np.diff(indptr)
                growth = lengths if first else segments.degrees_of(nodes, side)
                if numbers is not None:
                    nodes, indices = numbers[nodes[lengths > 0]], numbers[indices]
                    growth = lengths = lengths[lengths > 0]
                writer.append(side, nodes, lengths, growth, indices, weights)
                advance(len(indices))
    return writer.close()


def keep_origin(snapshot: Snapshot) -> None:
    """Inside a commit: turn the segments of format 1 into kept rows, which take less room."""
    manifest, keeper = snapshot.manifest, RowKeeper(snapshot)
    origin, blocks = manifest["origin"], list[BlockRef]()
    if origin["segments"]:
        for arcs in Segments(snapshot, origin["segments"]).arcs():
            keeper.add(BatchRows(*arcs))
        keeper.enter(blocks, origin["version"])
        manifest["kept"], origin["segments"] = [*blocks, *manifest["kept"]], []
