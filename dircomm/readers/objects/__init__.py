"""Data frames, matrices and graph objects as inputs."""

import hashlib
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import text_parts, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import Arcs, ReadOptions, Record
from dircomm.readers.columns.arcs import checked_rows
from dircomm.readers.columns.choose_columns import Columns, choose_columns
from dircomm.readers.columns.id_type_choice import IdWatch
from dircomm.readers.columns.ids import as_ids, as_texts
from dircomm.readers.columns.matrix_or_node_list import as_arcs, node_column
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.objects.frames import (
    comes_from,
    frame_table,
    is_frame,
    is_one_pass,
    with_index,
)
from dircomm.readers.objects.matrices import is_graph, matrix_table
from dircomm.readers.remembered_layouts import recall, recalled_options
from dircomm.readers.table import Table


class ObjectInput:
    """An object in memory, or a stream of Arrow record batches."""

    def __init__(self, value: Any) -> None:
        if not is_frame(value) and not is_graph(value):
            raise InputError(
                f"An object of type {type(value).__name__} cannot be read as arcs. Give a path, a "
                "data frame, an Arrow table, a sparse matrix, or a networkx or igraph graph."
            )
        self._value = value
        self._copy: IO[bytes] | None = None
        library = type(value).__module__.partition(".")[0]
        self.name = self.short_name = f"{library} {type(value).__name__}"

    def digest(self, options: ReadOptions, earlier: Sequence[Record]) -> bytes:
        """A digest of the arcs, which does not depend on how the object is cut into chunks."""
        if is_one_pass(self._value) and self._copy is None:
            self._keep_copy()
        table = self.table(options, earlier)
        if not table.width:
            return b""
        before, roles = recall(table, earlier)
        parts = [hashlib.sha256() for _ in range(5)]
        if not before and (column := node_column(table, options, False)) is not None:
            return self._column_digest(table, column)
        table = table if before else as_arcs(table, options)
        columns = choose_columns(table, options, roles)
        for source, target, weight in _arcs(table, columns._replace(time=None), options):
            _add(source, *parts[:2])
            _add(target, *parts[2:4])
            parts[4].update(b"" if weight is None else weight.data)
        digest = b"".join(part.digest() for part in parts)
        if columns.time is None:
            return digest
        # The same arcs at other times are another batch.
        return digest + self._column_digest(self.table(options, earlier), columns.time)

    def estimate_rows(self) -> int:
        """0 for a lazy frame, which would have to be computed, and for a graph object."""
        value = self._value
        if comes_from(value, "scipy"):
            return int(value.nnz)
        is_held = any(comes_from(value, library) for library in ("pandas", "polars", "pyarrow"))
        return len(value) if is_held and hasattr(value, "__len__") else 0

    def _column_digest(self, table: Table, column: int) -> bytes:
        lengths, content = hashlib.sha256(), hashlib.sha256()
        for rows in table.read([column]):
            _add(as_texts(self.name, rows.columns[0], table.title(column)), lengths, content)
        return lengths.digest() + content.digest()

    def table(self, options: ReadOptions, earlier: Sequence[Record]) -> Table:
        ending = "frame" if is_frame(self._value) else "graph"
        options = recalled_options(options, earlier, ending)
        if self._copy:
            self._copy.seek(0)
            table = frame_table(self.name, pa.ipc.open_stream(self._copy))
        elif ending == "frame":
            table = frame_table(self.name, with_index(self._value, options))
        else:
            table = matrix_table(self.name, self._value, options)
        table.ending, table.options = ending, options
        return table

    def _keep_copy(self) -> None:
        self._copy = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        reader = pa.RecordBatchReader.from_stream(self._value)
        with pa.ipc.new_stream(self._copy, reader.schema) as writer:
            for batch in reader:
                writer.write_batch(batch)


def _arcs(table: Table, columns: Columns, options: ReadOptions) -> Iterator[Arcs]:
    undirected = bool(options.undirected or table.undirected)
    checks = IdWatch((), "text"), WeightReader(table, None)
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
