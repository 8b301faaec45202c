"""The first half of an ingest: reading a batch to its end, before the store is touched."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dircomm.arrays import UNIT, Floats, Nodes, Offsets
from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.kernels.rows import count_values
from dircomm.readers.batch import ArcPiece, Arcs, MarkedArcs, TimedArcs
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph.batch_rows import NO_PARTS, NO_TIMES, BatchRows, joined_rows
from dircomm.store.graph.id_map import IdMap, grown, keys_of
from dircomm.store.graph.segments import narrowest
from dircomm.store.ingest.distinct_count import DistinctCounter
from dircomm.store.ingest.pipelining import feed
from dircomm.store.ingest.spill_files import Spool, Spooled
from dircomm.times import NEVER

MAX_TOTAL_WEIGHT = 1e300
WHOLE_ARC = sys.float_info.max
"""The weight to subtract for a removal that names none."""
_PIECE = BLOCK_ENTRIES // 4
_SAMPLES = 256
_Slice = tuple[Arcs, Offsets, Nodes]
"""Some rows with their times and their parts, each of which may be empty."""


def too_heavy() -> InputError:
    return InputError(
        f"The weights add up to more than {MAX_TOTAL_WEIGHT:g}. Scale them down, or use "
        "--no-weight to count each row as 1."
    )


class Newest(NamedTuple):
    time: int
    place: str


class _SpooledRows(NamedTuple):
    source: Spooled
    target: Spooled
    weight: Spooled
    time: Spooled
    part: Spooled


def _no_counts() -> list[Offsets]:
    return [np.zeros(0, np.int64), np.zeros(0, np.int64)]


class StagedBatch:
    """A batch's rows, set aside with provisional node numbers.

    `unweighted` is the weight of a row that has none. When `fits` turns false the rows are only
    counted, so that the caller can name a budget that would do.
    """

    def __init__(
        self,
        folder: Path | None,
        unweighted: float = 1.0,
        fits: Callable[["StagedBatch"], bool] = lambda staged: True,
    ) -> None:
        self.folder, self._unweighted, self._fits = folder, unweighted, fits
        self.ids = IdMap()
        self.rows = self.arcs = 0
        self._weight = 0.0
        self.counts = _no_counts()
        """How many rows name each id as their source, and as their target."""
        self.newest: Newest | None = None
        self.counter: DistinctCounter | None = None
        self.has_parts = self.is_feed = False
        """A feed's rows stay in their order, and those that delete have negative weights."""
        self._spool, self._pieces = Spool(folder), list[_SpooledRows]()
        self._lasting = Spool(folder)
        """What is wanted after the arcs are spent: the times, parts and weightless rows."""
        self._weightless: list[tuple[Spooled, ...]] = []
        self._held: list[BatchRows] = []

    @property
    def nodes(self) -> int:
        return self.counter.at_most if self.counter else self.ids.count

    @property
    def id_bytes(self) -> int:
        bytes_each = self.ids.text_bytes / max(self.ids.count, 1)
        return int(bytes_each * self.nodes * (1.25 if self.counter else 1))

    @property
    def longest_row(self) -> int:
        """A bound on the number of arcs at one node."""
        repeats = sum(int(counts.max(initial=0)) for counts in self.counts)
        return min(repeats + (self.counter.most_repeats if self.counter else 0), 2 * self.nodes)

    @property
    def spooled(self) -> int:
        """The bytes of disk that spending the rows frees."""
        return self._spool.on_disk

    def take(self, pieces: Iterable[ArcPiece], threads: int) -> None:
        feed(self._take, self._sliced(pieces), threads)
        self._flush()

    def take_numbered(self, pieces: Iterable[BatchRows]) -> None:
        """Rows whose node numbers stand in for ids."""
        for rows in pieces:
            source, target = (from_numpy(end.astype(np.int64)) for end in rows[:2])
            self.take([Arcs(source, target, rows.weight if len(rows.weight) else None)], threads=1)

    def _sliced(self, pieces: Iterable[ArcPiece]) -> Iterator[_Slice]:
        for piece in pieces:
            arcs, part, is_feed = piece if isinstance(piece, MarkedArcs) else MarkedArcs(piece)
            source, target, weight = arcs[:3]
            times, parts = NO_TIMES, NO_PARTS
            if isinstance(arcs, TimedArcs) and len(times := arcs.time):
                newest = Newest(int(times.max()), arcs.newest)
                self.newest = max(self.newest or newest, newest, key=lambda row: row.time)
            if part is not None:
                self.has_parts, parts = True, np.full(len(source), part, np.int32)
            self.is_feed |= is_feed
            for start in range(0, len(source), _PIECE):
                rows = slice(start, start + _PIECE)
                arcs = Arcs(source[rows], target[rows], None if weight is None else weight[rows])
                yield arcs, times[rows], parts[rows]

    def _take(self, piece: _Slice) -> None:
        arcs, times, parts = piece
        self.rows += len(arcs.source)
        if self.counter:
            self.arcs += len(arcs.source)
            self.counter.add(np.concatenate([keys_of(arcs.source), keys_of(arcs.target)]))
            return
        weights = self._weighed(arcs.weight, len(arcs.source))
        rows = BatchRows(
            self.ids.add(arcs.source), self.ids.add(arcs.target), weights, times, part=parts
        )
        self.arcs += int(np.count_nonzero(weights)) if len(weights) else rows.size
        self._hold(rows)
        if not self._fits(self):
            self.counter = DistinctCounter()
            self.counter.add(self.ids.keys)

    def _weighed(self, weights: Floats | None, count: int) -> Floats:
        if weights is None:
            return UNIT if self._unweighted == 1 else np.full(count, self._unweighted)
        if self._unweighted == 1:  # weights to add, refused before a store is created for them
            self._weight += float(np.minimum(abs(weights), 2 * MAX_TOTAL_WEIGHT).sum())
            if self._weight > MAX_TOTAL_WEIGHT:
                raise too_heavy()
        return UNIT if (weights == 1).all() else weights

    def _hold(self, rows: BatchRows) -> None:
        """Count rows, and join small pieces, as `between` pays for each piece at each cut."""
        for side, end in enumerate(rows[:2]):
            self.counts[side] = grown(self.counts[side], self.ids.count)
            count_values(end, self.counts[side])
        if sum(held.size for held in self._held) + rows.size > _PIECE:
            self._flush()
        self._held.append(rows)

    def _flush(self) -> None:
        if not self._held:
            return
        rows, self._held = joined_rows(self._held), []
        if not self.is_feed and (rows.time[1:] < rows.time[:-1]).any():
            rows = rows.select(np.argsort(rows.time))
        if not (len(rows.time) or self.has_parts or self.is_feed or rows.weight.all()):
            bare = rows.select(rows.weight == 0)
            self._weightless.append(tuple(map(self._lasting.put, bare[:2])))
            rows = rows.select(rows.weight > 0)
        source, target, weight = map(self._spool.put, (*rows[:2], narrowest(rows.weight)))
        time, part = self._lasting.put(rows.time), self._lasting.put(rows.part)
        self._pieces.append(_SpooledRows(source, target, weight, time, part))

    def _read(self, piece: _SpooledRows, start: int = 0, stop: int | None = None) -> BatchRows:
        source, target, weight, time, part = (
            spool.get(column, start, stop) if column.length else spool.get(column)
            for spool, column in zip([self._spool] * 3 + [self._lasting] * 2, piece, strict=True)
        )
        return BatchRows(source, target, weight.astype(np.float64, copy=False), time, part=part)

    def in_pieces(self) -> Iterator[BatchRows]:
        """All rows. Those of a feed come in their order."""
        return chain(map(self._read, self._pieces), self.weightless())

    def spread_sample(self, count: int) -> Iterator[BatchRows]:
        """About so many rows, from all over the batch."""
        pieces = self._pieces[:: len(self._pieces) // count + 1]
        for rows in map(self._read, pieces):
            yield rows.select(slice(None, None, rows.size * len(pieces) // count + 1))

    def restaged(self, pieces: Iterable[BatchRows], place: str = "") -> "StagedBatch":
        """A batch of other rows among these ids. `place` stands for where its newest row is."""
        batch = StagedBatch(self.folder)

        def named(rows: BatchRows) -> MarkedArcs:
            arcs = Arcs(self.ids.take(rows.source), self.ids.take(rows.target), rows.amounts)
            timed = TimedArcs(*arcs, rows.time, place) if len(rows.time) else arcs
            return MarkedArcs(timed, rows.part if len(rows.part) else None)

        batch.take((named(rows) for rows in pieces if rows.size), threads=1)
        return batch

    def arcs_after(self, cutoff: float = -np.inf, spend: bool = False) -> Iterator[BatchRows]:
        """The rows that have weight, unless their time is up.

        To `spend` them frees `counts` with the first piece, and their disk as they go, last first.
        Only `refill` brings them back.
        """
        if spend:
            self.counts = _no_counts()
        for piece in reversed(self._pieces):
            rows = self._read(piece).between(cutoff)
            if spend:
                self._spool.drop_from(piece.source)
            if not rows.weight.all():
                rows = rows.select(rows.weight > 0)
            yield rows._replace(weight=UNIT) if (rows.weight == 1).all() else rows

    def refill(self, pieces: Iterable[BatchRows]) -> None:
        """In place of the rows that were spent, the same ones, or the sums of their repeats."""
        self._pieces, self._weightless = [], []
        for rows in pieces:
            for start in range(0, rows.size, _PIECE):
                self._hold(rows.select(slice(start, start + _PIECE)))
        self._flush()

    def weightless(self) -> Iterator[BatchRows]:
        """The rows without times that only name their nodes."""
        for ends in self._weightless:
            source, target = map(self._lasting.get, ends)
            yield BatchRows(source, target, np.zeros(len(source)))

    def times(self) -> Iterator[Offsets]:
        """The rows' times, in pieces that each ascend."""
        return (self._lasting.get(piece.time) for piece in self._pieces)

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
        """Free the ids too: callers keep it in reach while they compact or detect."""
        self.ids, self.counts = IdMap(), _no_counts()
        self._spool.close()
        self._lasting.close()
