"""Letting the nodes that came under store format 1 leave the graph, as a sync may need them to."""

import numpy as np

from dircomm.store.graph.batch_rows import BatchRows, RowKeeper, read_rows
from dircomm.store.graph.live_nodes import mentions_of, write_mentions
from dircomm.store.maintenance.compaction import keep_origin
from dircomm.store.manifest import edits
from dircomm.store.tables.layered_column import Column
from dircomm.store.tables.parquet_files import overlapping
from dircomm.store.transactions.snapshot import Snapshot


def release_origin(snapshot: Snapshot) -> None:
    """Inside a commit: give each a row of weight 0, and count the origin's rows as mentions."""
    if not snapshot.manifest.origin.nodes:  # a rival has released them
        return
    keep_origin(snapshot)
    origin, keeper = snapshot.manifest.origin, RowKeeper(snapshot)
    nodes = np.arange(origin.nodes, dtype=np.int32)
    keeper.add(BatchRows(nodes, nodes, np.zeros(origin.nodes)))
    snapshot.apply(edits.retire_origin, keeper.joined_to((), origin.version)[1])

    mentions = mentions_of(snapshot).whole()
    mentions[nodes] -= 1
    for ref in overlapping(snapshot.manifest.batch_rows, "version", 0, origin.version):
        rows = read_rows(snapshot, ref)
        for ends in rows.select(rows.version <= origin.version)[:2]:
            np.add.at(mentions, ends, 1)
    write_mentions(snapshot, Column.of("mentions", mentions, 0))
    snapshot.apply(edits.release_origin_nodes)
