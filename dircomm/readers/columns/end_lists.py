"""Cells that list several ends, as the recipients of a mail do. Each pair of ends is an arc."""

import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Mask
from dircomm.arrow_buffers import from_numpy, from_texts, text_parts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.plurals import counted
from dircomm.readers.batch import LayoutRecord, ReadOptions
from dircomm.readers.columns.id_text import tagged
from dircomm.readers.columns.id_types import kind_of
from dircomm.readers.columns.ids import as_texts, unwrapped
from dircomm.readers.table import PIECE_ROWS, SAMPLE_ROWS, Table, quote

log = logging.getLogger("dircomm")

_SEPARATORS = {"comma": ",", "semicolon": ";", "pipe": "|", "space": " ", "tab": "\t", "none": ""}
_QUOTED = r""""[^"]*"|(?<!\w)'[^']*'(?!\w)"""


class Ends(NamedTuple):
    """The sources or the targets of some rows, one row after the other."""

    values: pa.Array
    counts: Array | None = None
    """How many values each row has. None stands for one each."""

    def sizes(self) -> Array:
        return np.ones(len(self.values), np.int64) if self.counts is None else self.counts

    def rows_of(self, places: list[int]) -> list[int]:
        """The rows that hold the values at these places."""
        if self.counts is None:
            return places
        return list(self.counts.cumsum().searchsorted(places, "right").tolist())


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def from_lengths(lengths: list[int], values: pa.Array) -> pa.Array:
    """The values as lists of these lengths."""
    return pa.ListArray.from_arrays(from_numpy(np.cumsum([0, *lengths], dtype=np.int32)), values)


class EndReader:
    """Takes apart the cells of one table's sources and targets.

    `before` is the record of an earlier table like this one, or is empty.
    """

    def __init__(self, table: Table, options: ReadOptions, before: LayoutRecord) -> None:
        self._table = table
        # The ends in a graph or a matrix are single nodes.
        self.split: str | None = None if table.fixed else options.split or before.get("split")
        self.separator = _SEPARATORS.get(self.split, self.split) if self.split else ""
        self._are_tuples = not self.separator if self.split else None
        self._empty_rows = 0
        is_guessed = not (table.header or options.delimiter or before)
        if is_guessed and table.delimiter == self.separator:
            self._check_delimiter()

    def _check_delimiter(self) -> None:
        """In a line like `a b,c`, the separator of ends is easily taken for that of columns."""
        cells = (cell for column in (0, 1) for cell in self._table.sample(column))
        if not any(self.separator in cell for cell in cells):
            raise InputError(
                f"{self._table.name}: {quote(self.separator)} seems to separate the columns, and "
                "not ends in a cell. Name what separates the columns with --delimiter."
            )

    def read(self, source: pa.Array, target: pa.Array) -> tuple[Ends, Ends]:
        source, target = _as_plain_list(source), _as_plain_list(target)
        if self._are_tuples is None:
            self._are_tuples = self._look_like_tuples(source, target)
        return self._ends(source), self._ends(target)

    def pairs(self, sources: Ends, targets: Ends, good: Mask) -> Iterator[tuple[Array, ...]]:
        """In pieces, the row of each arc of the `good` rows, and the places of its two ends."""
        source_counts, target_counts = sources.sizes(), targets.sizes()
        first_sources = source_counts.cumsum() - source_counts
        first_targets = target_counts.cumsum() - target_counts
        arcs = source_counts * target_counts * good
        self._empty_rows += int(np.count_nonzero(good & (arcs == 0)))
        stops = arcs.cumsum()
        for start in range(0, int(arcs.sum()), PIECE_ROWS):
            arc = np.arange(start, min(start + PIECE_ROWS, stops[-1]))
            row = stops.searchsorted(arc, "right")
            source, target = np.divmod(arc - stops[row] + arcs[row], target_counts[row])
            yield row, first_sources[row] + source, first_targets[row] + target

    def report(self) -> None:
        """After the last row, say what the user may not expect."""
        name = self._table.name
        if self._empty_rows:
            rows = counted(self._empty_rows, "row")
            log.warning(f"{name} has {rows} with an empty list of ends, and so no arc.")
        if self._are_tuples and not self.split:
            log.warning(
                f"{name} has lists of one length at both ends, each read as one node. Use "
                "--split=comma for an arc between each two of their items, or --split=none."
            )

    def _look_like_tuples(self, source: pa.Array, target: pa.Array) -> bool:
        """Parquet and polars keep tuples as lists, which then are at both ends and equally long."""
        if not (is_list(source.type) and is_list(target.type)):
            return False
        firsts = (column[:SAMPLE_ROWS].drop_null() for column in (source, target))
        lengths = [set(_lengths(column).tolist()) for column in firsts]
        if any(len(found) != 1 or min(found) < 2 for found in lengths):
            return False
        if isinstance(source.type.value_type, pa.OpaqueType):  # JSON, whose values are text by now
            raise InputError(
                f"{self._table.name}: the sources and the targets are lists of one length, so "
                "each may be one node. Write such a node as text, or use --split=comma for lists."
            )
        return True

    def _ends(self, column: pa.Array) -> Ends:
        if is_list(column.type):
            return Ends(column) if self._are_tuples else _flattened(column)
        if not self.separator or not _is_text(column):
            return Ends(column)
        values, counts = _cut(as_texts(self._table.name, column, "end"), self.separator)
        return Ends(tagged(values, kind_of(column, self._table.typed) or ""), counts)


