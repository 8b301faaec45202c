"""A graph's arcs rewired at random, so that each node keeps its numbers of arcs in and out."""

from collections.abc import Iterator

import numpy as np

from dircomm.arrays import Floats, Nodes, offsets_of
from dircomm.graph.stored import StoredGraph
from dircomm.kernels.rewiring import Stubs, count_stubs, rewire


def rewired(graph: StoredGraph, seed: int) -> Iterator[tuple[Nodes, Nodes, Floats]]:
    """Sources, targets and weights, a block at a time. Some arcs may repeat, or become loops.

    Loops and mutual arcs raise modularity by themselves, so they are kept as such.
    """
    counts = np.zeros((3, graph.size), np.int32)
    for rows in graph.blocks():
        count_stubs(rows, counts)
    stubs = Stubs(*map(offsets_of, counts))
    for rows in graph.blocks():
        ends, weights = np.empty((2, len(rows.indices)), np.int32), np.empty(len(rows.indices))
        count = rewire(rows, stubs, seed, ends, weights)
        yield ends[0, :count], ends[1, :count], graph.scale.undone(weights[:count])
