"""From an older store format to the current one, in one commit that rewrites no arc."""

import numpy as np

from dircomm.store.graph import ledger
from dircomm.store.graph.live_nodes import write_mentions
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.manifest import GroupRef, edits
from dircomm.store.manifest.edits import ConflictError
from dircomm.store.partitions.move_log import note_moves
from dircomm.store.partitions.saved import SavedPartition, open_saved, write_record
from dircomm.store.tables import paged_list
from dircomm.store.tables.layered_column import Column
from dircomm.store.transactions.snapshot import Snapshot


def migrate(snapshot: Snapshot) -> None:
    """Inside a commit: the batches of format 1 become the origin.

    That is one batch, which names every node and cannot be undone.
    """
    if snapshot.manifest.format != 1:
        raise ConflictError
    old, ids = snapshot.manifest, StoredIds.of(snapshot)
    for name in old.partitions:
        _migrate_series(snapshot, name)
    if old.numbers:
        run = write_run(snapshot, ids.pieces(), old.numbers, ids.is_text, first=True)
        snapshot.apply(edits.merge_id_runs, old.ids, run)
        write_mentions(snapshot, Column.of("mentions", np.ones(old.numbers, np.int64)))
    keys = ledger.indexed(snapshot, paged_list.entries(snapshot, old.ledger))
    snapshot.apply(edits.set_ledger, old.ledger, keys)
    snapshot.apply(edits.leave_format1, _new_nodes(snapshot))
    snapshot.apply(edits.raise_format)


def _new_nodes(snapshot: Snapshot) -> GroupRef | None:
    """List them, so that a partition that is behind can still catch up without a pass."""
    manifest = snapshot.manifest
    if not manifest.changelog:
        return None
    oldest = min((series.newest.facts.nodes for series in manifest.partitions.values()), default=0)
    group = snapshot.new_group("flipped")
    group.put("flipped", np.arange(oldest, manifest.numbers, dtype=np.int32))
    return group.close()


def _migrate_series(snapshot: Snapshot, name: str) -> None:
    """Each record becomes a patch on the one before, and their differences become moves."""
    for place, record in enumerate(snapshot.manifest.partitions[name].records):
        saved = open_saved(snapshot, name, record)
        if place:
            before = open_saved(
                snapshot, name, snapshot.manifest.partitions[name].records[place - 1]
            )
            before.with_room(saved.labels.length)
            old, new = (one.ids_of(one.labels.whole()) for one in (before, saved))
            nodes = np.flatnonzero(old != new).astype(np.int32)
            note_moves(snapshot, name, record.version, nodes, old[nodes])
            saved = _as_patch(before, saved)
        write_record(snapshot, name, saved)


def _as_patch(before: SavedPartition, saved: SavedPartition) -> SavedPartition:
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
    return SavedPartition(before.columns, saved.facts, before.layers, saved.changed)
