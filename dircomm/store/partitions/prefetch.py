"""Asking at once for what an update would otherwise ask for one request after another.

Nothing here changes what is read. On a disk it does nothing at all.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dircomm.arrays import Nodes, Offsets, distinct
from dircomm.store.arrays import read_plan
from dircomm.store.arrays.reader import Group, fence_of
from dircomm.store.backends.range_cache import SMALL, Fetcher, Want
from dircomm.store.graph.segments import SIDES, Segments
from dircomm.store.manifest import GroupRef, ParquetRef, PartitionRecord
from dircomm.store.partitions.saved import SavedPartition
from dircomm.store.tables import parquet_files
from dircomm.store.transactions.snapshot import Snapshot

_LARGEST = 1 << 19
_LARGEST_LABELS = 3 << 20
"""The neighbours of a single node lie all over the labels, so short ones are read whole."""


def prefetch_for_batch(snapshot: Snapshot, name: str, record: PartitionRecord | None) -> None:
    """The small objects that an update of this partition needs, whatever its arcs."""
    manifest, fetcher = snapshot.manifest, snapshot.backend.fetcher
    if not fetcher or not record or record.format1_columns:
        return
    layers = [manifest.partitions[name].layers[path] for path in record.layers]
    ids = [run.group for run in manifest.ids]
    segments = [segment.group for segment in manifest.segments]
    groups = [*ids, *segments, *layers, *manifest.mentions, *manifest.ledger_keys]
    found = [read_plan.pack(ref) if ref.pages else read_plan.all_checksums(ref) for ref in groups]
    found += _to_be_merged(manifest.batch_rows)
    found = [want for want in found if want.size <= _LARGEST]
    found += _short(ids, [fence_of("keys")])
    found += _short(layers, ["out_strength", "in_strength"])
    found += _short(layers, [f"level_{record.facts.levels - 1}"], _LARGEST_LABELS)
    fetcher.prefetch(snapshot.backend, found)


def prefetch_columns(
    snapshot: Snapshot, saved: SavedPartition, ends: Iterable[Nodes], grows: bool
) -> None:
    """The labels and components of some nodes. A graph that `grows` needs every column."""
    if not (fetcher := snapshot.backend.fetcher):
        return
    nodes, found = distinct(*ends).astype(np.int64), list[Want]()
    if grows and (series := snapshot.manifest.partitions.get(saved.facts.name or "")):
        found += _to_be_merged(series.moves)
    usual = {saved.labels.name, "sizes"} | ({"component"} if saved.facts.components > 1 else set())
    for name, column in saved.columns.items():
        if column.base and (name in usual or (grows and name not in ("component", "born"))):
            found += _short([column.base.ref], [name])
            if name.startswith("level_") or name == "component":
                here = nodes[nodes < column.base.length(name)]
                found += _ranges(fetcher, column.base, name, here, here + 1)
    fetcher.prefetch(snapshot.backend, found)


def prefetch_rows(segments: Segments, nodes: Nodes) -> None:
    """Both sides of all segments in two rounds: where the rows lie, and the rows."""
    sides = [segment for side in SIDES for segment in segments.sides[side]]
    if not sides or not (fetcher := (backend := sides[0].group.backend).fetcher):
        return
    sides, found = [segment for segment in sides if not segment.group.ref.pages], list[Want]()
    for segment in sides:
        places = segment.places(nodes)[1]
        found += _ranges(fetcher, segment.group, f"{segment.side}/indptr", places, places + 2)
    fetcher.prefetch(backend, found)
    found = []
    for segment in sides:
        starts, stops = segment.ranges(nodes)
        for name in ("indices",) if segment.unit else ("indices", "data"):
            found += _ranges(fetcher, segment.group, f"{segment.side}/{name}", starts, stops)
    fetcher.prefetch(backend, found)


def _ranges(
    fetcher: Fetcher, group: Group, name: str, starts: Offsets, stops: Offsets
) -> Iterator[Want]:
    array, filled = group.ref.arrays[name], stops > starts
    if array.chunk and filled.any():
        size = np.dtype(array.dtype).itemsize
        starts, stops = (ends[filled].astype(np.int64) * size for ends in (starts, stops))
        chunks = read_plan.touched(fetcher, group.ref, name, starts, stops)
        yield from read_plan.for_read(fetcher, group.ref, name, chunks)


def _short(groups: list[GroupRef], names: list[str], largest: int = SMALL) -> Iterator[Want]:
    """Those of these arrays that are one chunk, and no larger than this."""
    for ref in groups:
        for name in filter(ref.arrays.__contains__, names):
            is_one_chunk = 0 < ref.arrays[name].length <= ref.arrays[name].chunk
            if is_one_chunk and (want := read_plan.chunk(ref, name, 0)).size <= largest:
                yield want


def _to_be_merged(refs: Sequence[ParquetRef]) -> list[Want]:
    merged = parquet_files.split_for_merge(refs, 1, refs[-1].ranges if refs else ())[1]
    return [Want.whole(ref.path, ref.size) for ref in merged]
