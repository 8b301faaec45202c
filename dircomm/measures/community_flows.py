"""The directed weight from each community to each other one.

There may be as many such flows as arcs, so they come in pieces, each from a range of communities.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dircomm.arrays import Floats, Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.passes import over_blocks
from dircomm.graph.base import Graph
from dircomm.kernels.csr import cut
from dircomm.kernels.measures import list_crossings

_PIECE = 1 << 20
_FLOW_BYTES = 48


class Flows(NamedTuple):
    """Scaled weights from one community to another, sorted by source and then by target."""

    sources: Nodes
    targets: Nodes
    weights: Floats


def memory_for_flows(arcs: int) -> int:
    """Bytes for one piece, while it is added up and used."""
    return _FLOW_BYTES * min(arcs, _PIECE)


def flows(engine: Engine, graph: Graph, labels: Nodes, piece: int = _PIECE) -> Iterator[Flows]:
    """Pieces of at most `piece` flows, or of one community's. Nodes labelled -1 are left out."""
    count = int(labels.max(initial=-1)) + 1
    entries = np.bincount(labels + 1, graph.degrees)[1:]
    most = np.minimum(entries, count).astype(np.int32)
    for low, high in pairwise(cut(most, piece)):
        senders = graph.only((low <= labels) & (labels < high))
        total, *others = over_blocks(engine, senders, _add_crossings, labels, low, high, count)
        while others:
            total += others.pop()
        found = total.tocoo()
        yield Flows((found.row + low).astype(np.int32), found.col.astype(np.int32), found.data)


def _add_crossings(
    blocks: Sequence[Nodes], graph: Graph, labels: Nodes, low: int, high: int, count: int
) -> Any:
    from scipy.sparse import csr_array

    total = csr_array((high - low, count))
    for rows in map(graph.rows, blocks):
        arc_count = int((rows.split[rows.order] - rows.start[rows.order]).sum())
        (sources, targets), weights = np.empty((2, arc_count), np.int32), np.empty(arc_count)
        used = list_crossings(rows, labels, sources, targets, weights)
        total += csr_array((weights[:used], (sources[:used] - low, targets[:used])), total.shape)
    return total
