"""Stage 2: forming a core from each leader and its closest followers."""

from collections.abc import Sequence

import numpy as np

from dircomm import tuning
from dircomm.arrays import Floats, Mask, Nodes
from dircomm.engine.passes import over_blocks
from dircomm.graph.base import Graph, where
from dircomm.kernels.expansion_leaders import choose_leaders, outrank_neighbours, share_neighbours
from dircomm.methods.base import Job
from dircomm.methods.expansion.by_node import by_node

FREE = 0
"""The label of the nodes that are in no community."""


def free_nodes(job: Job, labels: Nodes) -> Mask:
    free: Mask = (labels == FREE) & (job.graph.degrees > 0)
    return free


def form_cores(job: Job, labels: Nodes, ranks: Nodes) -> None:
    """Give new labels to cores of free nodes.

    In each round every free node that outranks its free neighbours leads. That is the paper's
    walk down the ranking, taken wherever one step does not wait for another.
    """
    engine, graph, nobody = job.engine, job.graph, np.int32(-1)
    for _ in range(tuning.CORE_ROUNDS):
        if not (free := free_nodes(job, labels)).any():
            return
        leads = np.zeros(graph.size, np.bool_)
        by_node(engine, graph, free, outrank_neighbours, leads, np.where(free, ranks, nobody))
        leader, offers = np.full(graph.size, nobody), np.where(leads, ranks, nobody)
        by_node(engine, graph, free & ~leads, choose_leaders, leader, offers)
        labels[leads] = labels.max() + 1 + np.arange(np.count_nonzero(leads))
        if len(followers := where(leader >= 0)):
            close = followers[_closest(leader[followers], common_weight(job, leader))]
            labels[close] = labels[leader[close]]


def _closest(leaders: Nodes, common: Floats) -> Mask:
    """The following degree divides by the leader's strength, which drops out of this test."""
    highest = np.zeros(leaders.max() + 1)
    np.maximum.at(highest, leaders, common)
    return common >= tuning.CORE_CLOSENESS * highest[leaders]


def common_weight(job: Job, leader: Nodes) -> Floats:
    """For each node with a leader (not -1), the weight of the neighbours that the two share."""
    runs = over_blocks(job.engine, job.graph.only(leader >= 0), _share, job.graph, leader)
    return np.concatenate([common for run in runs for common in run])


def _share(blocks: Sequence[Nodes], part: Graph, graph: Graph, leader: Nodes) -> list[Floats]:
    shared, (led, own) = [], np.zeros((2, graph.size))
    for nodes in blocks:
        rows, order = part.rows(nodes), np.argsort(leader[nodes])
        followed, common = leader[nodes[order]], np.empty(len(nodes))
        for heads in graph.cut(np.unique(followed)):
            span = slice(followed.searchsorted(heads[0]), followed.searchsorted(heads[-1], "right"))
            followers = rows._replace(order=rows.order[order[span]])
            share_neighbours(graph.rows(heads), followers, followed[span], led, own, common[span])
        shared.append(np.empty_like(common))
        shared[-1][order] = common
    return shared
