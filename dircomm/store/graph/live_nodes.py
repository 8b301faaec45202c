"""The nodes that are in the graph now. A gone node keeps its number, as a hole, for a while."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Floats, Mask, Nodes
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.segments import Segments
from dircomm.store.manifest import edits
from dircomm.store.tables.layered_column import Column, write_layer
from dircomm.store.transactions.snapshot import Snapshot


def mentions_of(snapshot: Snapshot) -> Column:
    """By number, how often the rows that make the graph name the node."""
    manifest = snapshot.manifest
    layers = list(map(snapshot.group, manifest.mentions))
    return Column("mentions", np.int64, int(manifest.format == 1), manifest.numbers, layers)


def write_mentions(
    snapshot: Snapshot, mentions: Column, extras: Mapping[str, Array] | None = None
) -> None:
    """Inside a commit: save the column, with `extras` in its newest layer."""
    columns = {"mentions": mentions}
    layers = write_layer(snapshot, "mentions", snapshot.manifest.mentions, columns, extras or {})
    snapshot.apply(edits.set_mentions, layers)


class LiveNodes:
    """Their ranks count from 0 without holes. Everything above the store knows nodes by rank."""

    def __init__(self, snapshot: Snapshot) -> None:
        manifest = snapshot.manifest
        self.count, self.total = manifest.nodes, manifest.numbers
        self._layers = list(map(snapshot.group, manifest.mentions))
        self._ids, self._segments = StoredIds.of(snapshot), Segments(snapshot)

    def __getstate__(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in ("count", "total", "_layers")}

    @cached_property
    def mask(self) -> Mask | None:
        """None if there are no holes."""
        if self.count == self.total:
            return None
        return np.greater(Column("mentions", np.int64, 0, self.total, self._layers).whole(), 0)

    @cached_property
    def _numbers(self) -> Nodes:
        return np.flatnonzero(np.asarray(self.mask)).astype(np.int32)

    @cached_property
    def _ranks(self) -> Nodes:
        return np.cumsum(np.asarray(self.mask), dtype=np.int32) - np.int32(1)

    def numbers(self, ranks: Nodes) -> Nodes:
        return ranks if self.mask is None else self._numbers.take(ranks)

    def ranks(self, numbers: Nodes) -> Nodes:
        return numbers if self.mask is None else self._ranks.take(numbers)

    def select(self, by_number: Array) -> Array:
        return by_number if self.mask is None else by_number[self.mask]

    def spread(self, by_rank: Array) -> Array:
        """By number, with -1 in the holes."""
        if self.mask is None:
            return by_rank
        by_number = np.full(self.total, -1, by_rank.dtype)
        by_number[self.mask] = by_rank
        return by_number

    def id_pieces(self) -> Iterator[pa.Array]:
        return self._ids.pieces(self.mask)

    def ids(self) -> pa.Array:
        return self._ids.read(self.mask)

    def arcs(self) -> Iterator[tuple[Nodes, Nodes, Floats]]:
        for sources, targets, weights in self._segments.arcs():
            yield self.ranks(sources), self.ranks(targets), weights
