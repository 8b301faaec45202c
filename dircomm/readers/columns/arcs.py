"""A table's rows as checked arcs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Floats, Mask
from dircomm.arrow_buffers import from_numpy, to_mask, to_numpy
from dircomm.readers.batch import ArcPiece, Arcs, MarkedArcs, TimedArcs
from dircomm.readers.columns.bad_rows import FaultHandler
from dircomm.readers.columns.choose_columns import Columns
from dircomm.readers.columns.deletion_marks import SignReader
from dircomm.readers.columns.end_lists import EndReader, Ends
from dircomm.readers.columns.gephi_edge_type import has_directions, undirected_rows
from dircomm.readers.columns.id_type_choice import IdWatch
from dircomm.readers.columns.id_types import kind_of
from dircomm.readers.columns.ids import as_ids, as_texts
from dircomm.readers.columns.times import TimeReader
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.table import EndColumn, Faults, Table


@dataclass(frozen=True)
class CheckedRows:
    """Some good rows of a table."""

    source: pa.Array
    target: pa.Array
    weight: Floats | None
    time: Array | None
    lines: Array
    two_way: Mask
    part: int | None = None
    is_feed: bool = False

    def __len__(self) -> int:
        return len(self.source)

    def select(self, rows: Mask) -> "CheckedRows":
        if rows.all():
            return self
        places = np.flatnonzero(rows)
        return self.take(places, places, places)

    def take(self, rows: Array, sources: Array, targets: Array) -> "CheckedRows":
        """These rows, with the ends at these places."""
        weight, time = (None if part is None else part[rows] for part in (self.weight, self.time))
        ends = self.source.take(from_numpy(sources)), self.target.take(from_numpy(targets))
        return CheckedRows(
            *ends, weight, time, self.lines[rows], self.two_way[rows], self.part, self.is_feed
        )

    def marked(self, arcs: Arcs | TimedArcs) -> ArcPiece:
        """Its `arcs`, with what a sync or a feed must say of them."""
        return (
            arcs
            if self.part is None and not self.is_feed
            else MarkedArcs(arcs, self.part, self.is_feed)
        )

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
    ends: EndReader,
    watch: IdWatch,
    weights: WeightReader,
    times: TimeReader | None = None,
) -> Iterator[CheckedRows]:
    """Yield the good rows, and hand the bad ones to `on_faults`.

    A row that lists several ends comes once for each pair of them.
    """
    if undirected:
        columns = columns._replace(direction=None)
    is_gephi = columns.direction is not None and has_directions(table, columns.direction)
    roles = {
        "source": EndColumn(columns.source),
        "target": EndColumn(columns.target),
        "weight": columns.weight,
        "direction": columns.direction,
        "op": columns.op,
    }
    wanted = {role: column for role, column in roles.items() if column is not None}

    signs = None if columns.op is None else SignReader(table, columns.op)
    for rows in table.read([*wanted.values(), *columns.time]):
        cells = dict(zip(wanted, rows.columns, strict=False))
        sources, targets = ends.read(cells["source"], cells["target"])
        source = _checked_ids(table, sources, "source", watch, rows.faults)
        target = _checked_ids(table, targets, "target", watch, rows.faults)
        weight = weights.read(rows, cells["weight"]) if "weight" in cells else None
        if signs:
            weight = signs.read(cells["op"]) * (1.0 if weight is None else weight)
        time = times.read(rows, rows.columns[len(wanted) :]) if times else None
        two_way = np.full(len(rows.lines), undirected)
        if "direction" in cells:
            types = as_texts(table.name, cells["direction"], "type")
            two_way = undirected_rows(types, rows.faults if is_gephi else None)
        # A copy of the lines, as a view would keep the scanner's whole buffer alive.
        whole = CheckedRows(
            source, target, weight, time, np.array(rows.lines), two_way, table.part, bool(signs)
        )
        good = np.ones(len(rows.lines), bool)
        if rows.faults:
            on_faults(table, rows)
            good[list(rows.faults)] = False
        if sources.counts is None and targets.counts is None:
            pieces: Iterable[CheckedRows] = [whole.select(good)]
        else:
            pieces = starmap(whole.take, ends.pairs(sources, targets, good))
        for piece in filter(len, pieces):
            watch.see(piece.source, kind_of(sources.values, table.typed))
            watch.see(piece.target, kind_of(targets.values, table.typed))
            yield piece


def _checked_ids(table: Table, ends: Ends, side: str, watch: IdWatch, faults: Faults) -> pa.Array:
    """The ends as ids. The rows of those that are unfit are added to `faults`."""
    unfit: Faults = {}
    ids = as_ids(table.name, ends.values, side, unfit)
    watch.check(ids, side, unfit)
    for row, problem in zip(ends.rows_of(list(unfit)), unfit.values(), strict=True):
        faults.setdefault(row, problem)
    return ids
