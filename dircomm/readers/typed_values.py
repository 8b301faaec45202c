"""Tables of Python values with Arrow's types. For arcs, lists and records are text or faults."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.readers.columns.id_text import spelled
from dircomm.readers.formats.arrow import column_table
from dircomm.readers.table import PIECE_ROWS, RawRows, Table

_NESTED = "is neither text nor a number"
"""In the fault of a JSON row that holds a list or a record."""


def pandas_table(frame: Any) -> Table:
    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        for start in range(0, len(frame), PIECE_ROWS):
            piece = frame.iloc[start : start + PIECE_ROWS]
            yield [_typed(piece.iloc[:, column]) for column in columns]

    return column_table("The table", "a data frame", list(map(spelled, frame.columns)), pieces)


def with_json_types(table: Table) -> Table:
    """A table of JSON records, with each value taken from its record as it is."""
    keys = list(table.header or ())

    def read(columns: list[int]) -> Iterator[RawRows]:
        for rows in table.read(columns):
            faults = {row: why for row, why in rows.faults.items() if _NESTED not in why}
            records = [
                {} if row in faults else _record(rows, row) for row in range(len(rows.lines))
            ]
            arrays = [_typed([one.get(keys[column]) for one in records]) for column in columns]
            yield rows._replace(columns=arrays, faults=faults)

    return replace(table, read=read, typed=True)


def _record(rows: RawRows, row: int) -> dict[str, Any]:
    value = json.loads(rows.show(row), strict=False)
    return value if isinstance(value, dict) else {}


def _typed(values: Any) -> pa.Array:
    """Values of mixed types become text."""
    with suppress(pa.ArrowException, OverflowError, UnicodeError, TypeError):
        array = pa.array(values, from_pandas=True)
        # Parquet holds no record without fields, and only pandas knows its periods and intervals.
        if not re.search(r"struct<>|extension<pandas", str(array.type)):
            return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if hasattr(values, "notna"):
        values = values.astype(object).where(values.notna(), None)
    return from_texts(map(spelled, values))
