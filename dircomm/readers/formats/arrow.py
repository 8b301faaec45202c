"""Parquet files, Arrow files and anything else that comes as Arrow record batches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.ids import unwrapped
from dircomm.readers.columns.nested_fields import NestedField, asked_fields, column_at
from dircomm.readers.columns.periods import frequency_of, period_starts
from dircomm.readers.table import (
    PIECE_ROWS,
    PROBE_ROWS,
    SAMPLE_ROWS,
    HeaderTest,
    RawRows,
    Table,
    piece_rows,
    size_of,
)

Pieces = Callable[[list[int]], Iterable[Sequence[pa.Array]]]
"""Given column numbers, yields those columns, some rows at a time."""


def open_parquet(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    import pyarrow.parquet as pq

    # With a buffer and no read-ahead, memory follows the piece and not the row group.
    file = pq.ParquetFile(
        stream,
        buffer_size=1 << 18,
        pre_buffer=False,
        coerce_int96_timestamp_unit="us",  # in nanoseconds, Spark's times wrap outside 1677 to 2262
    )
    header = file.schema_arrow.names
    if len(set(header)) < len(header):
        raise InputError(f"{name} has two columns with the same name. Rename one.")

    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        wanted = [header[column] for column in columns]
        rows = 0
        for group in range(file.num_row_groups):
            read = partial(file.iter_batches, row_groups=[group], columns=wanted, use_threads=False)
            # The file's own figures are of encoded values, which says little about long ids.
            if not rows and (first := next(read(PROBE_ROWS), None)):
                rows = piece_rows(first.num_rows, size_of(first))
            batches = read(min(rows or 1, PIECE_ROWS // 2))
            for batch in _validated(batches):
                yield [_values(batch, title) for title in wanted]

    return column_table(name, "Parquet", header, pieces, options)


def open_arrow(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    is_file = stream.read(6) == b"ARROW1"
    stream.seek(0)
    if is_file:
        file = pa.ipc.open_file(stream)
        batches = map(file.get_batch, range(file.num_record_batches))
        return batch_table(name, "Arrow", file.schema, _validated(batches), options)
    reader = pa.ipc.open_stream(stream)
    return batch_table(name, "Arrow", reader.schema, _validated(reader), options)


def batch_table(
    name: str,
    form: str,
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    options: ReadOptions | None = None,
) -> Table:
    """A table of record batches that can be gone through only once."""
    rest = (batch for batch in batches if batch.num_rows)
    first = list(islice(rest, 1))

    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        for batch in chain(first, rest):
            yield [_values(batch, column) for column in columns]

    return column_table(name, form, schema.names, pieces, options)


def column_table(
    name: str, form: str, header: Sequence[str], pieces: Pieces, options: ReadOptions | None = None
) -> Table:
    """A table of typed columns. Taking a sample starts `pieces` and reads its first piece.

    The fields of structs that `options` name with dots become further columns.
    """
    if options and (fields := asked_fields(header, options)):
        header, pieces = _with_fields(header, pieces, fields)

    @cache
    def sample(column: int) -> list[str]:
        for (values,) in pieces([column]):
            return _as_sample(values.slice(0, SAMPLE_ROWS))
        return []

    def read(columns: list[int]) -> Iterator[RawRows]:
        done = 0
        for arrays in pieces(columns):
            step = piece_rows(len(arrays[0]), sum(map(size_of, arrays)))
            for start in range(0, len(arrays[0]), step):
                piece = [array.slice(start, step) for array in arrays]
                yield RawRows(piece, np.arange(done + 1, done + 1 + len(piece[0])), {})
                done += len(piece[0])

    # pandas numbers the columns that have no names.
    titles = None if list(header) == [str(number) for number in range(len(header))] else header
    return Table(name, form, len(header), titles, sample, read, unit="row", typed=True)


def _with_fields(
    header: Sequence[str], pieces: Pieces, asked: list[NestedField]
) -> tuple[list[str], Pieces]:
    def exists(field: NestedField) -> bool:
        firsts = islice(pieces([field.column]), 1)
        kinds = (column_at(outer, field.keys).type for (outer,) in firsts)
        return not any(pa.types.is_null(getattr(kind, "value_type", kind)) for kind in kinds)

    fields = [NestedField(title, column, []) for column, title in enumerate(header)]
    fields += filter(exists, asked)

    def with_fields(columns: list[int]) -> Iterator[list[pa.Array]]:
        wanted = [fields[column] for column in columns]
        outer = list(dict.fromkeys(field.column for field in wanted))
        for arrays in pieces(outer):
            yield [column_at(arrays[outer.index(field.column)], field.keys) for field in wanted]

    return [field.title for field in fields], with_fields


def _values(batch: pa.RecordBatch, column: int | str) -> pa.Array:
    frequency = frequency_of(batch.schema.field(column))
    return period_starts(unwrapped(batch[column]), frequency) if frequency else batch[column]


def _as_sample(values: pa.Array) -> list[str]:
    try:
        return [text for text in unwrapped(values).cast(pa.string()).to_pylist() if text]
    except pa.ArrowException:
        return ["[nested]"]


def _validated(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Arrow trusts a file's offsets and text, so damage could crash the process."""
    for batch in batches:
        batch.validate(full=True)
        yield batch
