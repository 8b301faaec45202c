"""The log of recent batches, from which an update learns what changed since its partition."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes, runs_of
from dircomm.store.manifest import Manifest
from dircomm.store.snapshot import Snapshot

_MAX_BATCHES = 128


class Changes(NamedTuple):
    """Distinct arcs whose weight went from `old` to `new`."""

    sources: Nodes
    targets: Nodes
    old: Floats
    new: Floats


def trim_log(manifest: Manifest) -> None:
    """Keep the batches that some partition has yet to see, while they are few and small.

    An update that is further behind makes a pass over the whole graph, which needs no log.
    """
    heads = [series["kept"][-1]["version"] for series in manifest["partitions"].values()]
    seen = min(heads, default=manifest["version"])
    log = [batch for batch in manifest["log"] if batch["version"] > seen][-_MAX_BATCHES:]
    limit = max(manifest["nodes"] // 4, 1 << 19)
    while sum(batch["segment"]["entries"] for batch in log) > limit:
        del log[0]
    manifest["log"] = log


def changes_since(snapshot: Snapshot, version: int) -> Changes | None:
    """The net changes after `version`, or None if the log does not reach back that far."""
    log = [batch for batch in snapshot.manifest["log"] if batch["version"] > version]
    if len(log) < snapshot.manifest["version"] - version:
        return None
    parts = [Changes(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))]
    for batch in log:
        read = snapshot.group(batch["segment"]["group"]).read
        sources = np.repeat(read("out/rows"), np.diff(read("out/indptr")))
        parts.append(Changes(sources, read("out/indices"), read("out/previous"), read("out/data")))
    sources, targets, old, new = (np.concatenate(column) for column in zip(*parts, strict=True))
    keys = sources.astype(np.int64) << 32 | targets
    order = np.argsort(keys, kind="stable")
    bounds = runs_of(keys[order])
    first, last = order[bounds[:-1]], order[bounds[1:] - 1]
    differs = old[first] != new[last]
    first, last = first[differs], last[differs]
    return Changes(sources[first], targets[first], old[first], new[last])
