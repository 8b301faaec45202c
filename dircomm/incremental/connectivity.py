"""Finding what has come loose from its community, by searching outwards from the damage."""

import numpy as np

from dircomm.arrays import Array, Nodes, runs_of
from dircomm.graph.base import NO_NODES, Graph, every, where
from dircomm.kernels.forest import find_roots, link_pairs
from dircomm.kernels.mending import reach_out
from dircomm.methods.base import ties

_MAX_STEPS = 12


def loose_pieces(
    graph: Graph, labels: Nodes, seeds: Nodes, pins: Nodes | None = None
) -> tuple[Nodes, Array]:
    """The nodes that must leave for each label to be connected, and their pieces, numbered from 0.

    A label that has fallen apart must have a seed in every piece. Searches grow from the seeds and
    unite when they meet. Each label's largest search rests, so the cost follows the smaller pieces.
    The nodes that are pinned to one group count as joined.
    """
    known = np.unique(seeds)
    if pins is not None and len(known):
        known = np.union1d(known, where((pins >= 0) & np.isin(labels, labels[known])))
    _, owner, count = np.unique(labels[known], return_inverse=True, return_counts=True)
    known = known[count[owner] > 1]
    if not len(known):
        return NO_NODES, NO_NODES
    forest, (seen, read) = every(graph.size), np.zeros((2, graph.size), np.bool_)
    seen[known] = True
    if pins is not None:
        link_pairs(forest, *ties(pins))

    steps = 0
    while True:
        roots = np.empty_like(known)
        find_roots(forest, known, roots)
        trailing, contested = _trailing(labels, roots, ~read[known])
        unread = np.sort(known[trailing & ~read[known]])
        if not len(unread):
            return known[trailing], np.unique(roots[trailing], return_inverse=True)[1]
        known, steps = known[contested], steps + 1
        if steps == _MAX_STEPS:  # long paths: reading the labels whole takes fewer steps
            known = where(np.isin(labels, labels[known]))
            seen[known], unread = True, known[~read[known]]
        reached = [known]
        for rows in graph.blocks(unread):
            found = np.empty(min(len(rows.indices), graph.size), np.int32)
            reached.append(found[: reach_out(rows, labels, forest, seen, found)])
        read[unread], known = True, np.concatenate(reached)


def _trailing(labels: Nodes, roots: Nodes, unread: Array) -> tuple[Array, Array]:
    """Which nodes are outside their label's leading search, and which share a label with such.

    The leader is the largest search that can still grow, or else the largest.
    """
    searches, search, sizes = np.unique(roots, return_inverse=True, return_counts=True)
    finished = np.bincount(search, unread) == 0
    order = np.lexsort((-sizes, finished, labels[searches]))
    bounds = runs_of(labels[searches[order]])
    trailing, contested = np.ones((2, len(searches)), np.bool_)
    trailing[order[bounds[:-1]]] = False
    contested[order[bounds[:-1]]] = np.diff(bounds) > 1
    return trailing[search], contested[search]
