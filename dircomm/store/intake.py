"""The first half of an ingest: reading a batch to its end, before the store is touched."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Offsets
from dircomm.buffers import from_numpy
from dircomm.errors import InputError
from dircomm.limits import BLOCK_ENTRIES
from dircomm.readers.batch import Arcs, TimedArcs
from dircomm.store.backend import Backend
from dircomm.store.folder import Folder
from dircomm.store.id_table import IdTable, grown, keys_of
from dircomm.store.rows import NO_TIMES, BatchRows
from dircomm.store.sorter import Spool, Spooled, overlapped
from dircomm.times import NEVER

MAX_TOTAL_WEIGHT = 1e300
WHOLE_ARC = sys.float_info.max
"""The weight to subtract for a removal that names none."""
_PIECE = BLOCK_ENTRIES // 4
_SAMPLES = 256


def too_heavy() -> InputError:
    return InputError(
        f"The weights add up to more than {MAX_TOTAL_WEIGHT:g}. Scale them down, or use "
        "--no-weight to count each row as 1."
    )


class Census:
    """Counts distinct ids in little memory, by keeping a random share of them that halves."""

    def __init__(self) -> None:
        self._sample, self._halvings = np.empty(0, np.uint64), 0

    def add(self, keys: Array) -> None:
        hashes = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        hashes = (hashes ^ hashes >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        self._sample = np.union1d(self._sample, hashes[hashes <= 2**64 - 1 >> self._halvings])
        while len(self._sample) > 1 << 15:
            self._halvings += 1
            self._sample = self._sample[self._sample <= 2**64 - 1 >> self._halvings]

    @property
    def at_most(self) -> int:
        """The sampling error is under 1%, so a margin of 4% is safe."""
        return int((len(self._sample) << self._halvings) * (1.04 if self._halvings else 1))


class Newest(NamedTuple):
    time: int
    place: str


def spool_folder(backend: Backend) -> Path | None:
    """Beside the store: the system's temporary folder is often small, or lies in memory."""
    if not isinstance(backend, Folder):
        return None
    return next(path for path in (backend.path, *backend.path.parents) if path.is_dir())


