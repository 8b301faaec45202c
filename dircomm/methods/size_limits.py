"""Limits on the size of communities.

The cap is part of the rules by which nodes move. The least size is met afterwards: a small
community joins its best neighbour, and if none has room it takes some of a neighbour's nodes.
"""

import logging

import numpy as np

from dircomm import tuning
from dircomm.arrays import Nodes, sizes_of
from dircomm.engine.coarsening import coarsen, dense
from dircomm.engine.passes import community_totals, connected_pieces
from dircomm.engine.sweeps import derive_seed, settle
from dircomm.errors import InputError
from dircomm.graph.base import NO_NODES, every, where
from dircomm.methods.base import Job, Limits
from dircomm.methods.louvain import GainRule, state_of
from dircomm.methods.min_size_growth import by_label, nodes_to_take


class JoiningRule(GainRule):
    """A node that stands alone joins its best neighbour with room, even at a loss."""

    def __init__(self, job: Job, sizes: Nodes) -> None:
        super().__init__(job, only_alone=True, sizes=sizes)
        self.terms, self.density = self.terms._replace(margin=-np.inf), 0.0


def start_within(job: Job, start: Nodes | None) -> Nodes | None:
    """The start with its communities above the cap taken apart."""
    if not job.limits.has_cap:
        return start
    if job.pins is not None and (pinned := sizes_of(job.pins).max(initial=0)) > job.limits.most:
        raise InputError(
            f"--fixed pins {pinned:,} nodes to one community, above --max-size "
            f"{job.limits.most:.0f}. Pin fewer, or raise the limit."
        )
    if start is None:
        return None
    too_large = (sizes_of(start) > job.limits.most)[start]
    return dense(np.where(too_large, start.max() + 1 + job.singletons(), start))[0]


def too_small(job: Job, labels: Nodes, component: Nodes) -> list[Nodes]:
    """The nodes of each community that is below the limit, and is not a whole component."""
    least = np.minimum(sizes_of(component), job.limits.least)
    return by_label(where(sizes_of(labels)[labels] < least[component]), labels)


def grow_small(job: Job, labels: Nodes, small: list[Nodes]) -> int:
    """Let these communities take nodes from their neighbours. Count those that stay too small."""
    pinned, stranded = NO_NODES if job.pins is None else where(job.pins >= 0), 0
    for label, own in [(labels[own[0]], own) for own in small]:
        if (labels[own] == label).all():  # or another has taken it in
            taken, is_met = nodes_to_take(job, labels, own, pinned)
            labels[taken] = label
            stranded += not is_met
    return stranded


def joined(job: Job, labels: Nodes) -> Nodes:
    """Rounds on the graph of communities, in each of which the small ones join a neighbour."""
    graph, cells = job.graph, labels
    for number in range(tuning.MAX_LEVELS):
        sizes = sizes_of(labels)
        movable = sizes < job.limits.least
        if job.pins is not None:
            movable[labels[job.pins >= 0]] = False
        if not movable.any() or not graph.degrees.any():
            break
        totals = community_totals(job.engine, graph, cells, len(sizes))
        graph = coarsen(job.engine, graph, cells, totals)
        state, rule = state_of(job, graph, every(graph.size), sizes), JoiningRule(job, sizes)
        seed = derive_seed(job.seed, "joining", number)
        settle(job.engine, graph, state, rule, seed, movable=movable, sweeps=1)
        if np.array_equal(state.labels, every(graph.size)):
            break
        # One shard may have joined a community that another has moved away.
        cells = connected_pieces(job.engine, graph, [state.labels]).levels[0]
        labels = cells[labels]
    return labels


def tell_stranded(count: int, limits: Limits, must_answer: bool) -> None:
    if not count:
        return
    rival = f"--max-size={limits.most:.0f}" if limits.has_cap else "--fixed"
    message = (
        f"--min-size={limits.least} and {rival} could not both be met: {count:,} of the "
        "communities stay too small, as their neighbours have no room and no nodes to spare."
    )
    if not must_answer:
        raise InputError(f"{message} Widen the limits, or leave one out.")
    logging.getLogger("dircomm").warning("%s `dircomm detect` sets new limits.", message)
