"""A graph whose blocks are read from a store's segments when they are asked for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dircomm.arrays import Floats, Nodes
from dircomm.graph.base import Graph, blank_rows, every
from dircomm.graph.integer_weights import Scale
from dircomm.kernels.rows import Rows, fill_side
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.graph.segments import SIDES, Segments
from dircomm.store.transactions.snapshot import Snapshot


def read_rows(segments: Segments, nodes: Nodes, scale: Scale) -> Rows:
    """The rows of the nodes with these numbers, from both sides of the segments."""
    targets, sources = (segments.read(side, nodes) for side in SIDES)
    weighted = len(targets.weights) + len(sources.weights) > 0
    rows = blank_rows(nodes, np.diff(targets.indptr + sources.indptr), scale.unit, weighted)
    np.add(targets.indptr[1:], sources.indptr[:-1], out=rows.split)
    fill_side(*targets, scale.factors, 0, rows)
    fill_side(*sources, scale.factors, 1, rows)
    return rows


class StoredGraph(Graph):
    """A stored graph of the `live` nodes, by rank. It pickles as the names of its groups."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.segments, self.live = Segments(snapshot), LiveNodes(snapshot)
        self.scale = Scale.fitting(snapshot.manifest.total_weight)
        self.size, self.weighted = self.live.count, not self.segments.unit
        self.unit = self.scale.unit

    @cached_property
    def degrees(self) -> Nodes:
        return self.live.select(self.segments.degrees(*SIDES))

    def known_strengths(self) -> Iterator[tuple[Nodes, Floats]] | None:
        if self.weighted:
            return None
        sides = [self.live.select(self.segments.degrees(side)) for side in SIDES]
        runs = np.array_split(every(self.size), self.size // BLOCK_ENTRIES + 1)
        return ((run, np.column_stack([side[run] for side in sides]) * self.unit) for run in runs)

    def rows(self, nodes: Nodes) -> Rows:
        rows = read_rows(self.segments, self.live.numbers(nodes), self.scale)
        return rows._replace(nodes=nodes, indices=self.live.ranks(rows.indices))
