"""Data frames and Arrow objects. Their libraries are recognised, never imported."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.end_lists import from_lengths
from dircomm.readers.columns.guess_source_target import may_hold_nodes
from dircomm.readers.columns.id_text import from_objects, spelled
from dircomm.readers.columns.nested_fields import asked_fields, value_at
from dircomm.readers.formats.arrow import batch_table, column_table
from dircomm.readers.table import PROBE_ROWS, EndColumn, Table, piece_rows, size_of

_LISTS = {list, set, frozenset, np.ndarray}


def comes_from(value: object, library: str) -> bool:
    """Whether the class of `value`, or one that it derives from, belongs to `library`."""
    return any(base.__module__.partition(".")[0] == library for base in type(value).__mro__)


def is_frame(value: Any) -> bool:
    if comes_from(value, "pandas") and getattr(value, "ndim", 0) == 1:
        return hasattr(value, "to_frame") and hasattr(value, "index") and value.index.nlevels > 1
    if any(comes_from(value, library) for library in ("pandas", "dask", "dask_expr")):
        return hasattr(type(value), "columns") and value.ndim == 2
    if comes_from(value, "polars"):
        return hasattr(value, "lazy")
    return hasattr(value, "__arrow_c_stream__") and not isinstance(value, pa.ChunkedArray)


def is_one_pass(value: Any) -> bool:
    """Whether `value` is a stream of record batches, which reading uses up."""
    return hasattr(value, "__arrow_c_stream__") and not hasattr(value, "__len__")


def frame_table(name: str, frame: Any, options: ReadOptions | None = None) -> Table:
    """A data frame, an Arrow table or a stream of record batches as a table."""
    if comes_from(frame, "pandas"):
        return _pandas_table(name, _with_fields(frame, options) if options else frame)
    if comes_from(frame, "polars"):
        return _polars_table(name, frame.lazy().collect(), options)
    if hasattr(frame, "to_delayed"):
        return _dask_table(name, frame)
    reader = pa.RecordBatchReader.from_stream(frame)
    return batch_table(name, "record batches", reader.schema, reader, options)


def with_index(frame: Any, options: ReadOptions) -> Any:
    """A pandas or Dask frame with its index as columns, if the index holds what is needed."""
    if not hasattr(frame, "reset_index"):
        return frame
    if frame.ndim == 1:  # such as the sizes of groups
        frame = frame.to_frame("weight" if frame.name is None else frame.name)
    titles = list(map(spelled, frame.columns))
    levels = [spelled(level) for level in getattr(frame.index, "names", [frame.index.name])]
    is_local = comes_from(frame, "pandas")
    if is_local and _is_matrix(frame, titles, options):
        return _reset(frame, [""])
    if set(levels) & set(titles):
        return frame
    times = header_names.listed(levels, options.time) if options.time else []
    choices = (options.source, options.target, options.weight, *times)
    is_asked = any(
        isinstance(choice, str) and header_names.find(levels, choice) for choice in choices
    )
    candidates = [
        column for column in range(len(titles)) if may_hold_nodes([*titles, "", ""], column)
    ]
    is_needed = (len(candidates) < 2 and len(levels) > 1) or (
        all(levels)
        and (len(levels) > 1 or len(candidates) < 2 or header_names.end_pairs(levels + titles))
    )
    is_settled = header_names.end_pairs(titles) or None not in choices[:2]
    if not is_asked and (is_settled or not is_needed):
        return frame
    if not is_local:
        return frame.reset_index()
    unnamed = ("source", "target") if len(levels) == 2 else range(len(levels))
    return _reset(
        frame, [level or str(other) for level, other in zip(levels, unnamed, strict=True)]
    )


def _is_matrix(frame: Any, titles: list[str], options: ReadOptions) -> bool:
    if options.format or frame.index.nlevels > 1 or options.source or options.target:
        return (options.format or "").lower() == "matrix"
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    # A few arcs in a frame without any names are square too.
    is_plain = type(frame.columns).__name__ == "RangeIndex" and len(titles) <= 4
    if not is_numeric or is_plain or header_names.end_pairs(titles):
        return False
    rows = set(map(spelled, frame.index[: len(titles) + 1]))
    if len(frame) == len(titles) and rows == set(titles):
        return True
    is_pivot = frame.columns.name is not None and frame.index.name is not None
    if is_pivot or any(not title.isdecimal() for title in rows.intersection(titles)):
        raise InputError(
            "The data frame looks like a matrix whose rows and columns differ. Use "
            "--format=matrix, with --bipartite for two kinds of node, or --source and --target."
        )
    return False


def _reset(frame: Any, titles: list[str]) -> Any:
    return frame.rename_axis(index=titles).reset_index(allow_duplicates=True)


def _with_fields(frame: Any, options: ReadOptions) -> Any:
    """A pandas frame with a column for each field of its dicts that the options name with dots."""
    for title, column, keys in asked_fields(list(map(spelled, frame.columns)), options):
        values = np.fromiter((value_at(cell, keys) for cell in frame.iloc[:, column]), object)
        if any(value is not None for value in values):
            frame = frame.assign(**{title: values})
    return frame


def _pandas_table(name: str, frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        return _pandas_pieces(frame, columns)

    return column_table(name, "a data frame", list(map(spelled, frame.columns)), pieces)


def _dask_table(name: str, frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        places = [type(column)(place) for place, column in enumerate(columns)]  # ends stay ends
        for partition in frame.iloc[:, columns].to_delayed():
            yield from _pandas_pieces(partition.compute(), places)

    return column_table(name, "a data frame", [str(title) for title in frame.columns], pieces)


def _polars_table(name: str, frame: Any, options: ReadOptions | None) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        def convert(start: int, count: int) -> list[pa.Array]:
            piece = frame.slice(start, count)
            return [piece.to_series(column).rechunk().to_arrow() for column in columns]

        return _converted(len(frame), convert)

    return column_table(name, "a data frame", frame.columns, pieces, options)


def _pandas_pieces(frame: Any, columns: list[int]) -> Iterator[list[pa.Array]]:
    def convert(start: int, count: int) -> list[pa.Array]:
        piece = frame.iloc[start : start + count]
        return [
            (_from_ends if isinstance(column, EndColumn) else _from_series)(piece.iloc[:, column])
            for column in columns
        ]

    return _converted(len(frame), convert)


def _converted(
    rows: int, convert: Callable[[int, int], list[pa.Array]]
) -> Iterator[list[pa.Array]]:
    """Converting copies, so the size of the first rows sets how many go at a time."""
    step = PROBE_ROWS
    if rows > step:
        step = piece_rows(step, sum(map(size_of, convert(0, step))))
    return (convert(start, step) for start in range(0, rows, step))


def _from_ends(series: Any) -> pa.Array:
    """A list, a set or an array holds several ends. A tuple is one."""
    if isinstance(getattr(series.dtype, "pyarrow_dtype", None), pa.ListType | pa.LargeListType):
        series = series.astype(object)
    if series.dtype != object or _LISTS.isdisjoint(map(type, series)):
        return _from_series(series)
    cells = [
        sorted(cell, key=spelled) if isinstance(cell, set | frozenset) else cell
        for cell in series.where(series.notna(), None)
    ]
    lists = [list(cell) if type(cell) in _LISTS else [cell] for cell in cells]
    values = type(series)([end for ends in lists for end in ends], dtype=object)
    return from_lengths(list(map(len, lists)), _from_series(values))


def _from_series(series: Any) -> pa.Array:
    series = _with_plain_periods(series)
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
        array = None  # mixed types, or huge integers
    if (
        array is None
        or isinstance(array.type, pa.BaseExtensionType)
        or pa.types.is_nested(array.type)
        or (pa.types.is_temporal(array.type) and _is_mixed(series))
    ):
        return from_objects(series.astype(object).where(series.notna(), None))
    if series.dtype == object and pa.types.is_decimal128(array.type):
        array = array.cast(pa.decimal128(38, array.type.scale))  # leave room for later ids
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _with_plain_periods(series: Any) -> Any:
    """Periods are read by their names, such as 2024Q1, unless those are of a fiscal year."""
    kind = getattr(series.dtype, "categories", series).dtype
    if not str(kind).startswith("period"):
        return series
    series = series.astype(kind)
    is_fiscal = re.search(r"[QYA]-(?!DEC)", str(kind))
    return series.dt.start_time if is_fiscal else series


def _is_mixed(series: Any) -> bool:
    """Arrow would cut times among dates to their day, and take a year for microseconds."""
    types = set(map(type, series.dropna())) if series.dtype == object else set()
    return len({(issubclass(one, date), issubclass(one, datetime)) for one in types}) > 1
