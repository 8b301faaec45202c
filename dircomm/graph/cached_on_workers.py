"""A graph on a cluster. Each worker keeps the rows that it has read, as far as it has room."""

import threading
import uuid
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import cached_property

import numpy as np

from dircomm.arrays import UNIT, Floats, Nodes, offsets_of
from dircomm.graph.base import NO_NODES, Graph, every
from dircomm.kernels.csr import cut
from dircomm.kernels.rows import Rows, copy_rows
from dircomm.size_constants import BLOCK_ENTRIES, ROW_BYTES, entry_bytes

_FEW_TILES = 2
_DENSE = 8
"""Tiles are worth reading whole if one in so many of their rows is wanted, or if they are few."""

worker_caches: ContextVar["Callable[[CachedGraph], RowCache]"] = ContextVar("dircomm_worker_caches")
"""Inside a worker's task: where that worker keeps its caches."""


class CachedGraph(Graph):
    """`source` in tiles of adjacent rows. A worker may hold up to `room` bytes of them."""

    def __init__(self, source: Graph, room: int) -> None:
        self.source, self.room, self.key = source, room, uuid.uuid4().hex
        self.size, self.unit, self.weighted = source.size, source.unit, source.weighted
        tile = int(np.clip(source.entries // 64, BLOCK_ENTRIES // 16, BLOCK_ENTRIES))
        self.bounds = cut(source.degrees, tile).astype(np.int32)
        self.tiles = np.add.reduceat(source.degrees, self.bounds[:-1], dtype=np.int32)

    @cached_property
    def degrees(self) -> Nodes:
        return (find(self).source if (find := worker_caches.get(None)) else self.source).degrees

    def known_strengths(self) -> Iterable[tuple[Nodes, Floats]] | None:
        return self.source.known_strengths()

    def rows(self, nodes: Nodes) -> Rows:
        return (find(self) if (find := worker_caches.get(None)) else self.source).rows(nodes)


class RowCache:
    """One worker's tiles. Its arrays take memory only where they are filled."""

    def __init__(self, graph: CachedGraph, free_bytes: Callable[[], int]) -> None:
        self.source, self._bounds, self._entries = graph.source, graph.bounds, graph.tiles
        self._entry_bytes, self._free_bytes = entry_bytes(graph.weighted), free_bytes
        self._room, self._filled = max(min(graph.room, free_bytes()), 0), 0
        self._held, self._lock = np.zeros(len(graph.tiles), np.bool_), threading.Lock()

    @cached_property
    def _whole(self) -> Rows:
        source, size = self.source, self.source.size
        places = min(int(self._entries.sum()), self._room // self._entry_bytes)
        start, split, stop = np.empty((3, size), np.int64)
        entries = np.empty(places, np.int32), np.empty(places) if source.weighted else UNIT
        nodes = np.empty(size, np.int32)
        return Rows(NO_NODES, nodes, start, split, stop, *entries, source.unit, np.empty((size, 2)))

    def rows(self, nodes: Nodes) -> Rows:
        with self._lock:
            is_held = len(nodes) and self._load_tiles(nodes)
        return Rows(nodes, *self._whole[1:]) if is_held else self.source.rows(nodes)

    def _load_tiles(self, nodes: Nodes) -> bool:
        """Read the tiles of these nodes if that pays. Return whether all are held."""
        wanted = np.diff(nodes.searchsorted(self._bounds))
        if not len(missing := np.flatnonzero((wanted > 0) & ~self._held)):
            return True
        rows = int(np.diff(self._bounds)[missing].sum())
        size = rows * ROW_BYTES + int(self._entries[missing].sum()) * self._entry_bytes
        is_sparse = len(missing) > _FEW_TILES and _DENSE * wanted[missing].sum() < rows
        if is_sparse or size > self._room or size > self._free_bytes():
            return False
        for tile in missing:
            self._load(every(self._bounds[tile + 1] - self._bounds[tile]) + self._bounds[tile])
        self._held[missing], self._room = True, self._room - size
        return True

    def _load(self, nodes: Nodes) -> None:
        rows, whole = self.source.rows(nodes), self._whole
        indptr = offsets_of(rows.stop - rows.start) + self._filled
        span = slice(nodes[0], nodes[-1] + 1)
        whole.nodes[span], whole.start[span], whole.stop[span] = nodes, indptr[:-1], indptr[1:]
        copy_rows(rows, NO_NODES, whole._replace(order=nodes))
        self._filled = int(indptr[-1])
