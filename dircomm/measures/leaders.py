"""The leading nodes of communities: those with the most weight, in and out together."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes, distinct
from dircomm.engine.executor import Engine
from dircomm.engine.passes import community_totals
from dircomm.graph.base import Graph, every
from dircomm.kernels.measures import first_members


class Ranking(NamedTuple):
    """The nodes in order of their strength, out and in together."""

    order: Nodes
    """All nodes, strongest first. Of two equals, the earlier node leads."""
    strengths: Floats
    """Out-strength and in-strength by node, in the graph's scaled weights."""

    @classmethod
    def of(cls, engine: Engine, graph: Graph) -> "Ranking":
        return cls.by(community_totals(engine, graph, every(graph.size), graph.size))

    @classmethod
    def by(cls, strengths: Floats) -> "Ranking":
        keys = -(strengths[:, 0] + strengths[:, 1])
        if len(values := distinct(keys)) < 1 << 16:  # such keys get a radix sort
            keys = values.searchsorted(keys).astype(np.uint16)
        order = np.argsort(keys, kind="stable")
        return cls(order.astype(np.int32), strengths)

    def leaders(self, labels: Nodes, count: int, each: int) -> Nodes:
        """The `each` strongest nodes of each label below `count`, in rows padded with -1."""
        return self.leaders_by_rank(labels.take(self.order), count, each)

    def leaders_by_rank(self, by_rank: Nodes, count: int, each: int) -> Nodes:
        """Each label's `each` strongest nodes, given the labels of the nodes in `order`."""
        members = np.full((count, each), -1, np.int32)
        first_members(self.order, by_rank, np.zeros(count, np.int32), members)
        return members