class Intake:
    """A batch's rows, set aside with provisional node numbers.

    `unweighted` is the weight of a row that has none. When `fits` turns false the rows are only
    counted, so that the caller can name a budget that would do.
    """

    def __init__(
        self,
        folder: Path | None,
        unweighted: float = 1.0,
        fits: Callable[["Intake"], bool] = lambda intake: True,
    ) -> None:
        self.folder, self._unweighted, self._fits = folder, unweighted, fits
        self.ids = IdTable()
        self.rows = self.arcs = 0
        self._weight = 0.0
        self.counts = [np.zeros(0, np.int64), np.zeros(0, np.int64)]
        """How many rows name each id as their source, and as their target."""
        self.newest: Newest | None = None
        self.census: Census | None = None
        self._spool = Spool(folder)
        self._pieces: list[list[Spooled]] = []

    @property
    def nodes(self) -> int:
        return self.census.at_most if self.census else self.ids.count

    @property
    def id_bytes(self) -> int:
        bytes_each = self.ids.text_bytes / max(self.ids.count, 1)
        return int(bytes_each * self.nodes * (1.25 if self.census else 1))

    @property
    def longest_row(self) -> int:
        """A bound on the number of arcs at one node."""
        repeats = 2 * self.arcs if self.census else sum(c.max(initial=0) for c in self.counts)
        return min(int(repeats), 2 * self.nodes)

    def take(self, pieces: Iterable[Arcs | TimedArcs], threads: int) -> None:
        for _ in overlapped(self._take, self._sliced(pieces), threads):
            pass

    def take_numbered(self, pieces: Iterable[BatchRows]) -> None:
        """Rows whose node numbers stand in for ids."""
        for rows in pieces:
            source, target = (from_numpy(end.astype(np.int64)) for end in rows[:2])
            self.take([Arcs(source, target, rows.weight if len(rows.weight) else None)], threads=1)

    def _sliced(self, pieces: Iterable[Arcs | TimedArcs]) -> Iterator[tuple[Arcs, Offsets]]:
        for piece in pieces:
            (source, target, weight), times = piece[:3], NO_TIMES
            if isinstance(piece, TimedArcs) and len(times := piece.time):
                newest = Newest(int(times.max()), piece.newest)
                self.newest = max(self.newest or newest, newest, key=lambda row: row.time)
            for start in range(0, len(source), _PIECE):
                part = slice(start, start + _PIECE)
                yield (
                    Arcs(source[part], target[part], None if weight is None else weight[part]),
                    times[part],
                )

    def _take(self, piece: tuple[Arcs, Offsets]) -> None:
        arcs, times = piece
        self.rows += len(arcs.source)
        if self.census:
            self.arcs += len(arcs.source)
            self.census.add(np.concatenate([keys_of(arcs.source), keys_of(arcs.target)]))
            return
        weights = self._weighed(arcs.weight, len(arcs.source))
        self._keep(BatchRows(self.ids.add(arcs.source), self.ids.add(arcs.target), weights, times))
        if not self._fits(self):
            self.census = Census()
            self.census.add(self.ids.keys)

    def _weighed(self, weights: Floats | None, count: int) -> Floats:
        if weights is None:
            return UNIT if self._unweighted == 1 else np.full(count, self._unweighted)
        if self._unweighted == 1:  # weights to add, refused before a store is created for them
            self._weight += float(np.minimum(weights, 2 * MAX_TOTAL_WEIGHT).sum())
            if self._weight > MAX_TOTAL_WEIGHT:
                raise too_heavy()
        return UNIT if (weights == 1).all() else weights

    def _keep(self, rows: BatchRows) -> None:
        if (rows.time[1:] < rows.time[:-1]).any():
            rows = rows.select(np.argsort(rows.time))
        for side, end in enumerate(rows[:2]):
            self.counts[side] = grown(self.counts[side], self.ids.count)
            np.add.at(self.counts[side], end, 1)
        self.arcs += int(np.count_nonzero(rows.weight)) if len(rows.weight) else rows.size
        self._pieces.append([self._spool.put(np.ascontiguousarray(column)) for column in rows[:4]])

    def _read(self, piece: list[Spooled], start: int = 0, stop: int | None = None) -> BatchRows:
        get = self._spool.get
        return BatchRows(*(get(part, start, stop) if part.length else get(part) for part in piece))

    def arcs_after(self, cutoff: float = -np.inf) -> Iterator[BatchRows]:
        """The rows that have weight, unless their time is up."""
        for piece in self._pieces:
            rows = self._read(piece).between(cutoff)
            if not rows.weight.all():
                rows = rows.select(rows.weight > 0)
            yield rows._replace(weight=UNIT) if (rows.weight == 1).all() else rows

    def weightless(self) -> Iterator[BatchRows]:
        """The rows that only name their nodes."""
        for piece in self._pieces if self.arcs < self.rows else ():
            if piece[2].length:
                rows = self._read(piece)
                yield rows.select(rows.weight == 0)

    def times(self) -> Iterator[Offsets]:
        """The rows' times, in pieces that each ascend."""
        return (self._spool.get(piece[3]) for piece in self._pieces)

    def between(self, cuts: Offsets) -> Iterator[Iterator[BatchRows]]:
        """The rows from each of these ascending times up to the next."""
        bounds = np.array([times.searchsorted(cuts).astype(np.int32) for times in self.times()])
        for starts, stops in pairwise(bounds.T):
            held = np.flatnonzero(starts < stops).tolist()
            yield (self._read(self._pieces[k], int(starts[k]), int(stops[k])) for k in held)

    def by_time(self) -> Iterator[BatchRows]:
        """All rows, nearly in order of time, so that each kept block covers a short span."""
        step = _PIECE // _SAMPLES
        samples = np.sort(np.concatenate([times[::step] for times in self.times()]))
        for pieces in self.between(np.unique([*samples[::_SAMPLES], -NEVER])):
            yield from pieces

    def close(self) -> None:
        self._spool.close()
