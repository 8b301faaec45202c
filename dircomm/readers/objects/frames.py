"""Data frames and Arrow objects. Their libraries are recognised, never imported."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from dircomm.buffers import from_texts
from dircomm.readers.formats.arrow import batch_table, column_table
from dircomm.readers.table import PIECE_ROWS, Table


def comes_from(value: object, library: str) -> bool:
    """Whether the class of `value`, or one that it derives from, belongs to `library`."""
    return any(base.__module__.partition(".")[0] == library for base in type(value).__mro__)


def is_frame(value: Any) -> bool:
    if any(comes_from(value, library) for library in ("pandas", "dask", "dask_expr")):
        return hasattr(type(value), "columns") and value.ndim == 2
    if comes_from(value, "polars"):
        return hasattr(value, "lazy")
    return hasattr(value, "__arrow_c_stream__") and not isinstance(value, pa.ChunkedArray)


def is_one_pass(value: Any) -> bool:
    """Whether `value` is a stream of record batches, which reading uses up."""
    return hasattr(value, "__arrow_c_stream__") and not hasattr(value, "__len__")


def frame_table(name: str, frame: Any) -> Table:
    """A data frame, an Arrow table or a stream of record batches as a table."""
    if comes_from(frame, "pandas"):
        return _pandas_table(name, frame)
    if comes_from(frame, "polars"):
        return _polars_table(name, frame.lazy().collect())
    if hasattr(frame, "to_delayed"):
        return _dask_table(name, frame)
    reader = pa.RecordBatchReader.from_stream(frame)
    return batch_table(name, "record batches", reader.schema, reader)


def from_objects(values: Any) -> pa.Array:
    """Python objects as text, with None as the empty string."""
    return from_texts("" if value is None else str(value) for value in values)


def _pandas_table(name: str, frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        return _pandas_pieces(frame, columns)

    return column_table(name, "a data frame", [str(title) for title in frame.columns], pieces)


def _dask_table(name: str, frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        for partition in frame.iloc[:, columns].to_delayed():
            yield from _pandas_pieces(partition.compute(), list(range(len(columns))))

    return column_table(name, "a data frame", [str(title) for title in frame.columns], pieces)


def _polars_table(name: str, frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        for piece in frame.iter_slices(PIECE_ROWS):
            yield [piece.to_series(column).rechunk().to_arrow() for column in columns]

    return column_table(name, "a data frame", frame.columns, pieces)


def _pandas_pieces(frame: Any, columns: list[int]) -> Iterator[list[pa.Array]]:
    for start in range(0, len(frame), PIECE_ROWS):
        yield [_from_series(frame.iloc[start : start + PIECE_ROWS, column]) for column in columns]


def _from_series(series: Any) -> pa.Array:
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # mixed types, or huge integers
        array = None
    if (
        array is None
        or isinstance(array.type, pa.BaseExtensionType)
        or pa.types.is_nested(array.type)
    ):
        return from_objects(series.astype(object).where(series.notna(), None))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
