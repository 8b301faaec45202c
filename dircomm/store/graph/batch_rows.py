"""What each batch said, kept beside the graph so that any part of it can be taken back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Nodes, Offsets
from dircomm.store.manifest import ParquetRef, edits
from dircomm.store.tables import parquet_files
from dircomm.store.transactions.snapshot import Snapshot

NO_TIMES = np.empty(0, np.int64)
NO_PARTS = np.empty(0, np.int32)


class BatchRows(NamedTuple):
    """Rows by node number. A weight of 0 only names its nodes, and a negative one subtracts."""

    source: Nodes
    target: Nodes
    weight: Floats = UNIT
    time: Offsets = NO_TIMES
    version: Offsets = NO_TIMES
    """Each of these three may be empty: for weights of 1, no times, or one batch."""
    part: Nodes = NO_PARTS
    """Which part of its source a sync found the row in. Empty for the rows of other batches."""
    until: Offsets = NO_TIMES
    """The version of the sync that withdrew the row, or 0. Empty if none is withdrawn."""

    def columns(self) -> dict[str, Array]:
        return {name: column for name, column in self._asdict().items() if len(column)}

    def filled(self, name: str) -> Array:
        """A column that may be empty, with 0 for each row if it is."""
        column: Array = getattr(self, name)
        return column if len(column) else np.zeros(self.size, column.dtype)

    def counting(self, low: float, high: float = np.inf) -> "BatchRows":
        """The rows `between` these times that no sync has withdrawn."""
        return (self.select(self.until == 0) if self.until.any() else self).between(low, high)

    @property
    def size(self) -> int:
        return len(self.source)

    @property
    def amounts(self) -> Floats:
        return self.weight if len(self.weight) else np.ones(self.size)

    def select(self, rows: Array | slice) -> "BatchRows":
        return BatchRows._make(column[rows] if len(column) else column for column in self)

    def between(self, low: float, high: float = np.inf) -> "BatchRows":
        """The rows later than `low`, up to `high`. Rows without times are always in."""
        if not len(self.time) or (self.time.min() > low and self.time.max() <= high):
            return self
        return self.select((self.time > low) & (self.time <= high))

    def renumbered(self, numbers: Nodes) -> "BatchRows":
        return self._replace(source=numbers.take(self.source), target=numbers.take(self.target))


def joined_rows(parts: list[BatchRows]) -> BatchRows:
    if len(parts) == 1:
        return parts[0]
    if any(len(part.weight) for part in parts):
        parts = [part._replace(weight=part.amounts) for part in parts]
    if any(len(part.until) for part in parts):
        parts = [part._replace(until=part.filled("until")) for part in parts]
    return BatchRows._make(map(np.concatenate, zip(*parts, strict=True)))


def write_rows(snapshot: Snapshot, rows: BatchRows, alone: bool) -> ParquetRef:
    rows = rows._replace(weight=UNIT) if (rows.weight == 1).all() else rows
    rows = rows if rows.until.any() else rows._replace(until=NO_TIMES)
    return parquet_files.write_parquet(snapshot, "rows", rows.columns(), alone)


def read_rows(snapshot: Snapshot, ref: ParquetRef) -> BatchRows:
    """A file that holds one batch has its version in the manifest alone."""
    rows = BatchRows(**parquet_files.read_parquet(snapshot, ref))
    if len(rows.version):
        return rows
    return rows._replace(version=np.broadcast_to(np.int64(ref.ranges["version"][0]), rows.size))


class RowKeeper:
    """Writes one batch's rows. Its version is not known until it commits."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._held: list[BatchRows] = []
        self._files: list[ParquetRef] = []

    def add(self, rows: BatchRows) -> None:
        while rows.size:
            if not (room := parquet_files.FILE_ROWS - sum(held.size for held in self._held)):
                self._flush()
                continue
            self._held.append(rows.select(slice(room)))
            rows = rows.select(slice(room, None))

    def _flush(self) -> None:
        rows, self._held = joined_rows(self._held), []
        self._files.append(write_rows(self.snapshot, rows, alone=True))

    def finish(self) -> None:
        """Write all but a small batch, which is merged with the files before it."""
        if self._held and (
            self._files or sum(r.size for r in self._held) > parquet_files.FILE_ROWS // 8
        ):
            self._flush()

    def rows(self) -> Iterator[BatchRows]:
        """All that it was given."""
        for ref in self._files:
            yield BatchRows(**parquet_files.read_parquet(self.snapshot, ref))
        yield from self._held

    def joined_to(
        self, files: Sequence[ParquetRef], version: int, freed: float = -np.inf
    ) -> tuple[Sequence[ParquetRef], list[ParquetRef]]:
        """Those of the earlier `files` that stay, and the ones that hold this batch.

        A merge with earlier files drops their rows from no later than `freed`.
        """
        self.finish()
        span = {"version": (version, version)}
        new = [replace(ref, ranges={**ref.ranges, **span}) for ref in self._files]
        if self._held:
            rows = joined_rows(self._held)
            rows = rows._replace(version=np.full(rows.size, version))
            files, merged = parquet_files.split_for_merge(files, rows.size, rows.columns())
            earlier = [read_rows(self.snapshot, ref).between(freed) for ref in merged]
            new.append(write_rows(self.snapshot, joined_rows([*earlier, rows]), alone=False))
        return files, new


def rewrite_rows(
    snapshot: Snapshot, refs: Iterable[ParquetRef], change: Callable[[BatchRows], BatchRows]
) -> None:
    """Inside a commit: replace these files by what `change` makes of their rows."""
    files = list(snapshot.manifest.batch_rows)
    for ref in refs:
        old, place = read_rows(snapshot, ref), files.index(ref)
        if (rows := change(old)) is not old:
            files[place : place + 1] = [write_rows(snapshot, rows, ref.alone)] if rows.size else []
    snapshot.apply(edits.set_batch_rows, files)


def is_summed(ref: ParquetRef) -> bool:
    """Whether each batch in the file has added up its rows for an arc already."""
    return "time" not in ref.ranges and "part" not in ref.ranges
