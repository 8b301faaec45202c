"""Closing the holes among node numbers, which rewrites everything that names a node by number."""

from dataclasses import replace

import numpy as np

from dircomm import progress
from dircomm.arrays import Array, Mask, Nodes
from dircomm.store.graph.batch_rows import read_rows, rewrite_rows
from dircomm.store.graph.live_nodes import mentions_of, write_mentions
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.maintenance.compaction import keep_origin, merge_segments
from dircomm.store.manifest import GroupRef, Manifest, PartitionRecord, PartitionSeries, edits
from dircomm.store.partitions.saved import is_by_node, open_saved
from dircomm.store.tables.layered_column import Column, places_name
from dircomm.store.transactions.snapshot import Snapshot

_LEAST_HOLES = 256


def is_due(manifest: Manifest) -> bool:
    """Once the holes have grown by a quarter of the numbers in use, so its cost is spread.

    It empties the log, so it waits while every partition is behind.
    """
    in_use = manifest.nodes + manifest.swept
    heads = [series.newest.version for series in manifest.partitions.values()]
    is_seen = not heads or manifest.version in heads
    return is_seen and manifest.numbers - in_use > in_use // 4 + _LEAST_HOLES


def renumber(snapshot: Snapshot) -> None:
    """Inside a commit: free each number that no node, kept row or kept partition has.

    The others keep their order.
    """
    keep_origin(snapshot)
    manifest = snapshot.manifest
    mentions = mentions_of(snapshot).whole()
    used = _in_use(snapshot, mentions > 0)
    numbers, count = np.cumsum(used, dtype=np.int32) - np.int32(1), int(used.sum())
    segment = merge_segments(snapshot, manifest.segments, numbers)
    with progress.stage("Rewriting batches"):
        rewrite_rows(snapshot, manifest.batch_rows, lambda rows: rows.renumbered(numbers))
    ids = StoredIds.of(snapshot)
    is_text = any(piece.type != "int64" and len(piece) for piece in ids.pieces(used))
    pieces = (piece for piece in ids.pieces(used) if len(piece))
    run = write_run(snapshot, pieces, count, is_text, first=True)
    write_mentions(snapshot, Column.of("mentions", mentions[used]))
    partitions = {
        name: _renumbered_series(snapshot, series, used, numbers)
        for name, series in manifest.partitions.items()
    }
    origin_nodes = int(used[: manifest.origin.nodes].sum())
    snapshot.apply(edits.renumber, segment, run, origin_nodes, partitions)


def _in_use(snapshot: Snapshot, used: Mask) -> Mask:
    for ref in snapshot.manifest.batch_rows:
        for ends in read_rows(snapshot, ref)[:2]:
            used[ends] = True
    for name, series in snapshot.manifest.partitions.items():
        for record in series.records:
            labels = open_saved(snapshot, name, record).labels.whole()
            used[: len(labels)] |= labels >= 0
    return used


def _renumbered_series(
    snapshot: Snapshot, series: PartitionSeries, used: Mask, numbers: Nodes
) -> PartitionSeries:
    layers = {
        path: _renumbered(snapshot, ref, used, numbers) for path, ref in series.layers.items()
    }

    def renumbered(record: PartitionRecord) -> PartitionRecord:
        lengths = {
            name: int(used[:length].sum()) if is_by_node(name) else length
            for name, length in record.lengths.items()
        }
        return replace(
            record, layers=tuple(layers[path].path for path in record.layers), lengths=lengths
        )

    records = tuple(map(renumbered, series.records))
    return replace(series, records=records, layers={ref.path: ref for ref in layers.values()})


def _renumbered(snapshot: Snapshot, ref: GroupRef, used: Mask, numbers: Nodes) -> GroupRef:
    old, new = snapshot.group(ref), snapshot.new_group("partition")
    for name in ref.arrays:
        if name.endswith(("_at", "_fence")):
            continue
        values: Array = old.read(name)
        if name == "changed":
            values = numbers[values[used[values]]]
        elif places_name(name) in old:
            places = old.read(places_name(name))
            if is_by_node(name):
                places, values = numbers[places[used[places]]], values[used[places]]
            new.put_sorted(places_name(name), places)
        elif is_by_node(name):
            values = values[used[: len(values)]]
        new.put(name, values)
    return new.close()
