"""Bringing back the labels of a graph that has been seen before, as after an undo."""

from dataclasses import replace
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
from dircomm.methods.to_saved import as_saved, options_of
from dircomm.store.manifest.entries import HistoryEntry
from dircomm.store.partitions import move_log
from dircomm.store.partitions.saved import SavedPartition, open_saved, rewinder
from dircomm.store.tables import paged_list
from dircomm.store.tables.layered_column import differing
from dircomm.store.transactions.snapshot import Snapshot


def seen_before(
    snapshot: Snapshot, name: str, resources: Resources, since: int | None
) -> SavedPartition | None:
    """The newest partition of this very graph: a kept one, or one from the version `since` on."""
    manifest = snapshot.manifest
    series, state = manifest.partitions[name], manifest.state
    for record in reversed(series.records):
        if record.facts.state == state:
            return open_saved(snapshot, name, record).with_room(manifest.numbers)
    if since is not None:
        oldest = max(since, series.moves_from)
        history = paged_list.entries(snapshot, series.history, True)
        for entry in takewhile(lambda entry: entry.version >= oldest, history):
            is_origin = entry.state is None and entry.version == manifest.origin.version
            if (0 if is_origin else entry.state) == state:
                return _from_moves(snapshot, name, resources, entry)
    return None


def suspects(before: SavedPartition, after: SavedPartition) -> tuple[Nodes, Nodes] | None:
    """The nodes and labels in which two versions may differ, if they have layers in common."""
    nodes = differing(before.labels, after.labels)
    labels = differing(before.columns["ids"], after.columns["ids"])
    return None if nodes is None or labels is None else (nodes, labels)


def _from_moves(
    snapshot: Snapshot, name: str, resources: Resources, entry: HistoryEntry
) -> SavedPartition:
    """Only the last level follows from the moves. Its totals take a pass."""
    manifest, graph = snapshot.manifest, StoredGraph(snapshot)
    newest = open_saved(snapshot, name, manifest.partitions[name].newest).with_room(
        manifest.numbers
    )
    past = rewinder(snapshot, name)
    communities = graph.live.select(past.as_of(entry.version)[: manifest.numbers])
    ids, inverse = np.unique(communities, return_inverse=True)
    labels, pins = inverse.astype(np.int32), None
    if "pins" in newest.columns:
        pinned, first = ties(pins := graph.live.select(newest.columns["pins"].whole()))
        pins = pins if np.array_equal(labels[pinned], labels[first]) else None
    with open_engine(resources, Shape.of(manifest), snapshot) as engine:
        parts, weights = components(engine, graph), community_weights(engine, graph, labels)
    totals, inside = np.column_stack(weights[1:]), float(weights.inside.sum())
    found = Found([labels], entry.converged, totals, inside, weights.total, newest.facts.resolution)
    by_node, earlier = {"component": parts.labels, "pins": pins}, newest.facts
    saved = as_saved(found, by_node, options_of(earlier), earlier.version, graph.live.spread)
    saved.facts = replace(
        saved.facts,
        scale=graph.scale.number,
        auto_resolution=earlier.auto_resolution,
        run=earlier.run,
    )
    saved.columns["ids"].whole()[:] = ids
    saved.columns["born"].whole()[:] = move_log.born(snapshot, manifest.partitions[name], ids)
    return saved
