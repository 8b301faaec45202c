"""Keeping the least size through an update."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dircomm import tuning
from dircomm.arrays import Array, Nodes, distinct
from dircomm.engine.sweeps import derive_seed
from dircomm.graph.base import NO_NODES, entries_of
from dircomm.incremental.community_totals import CommunityTotals
from dircomm.incremental.merges import merge
from dircomm.methods.base import Job
from dircomm.methods.min_size_growth import by_label, nodes_to_take
from dircomm.methods.size_limits import tell_stranded

Move = Callable[[Nodes, Array], None]


def enlarge(job: Job, totals: CommunityTotals, near: Nodes, pinned: Nodes, move: Move) -> None:
    """Bring communities up to the least size. Each that may be too small has a node in `near`.

    `move` takes single nodes to other labels, and mends the finer levels.
    """
    labels, stranded = totals.labels, 0

    def wanting(nodes: Nodes) -> Nodes:
        return nodes[totals.sizes[labels[nodes]] < job.limits.least]

    near = distinct(near[labels[near] >= 0], pinned)
    for number in range(tuning.MAX_LEVELS):
        small = np.setdiff1d(labels[near := wanting(near)], labels[pinned])
        step = replace(job, seed=derive_seed(job.seed, number))
        if not merge(step, totals, small, near, forced=True):
            break
    for seeds in _bordering(job, totals, wanting(near)):
        if len(seeds := wanting(seeds)):
            taken, is_met = nodes_to_take(job, labels, seeds, pinned)
            if len(taken):
                move(taken, np.repeat(labels[seeds[:1]], len(taken)))
            stranded += not is_met
    tell_stranded(stranded, job.limits, must_answer=True)


def _bordering(job: Job, totals: CommunityTotals, near: Nodes) -> list[Nodes]:
    """The nodes of each community among `near` that is not a whole component."""
    labels = totals.labels
    nodes = totals.members(distinct(labels[near]), near)
    bordering = [NO_NODES]
    for these, those, _ in map(entries_of, job.graph.blocks(nodes)):
        bordering.append(labels[these[labels[these] != labels[those]]])
    return by_label(nodes[np.isin(labels[nodes], distinct(*bordering))], labels)
