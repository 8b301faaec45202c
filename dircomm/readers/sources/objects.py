"""Data frames, matrices and graph objects as sources."""

import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, Any

import pyarrow as pa

from dircomm.readers.batch import LayoutRecord, ReadOptions
from dircomm.readers.objects.frames import (
    comes_from,
    frame_table,
    is_frame,
    is_one_pass,
    with_index,
)
from dircomm.readers.objects.matrices import is_graph, matrix_table
from dircomm.readers.sources.single_table import SingleTableSource
from dircomm.readers.table import Table


class ObjectSource(SingleTableSource):
    """An object in memory, or a stream of Arrow record batches."""

    def __init__(self, value: Any) -> None:
        self._value = value
        self._copy: IO[bytes] | None = None
        library = type(value).__module__.partition(".")[0]
        self.name = self.short_name = f"{library} {type(value).__name__}"

    @classmethod
    def find(cls, given: object, options: ReadOptions) -> list["ObjectSource"] | None:
        return [cls(given)] if is_frame(given) or is_graph(given) else None

    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        if is_one_pass(self._value) and self._copy is None:
            self._keep_copy()
        return super().digest(options, earlier)

    def estimate_rows(self, options: ReadOptions) -> int:
        """0 for a lazy frame, which would have to be computed, and for a graph object."""
        value = self._value
        if comes_from(value, "scipy"):
            return int(value.nnz)
        is_held = any(comes_from(value, library) for library in ("pandas", "polars", "pyarrow"))
        return len(value) if is_held and hasattr(value, "__len__") else 0

    def ending(self) -> str:
        return "frame" if is_frame(self._value) else "graph"

    def open_table(self, options: ReadOptions) -> Table:
        if self._copy:
            self._copy.seek(0)
            return frame_table(self.name, pa.ipc.open_stream(self._copy), options)
        if is_frame(self._value):
            return frame_table(self.name, with_index(self._value, options), options)
        return matrix_table(self.name, self._value, options)

    def _keep_copy(self) -> None:
        self._copy = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        reader = pa.RecordBatchReader.from_stream(self._value)
        with pa.ipc.new_stream(self._copy, reader.schema) as writer:
            for batch in reader:
                writer.write_batch(batch)
