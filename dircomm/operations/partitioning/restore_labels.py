"""Bringing back the labels of a graph that has been seen before, as after an undo."""

from itertools import takewhile

import numpy as np

from dircomm.arrays import Nodes
from dircomm.engine.memory_plan import Shape
from dircomm.engine.passes import components
from dircomm.engine.resources import Resources
from dircomm.engine.start_engine import open_engine
from dircomm.graph.stored import StoredGraph
from dircomm.measures.quality import community_weights
from dircomm.methods.base import Found, ties
from dircomm.methods.to_saved import as_saved
from dircomm.store.manifest import Entry
from dircomm.store.partitions import move_log
from dircomm.store.partitions.saved import Saved, open_saved
from dircomm.store.tables import paged_list
from dircomm.store.tables.layered_column import differing
from dircomm.store.transactions.snapshot import Snapshot


def seen_before(
    snapshot: Snapshot, name: str, resources: Resources, since: int | None
) -> Saved | None:
    """The newest partition of this very graph: a kept one, or one from the version `since` on."""
    manifest = snapshot.manifest
    series, state = manifest["partitions"][name], manifest["state"]
    for record in reversed(series["kept"]):
        if record["facts"]["state"] == state:
            return open_saved(snapshot, name, record).with_room(manifest["numbers"])
    if since is not None:
        oldest = max(since, series["moves_from"])
        history = paged_list.entries(snapshot, series["history"], True)
        for entry in takewhile(lambda entry: entry["version"] >= oldest, history):
            if (
                entry.get("state", 0 if entry["version"] == manifest["origin"]["version"] else None)
                == state
            ):
                return _from_moves(snapshot, name, resources, entry)
    return None


def suspects(before: Saved, after: Saved) -> tuple[Nodes, Nodes] | None:
    """The nodes and labels in which two versions may differ, if they have layers in common."""
    nodes = differing(before.labels, after.labels)
    labels = differing(before.columns["ids"], after.columns["ids"])
    return None if nodes is None or labels is None else (nodes, labels)


def _from_moves(snapshot: Snapshot, name: str, resources: Resources, entry: Entry) -> Saved:
    """Only the last level follows from the moves. Its totals take a pass."""
    manifest, graph = snapshot.manifest, StoredGraph(snapshot)
    newest = open_saved(snapshot, name, manifest["partitions"][name]["kept"][-1]).with_room(
        manifest["numbers"]
    )
    past = move_log.Past(
        snapshot, manifest["partitions"][name], newest.ids_of(newest.labels.whole())
    )
    communities = graph.live.select(past.as_of(entry["version"])[: manifest["numbers"]])
    ids, inverse = np.unique(communities, return_inverse=True)
    labels, pins = inverse.astype(np.int32), None
    if "pins" in newest.columns:
        pinned, first = ties(pins := graph.live.select(newest.columns["pins"].whole()))
        pins = pins if np.array_equal(labels[pinned], labels[first]) else None
    with open_engine(resources, Shape.of(manifest), snapshot) as engine:
        parts, weights = components(engine, graph), community_weights(engine, graph, labels)
    totals, inside = np.column_stack(weights[1:]), float(weights.inside.sum())
    found = Found(
        [labels], entry["converged"], totals, inside, weights.total, newest.facts["resolution"]
    )
    facts = {**newest.facts, "scale": graph.scale.number}
    saved = as_saved(found, {"component": parts.labels, "pins": pins}, facts, graph.live.spread)
    saved.columns["ids"].whole()[:] = ids
    saved.columns["born"].whole()[:] = move_log.born(snapshot, manifest["partitions"][name], ids)
    return saved
