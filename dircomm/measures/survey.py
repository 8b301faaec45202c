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


class Nesting(NamedTuple):
    """Levels nest, so each is known from the finest, and only that takes a vector of all nodes."""

    finest: Nodes
    labels: Nodes
    """A row for each label of the finest level, with its label at every level."""
    places: Nodes
    """In the same shape, its place among the communities whose flows are wanted, or -1."""


class Survey(NamedTuple):
    """In the graph's scaled weights."""

    weights: list[CommunityWeights]
    between: Floats
    """By level, the flow from each place to each other."""
    roles: Roles
    """At the last level."""

    @classmethod
    def of(cls, engine: Engine, graph: Graph, nesting: Nesting, ids: Offsets) -> "Survey":
        """`ids` are those of the last level."""
        last = nesting.labels[:, -1].take(nesting.finest)
        (inside, between, blocks), *others = over_blocks(engine, graph, _survey, nesting, last, ids)
        while others:
            more = others.pop()
            inside, between, blocks = inside + more[0], between + more[1], blocks + more[2]
        roles, places = Roles.joined(graph.size, blocks), np.arange(between.shape[1])
        between[:, places, places] = 0
        strengths = [np.bincount(nesting.finest, side) for side in roles.strengths.T]
        weights = [
            CommunityWeights._make(np.bincount(labels, column) for column in (within, *strengths))
            for labels, within in zip(nesting.labels.T, inside.T, strict=True)
        ]
        return cls(weights, between, roles)


def _survey(
    blocks: Sequence[Nodes], graph: Graph, nesting: Nesting, last: Nodes, ids: Offsets
) -> tuple[Floats, Floats, list[tuple[Nodes, Roles]]]:
    count, depth = int(nesting.places.max()) + 1, nesting.labels.shape[1]
    inside, between = np.zeros(nesting.labels.shape), np.zeros((depth, count, count + 1))
    links, roles = np.zeros(int(last.max()) + 1), []
    for nodes in blocks:
        rows = graph.rows(nodes)
        add_level_weights(rows, *nesting, inside, between)
        roles.append((nodes, roles_in(rows, last, ids, links)))
    return inside, between, roles
