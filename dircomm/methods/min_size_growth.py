"""How a small community grows when no neighbour has room for it."""

from itertools import pairwise

import numpy as np

from dircomm.arrays import Array, Floats, Mask, Nodes, distinct, runs_of
from dircomm.graph.base import NO_NODES, Graph, entries_of, every
from dircomm.kernels.union_find import link_pairs, number_trees
from dircomm.methods.base import Job
from dircomm.store.tables.layered_column import Column

Labels = Array | Column


def by_label(nodes: Nodes, labels: Labels) -> list[Nodes]:
    """Ascending nodes, in a group for each label."""
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    return [nodes[low:high] for low, high in pairwise(runs_of(labels[nodes]))]


def nodes_to_take(job: Job, labels: Labels, own: Nodes, pinned: Nodes) -> tuple[Nodes, bool]:
    """The nodes that the community of `own` should take over, and whether they are enough.

    Their communities stay connected and large enough. A whole component is enough.
    """
    own = first = _reach(job.graph, labels, own, NO_NODES)
    while len(own) < job.limits.least and len(near := _neighbours(job.graph, own)):
        seeds = near[np.sort(np.unique(labels[near], return_index=True)[1])]
        others = (_reach(job.graph, labels, seed, own) for seed in seeds[:, None])
        offers = (_spared(job, own, other, pinned) for other in others)
        if (taken := next(filter(len, offers), None)) is None:
            return np.setdiff1d(own, first), False
        own = distinct(own, taken)
    return np.setdiff1d(own, first), True


def _spared(job: Job, own: Nodes, other: Nodes, pinned: Nodes) -> Nodes:
    """What the `other` community can give: the nodes most drawn to `own`, or else all of it.

    With a node goes whatever only it joins to the rest.
    """
    nodes, (least, most) = distinct(own, other), job.limits
    these, those, weights = _entries_among(job.graph, nodes)
    strengths, stays = np.bincount(these, weights, len(nodes)), np.isin(nodes, other)
    must_stay = stays & np.isin(nodes, pinned)

    def without(node: int) -> Mask:
        rest, forest = stays & (every(len(nodes)) != node), every(len(nodes))
        inner = rest[these] & rest[those]
        link_pairs(forest, these[inner], those[inner])
        number_trees(forest)
        kept: Mask = rest & (forest == np.bincount(forest, rest).argmax())
        return kept

    def fits(kept: Mask) -> bool:
        size = np.count_nonzero(kept)
        return bool(size >= least and len(nodes) - size <= most and kept[must_stay].all())

    while np.count_nonzero(~stays) < least:
        pull = np.bincount(these, weights * ~stays[those], len(nodes)) * stays / strengths.clip(1)
        drawn = np.argsort(-pull, kind="stable")[: np.count_nonzero(pull)]
        if (kept := next(filter(fits, map(without, drawn)), None)) is None:
            if len(nodes) <= most and not must_stay.any():
                return other
            break
        stays = kept
    return np.setdiff1d(other, nodes[stays])


def _neighbours(graph: Graph, nodes: Nodes) -> Array:
    """The others next to these nodes, by falling weight."""
    blocks = map(entries_of, graph.blocks(nodes))
    _, others, weights = map(np.concatenate, zip(*blocks, strict=True))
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


def _entries_among(graph: Graph, nodes: Nodes) -> tuple[Nodes, Nodes, Floats]:
    """By their ends' places among these ascending nodes."""
    found = []
    for these, those, weights in map(entries_of, graph.blocks(nodes)):
        among = np.isin(those, nodes)
        ends = (nodes.searchsorted(end[among]).astype(np.int32) for end in (these, those))
        found.append((*ends, weights[among]))
    these, those, weights = map(np.concatenate, zip(*found, strict=True))
    return these, those, weights
