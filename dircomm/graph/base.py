"""What every graph offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from dircomm import tuning
from dircomm.arrays import UNIT, Array, Floats, Mask, Nodes, Offsets, offsets_of, spans
from dircomm.graph.integer_weights import Scale
from dircomm.kernels.csr import cut
from dircomm.kernels.rows import Rows, looked_up
from dircomm.size_constants import BLOCK_ENTRIES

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


def coarse_rows(
    nodes: Nodes, start: Offsets, stop: Offsets, indices: Nodes, weights: Floats, totals: Floats
) -> Rows:
    """Rows of a graph of communities, whose entries have no direction."""
    return Rows(every(len(nodes)), nodes, start, stop, stop, indices, weights, 1.0, totals)


def entries_of(rows: Rows) -> tuple[Nodes, Nodes, Floats]:
    """The node, the neighbour and the weight of every entry of the visited rows."""
    start, lengths = rows.start[rows.order], rows.stop[rows.order] - rows.start[rows.order]
    places = spans(start, lengths)
    weights = rows.weights[places] if len(rows.weights) else np.full(len(places), rows.unit)
    return np.repeat(rows.nodes[rows.order], lengths), rows.indices[places], weights


class WholeGraph(NamedTuple):
    """Figures of the whole graph, which hold also when a job sees only some components."""

    nodes: int
    weight: float
    """The total weight m, in the graph's scale."""
    hub_degree: float = 0.0
    """The mean degree plus one standard deviation."""
    scale: Scale = Scale(0)
    """What the user's weights were multiplied by."""


class Graph(ABC):
    """Nodes 0 to `size` - 1 and their rows. `weighted` is False if all entries weigh `unit`."""

    size: int
    unit: float
    weighted: bool
    scale: Scale
    """What the user's weights were multiplied by. Only the graph that a run is given has it."""
    is_part = False
    """Whether `only` has emptied some rows."""

    def __getstate__(self) -> dict[str, Any]:
        """A task's graph travels without its vectors, and is whole again, whatever `only` chose."""
        return {k: value for k, value in self.__dict__.items() if k not in ("degrees", "entries")}

    @property
    @abstractmethod
    def degrees(self) -> Nodes:
        """The number of entries in each node's row."""

    @abstractmethod
    def rows(self, nodes: Nodes) -> Rows:
        """The rows of ascending `nodes`. The caller keeps their number within a block."""

    def known_strengths(self) -> Iterable[tuple[Nodes, Floats]] | None:
        """All nodes and their strengths, piece by piece, if that takes no reading of entries."""
        return None

    @cached_property
    def entries(self) -> int:
        return int(self.degrees.sum())

    def linked(self) -> Nodes:
        """The nodes that have entries."""
        return every(self.size) if self.degrees.all() else where(self.degrees > 0)

    def cut(self, nodes: Nodes, entries: int = BLOCK_ENTRIES) -> list[Nodes]:
        """Cut `nodes` into runs of at most this many entries, or of one longer row."""
        return [
            nodes[first:last]
            for first, last in pairwise(cut(looked_up(self.degrees, nodes), entries))
        ]

    def share_out(
        self, nodes: Nodes, count: int, multiple: int, most: int = BLOCK_ENTRIES
    ) -> list[Nodes]:
        """Cut `nodes` into about `count` runs of equal work, or more if a run would exceed `most`.

        `most` counts entries. The number of runs is then about a multiple of `multiple`.
        """
        work = looked_up(self.degrees, nodes)
        work += tuning.ROW_WORK
        total = int(tuning.SHARD_SLACK * work.sum()) + 1
        count = max(count, multiple * -(-total // (multiple * most)))
        return [nodes[first:last] for first, last in pairwise(cut(work, -(-total // count)))]

    def blocks(self, nodes: Nodes | None = None) -> Iterator[Rows]:
        """The rows of ascending `nodes`, or of all that have entries, a block at a time."""
        return map(self.rows, self.cut(self.linked() if nodes is None else nodes))

    def only(self, chosen: Mask) -> Self:
        """A copy in which all but the `chosen` rows are empty. A method needs whole components."""
        graph = copy.copy(self)
        graph.__dict__["degrees"], graph.is_part = self.degrees * chosen, True
        return graph
