"""Comparing the rows that a source has now with those that the store keeps of it.

Every row is first added to one of many buckets, by a hash of its value, and every kept row is taken
away. A bucket that ends at 0 holds no difference. Only the rows of the others are matched one by
one, so the sorting follows what has changed and not the source.
"""

from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from dircomm.arrays import Array, Offsets, spans
from dircomm.kernels.row_matching import add_to_buckets
from dircomm.store.graph.batch_rows import NO_PARTS, BatchRows, read_rows, write_rows
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.ingest.pipelining import ahead
from dircomm.store.ingest.row_piles import NumberedSpool, RowPiles, as_records, as_rows, hashes_of
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.manifest import ParquetRef
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.times import NEVER

_MOST_BUCKET_BITS = 22
_GAINED, _LOST = -1, -2
"""Numbers in the spool of results. From 0 on, they are those of the files to patch."""
_WITHDRAWN = -1
"""In a patch, in place of the row's new part."""


class Comparison:
    """`parts` are those whose kept rows give way to `staged`, or None for all rows.

    Rows no later than `horizon` have left the window for good, and count on neither side.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        staged: StagedBatch,
        parts: Collection[int] | None,
        horizon: int,
        threads: int,
    ) -> None:
        self._snapshot, self._staged = snapshot, staged
        self._horizon, self._threads = horizon, threads
        self._parts = None if parts is None else np.array(sorted(parts))
        self._files = [ref for ref in snapshot.manifest.batch_rows if self._concerns(ref)]
        self._results = NumberedSpool(staged.folder)
        self.withdrawn_rows = 0

        # Ids that the store lacks get numbers that no kept row has.
        self._numbers = StoredIds.of(snapshot).find(staged.ids)
        unknown = np.flatnonzero(self._numbers < 0)
        self._numbers[unknown] = snapshot.manifest.numbers + np.arange(len(unknown))
        staged.ids.rest()
        self._match()

    def _concerns(self, ref: ParquetRef) -> bool:
        if self._parts is None:
            return True
        low, high = ref.ranges.get("part", (0, 0))
        return bool(((low <= self._parts) & (self._parts <= high)).any())

    def _both_sides(self) -> Iterator[tuple[int, BatchRows, Array]]:
        """The kept rows by their file's number, then the source's by -1, and which count."""
        kept = enumerate(read_rows(self._snapshot, ref) for ref in self._files)
        new = ((-1, rows.renumbered(self._numbers)) for rows in self._staged.in_pieces())
        for file, rows in chain(kept, new):
            counts = rows.filled("until") == 0
            if len(rows.time):
                counts &= rows.time > self._horizon
            if file >= 0 and self._parts is not None:
                counts &= np.isin(rows.filled("part"), self._parts)
            yield file, rows, counts

    def _match(self) -> None:
        total = self._staged.rows + sum(ref.rows for ref in self._files)
        buckets = np.zeros(1 << min(total.bit_length(), _MOST_BUCKET_BITS), np.uint64)
        with ahead(self._both_sides(), self._threads) as sides:
            for file, rows, counts in sides:
                parts = rows.part[counts] if len(rows.part) else NO_PARTS
                add_to_buckets(hashes_of(rows)[counts], parts, 1 if file < 0 else -1, buckets)
        differs = buckets != 0
        del buckets
        if not differs.any():
            return
        with closing(RowPiles(self._staged.folder, int(total * differs.mean()))) as piles:
            with ahead(self._both_sides(), self._threads) as sides:
                for file, rows, counts in sides:
                    hashes = hashes_of(rows)
                    counts &= differs.take(hashes.view(np.int64) & len(differs) - 1)
                    places = np.flatnonzero(counts)
                    records = as_records(rows.select(places), hashes[places])
                    records["file"], records["place"] = file, places
                    piles.deal(records)
            for records, bounds in piles.sorted_runs("source", "target", "weight", "time"):
                self._pair_off(records, bounds)

    def _pair_off(self, records: Array, bounds: Offsets) -> None:
        """In each run of equal rows the kept ones come first. The oldest of them find partners."""
        starts, lengths = bounds[:-1], np.diff(bounds)
        is_kept = records["file"] >= 0
        kept = np.add.reduceat(is_kept, starts, dtype=np.int64)
        pairs = np.minimum(kept, lengths - kept)
        old, new = spans(starts, pairs), spans(starts + kept, pairs)
        is_single = np.ones(len(records), np.bool_)
        is_single[old] = is_single[new] = False

        gained, lost = records[is_single & ~is_kept], records[is_single & is_kept]
        self._results.put(np.full(len(gained), _GAINED), gained)
        self._results.put(np.full(len(lost), _LOST), lost)
        self.withdrawn_rows += len(lost)

        has_moved = records["part"][old] != records["part"][new]
        patches = np.concatenate([records[old[has_moved]], lost])
        patches["part"] = np.pad(
            records["part"][new[has_moved]], (0, len(lost)), constant_values=_WITHDRAWN
        )
        self._results.put(patches["file"], patches)

    def gained(self) -> StagedBatch:
        """The rows that only the source has."""
        places = np.empty(int(self._numbers.max(initial=-1)) + 1, np.int32)
        places[self._numbers] = np.arange(len(self._numbers), dtype=np.int32)
        pieces = (as_rows(records).renumbered(places) for records in self._results.pieces(_GAINED))
        return self._staged.restaged(
            pieces, self._staged.newest.place if self._staged.newest else ""
        )

    def lost(self) -> Iterator[BatchRows]:
        """The rows that only the store has, by node number."""
        for records in self._results.pieces(_LOST):
            for is_timed in (False, True):
                yield as_rows(records[(records["time"] != NEVER) == is_timed])

    def patched_files(self, version: int) -> list[ParquetRef]:
        """All kept rows: the lost ones withdrawn by `version`, and the others in their parts."""

        def patched(number: int) -> tuple[ParquetRef, BatchRows]:
            rows = read_rows(self._snapshot, self._files[number])
            part, until = rows.filled("part").copy(), rows.filled("until").copy()
            for patch in self._results.pieces(number):
                is_lost = patch["part"] == _WITHDRAWN
                until[patch["place"][is_lost]] = version
                part[patch["place"][~is_lost]] = patch["part"][~is_lost]
            return self._files[number], rows._replace(
                part=part if part.any() or len(rows.part) else NO_PARTS, until=until
            )

        numbers = (number for number in self._results.numbers() if number >= 0)
        with ahead(map(patched, numbers), self._threads) as files:
            new = {ref.path: write_rows(self._snapshot, rows, ref.alone) for ref, rows in files}
        return [new.get(ref.path, ref) for ref in self._snapshot.manifest.batch_rows]

    def close(self) -> None:
        self._results.close()
