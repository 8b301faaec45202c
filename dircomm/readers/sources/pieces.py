"""Typed columns in pieces: made from Python rows, joined when small, and kept on disk."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from itertools import islice
from typing import Any

import pyarrow as pa

from dircomm.readers.columns.end_lists import from_lengths
from dircomm.readers.columns.id_text import from_objects, spelled
from dircomm.readers.formats.arrow import Pieces
from dircomm.readers.table import PROBE_ROWS, SAMPLE_ROWS, piece_rows, size_of

Piece = Sequence[pa.Array]
"""Some rows, as one array for each column. A column's type may change from piece to piece."""

_PYTHON_ROWS = 1 << 14  # as objects, rows take many times the memory of their arrays
_LISTS = {list, set, frozenset}
_EXACT = ({int}, {float}, {int, float}, {str}, {bytes}, {bool}, {date}, {datetime})
"""The mixtures of types that Arrow converts without a loss, or else refuses."""


def from_rows(rows: Iterable[Sequence[Any]]) -> Iterator[Piece]:
    """Rows of equal length as pieces."""
    rest, count = iter(rows), PROBE_ROWS
    while taken := list(islice(rest, count)):
        piece = [_as_array([row[column] for row in taken]) for column in range(len(taken[0]))]
        count = min(_full_size(piece), _PYTHON_ROWS)
        yield piece


def _as_array(values: Sequence[Any]) -> pa.Array:
    types = set(map(type, values)) - {type(None)}
    if types & _LISTS:
        lists = list(map(_as_list, values))
        items = [item for one in lists for item in one]
        return from_lengths(list(map(len, lists)), _as_flat_array(items, set(map(type, items))))
    return _as_flat_array(values, types)


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, set | frozenset):
        return sorted(value, key=spelled)
    return value if isinstance(value, list) else [value]


def _as_flat_array(values: Sequence[Any], types: set[type]) -> pa.Array:
    if types in _EXACT:
        with suppress(pa.ArrowException, OverflowError, UnicodeError):  # such as huge integers
            return pa.array(values)
    return from_objects(None if _is_gap(value) else value for value in values)


def _is_gap(value: object) -> bool:
    """Rows that come from pandas have NaN, NA or NaT where a value is missing."""
    is_nan = isinstance(value, float) and value != value
    return is_nan or type(value).__name__ in ("NAType", "NaTType")


def _full_size(piece: Piece) -> int:
    """How many rows like these make a piece."""
    return piece_rows(len(piece[0]), sum(map(size_of, piece)))


def joined(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The rows of small pieces in larger ones, as far as their types agree."""
    held: list[Piece] = []
    share = 0.0
    for piece in pieces:
        if not len(piece[0]):
            continue
        is_alike = not held or all(a.type == b.type for a, b in zip(held[0], piece, strict=True))
        own_share = max(len(piece[0]) / _full_size(piece), 1 / PROBE_ROWS)
        if held and (not is_alike or share + own_share > 1):
            yield _concatenated(held)
            held, share = [], 0.0
        held.append(piece)
        share += own_share
    if held:
        yield _concatenated(held)


def _concatenated(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    return [pa.concat_arrays(arrays) for arrays in zip(*pieces, strict=True)]


def first_rows(pieces: Pieces) -> Pieces:
    """The start of `pieces`, which is read when a column is first asked for, and only then."""

    @cache
    def start(*columns: int) -> list[Piece]:
        first = islice(pieces(list(columns)), 1)
        return [[pa.concat_arrays([array[:SAMPLE_ROWS]]) for array in piece] for piece in first]

    return lambda columns: start(*columns)


class Spool:
    """A copy of pieces in a nameless temporary file, so that they can be read more than once.

    `columns` are the numbers that the pieces' arrays go by.
    """

    def __init__(self, pieces: Iterable[Piece], columns: Sequence[int]) -> None:
        self._file = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._columns = columns
        self._starts: list[int] = []
        self.rows = 0
        for piece in pieces:
            batch = pa.record_batch(list(piece), names=list(map(str, columns)))
            self._starts.append(self._file.tell())
            with pa.ipc.new_stream(self._file, batch.schema) as writer:
                writer.write_batch(batch)
            self.rows += batch.num_rows

    def pieces(self, columns: list[int]) -> Iterator[Piece]:
        for start in self._starts:
            self._file.seek(start)
            batch = pa.ipc.open_stream(self._file).read_next_batch()
            yield [batch[self._columns.index(column)] for column in columns]
