"""A pass over some rows that gives one value for each."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dircomm.arrays import Array, Mask, Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.passes import over_blocks
from dircomm.graph.base import Graph


def by_node(
    engine: Engine, graph: Graph, chosen: Mask, step: Callable[..., None], out: Array, *shared: Any
) -> Array:
    """Fill and return `out` where `chosen`, by `step(rows, *shared, values)` on each block.

    `out` changes only after the last block, so it may be among the `shared` arguments.
    """
    part = graph.only(chosen)
    if len(nodes := part.linked()):
        runs = over_blocks(engine, part, _fill, step, out[:0], *shared)
        out[nodes] = np.concatenate([values for run in runs for values in run])
    return out


def _fill(
    blocks: Sequence[Nodes], graph: Graph, step: Callable[..., None], like: Array, *shared: Any
) -> list[Array]:
    filled = [np.empty((len(nodes), *like.shape[1:]), like.dtype) for nodes in blocks]
    for nodes, values in zip(blocks, filled, strict=True):
        step(graph.rows(nodes), *shared, values)
    return filled
