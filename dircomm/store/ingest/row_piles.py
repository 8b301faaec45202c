"""Rows dealt into piles by a hash, so that like rows meet in a pile that fits in memory."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from dircomm.arrays import Array, Offsets, runs_of
from dircomm.kernels import row_matching
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.ingest.spill_files import Spool, Spooled
from dircomm.times import NEVER

_PILE_ROWS = BLOCK_ENTRIES // 4

ROW = np.dtype(
    [
        ("hash", np.uint64),
        ("weight", np.float64),
        ("time", np.int64),
        ("source", np.int32),
        ("target", np.int32),
        ("part", np.int32),
        ("file", np.int32),
        ("place", np.int32),
    ]
)
"""A row of a pile. `file` and `place` say where it is kept, or are -1."""


def hashes_of(rows: BatchRows) -> Array:
    """Equal for rows with the same ends, weight and time."""
    hashes = np.empty(rows.size, np.uint64)
    source, target = (np.require(ends, requirements="W") for ends in (rows.source, rows.target))
    time = np.require(rows.time, requirements="W")
    weight_bits = (rows.weight + 0.0).view(np.int64)  # adding 0 turns -0.0 into 0.0
    row_matching.hash_rows(source, target, weight_bits, time, hashes)
    return hashes


def as_records(rows: BatchRows, hashes: Array) -> Array:
    records = np.empty(rows.size, ROW)
    records["hash"], records["weight"] = hashes, rows.amounts
    records["time"] = rows.time if len(rows.time) else NEVER
    for name in ("source", "target", "part"):
        records[name] = rows.filled(name)
    records["file"] = records["place"] = -1
    return records


def as_rows(records: Array) -> BatchRows:
    """They must all have times, or all have none."""
    source, target, weight, time, part = (
        records[name].copy() for name in ("source", "target", "weight", "time", "part")
    )
    return BatchRows(source, target, weight, time[time != NEVER], part=part)


class NumberedSpool:
    """Arrays that are set aside under numbers, and come back in the order in which they came."""

    def __init__(self, folder: Path | None) -> None:
        self._spool = Spool(folder)
        self._spooled = defaultdict[int, list[Spooled]](list)

    def put(self, numbers: Array, values: Array) -> None:
        order = np.argsort(numbers, kind="stable")
        for start, stop in pairwise(runs_of(numbers[order]).tolist()):
            self._spooled[int(numbers[order[start]])].append(
                self._spool.put(values[order[start:stop]])
            )

    def numbers(self) -> list[int]:
        return sorted(self._spooled)

    def pieces(self, number: int) -> Iterator[Array]:
        return map(self._spool.get, self._spooled.get(number, ()))

    def close(self) -> None:
        self._spool.close()


class RowPiles(NumberedSpool):
    """For about so many `rows`. The rows that share a hash stay in their order."""

    def __init__(self, folder: Path | None, rows: int) -> None:
        super().__init__(folder)
        self._count = np.uint64(rows // _PILE_ROWS + 1)

    def deal(self, records: Array) -> None:
        self.put((records["hash"] >> np.uint64(32)) % self._count, records)

    def sorted_runs(self, *alike: str) -> Iterator[tuple[Array, Offsets]]:
        """Each pile in order of hash, and the bounds of its runs with these fields alike."""
        for number in self.numbers():
            records = np.concatenate(list(self.pieces(number)))
            records = records[np.argsort(records["hash"], kind="stable")]
            differs = np.any([records[name][1:] != records[name][:-1] for name in alike], axis=0)
            yield records, np.flatnonzero(np.concatenate([[True], differs, [True]]))
