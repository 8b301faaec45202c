"""A table's rows as checked arcs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Floats, Mask
from dircomm.arrow_buffers import from_numpy, to_mask, to_numpy
from dircomm.readers.columns.bad_rows import FaultHandler
from dircomm.readers.columns.choose_columns import Columns
from dircomm.readers.columns.gephi_edge_type import has_directions, undirected_rows
from dircomm.readers.columns.id_type_choice import IdWatch
from dircomm.readers.columns.id_types import SIDES, kind_of
from dircomm.readers.columns.ids import as_ids, as_texts
from dircomm.readers.columns.times import TimeReader
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.table import Table


@dataclass(frozen=True)
class CheckedRows:
    """Some good rows of a table."""

    source: pa.Array
    target: pa.Array
    weight: Floats | None
    time: Array | None
    lines: Array
    two_way: Mask

    def __len__(self) -> int:
        return len(self.source)

    def select(self, rows: Mask) -> "CheckedRows":
        if rows.all():
            return self
        mask = from_numpy(rows)
        weight, time = (None if part is None else part[rows] for part in (self.weight, self.time))
        ends = self.source.filter(mask), self.target.filter(mask)
        return CheckedRows(*ends, weight, time, self.lines[rows], self.two_way[rows])

    def _in_one_type(self) -> tuple[pa.Array, pa.Array]:
        if self.source.type == self.target.type:
            return self.source, self.target
        return self.source.cast(pa.string()), self.target.cast(pa.string())

    def loops(self) -> Mask:
        if self.source.type == self.target.type == pa.int64():
            return np.equal(to_numpy(self.source, np.int64), to_numpy(self.target, np.int64))
        import pyarrow.compute as pc

        return to_mask(pc.equal(*self._in_one_type()))

    def both_ways(self) -> Iterator["CheckedRows"]:
        """The rows, then the way back for the undirected ones. A loop is its own way back."""
        if len(self):
            yield self
        if self.two_way.any() and (rows := self.two_way & ~self.loops()).any():
            source, target = self._in_one_type()
            yield replace(self, source=target, target=source).select(rows)


def checked_rows(
    table: Table,
    columns: Columns,
    undirected: bool,
    on_faults: FaultHandler,
    watch: IdWatch,
    weights: WeightReader,
    times: TimeReader | None = None,
) -> Iterator[CheckedRows]:
    """Yield the good rows, and hand the bad ones to `on_faults`."""
    if undirected:
        columns = columns._replace(direction=None)
    is_gephi = columns.direction is not None and has_directions(table, columns.direction)
    roles = {role: getattr(columns, role) for role in (*SIDES, "weight", "direction")}
    wanted = {role: column for role, column in roles.items() if column is not None}

    for rows in table.read([*wanted.values(), *columns.time]):
        cells = dict(zip(wanted, rows.columns, strict=False))
        source, target = (as_ids(table.name, cells[side], side, rows.faults) for side in SIDES)
        watch.check(source, "source", rows.faults)
        watch.check(target, "target", rows.faults)
        weight = weights.read(rows, cells["weight"]) if "weight" in cells else None
        time = times.read(rows, rows.columns[len(wanted) :]) if times else None
        two_way = np.full(len(source), undirected)
        if "direction" in cells:
            types = as_texts(table.name, cells["direction"], "type")
            two_way = undirected_rows(types, rows.faults if is_gephi else None)
        # A copy of the lines, as a view would keep the scanner's whole buffer alive.
        piece = CheckedRows(source, target, weight, time, np.array(rows.lines), two_way)
        if rows.faults:
            on_faults(table, rows)
            good = np.ones(len(piece), bool)
            good[list(rows.faults)] = False
            piece = piece.select(good)
        if len(piece):
            watch.see(piece.source, kind_of(cells["source"], table.typed))
            watch.see(piece.target, kind_of(cells["target"], table.typed))
            yield piece
