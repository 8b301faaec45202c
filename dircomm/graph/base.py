"""What every graph offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Mask, Nodes, offsets_of, spans
from dircomm.kernels.csr import cut
from dircomm.kernels.rows import Rows
from dircomm.limits import BLOCK_ENTRIES

NO_NODES = np.empty(0, np.int32)


def every(count: int) -> Nodes:
    return np.arange(count, dtype=np.int32)


def where(mask: Mask) -> Nodes:
    return np.flatnonzero(mask).astype(np.int32)


def blank_rows(nodes: Nodes, degrees: Array, unit: float, weighted: bool) -> Rows:
    """Room for rows of these lengths, with `split`, the entries and the strengths yet to fill."""
    indptr = offsets_of(degrees)
    return Rows(
        order=every(len(nodes)),
        nodes=nodes,
        start=indptr[:-1],
        split=np.empty(len(nodes), np.int64),
        stop=indptr[1:],
        indices=np.empty(indptr[-1], np.int32),
        weights=np.empty(indptr[-1]) if weighted else UNIT,
        unit=unit,
        strengths=np.empty((len(nodes), 2)),
    )


def entries_of(rows: Rows) -> tuple[Nodes, Nodes, Floats]:
    """The node, the neighbour and the weight of every entry of the visited rows."""
    start, lengths = rows.start[rows.order], rows.stop[rows.order] - rows.start[rows.order]
    places = spans(start, lengths)
    weights = rows.weights[places] if len(rows.weights) else np.full(len(places), rows.unit)
    return np.repeat(rows.nodes[rows.order], lengths), rows.indices[places], weights


class Graph(ABC):
    """Nodes 0 to `size` - 1 and their rows. `weighted` is False if all entries weigh `unit`."""

    size: int
    unit: float
    weighted: bool

    @property
    @abstractmethod
    def degrees(self) -> Nodes:
        """The number of entries in each node's row."""

    @abstractmethod
    def rows(self, nodes: Nodes) -> Rows:
        """The rows of ascending `nodes`. The caller keeps their number within a block."""

    def linked(self) -> Nodes:
        """The nodes that have entries."""
        return where(self.degrees > 0)

    def cut(self, nodes: Nodes, entries: int = BLOCK_ENTRIES) -> list[Nodes]:
        """Cut `nodes` into runs of at most this many entries, or of one longer row."""
        return [
            nodes[first:last] for first, last in pairwise(cut(self.degrees.take(nodes), entries))
        ]

    def blocks(self, nodes: Nodes | None = None) -> Iterator[Rows]:
        """The rows of ascending `nodes`, or of all that have entries, a block at a time."""
        return map(self.rows, self.cut(self.linked() if nodes is None else nodes))

    def only(self, chosen: Mask) -> Self:
        """The same graph with every other node's row empty. Choose whole components."""
        graph = copy.copy(self)
        graph.__dict__["degrees"] = self.degrees * chosen
        return graph
