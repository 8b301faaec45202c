"""A store's graph for an update, which knows nothing of the nodes that it is not asked about."""

from itertools import pairwise

import numpy as np

from dircomm.arrays import Nodes
from dircomm.graph.base import NO_NODES, Graph, blank_rows
from dircomm.graph.integer_weights import Scale
from dircomm.graph.stored import read_rows
from dircomm.kernels.csr import cut
from dircomm.kernels.rows import Rows, copy_rows
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph.segments import SIDES, Segments
from dircomm.store.partitions.prefetch import prefetch_rows
from dircomm.store.transactions.snapshot import Snapshot


class NearGraph(Graph):
    """A stored graph whose nodes go by number, holes and all. It keeps the rows last read."""

    def __init__(self, snapshot: Snapshot, scale: Scale) -> None:
        self.segments, self.scale, self.unit = Segments(snapshot), scale, scale.unit
        self.size, self.weighted = self.segments.nodes, not self.segments.unit
        self._longest = sum(segment.longest_row for segment in snapshot.manifest.segments)
        self._held: list[Rows] = []

    @property
    def degrees(self) -> Nodes:
        return self.segments.degrees(*SIDES)

    def cut(self, nodes: Nodes, entries: int = BLOCK_ENTRIES) -> list[Nodes]:
        if len(nodes) * self._longest <= entries:
            return [nodes] if len(nodes) else []
        _, missing, lengths = self._find(nodes)
        lengths[missing] = self.segments.degrees_of(nodes[missing], *SIDES)
        return [nodes[first:last] for first, last in pairwise(cut(lengths, entries))]

    def rows(self, nodes: Nodes) -> Rows:
        """The rows lie end to end, so `indices` lists all their neighbours and no others."""
        found, missing, lengths = self._find(nodes)
        if len(missing):
            prefetch_rows(self.segments, nodes[missing])
            new = read_rows(self.segments, nodes[missing], self.scale)
            if sum(len(rows.indices) for rows in self._held) > 2 * BLOCK_ENTRIES:
                self._held.clear()
            self._held.append(new)
            if not found:
                return new
            found.append((new, missing))
            lengths[missing] = new.stop - new.start
        out = blank_rows(nodes, lengths, self.unit, any(len(rows.weights) for rows, _ in found))
        for rows, places in found:
            copy_rows(rows, NO_NODES, out._replace(order=places))
        return out

    def _find(self, nodes: Nodes) -> tuple[list[tuple[Rows, Nodes]], Nodes, Nodes]:
        """The held rows with their places among `nodes`, the other places, and their lengths."""
        found, lengths = [], np.zeros(len(nodes), np.int32)
        missing = np.arange(len(nodes), dtype=np.int32)
        for rows in self._held:
            order = np.minimum(rows.nodes.searchsorted(nodes[missing]), len(rows.nodes) - 1)
            if (here := rows.nodes[order] == nodes[missing]).any():
                order, places, missing = order[here].astype(np.int32), missing[here], missing[~here]
                lengths[places] = rows.stop[order] - rows.start[order]
                found.append((rows._replace(order=order), places))
        return found, missing, lengths
