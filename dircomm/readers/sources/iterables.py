"""DB-API cursors, and iterables of rows or of data frames, as sources."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Any

import numpy as np

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.id_text import spelled
from dircomm.readers.objects.frames import comes_from, frame_table, is_frame, with_index
from dircomm.readers.sources.base import Source
from dircomm.readers.sources.database.failures import explaining_cursor
from dircomm.readers.sources.pieces import Piece, Spool, from_rows, joined
from dircomm.readers.sources.typed_columns import TypedColumns
from dircomm.readers.table import PROBE_ROWS, EndColumn, Table, quote

Contents = tuple[list[str], Iterable[Piece]]
"""A header, and the pieces under it."""


class IterableSource(TypedColumns):
    """It is gone through once, at the start, and copied to a temporary file."""

    @classmethod
    def find(cls, given: Any, options: ReadOptions) -> Sequence[Source] | None:
        library = type(given).__module__.partition(".")[0].replace("builtins", "Python")
        name = f"{library} {type(given).__name__}"
        if hasattr(given, "fetchmany") and hasattr(given, "description"):
            contents: Contents | None = _of_cursor(name, given)
        else:
            contents = _of_iterable(name, given, options)
        if contents is None:
            return None
        header, pieces = contents
        spool = Spool(joined(pieces), range(len(header)))
        return [cls(name, name, "rows", header, spool.pieces, rows=spool.rows)]


def is_row(value: object) -> bool:
    """Whether `value` can be one row. A list of rows or of frames cannot."""
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    if not isinstance(value, Sequence | Mapping) or isinstance(value, str | bytes) or not value:
        return False
    if isinstance(value, list):
        return not (is_row(value[0]) or is_frame(value[0]))
    return not (comes_from(value, "sqlalchemy") and type(value).__name__ == "URL")  # a named tuple


def _of_cursor(name: str, cursor: Any) -> Contents:
    def rows() -> Iterator[Any]:
        with explaining_cursor(name):
            while taken := cursor.fetchmany(PROBE_ROWS):
                yield from taken

    # A cursor on the server may describe its columns only after a fetch.
    rest = rows()
    first = list(islice(rest, 1))
    if not cursor.description:
        raise InputError(f"The {name} has no result. Execute a query on it first.")
    header = [column[0] for column in cursor.description]
    return header, from_rows(_in_order(name, header, chain(first, rest)))


def _of_iterable(name: str, given: Any, options: ReadOptions) -> Contents | None:
    is_mapping = isinstance(given, Mapping) and not isinstance(given, Set)  # graph.edges is both
    if is_mapping or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return None
    rest = iter(given)
    first = list(islice(rest, 1))
    if not first:
        return [], ()
    if is_frame(first[0]):
        return _of_frames(name, chain(first, rest), options)
    return _of_rows(name, chain(first, rest)) if is_row(first[0]) else None


def _of_rows(name: str, given: Iterator[Any]) -> Contents:
    first = list(islice(given, PROBE_ROWS))
    if _has_attributes(first[0]):
        first, given = list(map(_with_attributes, first)), map(_with_attributes, given)
    if isinstance(first[0], Mapping):
        keys = list(dict.fromkeys(key for row in first if isinstance(row, Mapping) for key in row))
    elif hasattr(first[0], "keys"):
        keys = list(first[0].keys())
    else:
        keys = list(getattr(first[0], "_fields", range(len(first[0]))))
    return list(map(spelled, keys)), from_rows(_in_order(name, keys, chain(first, given)))


def _has_attributes(row: Any) -> bool:
    """Whether it is (source, target, attributes), as networkx lists its edges."""
    return type(row) is tuple and len(row) == 3 and isinstance(row[2], Mapping)


def _with_attributes(row: Any) -> Any:
    if type(row) is not tuple or not (len(row) == 2 or _has_attributes(row)):
        return row
    return {**(row[2] if row[2:] else {}), "source": row[0], "target": row[1]}


def _in_order(name: str, keys: list[Any], rows: Iterable[Any]) -> Iterator[Sequence[Any]]:
    """Each row as one value for each key."""
    known, width = set(keys), len(keys)
    for number, row in enumerate(rows, 1):
        if type(row) is tuple and len(row) == width:
            yield row
        elif isinstance(row, Mapping):
            if new := row.keys() - known:
                raise InputError(
                    f"{name}, row {number}: the first rows have no key {quote(str(new.pop()))}. "
                    "Give all rows the same keys."
                )
            yield [row.get(key) for key in keys]
        elif hasattr(row, "__len__") and not isinstance(row, str | bytes) and len(row) == width:
            yield tuple(row)
        else:
            raise InputError(
                f"{name}, row {number}: {quote(str(row))} is not a row of {width} values, as the "
                "first is. Give all rows the same shape."
            )


def _of_frames(name: str, frames: Iterator[Any], options: ReadOptions) -> Contents:
    def opened(frame: Any) -> Table:
        if not is_frame(frame):
            raise InputError(f"{name} has a {type(frame).__name__} among its data frames.")
        return frame_table(name, with_index(frame, options), options)

    def titles(table: Table) -> list[str]:
        return list(table.header or map(str, range(table.width)))

    def pieces(table: Table) -> Iterator[Piece]:
        own = titles(table)
        if sorted(own) != sorted(header):
            raise InputError(
                f"{name} has frames with the columns {', '.join(map(quote, header))} and with "
                f"{', '.join(map(quote, own))}. Give them all the same columns."
            )
        order = range(len(own)) if own == header else map(own.index, header)
        # Any column may turn out to hold the ends.
        return (rows.columns for rows in table.read(list(map(EndColumn, order))))

    tables = (table for table in map(opened, frames) if table.width)
    first = list(islice(tables, 1))
    header = titles(first[0]) if first else []
    return header, chain.from_iterable(map(pieces, chain(first, tables)))
