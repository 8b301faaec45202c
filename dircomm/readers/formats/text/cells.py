"""Rows of text cells, as delimited files and spreadsheets hold them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Mask
from dircomm.arrow_buffers import from_numpy, from_offsets, from_texts, to_numpy
from dircomm.errors import InputError
from dircomm.readers.formats.text import scanner
from dircomm.readers.table import MAX_LINE_BYTES

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
_DIGITS = set(b"0123456789")


class Row(NamedTuple):
    """One row, for looking at closely. `cells` stops at the last one that is not empty."""

    cells: list[str]
    width: int
    line: int
    mark: int = scanner.ORDINARY


@dataclass(frozen=True)
class Cells:
    """Many rows. `texts` holds all their cells, row after row; the rest has one entry a row.

    If all the cells are plain integers, `texts` may hold those.
    """

    texts: pa.Array
    first: Array
    width: Array
    filled: Array
    line: Array
    mark: Array
    is_large: bool = False
    """The input is worth the compiled code."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Cells":
        filled = np.array([len(row.cells) for row in rows], np.int64)
        texts = from_texts(cell for row in rows for cell in row.cells)
        lines = np.array([row.line for row in rows], np.int64)
        return cls(texts, np.cumsum(filled) - filled, filled, filled, lines, np.zeros_like(lines))

    def __len__(self) -> int:
        return len(self.first)

    def row(self, index: int) -> Row:
        cells = self._spelled(self.first[index], self.filled[index])
        return Row(cells, int(self.width[index]), int(self.line[index]), int(self.mark[index]))

    def head(self, count: int) -> list[Row]:
        vectors = (self.first, self.filled, self.width, self.line, self.mark)
        rows = list(zip(*(vector[:count].tolist() for vector in vectors), strict=True))
        texts = self._spelled(0, rows[-1][0] + rows[-1][1] if rows else 0)
        return [Row(texts[first : first + filled], *rest) for first, filled, *rest in rows]

    def _spelled(self, first: int, count: int) -> list[str]:
        return list(map(str, self.texts.slice(first, count).to_pylist()))

    def column(self, number: int) -> pa.Array:
        """One cell of each row; null where the row is too short.

        Plain integers may come as int64, which every later step handles faster than text.
        """
        import pyarrow.compute as pc

        present = self.filled > number
        if present.all():
            if self.texts.type == pa.int64():
                return from_numpy(self._integer_column(number))
            if self.is_large and len(self):
                _, offsets, text = self.texts.buffers()
                parts = np.frombuffer(text, np.uint8), np.frombuffer(offsets, np.int32)
                values = np.empty(len(self), np.int64)
                if scanner.compiled(scanner.read_integers)(*parts, self.first, number, values):
                    return from_numpy(values)
            return pc.take(self.texts, from_numpy(self.first + number), boundscheck=False)
        buffers = [np.packbits(present, bitorder="little"), (self.first + number) * present]
        positions = pa.Array.from_buffers(pa.int64(), len(self), list(map(pa.py_buffer, buffers)))
        return self.texts.take(positions).cast(pa.string())

    def _integer_column(self, number: int) -> Array:
        values = to_numpy(self.texts, np.int64)
        width = int(self.width.max(initial=1))
        if len(values) == len(self) * width and self.width.min(initial=width) == width:
            return values[number::width]  # the rows fill a grid, and a stride is quicker
        return values.take(self.first + number)

    def without(self, rows: Mask) -> "Cells":
        if not rows.any():
            return self
        vectors = (self.first, self.width, self.filled, self.line, self.mark)
        first, width, filled, line, mark = (vector[~rows] for vector in vectors)
        return Cells(self.texts, first, width, filled, line, mark, self.is_large)


class Splitter:
    """Cuts whole lines of UTF-8 into cells, and keeps count of the lines."""

    WORTH_COMPILING = 1 << 18
    """Python cuts this many bytes in about the time that it takes to load the compiled scanner."""
    _bytes_seen = 0

    def __init__(self, delimiter: str, comments: int, first_line: int = 1) -> None:
        kinds = bytearray(256)
        kinds[ord(" ")] = kinds[ord("\t")] = scanner.BLANK
        kinds[ord("\n")] = kinds[ord("\r")] = scanner.LINE_END
        kinds[ord("(")] = scanner.OPENING
        if delimiter != SPACES:
            kinds[ord(delimiter)] = scanner.DELIMITER
        self._kinds = bytes(kinds)
        self._stop = scanner.BLANK if delimiter == SPACES else scanner.DELIMITER
        self._comments = comments
        self._line = first_line

    def split(self, text: bytes, final: bool = True) -> tuple[Cells, bytes]:
        """The rows of `text`, and what is left over because a quote is still open."""
        Splitter._bytes_seen += len(text)
        is_large = Splitter._bytes_seen >= self.WORTH_COMPILING
        arrays = (np.frombuffer(text, np.uint8), np.frombuffer(self._kinds, np.uint8))
        if is_large and self._may_be_integers(text) and (cells := self._integers(*arrays)):
            return cells, b""
        out = np.empty(len(text), np.uint8)
        offsets = np.empty(len(text) + 1, np.int32)
        offsets[0] = 0
        rows = np.empty((5, len(text) // 2 + 1), np.int64)
        settings = (self._stop, self._comments, final, self._line)
        if not is_large:
            counts = scanner.scan(text, self._kinds, *settings, out.data, offsets.data, rows.data)
        else:
            counts = scanner.compiled(scanner.scan)(*arrays, *settings, out, offsets, rows)
        consumed, cell_count, row_count, self._line = counts
        texts = from_offsets(offsets[: cell_count + 1], out)
        first, width, filled, line, mark = rows[:, :row_count]
        return Cells(texts, first, width, filled, line, mark, is_large), text[consumed:]

    def _may_be_integers(self, text: bytes) -> bool:
        """A look at the start spares other files the loading of a kernel."""
        is_plain = not any(self._kinds[digit] for digit in _DIGITS)
        return is_plain and not any(
            self._kinds[b] == scanner.PLAIN for b in set(text[:64]) - _DIGITS
        )

    def _integers(self, text: Array, kinds: Array) -> Cells | None:
        values = np.empty(len(text) // 2, np.int64)
        count, width = scanner.compiled(scanner.scan_integers)(text, kinds, self._stop, values)
        if not count:
            return None
        first, widths = np.arange(0, count * width, width), np.full(count, width, np.int32)
        lines, self._line = np.arange(self._line, self._line + count), self._line + count
        marks = np.full(count, scanner.ORDINARY, np.int8)
        return Cells(from_numpy(values[: count * width]), first, widths, widths, lines, marks, True)

    def stream(self, name: str, chunks: Iterable[bytes]) -> Iterator[Cells]:
        """The rows of a file, a chunk at a time."""
        rest = b""
        for chunk in chunks:
            cells, rest = self.split(rest + chunk, final=False)
            yield cells
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"{name}, line {self._line}: a quote is still open after "
                    f"{MAX_LINE_BYTES >> 20} MiB, the limit for a row. Close or remove it."
                )
        if rest:
            yield self.split(rest)[0]
