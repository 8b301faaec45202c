"""Data frames, matrices and graph objects as inputs."""

import hashlib
import tempfile
import weakref
from typing import IO, Any

import numpy as np
import pyarrow as pa

from dircomm.buffers import text_parts, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.arcs import read_arcs
from dircomm.readers.columns.roles import choose_columns
from dircomm.readers.objects.frames import frame_table, is_frame, is_one_pass
from dircomm.readers.objects.matrices import is_graph, matrix_table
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

    def digest(self, options: ReadOptions) -> bytes:
        """A digest of the arcs, which does not depend on how the object is cut into chunks."""
        if is_one_pass(self._value) and self._copy is None:
            self._keep_copy()
        table = self.table(options)
        if not table.width:
            return b""
        parts = [hashlib.sha256() for _ in range(5)]
        columns = choose_columns(table, options)
        for arcs in read_arcs(table, columns, options, lambda table, rows: None):
            for ids, (lengths, content) in zip(arcs[:2], (parts[:2], parts[2:4]), strict=True):
                if ids.type == pa.string():
                    sizes, text = text_parts(ids)
                    lengths.update(sizes.data)
                    content.update(text)
                else:
                    content.update(to_numpy(ids, np.int64).data)
            if arcs.weight is not None:
                parts[4].update(arcs.weight.data)
        return b"".join(part.digest() for part in parts)

    def table(self, options: ReadOptions) -> Table:
        if self._copy:
            self._copy.seek(0)
            return frame_table(self.name, pa.ipc.open_stream(self._copy))
        if is_frame(self._value):
            return frame_table(self.name, self._value)
        return matrix_table(self.name, self._value, options)

    def _keep_copy(self) -> None:
        self._copy = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        reader = pa.RecordBatchReader.from_stream(self._value)
        with pa.ipc.new_stream(self._copy, reader.schema) as writer:
            for batch in reader:
                writer.write_batch(batch)
