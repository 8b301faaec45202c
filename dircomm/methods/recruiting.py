"""How a small community grows when no neighbour has room for it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dircomm.arrays import Array, Nodes, distinct, runs_of
from dircomm.graph.base import NO_NODES, Graph, entries_of, every
from dircomm.kernels.forest import link_pairs, number_trees
from dircomm.methods.base import Job
from dircomm.store.columns import Column

Labels = Array | Column


def by_label(nodes: Nodes, labels: Labels) -> list[Nodes]:
    """Ascending nodes, in a group for each label."""
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    return [nodes[low:high] for low, high in pairwise(runs_of(labels[nodes]))]


def recruits(job: Job, labels: Labels, own: Nodes, pinned: Nodes) -> tuple[Nodes, bool]:
    """The nodes that the community of `own` should take over, and whether they are enough.

    Their communities stay connected and large enough. A whole component is enough.
    """
    own = first = _reach(job.graph, labels, own, NO_NODES)
    while len(own) < job.limits.least and len(near := _neighbours(job.graph, own)):
        options = (taken for node in near for taken in _with(job, labels, node, own))
        fitting = (
            taken
            for taken in options
            if len(own) + len(taken) <= job.limits.most and not np.isin(taken, pinned).any()
        )
        if (taken := next(fitting, None)) is None:
            return np.setdiff1d(own, first), False
        own = distinct(own, taken)
    return np.setdiff1d(own, first), True


def _with(job: Job, labels: Labels, node: int, own: Nodes) -> Iterator[Nodes]:
    """What may go with a node: what only it joins to its community, or else all of that."""
    seed = np.array([node], np.int32)
    whole = _reach(job.graph, labels, seed, own)
    if len(rest := whole[whole != node]) >= job.limits.least:
        pieces = _pieces(job.graph, rest)
        if len(kept := rest[pieces == np.bincount(pieces).argmax()]) >= job.limits.least:
            yield np.setdiff1d(whole, kept)
    yield whole


def _neighbours(graph: Graph, nodes: Nodes) -> Array:
    """The others next to these nodes, by falling weight."""
    _, others, weights = map(
        np.concatenate, zip(*map(entries_of, graph.blocks(nodes)), strict=True)
    )
    outside = ~np.isin(others, nodes)
    near, places = np.unique(others[outside], return_inverse=True)
    return near[np.argsort(-np.bincount(places, weights[outside]), kind="stable")]


def _reach(graph: Graph, labels: Labels, seeds: Nodes, barred: Nodes) -> Nodes:
    """The ascending nodes that are joined to the seeds within their label."""
    label, found, new = labels[seeds[:1]], seeds, seeds
    while len(new):
        near = distinct(NO_NODES, *(distinct(entries_of(rows)[1]) for rows in graph.blocks(new)))
        new = np.setdiff1d(near[labels[near] == label], distinct(found, barred))
        found = distinct(found, new)
    return found


def _pieces(graph: Graph, nodes: Nodes) -> Nodes:
    """The connected piece of each of these ascending nodes, by the arcs among them."""
    forest = every(len(nodes))
    for these, those, _ in map(entries_of, graph.blocks(nodes)):
        among = np.isin(those, nodes)
        link_pairs(forest, *(nodes.searchsorted(e[among]).astype(np.int32) for e in (these, those)))
    number_trees(forest)
    return forest
