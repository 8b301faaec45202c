"""Reading the partitions of store format 1, which kept them in another shape."""

from dataclasses import replace

import numpy as np

from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.store.manifest import PartitionRecord
from dircomm.store.manifest.entries import Facts
from dircomm.store.partitions import move_log
from dircomm.store.transactions.snapshot import Snapshot


def load(
    snapshot: Snapshot, name: str, record: PartitionRecord
) -> tuple[dict[str, Array], Facts, Nodes | None]:
    """A record's columns and facts as format 2 has them, and the nodes that changed."""
    series, facts = snapshot.manifest.partitions[name], record.facts
    base, group = (snapshot.group(series.layers[record.layers[k]]) for k in (0, -1))
    arrays: dict[str, Array] = {}
    for place, key in enumerate(record.format1_columns or ()):
        column = base.read(key)
        if base is not group:
            column = np.concatenate([column, np.full(facts.nodes - len(column), -1, np.int32)])
            nodes = group.held("patched")
            column[nodes] = group.read("patch", place * len(nodes), (place + 1) * len(nodes))
        arrays[key] = column.view(np.float32) if key in ("shares", "agreement") else column
    ids, totals = group.read("ids"), group.read("totals").reshape(-1, 2)
    levels = [arrays[f"level_{k}"] for k in range(facts.levels)]
    arrays |= {
        "ids": ids,
        "sizes": sizes_of(levels[-1], len(ids)),
        "out_strength": totals[:, 0].copy(),
        "in_strength": totals[:, 1].copy(),
        "born": move_log.born(snapshot, series, ids),
        "last_changed": np.full(len(ids), record.version, np.int32),  # at the latest
        "component_sizes": sizes_of(arrays["component"]),
    }
    unused = tuple(int(level.max()) + 1 for level in levels[:-1])
    facts = replace(facts, chance=float(totals[:, 0] @ totals[:, 1]), unused=unused)
    return arrays, facts, np.sort(group.read("changed")) if "changed" in group else None
