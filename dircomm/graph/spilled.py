"""A graph whose blocks lie in scratch space, because it does not fit or workers must reach it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Nodes, offsets_of
from dircomm.graph.base import Graph, every
from dircomm.kernels.rows import Rows
from dircomm.store.arrays.reader import Group
from dircomm.store.arrays.scratch_space import Scratch


class Part(NamedTuple):
    """The rows of the nodes from `first` up to the next part's first."""

    first: int
    group: Group


def write_part(scratch: Scratch, first: int, rows: Rows) -> Part:
    """Spill the rows of consecutive nodes, which lie end to end in `rows`."""
    group = scratch.new_group()
    # One table, because each read of an array has a fixed cost. Its integers fit a float64.
    group.put("table", np.column_stack([rows.start, rows.split, rows.stop, rows.strengths]))
    group.put("indices", rows.indices[: rows.stop[-1]])
    group.put("weights", rows.weights[: rows.stop[-1]])
    return Part(first, scratch.close(group))


class SpilledGraph(Graph):
    """A graph whose rows are read from `parts` in scratch space."""

    def __init__(self, parts: list[Part], size: int, unit: float, weighted: bool) -> None:
        self.parts, self.size, self.unit, self.weighted = parts, size, unit, weighted

    @cached_property
    def degrees(self) -> Nodes:
        tables = (part.group.read("table").reshape(-1, 5) for part in self.parts)
        return np.concatenate([(table[:, 2] - table[:, 0]).astype(np.int32) for table in tables])

    def known_strengths(self) -> Iterator[tuple[Nodes, Floats]]:
        for first, group in self.parts:
            strengths = group.read("table").reshape(-1, 5)[:, 3:].copy()
            yield every(len(strengths)) + np.int32(first), strengths

    def rows(self, nodes: Nodes) -> Rows:
        firsts = np.array([*(part.first for part in self.parts), self.size], np.int32)
        tables: list[Array] = [np.empty((0, 5))]
        indices: list[Array] = [np.empty(0, np.int32)]
        weights: list[Array] = [UNIT]
        for part, (low, high) in zip(self.parts, pairwise(nodes.searchsorted(firsts)), strict=True):
            if low < high:
                places = (nodes[low:high] - part.first).astype(np.int64) * 5
                tables.append(part.group.gather("table", places, places + 5).reshape(-1, 5))
                starts, _, stops = tables[-1][:, :3].T.astype(np.int64)
                indices.append(part.group.gather("indices", starts, stops))
                if self.weighted:
                    weights.append(part.group.gather("weights", starts, stops))
        table = np.concatenate(tables)
        indptr = offsets_of((table[:, 2] - table[:, 0]).astype(np.int64))
        return Rows(
            order=every(len(nodes)),
            nodes=nodes,
            start=indptr[:-1],
            split=indptr[:-1] + (table[:, 1] - table[:, 0]).astype(np.int64),
            stop=indptr[1:],
            indices=np.concatenate(indices),
            weights=np.concatenate(weights),
            unit=self.unit,
            strengths=np.ascontiguousarray(table[:, 3:]),
        )
