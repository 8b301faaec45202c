"""A base for the sources that are one table, which can be opened more than once."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import text_parts, to_numpy
from dircomm.readers.batch import Arcs, LayoutRecord, ReadOptions
from dircomm.readers.columns.arcs import checked_rows
from dircomm.readers.columns.choose_columns import Columns, choose_columns
from dircomm.readers.columns.end_lists import EndReader
from dircomm.readers.columns.id_type_choice import IdWatch
from dircomm.readers.columns.ids import as_ids, as_texts
from dircomm.readers.columns.matrix_or_node_list import as_arcs, node_column
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.remembered_layouts import recall, recalled_options
from dircomm.readers.sources.base import Source
from dircomm.readers.table import HeaderTest, Table


class SingleTableSource(Source):
    @abstractmethod
    def open_table(self, options: ReadOptions) -> Table:
        """The table from its first row. `frame_table` makes one of any Arrow stream."""

    def ending(self) -> str:
        """Stands for a file's ending: sources that share it are read with the same options."""
        return "frame"

    def tables(
        self, options: ReadOptions, is_header: HeaderTest
    ) -> AbstractContextManager[Iterator[Table]]:
        return nullcontext(iter([self.table(options, is_header.earlier)]))

    def table(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> Table:
        options = recalled_options(options, earlier, self.ending())
        return replace(self.open_table(options), ending=self.ending(), options=options)

    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        """A digest of the arcs, which does not depend on how the object is cut into chunks."""
        table = self.table(options, earlier)
        if not table.width:
            return b""
        before, roles = recall(table, earlier)
        parts = [hashlib.sha256() for _ in range(5)]
        if not before and (column := node_column(table, options, False)) is not None:
            return self._column_digest(table, column)
        table = table if before else as_arcs(table, options)
        columns = choose_columns(table, options, roles)
        ends = EndReader(table, options, before)
        for source, target, weight in _arcs(table, columns._replace(time=()), ends, options):
            _add(source, *parts[:2])
            _add(target, *parts[2:4])
            parts[4].update(b"" if weight is None else weight.data)
        digest = b"".join(part.digest() for part in parts)
        # The same arcs at other times are another batch.
        for column in columns.time:
            digest += self._column_digest(self.table(options, earlier), column)
        return digest

    def _column_digest(self, table: Table, column: int) -> bytes:
        lengths, content = hashlib.sha256(), hashlib.sha256()
        for rows in table.read([column]):
            _add(as_texts(self.name, rows.columns[0], table.title(column)), lengths, content)
        return lengths.digest() + content.digest()


def _arcs(table: Table, columns: Columns, ends: EndReader, options: ReadOptions) -> Iterator[Arcs]:
    undirected = bool(options.undirected or table.undirected)
    checks = ends, IdWatch((), "text"), WeightReader(table, None)
    for rows in checked_rows(table, columns, undirected, lambda table, rows: None, *checks):
        yield from (Arcs(piece.source, piece.target, piece.weight) for piece in rows.both_ways())
    for given in chain(table.nodes, table.target_nodes or ()):
        ids = as_ids(table.name, given, "id", {})
        yield Arcs(ids, ids, np.zeros(len(ids)))


def _add(values: pa.Array, lengths: Any, content: Any) -> None:
    if values.type == pa.string():
        sizes, text = text_parts(values)
        lengths.update(sizes.data)
        content.update(text)
    else:
        content.update(to_numpy(values, np.int64).data)
