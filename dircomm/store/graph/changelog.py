"""The log of recent versions, from which a job learns what has changed since it last looked."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes, distinct, pairs_of, runs_of
from dircomm.store.manifest import logged_entries
from dircomm.store.transactions.commit_chain import load_manifest
from dircomm.store.transactions.snapshot import Snapshot


class Changes(NamedTuple):
    """Sorted, distinct arcs whose weight went from `old` to `new`."""

    sources: Nodes
    targets: Nodes
    old: Floats
    new: Floats
    flipped: Nodes
    """The nodes that may have come or gone."""

    @property
    def weight(self) -> float:
        return float(np.abs(self.new - self.old).sum())


def changes_since(snapshot: Snapshot, version: int, commit: int | None = None) -> Changes | None:
    """The net changes after `version`, or None if the log does not reach back that far.

    A job that has held its lease since `commit` can also read the logs of all manifests since.
    """
    manifest = snapshot.manifest
    known = {item.version: item for item in manifest.changelog}
    for between in range(commit + 1, manifest.commit) if commit is not None else ():
        known |= {item.version: item for item in load_manifest(snapshot.backend, between).changelog}
    wanted = range(version + 1, manifest.version + 1)
    log = [known[number] for number in wanted if number in known]
    if len(log) < len(wanted) or logged_entries(log) > manifest.changelog_limit:
        return None
    nobody = np.empty(0, np.int32)
    parts = [(nobody, nobody, np.empty(0), np.empty(0))]
    for segment in (segment for item in log for segment in item.segments):
        read = snapshot.group(segment.group).read
        sources = np.repeat(read("out/rows"), np.diff(read("out/indptr")))
        parts.append((sources, read("out/indices"), read("out/previous"), read("out/data")))
    sources, targets, old, new = (np.concatenate(column) for column in zip(*parts, strict=True))
    keys = pairs_of(sources, targets)
    order = np.argsort(keys, kind="stable")
    bounds = runs_of(keys[order])
    first, last = order[bounds[:-1]], order[bounds[1:] - 1]
    differs = old[first] != new[last]
    first, last = first[differs], last[differs]
    flips = (snapshot.group(item.flipped).read("flipped") for item in log if item.flipped)
    return Changes(sources[first], targets[first], old[first], new[last], distinct(nobody, *flips))