def _as_plain_list(column: pa.Array) -> pa.Array:
    is_fixed = pa.types.is_fixed_size_list(column.type)
    return column.cast(pa.list_(column.type.value_type)) if is_fixed else column


def _is_text(column: pa.Array) -> bool:
    kind = unwrapped(column).type
    return "string" in str(kind) and not pa.types.is_nested(kind)


def _lengths(lists: pa.Array) -> Array:
    return np.diff(to_numpy(lists.offsets.cast(pa.int64()), np.int64))


def _flattened(lists: pa.Array) -> Ends:
    """A missing list becomes one missing value, and so a bad row."""
    values, is_there = lists.flatten(), to_mask(lists.is_valid())
    counts = np.where(is_there, _lengths(lists), 1)
    if is_there.all():
        return Ends(values, counts)
    is_value = np.repeat(is_there, counts)
    places = np.where(is_value, is_value.cumsum() - 1, len(values))
    padded = pa.concat_arrays([values, pa.nulls(1, values.type)])
    return Ends(padded.take(from_numpy(places)), counts)


def _cut(texts: pa.Array, separator: str) -> Ends:
    """Spaces around an end are dropped, and so are empty ends. An empty cell is a missing end."""
    import pyarrow.compute as pc

    content = bytes(text_parts(texts)[1])
    if any(mark in content for mark in b"\"'([{"):
        cells = [_ends_in(text, separator) if text else [""] for text in texts.to_pylist()]
        ends = from_texts(end for cell in cells for end in cell)
        return Ends(ends, np.array([len(cell) for cell in cells], np.int64))
    texts = pc.coalesce(texts, from_texts([""])[0])
    lists = pc.split_pattern(texts, separator)
    ends = pc.ascii_trim_whitespace(lists.flatten())
    rows = np.repeat(np.arange(len(texts)), _lengths(lists))
    kept = (text_parts(ends)[0] > 0) | (text_parts(texts)[0] == 0)[rows]
    return Ends(ends.filter(from_numpy(kept)), np.bincount(rows[kept], minlength=len(texts)))


def _ends_in(cell: str, separator: str) -> list[str]:
    """Quotes and parentheses protect a separator. A list may be as Python, SQL or R write it."""
    if inner := re.fullmatch(r"\[([^\]]*)\]|\{([^}]*)\}|c\((.*)\)", cell):
        cell = "".join(inner.groups(""))
    cuts = [0]
    for found in re.finditer(rf"{_QUOTED}|\([^()]*\)|({re.escape(separator)})", cell):
        cuts += found.span() if found[1] else ()
    stops = [*cuts[1::2], len(cell)]
    ends = (cell[start:stop].strip(" \t\r\n") for start, stop in zip(cuts[::2], stops, strict=True))
    return [end[1:-1] if re.fullmatch(_QUOTED, end) else end for end in ends if end]
