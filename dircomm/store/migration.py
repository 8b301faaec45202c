"""From store format 1 to format 2, in one commit that rewrites no arc."""

import numpy as np

from dircomm.store.graph import ledger
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.manifest import FORMAT, Manifest, PartitionSeries
from dircomm.store.partitions.move_log import note_moves
from dircomm.store.partitions.saved import Saved, open_saved, write_record
from dircomm.store.partitions.series import retain
from dircomm.store.tables import paged_list
from dircomm.store.tables.layered_column import Column, write_layer
from dircomm.store.transactions.snapshot import Snapshot


def migrate(snapshot: Snapshot) -> None:
    """Its batches become the origin: one batch, which names every node and cannot be undone."""

    def change(manifest: Manifest) -> None:
        if manifest["format"] == FORMAT:
            return
        ids, numbers = StoredIds.of(snapshot), manifest["numbers"]
        for name, series in manifest["partitions"].items():
            _migrate_series(snapshot, name, series)
        if numbers:
            manifest["ids"] = [write_run(snapshot, ids.pieces(), numbers, ids.is_text, first=True)]
            ones = {"mentions": Column.of("mentions", np.ones(numbers, np.int64))}
            manifest["mentions"] = write_layer(snapshot, "mentions", [], ones, {})
        manifest["origin"]["segments"] = list(manifest["segments"])
        types = {s["group"]["arrays"]["out/data"]["dtype"] for s in manifest["segments"]}
        manifest["whole_weight"] = manifest["total_weight"] if types <= {"uint8"} else None
        ledger.index(snapshot, paged_list.entries(snapshot, manifest["ledger"]))
        _log_new_nodes(snapshot)
        manifest["format"] = FORMAT
        retain(manifest, manifest["keep"])

    if snapshot.manifest["format"] != FORMAT:
        snapshot.commit(change)


def _log_new_nodes(snapshot: Snapshot) -> None:
    """So that a partition that is behind can still catch up without a pass."""
    manifest = snapshot.manifest
    if manifest["log"]:
        group = snapshot.new_group("flipped")
        oldest = min(
            series["kept"][-1]["facts"]["nodes"] for series in manifest["partitions"].values()
        )
        group.put("flipped", np.arange(oldest, manifest["numbers"], dtype=np.int32))
        manifest["log"][-1]["flipped"] = group.close()


def _migrate_series(snapshot: Snapshot, name: str, series: PartitionSeries) -> None:
    """Each record becomes a patch on the one before, and their differences become moves."""
    for place, record in enumerate(series["kept"]):
        saved = open_saved(snapshot, name, record)
        if place:
            before = open_saved(snapshot, name, series["kept"][place - 1])
            before.with_room(saved.labels.length)
            old, new = (one.ids_of(one.labels.whole()) for one in (before, saved))
            nodes = np.flatnonzero(old != new).astype(np.int32)
            note_moves(snapshot, series, record["version"], nodes, old[nodes])
            saved = _as_patch(before, saved)
        series["kept"][place] = write_record(snapshot, series, saved)
    series["moves_from"] = series["kept"][0]["version"]


def _as_patch(before: Saved, saved: Saved) -> Saved:
    shrinks = any(
        len(saved.columns[k].whole()) < c.length
        for k, c in before.columns.items()
        if k in saved.columns
    )
    if shrinks or before.columns.keys() != saved.columns.keys():
        return saved
    for name, column in before.columns.items():
        values = saved.columns[name].whole()
        column.length = len(values)
        places = np.flatnonzero(column.whole() != values)
        column[places] = values[places]
    return Saved(before.columns, saved.facts, before.layers, saved.changed)
