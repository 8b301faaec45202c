"""Telling the backend at once what an update is about to read, one small piece after another.

Nothing here changes what is read. The hints are generators, so a backend that has no use for them
does not pay for them.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dircomm.arrays import Nodes, Offsets, distinct
from dircomm.store.arrays import read_plan
from dircomm.store.arrays.reader import fence_of
from dircomm.store.backends.base import ByteRanges
from dircomm.store.graph.segments import SIDES, Segments, SegmentSide
from dircomm.store.manifest import GroupRef, Manifest, ParquetRef, PartitionRecord
from dircomm.store.partitions.saved import SavedPartition
from dircomm.store.tables import parquet_files
from dircomm.store.transactions.snapshot import Snapshot

Hints = Iterator[ByteRanges]
_LARGEST_FILE = 1 << 19
_LARGEST_COLUMN = 1 << 16
_LARGEST_LABELS = 3 << 20
"""The neighbours of a single node lie all over the labels, so short ones are read whole."""


def prefetch_for_batch(snapshot: Snapshot, name: str, record: PartitionRecord | None) -> None:
    """The small files that an update of this partition needs, whatever its arcs."""
    if record and not record.format1_columns:
        snapshot.backend.will_read(_small_files(snapshot.manifest, name, record))


def prefetch_columns(
    snapshot: Snapshot, saved: SavedPartition, ends: Iterable[Nodes], grows: bool
) -> None:
    """The labels and components of some nodes. A graph that `grows` needs every column."""
    snapshot.backend.will_read(_columns(snapshot.manifest, saved, ends, grows))


def prefetch_rows(segments: Segments, nodes: Nodes) -> None:
    """Both sides of all segments in two rounds: where the rows lie, and the rows."""
    if sides := [one for side in SIDES for one in segments.sides[side] if not one.group.ref.pages]:
        sides[0].group.backend.will_read(_row_bounds(sides, nodes))
        sides[0].group.backend.will_read(_rows(sides, nodes))


def _small_files(manifest: Manifest, name: str, record: PartitionRecord) -> Hints:
    layers = [manifest.partitions[name].layers[path] for path in record.layers]
    ids = [run.group for run in manifest.ids]
    segments = [segment.group for segment in manifest.segments]
    groups = [*ids, *segments, *layers, *manifest.mentions, *manifest.ledger_keys]
    files = [read_plan.pack(ref) if ref.pages else read_plan.all_checksums(ref) for ref in groups]
    files += _to_be_merged(manifest.batch_rows)
    yield from (file for file in files if file.size <= _LARGEST_FILE)
    yield from _short(ids, [fence_of("keys")])
    yield from _short(layers, ["out_strength", "in_strength"])
    yield from _short(layers, [f"level_{record.facts.levels - 1}"], _LARGEST_LABELS)


def _columns(
    manifest: Manifest, saved: SavedPartition, ends: Iterable[Nodes], grows: bool
) -> Hints:
    nodes = distinct(*ends).astype(np.int64)
    if grows and (series := manifest.partitions.get(saved.facts.name or "")):
        yield from _to_be_merged(series.moves)
    usual = {saved.labels.name, "sizes"} | ({"component"} if saved.facts.components > 1 else set())
    for name, column in saved.columns.items():
        if column.base and (name in usual or (grows and name not in ("component", "born"))):
            yield from _short([column.base.ref], [name])
            if name.startswith("level_") or name == "component":
                here = nodes[nodes < column.base.length(name)]
                yield from _ranges(column.base.ref, name, here, here + 1)


def _row_bounds(sides: list[SegmentSide], nodes: Nodes) -> Hints:
    for segment in sides:
        places = segment.places(nodes)[1]
        yield from _ranges(segment.group.ref, f"{segment.side}/indptr", places, places + 2)


def _rows(sides: list[SegmentSide], nodes: Nodes) -> Hints:
    for segment in sides:
        starts, stops = segment.ranges(nodes)
        for name in ("indices",) if segment.unit else ("indices", "data"):
            yield from _ranges(segment.group.ref, f"{segment.side}/{name}", starts, stops)


def _ranges(ref: GroupRef, name: str, starts: Offsets, stops: Offsets) -> Hints:
    starts, stops = read_plan.in_bytes(ref.arrays[name], starts, stops)
    if len(starts) and not ref.pages:
        yield from read_plan.hints(ref, name, read_plan.plan(ref, name, starts, stops).chunks)


def _short(groups: list[GroupRef], names: list[str], largest: int = _LARGEST_COLUMN) -> Hints:
    """Those of these arrays that are one chunk, and no larger than this."""
    for ref in groups:
        for name in filter(ref.arrays.__contains__, names):
            is_one_chunk = 0 < ref.arrays[name].length <= ref.arrays[name].chunk
            if is_one_chunk and (chunk := read_plan.chunk(ref, name, 0)).size <= largest:
                yield chunk


def _to_be_merged(refs: Sequence[ParquetRef]) -> list[ByteRanges]:
    merged = parquet_files.split_for_merge(refs, 1, refs[-1].ranges if refs else ())[1]
    return [ByteRanges.whole(ref.path, ref.size) for ref in merged]
