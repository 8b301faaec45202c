"""Closing the holes among node numbers, which rewrites everything that names a node by number."""

import numpy as np

from dircomm import progress
from dircomm.arrays import Array, Mask, Nodes
from dircomm.store.graph.batch_rows import read_rows, rewrite_rows
from dircomm.store.graph.live_nodes import mentions_of
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.maintenance.compaction import keep_origin, merge_segments
from dircomm.store.manifest import GroupRef, Manifest, PartitionSeries
from dircomm.store.partitions.saved import is_by_node, open_saved
from dircomm.store.tables.layered_column import Column, places_name, write_layer
from dircomm.store.transactions.snapshot import Snapshot

_LEAST_HOLES = 256


def is_due(manifest: Manifest) -> bool:
    """Once the holes have grown by a quarter of the numbers in use, so its cost is spread.

    It empties the log, so it waits while every partition is behind.
    """
    in_use = manifest["nodes"] + manifest["swept"]
    heads = [series["kept"][-1]["version"] for series in manifest["partitions"].values()]
    is_seen = not heads or manifest["version"] in heads
    return is_seen and manifest["numbers"] - in_use > in_use // 4 + _LEAST_HOLES


def renumber(snapshot: Snapshot) -> None:
    """Inside a commit: free each number that no node, kept row or kept partition has.

    The others keep their order.
    """
    manifest = snapshot.manifest
    keep_origin(snapshot)
    mentions = mentions_of(snapshot).whole()
    used = _in_use(snapshot, mentions > 0)
    numbers, count = np.cumsum(used, dtype=np.int32) - np.int32(1), int(used.sum())
    manifest["segments"] = [merge_segments(snapshot, manifest["segments"], numbers)]
    with progress.stage("Rewriting batches"):
        rewrite_rows(snapshot, manifest["kept"], lambda rows: rows.renumbered(numbers))
    ids = StoredIds.of(snapshot)
    is_text = any(piece.type != "int64" and len(piece) for piece in ids.pieces(used))
    pieces = (piece for piece in ids.pieces(used) if len(piece))
    manifest["ids"] = [write_run(snapshot, pieces, count, is_text, first=True)]
    columns = {"mentions": Column.of("mentions", mentions[used])}
    manifest["mentions"] = write_layer(snapshot, "mentions", [], columns, {})
    for series in manifest["partitions"].values():
        _renumber_series(snapshot, series, used, numbers)
    manifest["origin"]["nodes"] = int(used[: manifest["origin"]["nodes"]].sum())
    manifest["numbers"], manifest["swept"], manifest["log"] = count, count - manifest["nodes"], []
    manifest["renumbered"] += 1


def _in_use(snapshot: Snapshot, used: Mask) -> Mask:
    for ref in snapshot.manifest["kept"]:
        for ends in read_rows(snapshot, ref)[:2]:
            used[ends] = True
    for name, series in snapshot.manifest["partitions"].items():
        for record in series["kept"]:
            labels = open_saved(snapshot, name, record).labels.whole()
            used[: len(labels)] |= labels >= 0
    return used


def _renumber_series(
    snapshot: Snapshot, series: PartitionSeries, used: Mask, numbers: Nodes
) -> None:
    layers = {
        path: _renumbered(snapshot, ref, used, numbers) for path, ref in series["layers"].items()
    }
    series["layers"] = {ref["path"]: ref for ref in layers.values()}
    for record in series["kept"]:
        record["layers"] = [layers[path]["path"] for path in record["layers"]]
        for name in filter(is_by_node, record["lengths"]):
            record["lengths"][name] = int(used[: record["lengths"][name]].sum())


def _renumbered(snapshot: Snapshot, ref: GroupRef, used: Mask, numbers: Nodes) -> GroupRef:
    old, new = snapshot.group(ref), snapshot.new_group("partition")
    for name in ref["arrays"]:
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
