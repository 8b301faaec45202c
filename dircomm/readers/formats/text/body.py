"""Rows of cells and their layout, as a table."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from dircomm.arrays import Mask
from dircomm.arrow_buffers import from_texts, text_parts, to_mask
from dircomm.errors import InputError
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.cells import Cells, Row
from dircomm.readers.formats.text.header import Layout
from dircomm.readers.table import LONE_VALUE, MAX_COLUMNS, Faults, RawRows, Table, quote

_FEW_COLUMNS = 16
_TALL_ROWS = 4096
_TALL_BYTES = 1 << 24
_RAGGED = (
    ". Use --weight=3 if only some rows have a weight, or --format=adjlist if each lists a "
    "node's neighbours"
)


def grid_table(
    name: str,
    form: str,
    layout: Layout,
    head: list[Row],
    pieces: Iterable[Cells],
    delimiter: str = "\t",
    short_rows: bool = True,
) -> Table:
    """`head` repeats the first rows of `pieces`. `short_rows` may lack cells that are not read."""
    body = [row.cells for row in head if row.line >= layout.first_line]

    def sample(column: int) -> list[str]:
        return [cells[column] for cells in body if len(cells) > column and cells[column]]

    def read(columns: list[int]) -> Iterator[RawRows]:
        for cells in _tall(pieces) if len(columns) > _FEW_COLUMNS else pieces:
            cells = cells.without(cells.line < layout.first_line)
            texts = [cells.column(column) for column in columns]
            if layout.header and (again := _repeated_headers(layout.header, columns, texts)).any():
                cells = cells.without(again)
                texts = [cells.column(column) for column in columns]
            faults = _misshapen(cells, layout, None if short_rows else max(columns))
            yield RawRows(texts, cells.line, faults, partial(_show, cells, delimiter))

    form += " with a header" if layout.header else " without a header"
    if layout.titles:
        form += f", from line {layout.first_line} on"
    return Table(name, form, layout.width, layout.header, sample, read)


def _tall(pieces: Iterable[Cells]) -> Iterator[Cells]:
    """Pieces of more rows. A wide table's have few, and each column of each takes a call."""
    held: list[Cells] = []
    rows = size = 0
    for cells in pieces:
        held.append(cells)
        rows += len(cells)
        size += cells.texts.nbytes
        if rows >= _TALL_ROWS or size >= _TALL_BYTES:
            yield _stacked(held)
            held, rows, size = [], 0, 0
    if held:
        yield _stacked(held)


def _stacked(pieces: list[Cells]) -> Cells:
    texts = [cells.texts for cells in pieces]
    if len({part.type for part in texts}) > 1:
        texts = [part.cast(pa.string()) for part in texts]
    starts = np.cumsum([0, *map(len, texts[:-1])])
    vectors = [
        (cells.first + start, cells.width, cells.filled, cells.line, cells.mark)
        for cells, start in zip(pieces, starts, strict=True)
    ]
    first, width, filled, line, mark = map(np.concatenate, zip(*vectors, strict=True))
    return Cells(pa.concat_arrays(texts), first, width, filled, line, mark, pieces[-1].is_large)


def check_width(name: str, cells: Cells) -> None:
    """Refuse rows that are too wide to look at."""
    if len(cells) and cells.width.max() > MAX_COLUMNS:
        raise InputError(
            f"{name}, line {cells.line[cells.width.argmax()]}: {cells.width.max():,} columns are "
            f"above the limit of {MAX_COLUMNS:,}. Each row must hold one arc."
        )


def _repeated_headers(header: list[str], columns: list[int], texts: list[pa.Array]) -> Mask:
    """Files that were joined end to end repeat their header."""
    import pyarrow.compute as pc

    again = np.ones(len(texts[0]), bool)
    for column, title in zip(texts, from_texts(header[column] for column in columns), strict=True):
        if column.type == pa.string():  # most pieces lack even one of its letters
            content = bytes(text_parts(column)[1])
            may_repeat = all(byte in content for byte in str(title).encode())
        else:
            may_repeat = str(title).isdecimal()
        if not may_repeat:
            return np.zeros_like(again)
        again &= to_mask(pc.equal(column.cast(pa.string()), title))
        if not again.any():
            break
    return again


def _misshapen(cells: Cells, layout: Layout, last_read: int | None) -> Faults:
    width, hint = layout.width, _RAGGED if layout.may_be_ragged else ""
    wrong = cells.filled > width
    if last_read is not None:
        # A row that lacks a cell which is read gets a better message from that cell's check.
        wrong |= (cells.width < width) & (cells.width > last_read)
    faults = {
        index: f"the row has {cells.width[index]} columns where the table has {width}{hint}"
        for index in np.flatnonzero(wrong).tolist()
    }
    may_be_alone = width == 1 or (layout.header and not layout.header[0])  # the name of a row
    for index in () if may_be_alone else np.flatnonzero(cells.filled == 1).tolist():
        text = quote(cells.row(index).cells[0])
        faults[index] = f"{LONE_VALUE}, {text}, where the table has {width} columns"
    for index in np.flatnonzero(cells.mark == scanner.BROKEN).tolist():
        faults[index] = "a quote is opened and not closed"
    return faults


def _show(cells: Cells, delimiter: str, index: int) -> str:
    def quoted(cell: str) -> str:
        is_plain = not any(special in cell for special in (delimiter, '"', "\n", "\r"))
        return cell if is_plain else '"' + cell.replace('"', '""') + '"'

    row = cells.row(index)
    return delimiter.join([*map(quoted, row.cells), *[""] * (row.width - len(row.cells))])
