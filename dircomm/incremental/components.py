"""Joining and parting the weakly connected components after a batch."""

from dataclasses import replace

import numpy as np

from dircomm.arrays import Array, Nodes, distinct
from dircomm.graph.base import Graph, every
from dircomm.incremental.connectivity import Pairs, loose_pieces, members, suspects
from dircomm.kernels.union_find import link_pairs, number_trees
from dircomm.store.partitions.saved import SavedPartition


def update_components(
    graph: Graph,
    saved: SavedPartition,
    new: Nodes,
    gone: Nodes,
    added: Pairs,
    cuts: Pairs,
    bereft: Nodes,
) -> None:
    """The communities are up to date. `bereft` are the nodes that had an arc with a gone one."""
    component, sizes = saved.columns["component"], saved.columns["component_sizes"]

    def move(nodes: Nodes, labels: Array) -> None:
        if not len(nodes):
            return
        both, signs = np.concatenate([component[nodes], labels]), np.repeat([-1, 1], len(nodes))
        touched = distinct(both[both >= 0])
        before = int(np.count_nonzero(sizes[touched]))
        sizes.add(both[both >= 0], signs[both >= 0])
        growth = int(np.count_nonzero(sizes[touched])) - before
        saved.facts = replace(saved.facts, components=saved.facts.components + growth)
        component[nodes] = labels

    move(gone, np.full(len(gone), -1))
    if len(new) or saved.facts.components > 1:
        move(*_joining(graph, saved, new, added, np.concatenate([*added, *cuts, bereft])))
    connected = None if "pins" in saved.columns else saved.labels
    nodes, pieces = loose_pieces(graph, component, suspects(component, connected, cuts, bereft))
    move(nodes, sizes.length + pieces)


def _joining(
    graph: Graph, saved: SavedPartition, new: Nodes, added: Pairs, near: Nodes
) -> tuple[Nodes, Array]:
    """The nodes that take another component's label, the largest one's, and those labels."""
    component, sizes = saved.columns["component"], saved.columns["component_sizes"]
    unused = sizes.length

    def labelled(ends: Nodes) -> Array:
        known = component[ends] if unused > 1 else 0
        return np.where(np.isin(ends, new), unused + new.searchsorted(ends), known)

    these, those = map(labelled, added)
    these, those = these[these != those], those[these != those]
    labels = distinct(these, those, unused + np.arange(len(new)))
    counts = np.pad(sizes[labels[labels < unused]], (0, len(new)))
    by_size = np.argsort(-counts, kind="stable")
    rank, forest = np.argsort(by_size).astype(np.int32), every(len(labels))
    link_pairs(forest, rank[labels.searchsorted(these)], rank[labels.searchsorted(those)])
    leaders = labels[by_size[forest == every(len(labels))]]
    leaders[leaders >= unused] = unused + np.arange((leaders >= unused).sum())
    number_trees(forest)
    targets = leaders[forest[rank]]
    leaving = (targets != labels) & (labels < unused)
    old = new[:0]
    if leaving.any():
        old = members(graph, component, labels[leaving], int(counts[leaving].sum()), near)
    places = labels.searchsorted(np.concatenate([component[old], unused + np.arange(len(new))]))
    return np.concatenate([old, new]), targets[places]
