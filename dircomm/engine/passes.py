"""Passes that stream every row once: totals, components, and the connected pieces of levels."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dircomm.arrays import Floats, Nodes
from dircomm.engine.base import WORTH_A_TASK, Engine
from dircomm.graph.base import Graph, every
from dircomm.graph.memory import MemoryGraph
from dircomm.kernels.forest import absorb, link_all, link_levels, link_pairs, number_trees
from dircomm.kernels.rows import add_strengths
from dircomm.limits import BLOCK_ENTRIES

R = TypeVar("R")


def over_blocks(engine: Engine, graph: Graph, task: Callable[..., R], *shared: Any) -> list[R]:
    """Run `task(blocks, graph, *shared)` on runs of blocks, each block a list of nodes.

    The runs depend on the number of workers, so combine the results in a way that does not.
    """
    entries = int(graph.degrees.sum())
    tasks = min(engine.workers, entries // WORTH_A_TASK)
    if tasks < 2 and engine.shares_memory:
        return [task(graph.cut(graph.linked()), graph, *shared)]
    size = min(BLOCK_ENTRIES, entries // (8 * max(tasks, 1)) + WORTH_A_TASK // 8)
    return engine.map(task, engine.deal(graph.cut(graph.linked(), size)) or [[]], graph, *shared)


def community_totals(
    engine: Engine, graph: Graph, labels: Nodes, count: int, width: int = 2
) -> Floats:
    """The out-strength and in-strength of each of `count` labels, in the last two columns."""
    if isinstance(graph, MemoryGraph):
        return _add_up([graph.whole.nodes], graph, labels, count, width)
    totals, *others = over_blocks(engine, graph, _add_up, labels, count, width)
    for other in others:
        totals += other
    return totals


def _add_up(blocks: Sequence[Nodes], graph: Graph, labels: Nodes, count: int, width: int) -> Floats:
    totals = np.zeros((count, width))
    for nodes in blocks:
        add_strengths(graph.rows(nodes), labels, totals)
    return totals


class Components(NamedTuple):
    labels: Nodes
    number: int
    weight: float
    """The graph's total weight, m."""


def components(engine: Engine, graph: Graph) -> Components:
    """The weakly connected components, numbered in order of their first node."""
    forests, weights = zip(*over_blocks(engine, graph, _link_all), strict=True)
    for other in forests[1:]:
        absorb(forests[0], other)
    return Components(forests[0], number_trees(forests[0]), sum(weights))


def _link_all(blocks: Sequence[Nodes], graph: Graph) -> tuple[Nodes, float]:
    forest = every(graph.size)
    return forest, sum(link_all(graph.rows(nodes), forest) for nodes in blocks)


class Pieces(NamedTuple):
    levels: list[Nodes]
    counts: list[int]
    inside: Floats
    """The weight inside the pieces of each level."""


def connected_pieces(
    engine: Engine, graph: Graph, levels: Nodes, ties: tuple[Nodes, Nodes] | None = None
) -> Pieces:
    """Nest the levels in each other, and cut every community into its connected pieces.

    `levels` has a row per node, finest level first. Neither step lowers the last level's
    modularity. `ties` are pairs of nodes that stay together at the last level whatever the arcs.
    """
    (forests, inside), *others = over_blocks(engine, graph, _link_levels, levels)
    while others:
        more, more_inside = others.pop()
        inside += more_inside
        for forest, other in zip(forests, more, strict=True):
            absorb(forest, other)
    for finer, forest in pairwise(forests):
        absorb(forest, finer)
    if ties:
        link_pairs(forests[-1], *ties)
    return Pieces(list(forests), [number_trees(forest) for forest in forests], np.cumsum(inside))


def _link_levels(blocks: Sequence[Nodes], graph: Graph, levels: Nodes) -> tuple[Nodes, Floats]:
    depth = levels.shape[1]
    forests, inside = np.tile(every(graph.size), depth), np.zeros(depth)
    for nodes in blocks:
        link_levels(graph.rows(nodes), levels, forests, inside)
    return forests.reshape(depth, -1), inside
