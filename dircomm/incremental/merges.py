"""Merging the communities that a batch has drawn together.

The rows of the graph of communities are built on demand, for the communities whose links grew most
against what a merge would cost. Saving that whole graph would cost an update more than its batch.
"""

import numpy as np

from dircomm import tuning
from dircomm.arrays import Array, Floats, Nodes, distinct, offsets_of, pairs_of
from dircomm.engine.sweeps import settle
from dircomm.graph.base import NO_NODES, entries_of, every
from dircomm.graph.in_memory import MemoryGraph
from dircomm.incremental.community_totals import Books
from dircomm.incremental.connectivity import members
from dircomm.kernels.rows import Rows
from dircomm.methods.base import Job
from dircomm.methods.louvain import GainRule, state_of
from dircomm.methods.size_limits import JoiningRule
from dircomm.size_constants import BLOCK_ENTRIES

Links = tuple[Nodes, Nodes, Floats]


def merge_targets(
    job: Job, books: Books, arcs: int, pinned: Nodes, links: Links, seed: int
) -> tuple[Nodes, Array]:
    """The ascending nodes of communities that join others, and those. The `links` have grown."""
    chosen = _candidates(job, books, arcs, pinned, links)
    return joins(job, books, chosen, np.concatenate(links[:2]), seed, forced=False)


def joins(
    job: Job, books: Books, chosen: Array, near: Nodes, seed: int, forced: bool
) -> tuple[Nodes, Array]:
    """The same for the `chosen` communities, which have nodes among `near`.

    If it is `forced`, each joins its best neighbour with room, even at a loss.
    """
    if not len(chosen):
        return NO_NODES, NO_NODES
    labels, parts = books.labels, []
    nodes = members(job.graph, labels, chosen, int(books.sizes[chosen].sum()), near)
    for rows in job.graph.blocks(nodes):
        own, others, weights = entries_of(rows)
        own, others = labels[own], labels[others]
        parts.append(_summed(pairs_of(own, others)[own != others], weights[own != others]))
    pairs, weights = _summed(*map(np.concatenate, zip(*parts, strict=True)))
    known = distinct(chosen, pairs & 0xFFFFFFFF)
    indptr = offsets_of(np.bincount(known.searchsorted(pairs >> 32), minlength=len(known)))
    indices = known.searchsorted(pairs & 0xFFFFFFFF).astype(np.int32)
    places, targets, totals = every(len(known)), every(len(known)), books.totals(known)
    coarse = Rows(
        places, places, indptr[:-1], indptr[1:], indptr[1:], indices, weights, 1.0, totals
    )
    # A community that another has joined stays put, so whatever merges is connected.
    graph, sizes = MemoryGraph(coarse), books.sizes[known] if job.needs_sizes else NO_NODES
    rule = JoiningRule(job, sizes) if forced else GainRule(job, only_alone=True, sizes=sizes)
    settle(job.engine, graph, state_of(job, graph, targets, sizes), rule, seed, sweeps=1)
    new = known[targets[known.searchsorted(old := labels[nodes])]]
    return nodes[new != old], new[new != old]


def _summed(keys: Array, weights: Floats) -> tuple[Array, Floats]:
    keys, places = np.unique(keys, return_inverse=True)
    return keys, np.bincount(places, weights, len(keys)).astype(np.float64)


def _candidates(job: Job, books: Books, arcs: int, pinned: Nodes, links: Links) -> Array:
    """The lighter community of each promising pair, ascending."""
    these, those = books.labels[links[0]], books.labels[links[1]]
    these, those, growth = (column[these != those] for column in (these, those, links[2]))
    known = distinct(these, those)
    these, those, totals = known.searchsorted(these), known.searchsorted(those), books.totals(known)
    mass = np.where(np.isin(known, books.labels[pinned]), np.inf, totals.sum(axis=1))
    swap = (mass[these] > mass[those]) | ((mass[these] == mass[those]) & (these > those))
    light, heavy = np.where(swap, those, these), np.where(swap, these, those)
    keep = mass[light] < np.inf
    pairs, growth = _summed(pairs_of(light[keep], heavy[keep]), growth[keep])
    light, heavy = pairs >> 32, pairs & 0xFFFFFFFF
    totals = np.column_stack([totals, books.sizes[known]])
    lighter, heavier = totals[light], totals[heavy]
    masses = job.objective.pairs(lighter, heavier) + job.objective.pairs(heavier, lighter)
    promise = np.zeros(len(known))
    np.maximum.at(promise, light, growth / np.maximum(job.density * masses, 1.0))
    order = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
    entries = np.maximum(mass[order] * arcs / job.whole.weight, 2 * books.sizes[known[order]])
    likely = (promise[order] >= tuning.LIKELY_MERGE) & (np.cumsum(entries) <= BLOCK_ENTRIES)
    free = min(tuning.MERGE_ENTRIES, tuning.MERGE_ENTRIES_PER_ARC * len(links[0]))
    return np.sort(known[order[likely | (np.cumsum(entries) <= free)]])
