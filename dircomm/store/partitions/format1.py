"""Reading the partitions of store format 1, which kept them in another shape."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.store.manifest import Entry
from dircomm.store.partitions import move_log
from dircomm.store.transactions.snapshot import Snapshot


def load(
    snapshot: Snapshot, name: str, record: Mapping[str, Any]
) -> tuple[dict[str, Array], Entry, Nodes | None]:
    """A record's columns and facts as format 2 has them, and the nodes that changed."""
    group, facts = snapshot.group(record["group"]), dict(record["facts"])
    arrays: dict[str, Array] = {}
    for place, key in enumerate(record["columns"]):
        column = snapshot.group(record.get("base", record["group"])).read(key)
        if "base" in record:
            column = np.concatenate([column, np.full(record["nodes"] - len(column), -1, np.int32)])
            nodes = group.held("patched")
            column[nodes] = group.read("patch", place * len(nodes), (place + 1) * len(nodes))
        arrays[key] = column.view(np.float32) if key in ("shares", "agreement") else column
    ids, totals = group.read("ids"), group.read("totals").reshape(-1, 2)
    levels = [arrays[f"level_{k}"] for k in range(facts["levels"])]
    arrays |= {
        "ids": ids,
        "sizes": sizes_of(levels[-1], len(ids)),
        "out_strength": totals[:, 0].copy(),
        "in_strength": totals[:, 1].copy(),
        "born": move_log.born(snapshot, snapshot.manifest["partitions"][name], ids),
        "last_changed": np.full(len(ids), record["version"], np.int32),  # at the latest
        "component_sizes": sizes_of(arrays["component"]),
    }
    facts["chance"] = float(totals[:, 0] @ totals[:, 1])
    facts["unused"] = [int(level.max()) + 1 for level in levels[:-1]]
    return arrays, facts, np.sort(group.read("changed")) if "changed" in group else None
