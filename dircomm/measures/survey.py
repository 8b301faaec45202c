"""All levels of a partition, measured in one pass over the arcs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.engine.base import Engine
from dircomm.engine.passes import over_blocks
from dircomm.graph.base import Graph
from dircomm.kernels.measuring import add_level_weights
from dircomm.measures.quality import CommunityWeights
from dircomm.measures.roles import Roles, roles_in


class Survey(NamedTuple):
    """In the graph's scaled weights."""

    weights: list[CommunityWeights]
    between: Floats
    """By level, the flow from each of the listed labels to each other."""
    roles: Roles
    """At the last level."""

    @classmethod
    def of(cls, engine: Engine, graph: Graph, levels: Nodes, listed: int, ids: Offsets) -> "Survey":
        """`levels` has a row per node. The labels below `listed` are listed at every level.

        `ids` are those of the last level.
        """
        last = levels[:, -1].copy()
        shared = levels, int(levels.max()) + 1, listed, last, ids
        (inside, between, blocks), *others = over_blocks(engine, graph, _survey, *shared)
        for more_inside, more_between, more_blocks in others:
            inside += more_inside
            between += more_between
            blocks += more_blocks
        between[:, np.arange(listed), np.arange(listed)] = 0
        roles, weights = Roles.joined(graph.size, blocks), []
        for labels, within in zip(levels.T, inside, strict=True):
            strengths = [np.bincount(labels, side) for side in roles.strengths.T]
            weights.append(CommunityWeights._make([within[: len(strengths[0])], *strengths]))
        return cls(weights, between, roles)


def _survey(
    blocks: Sequence[Nodes],
    graph: Graph,
    levels: Nodes,
    count: int,
    listed: int,
    last: Nodes,
    ids: Offsets,
) -> tuple[Floats, Floats, list[tuple[Nodes, Roles]]]:
    depth, links, roles = levels.shape[1], np.zeros(count), []
    inside, between = np.zeros((depth, count)), np.zeros((depth, listed, listed + 1))
    for nodes in blocks:
        rows = graph.rows(nodes)
        add_level_weights(rows, levels, inside, between)
        roles.append((nodes, roles_in(rows, last, ids, links)))
    return inside, between, roles
