"""Sorting more arcs than fit in memory, by dealing them into buckets of rows."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Nodes, Offsets, runs_of
from dircomm.kernels.csr import cut, deal
from dircomm.limits import BLOCK_ENTRIES
from dircomm.store import sums
from dircomm.store.backend import SPOOL

T = TypeVar("T")
R = TypeVar("R")


def overlapped(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """`map`, but with a second thread the work on one item overlaps with the caller's own."""
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(1) as pool:
        previous = None
        for item in items:
            current = pool.submit(work, item)
            if previous:
                yield previous.result()
            previous = current
        if previous:
            yield previous.result()


class Spooled(NamedTuple):
    offset: int
    length: int
    dtype: np.dtype[Any]


class Spool:
    """Arrays set aside in a nameless file, which vanishes even if the process is killed."""

    def __init__(self, folder: Path | None) -> None:
        place = None if folder is None else str(folder)
        self._file = tempfile.SpooledTemporaryFile(1 << 22, prefix=SPOOL, dir=place)  # noqa: SIM115

    def put(self, values: Array) -> Spooled:
        offset = self._file.seek(0, 2)
        self._file.write(values.view(np.uint8).data)
        return Spooled(offset, len(values), values.dtype)

    def get(self, spooled: Spooled, start: int = 0, stop: int | None = None) -> Array:
        values = np.empty((spooled.length if stop is None else stop) - start, spooled.dtype)
        self._file.seek(spooled.offset + start * values.itemsize)
        self._file.readinto(values.view(np.uint8).data)
        return values

    def close(self) -> None:
        self._file.close()


class Sorted(NamedTuple):
    """Distinct arcs by row, then column, with the weights of repeats added up."""

    rows: Nodes
    columns: Nodes
    weights: Floats


class ArcSorter:
    """`counts` bounds how many arcs each row will be given. Empty weights mean 1."""

    def __init__(self, counts: Offsets, spool: Spool) -> None:
        self._spool, self._nodes = spool, len(counts)
        self._size = max(BLOCK_ENTRIES // 2, len(counts) // 8)
        self._bounds = cut(counts, self._size)
        buckets = np.arange(len(self._bounds) - 1, dtype=np.int32)
        self._bucket_of_row = np.repeat(buckets, np.diff(self._bounds))
        self._pieces: list[tuple[Offsets, Spooled, Spooled]] = []

    def add(self, rows: Nodes, columns: Nodes, weights: Floats) -> None:
        keys = rows.astype(np.int64)
        keys <<= 32
        keys |= columns
        bounds = np.zeros(len(self._bounds) + 1, np.int64)
        dealt = np.empty_like(keys), np.empty_like(weights)
        deal(keys, weights, self._bucket_of_row, bounds, *dealt)
        self._pieces.append((bounds, self._spool.put(dealt[0]), self._spool.put(dealt[1])))

    def add_all(self, pieces: Iterable[tuple[Nodes, Nodes, Floats]], threads: int) -> None:
        for _ in overlapped(lambda piece: self.add(*piece), pieces, threads):
            pass

    def buckets(self, threads: int) -> Iterator[Sorted]:
        """Everything that was added, in order, in parts that hold whole rows."""
        parts = overlapped(self._sort, range(len(self._bounds) - 1), threads)
        return (part for part in parts if len(part.rows))

    def _parts(self, bucket: int) -> Iterator[tuple[Offsets, Floats]]:
        weighted = any(weights.length for _, _, weights in self._pieces)
        for bounds, keys, weights in self._pieces:
            start, stop = bounds[bucket : bucket + 2].tolist()
            if start < stop:
                if weights.length:
                    values = self._spool.get(weights, start, stop)
                else:
                    values = np.ones(stop - start) if weighted else UNIT
                yield self._spool.get(keys, start, stop), values

    def _sort(self, bucket: int) -> Sorted:
        size = sum(bounds[bucket + 1] - bounds[bucket] for bounds, _, _ in self._pieces)
        if size > self._size:
            return self._sum_hub(bucket)
        parts = [(np.empty(0, np.int64), UNIT), *self._parts(bucket)]
        keys, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
        del parts
        if len(weights):
            order = np.argsort(keys)
            keys, weights = keys[order], weights[order]
        else:
            keys.sort()
        if (keys[1:] == keys[:-1]).any():
            bounds = runs_of(keys)
            keys = keys[bounds[:-1]]
            weights = sums.sum_runs(weights, bounds) if len(weights) else np.diff(bounds) * 1.0
        return Sorted((keys >> 32).astype(np.int32), keys.astype(np.int32), weights)

    def _sum_hub(self, bucket: int) -> Sorted:
        """One row with more repeats than a bucket holds: add them up by column as they stream."""

        def parts() -> Iterator[tuple[Nodes, Floats]]:
            for keys, weights in self._parts(bucket):
                yield keys.astype(np.int32), weights if len(weights) else np.ones(len(keys))

        weights = sums.sum_streamed(parts, self._nodes)
        columns = np.flatnonzero(weights).astype(np.int32)
        return Sorted(
            np.full(len(columns), self._bounds[bucket], np.int32), columns, weights[columns]
        )
