"""How well a partition fits a graph, from passes that stream the arcs.

Sums of weights are exact and every other sum has a fixed order, so no result depends on the engine.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dircomm import progress
from dircomm.arrays import Floats, Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.passes import community_totals, over_blocks
from dircomm.graph.base import NO_NODES, Graph, every
from dircomm.kernels.measures import add_community_weights, pull

DAMPING = 0.85
_TOLERANCE = 1e-10
_MAX_STEPS = 150  # each step shrinks the error by DAMPING or more, so these reach the tolerance


class CommunityWeights(NamedTuple):
    """Each community's inner weight and strengths, by label, in the graph's scaled weights."""

    inside: Floats
    out_strength: Floats
    in_strength: Floats

    @property
    def total(self) -> float:
        return float(self.out_strength.sum())

    def modularity(self, resolution: float = 1.0) -> float:
        total = self.total
        if not total:
            return 0.0
        expected = (self.out_strength * self.in_strength).sum() / total
        return float(self.inside.sum() - resolution * expected) / total

    def conductance(self) -> Floats:
        """The weight that crosses each border, over the smaller side's strength. 0 if none does."""
        volume = self.out_strength + self.in_strength
        return _ratio(volume - 2 * self.inside, np.minimum(volume, 2 * self.total - volume))


def community_weights(engine: Engine, graph: Graph, labels: Nodes) -> CommunityWeights:
    """One pass, with a row of results for each label from 0 to the largest."""
    table, *others = over_blocks(engine, graph, _sums, labels, int(labels.max(initial=-1)) + 1)
    while others:
        table += others.pop()
    return CommunityWeights(*table.T)


def _sums(blocks: Sequence[Nodes], graph: Graph, labels: Nodes, count: int) -> Floats:
    table = np.zeros((count, 3))
    for nodes in blocks:
        add_community_weights(graph.rows(nodes), labels, table)
    return table


def link_rank(engine: Engine, graph: Graph, labels: Nodes) -> float:
    """LinkRank: the chance that a random walk's step stays in a community, less that expected."""
    out_strength = community_totals(engine, graph, every(graph.size), graph.size)[:, 0]
    follow_chance = _ratio(np.full(graph.size, DAMPING), out_strength)
    del out_strength
    rank = _page_rank(engine, graph, follow_chance)
    by_arc = _received(engine, graph, rank * follow_chance, labels).sum()
    jumping = np.bincount(labels, rank * np.where(follow_chance > 0, 1 - DAMPING, 1.0))
    by_jump = (jumping * np.bincount(labels)).sum() / graph.size
    return float(by_arc + by_jump - np.square(np.bincount(labels, rank)).sum())


def _page_rank(engine: Engine, graph: Graph, follow_chance: Floats) -> Floats:
    """PageRank. `follow_chance` is, by node, the chance of taking an arc, per unit of weight."""
    rank = np.full(graph.size, 1 / graph.size)
    with progress.stage("PageRank"):
        for _ in range(_MAX_STEPS):
            previous, rank = rank, _received(engine, graph, rank * follow_chance, NO_NODES)
            rank += (1 - rank.sum()) / graph.size  # the rest jumps to a random node
            previous -= rank
            if np.abs(previous, out=previous).sum() < _TOLERANCE:
                break
    return rank


def _received(engine: Engine, graph: Graph, sent: Floats, labels: Nodes) -> Floats:
    received = np.zeros(graph.size)
    for blocks in over_blocks(engine, graph, _received_in_blocks, sent, labels):
        for nodes, values in blocks:
            received[nodes] = values
    return received


def _received_in_blocks(
    blocks: Sequence[Nodes], graph: Graph, sent: Floats, labels: Nodes
) -> list[tuple[Nodes, Floats]]:
    results = [(nodes, np.empty(len(nodes))) for nodes in blocks]
    for nodes, received in results:
        pull(graph.rows(nodes), sent, labels, received)
    return results


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
