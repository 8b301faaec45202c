"""Merging segments and id runs, so that reads stay quick. It never changes the graph."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from dircomm import progress
from dircomm.arrays import Nodes, distinct
from dircomm.store.graph.batch_rows import BatchRows, RowKeeper
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.graph.segments import SIDES, Segments, SegmentWriter
from dircomm.store.manifest import Manifest, SegmentRef, edits
from dircomm.store.tables.merge_policy import count_to_compact
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit

T = TypeVar("T")


class Merge:
    """All segments and id runs, or only those that are due."""

    def __init__(
        self, manifest: Manifest, fully: bool = False, is_committing: bool = False
    ) -> None:
        def newest(parts: tuple[T, ...], sizes: list[int]) -> tuple[tuple[T, ...], int]:
            count = len(parts) if fully else count_to_compact(sizes, is_committing)
            return (parts[-count:], sum(sizes[-count:])) if count > 1 else ((), 0)

        self.segments, entries = newest(
            manifest.segments, [one.entries for one in manifest.segments]
        )
        self.runs, ids = newest(manifest.ids, [run.count for run in manifest.ids])
        self.is_due, self.size = bool(self.segments or self.runs), entries + ids

    def write(self, snapshot: Snapshot) -> Callable[[], None]:
        """Write the merged parts. Return the change that puts them in place, inside a commit."""
        segment, run = merge_segments(snapshot, self.segments) if self.segments else None, None
        if self.runs:
            ids = StoredIds.of(snapshot, self.runs)
            first = self.runs[0] == snapshot.manifest.ids[0]
            run = write_run(snapshot, ids.pieces(), ids.count, ids.is_text, first)

        def change() -> None:
            if segment:
                snapshot.apply(edits.merge_segments, self.segments, segment)
            if run:
                snapshot.apply(edits.merge_id_runs, self.runs, run)

        return change


def compact(snapshot: Snapshot, fully: bool = False) -> None:
    """Merge what is due, or everything, in commits of its own."""
    if (merge := Merge(snapshot.manifest, fully)).is_due:
        commit(snapshot, merge.write(snapshot))
    origin, first = snapshot.manifest.origin.segments, snapshot.manifest.segments[:1]
    if origin and origin[:1] != first:  # the graph no longer shares them
        commit(snapshot, lambda: keep_origin(snapshot))


def merge_segments(
    snapshot: Snapshot, refs: Sequence[SegmentRef], numbers: Nodes | None = None
) -> SegmentRef:
    """`numbers`, for all segments at once, gives the nodes new numbers in the same order."""
    segments = Segments(snapshot, refs)
    first = refs[0] == snapshot.manifest.segments[0]
    at_most = snapshot.manifest.arcs if first else sum(ref.entries for ref in refs)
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
    origin, keeper = snapshot.manifest.origin, RowKeeper(snapshot)
    if origin.segments:
        for arcs in Segments(snapshot, origin.segments).arcs():
            keeper.add(BatchRows(*arcs))
        snapshot.apply(edits.retire_origin, keeper.joined_to((), origin.version)[1])
