"""The leading nodes of communities: those with the most weight, in and out together."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes
from dircomm.engine.base import Engine
from dircomm.engine.passes import community_totals
from dircomm.graph.base import Graph, every
from dircomm.kernels.measuring import first_members


class Ranking(NamedTuple):
    order: Nodes
    """All nodes, strongest first. Of two equals, the earlier node leads."""
    strengths: Floats
    """Out-strength and in-strength by node, in the graph's scaled weights."""

    @classmethod
    def of(cls, engine: Engine, graph: Graph) -> "Ranking":
        return cls.by(community_totals(engine, graph, every(graph.size), graph.size))

    @classmethod
    def by(cls, strengths: Floats) -> "Ranking":
        order = np.argsort(-(strengths[:, 0] + strengths[:, 1]), kind="stable")
        return cls(order.astype(np.int32), strengths)

    def leaders(self, labels: Nodes, count: int, each: int) -> Nodes:
        """A row of `each` nodes for the labels below `count`. A small community's ends with -1."""
        members = np.full((count, each), -1, np.int32)
        first_members(self.order, labels, np.zeros(count, np.int32), members)
        return members
