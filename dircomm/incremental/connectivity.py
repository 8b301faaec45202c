"""Searches within one label, which cost what they find and not what the graph holds."""

import numpy as np

from dircomm.arrays import Array, Nodes, distinct, runs_of, sparse_zeros
from dircomm.graph.base import NO_NODES, Graph, where
from dircomm.kernels.local_connectivity import reach_out
from dircomm.kernels.rows import Rows
from dircomm.kernels.union_find import find_roots, link_pairs
from dircomm.store.tables.layered_column import Column

_MAX_STEPS = 12
Pairs = tuple[Nodes, Nodes]


def labels_at(rows: Rows, labels: Column) -> Pairs:
    """The labels of the rows' nodes, and those of their entries."""
    both = labels[np.concatenate([rows.nodes, rows.indices])]
    return both[: len(rows.nodes)], both[len(rows.nodes) :]


class _Search:
    """Trees that grow from seeds along the arcs within labels, and unite when they meet."""

    def __init__(self, graph: Graph, labels: Column, seeds: Nodes) -> None:
        self.graph, self.labels = graph, labels
        self.forest = sparse_zeros(graph.size, np.int32)
        self.seen, self.read = (sparse_zeros(graph.size, np.bool_) for _ in range(2))
        self.plant(seeds)

    def plant(self, nodes: Nodes) -> None:
        nodes = nodes[~self.seen[nodes]]
        self.forest[nodes], self.seen[nodes] = nodes, True

    def grow(self, nodes: Nodes) -> Nodes:
        """Read the rows of ascending nodes, and return the neighbours that are newly seen."""
        reached = [NO_NODES]
        for rows in self.graph.blocks(nodes):
            found, labels = np.empty(len(rows.indices), np.int32), labels_at(rows, self.labels)
            reached.append(found[: reach_out(rows, *labels, self.forest, self.seen, found)])
        self.read[nodes] = True
        return np.concatenate(reached)


def members(graph: Graph, labels: Column, wanted: Array, count: int, near: Nodes) -> Nodes:
    """The `count` nodes that have the `wanted` labels, ascending. Some should be among `near`."""
    if 64 * count < graph.size:
        found = [distinct(near[np.isin(labels[near], wanted)])]
        search = _Search(graph, labels, found[0])
        while len(found[-1]) and len(found) < _MAX_STEPS and sum(map(len, found)) < count:
            found.append(np.sort(search.grow(found[-1])))
        if sum(map(len, found)) == count:
            return distinct(*found)
    return where(np.isin(labels.whole(), wanted))


def suspects(labels: Column, finer: Column | None, cuts: Pairs, others: Nodes = NO_NODES) -> Nodes:
    """Seeds for `loose_pieces`: the ends of the cuts within labels, and some `others`.

    The labels of a `finer` level are known to be connected, so one seed in each is enough.
    """
    these, those = cuts
    doubtful = labels[these] == labels[those]
    if finer is None:
        return distinct(these[doubtful], those[doubtful], others)
    doubtful &= finer[these] != finer[those]
    seeds = distinct(these[doubtful], those[doubtful], others)
    return np.sort(seeds[np.unique(finer[seeds], return_index=True)[1]])


def loose_pieces(
    graph: Graph, labels: Column, seeds: Nodes, ties: Pairs | None = None
) -> tuple[Nodes, Array]:
    """The ascending nodes that must leave for each label to be connected, and their pieces, from 0.

    A label that has fallen apart must have a seed in every piece. Each label's largest search
    rests, so the cost follows the smaller pieces. `ties` join nodes whatever the arcs.
    """
    if ties:
        tied = np.isin(labels[ties[0]], labels[seeds])
        ties = ties[0][tied], ties[1][tied]
        seeds = distinct(seeds, ties[0])
    _, owner, count = np.unique(labels[seeds], return_inverse=True, return_counts=True)
    known = seeds[count[owner] > 1]
    if not len(known):
        return NO_NODES, NO_NODES
    search, steps = _Search(graph, labels, seeds), 0
    if ties:
        link_pairs(search.forest, *ties)

    while True:
        roots, unread = np.empty_like(known), ~search.read[known]
        find_roots(search.forest, known, roots)
        trailing, contested = _trailing(labels, roots, unread)
        growing = np.sort(known[trailing & unread])
        if not len(growing):
            order = np.argsort(known[trailing])
            return known[trailing][order], np.unique(roots[trailing], return_inverse=True)[1][order]
        known, steps = known[contested], steps + 1
        if steps == _MAX_STEPS:  # long paths: reading the labels whole takes fewer steps
            known = where(np.isin(labels.whole(), labels[known]))
            search.plant(known)
            growing = known[~search.read[known]]
        known = np.concatenate([known, search.grow(growing)])


def _trailing(labels: Column, roots: Nodes, unread: Array) -> tuple[Array, Array]:
    """Which nodes are outside their label's leading search, and which share a label with such.

    The leader is the largest search that can still grow, or else the largest.
    """
    searches, search, sizes = np.unique(roots, return_inverse=True, return_counts=True)
    finished, owners = np.bincount(search, unread) == 0, labels[searches]
    order = np.lexsort((-sizes, finished, owners))
    bounds = runs_of(owners[order])
    trailing, contested = np.ones((2, len(searches)), np.bool_)
    trailing[order[bounds[:-1]]] = False
    contested[order[bounds[:-1]]] = np.diff(bounds) > 1
    return trailing[search], contested[search]
