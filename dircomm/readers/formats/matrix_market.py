"""Matrix Market coordinate files. Node ids are the row numbers as written, from 1."""

from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.id_text import spelled
from dircomm.readers.columns.ids import check_node_count, numbered_ids, whole_number
from dircomm.readers.declared_size import declare
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.body import grid_table
from dircomm.readers.formats.text.cells import SPACES, Splitter
from dircomm.readers.formats.text.header import Layout
from dircomm.readers.table import Faults, HeaderTest, RawRows, Table, quote

_FIELDS = {"pattern", "real", "double", "integer", "unsigned-integer"}


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    chunks = Text(name, stream, options.encoding).chunks
    head = next(chunks, b"")
    field, symmetry = _banner(name, head)
    pieces = filter(len, Splitter(SPACES, scanner.ALL_COMMENTS).stream(name, chain([head], chunks)))
    first = next(pieces, None)
    if first is None:
        raise InputError(f"{name} ends before the line that gives its size. Copy it again.")
    size = first.row(0)
    *shape, entry_count = _size(f"{name}, line {size.line}", size.cells, options.bipartite)
    is_symmetric = symmetry == "symmetric"
    nodes = sum(shape) if options.bipartite and not is_symmetric else shape[0]
    declare(name, nodes, 2 * entry_count, options.bipartite)

    layout = Layout(None, 2 if field == "pattern" else 3, size.line + 1)
    grid = grid_table(name, "", layout, [], chain([first], pieces), SPACES, short_rows=False)

    def read(columns: list[int]) -> Iterator[RawRows]:
        seen = 0
        for rows in grid.read(columns):
            rows.columns[:2] = [
                _indices(ends, count, rows.faults)
                for ends, count in zip(rows.columns, shape, strict=False)
            ]
            seen += len(rows.lines)
            yield rows
        if seen != entry_count:
            raise InputError(
                f"{name}, line {size.line} announces {entry_count:,} entries, but the file has "
                f"{seen:,}. Copy it again, or correct that line."
            )

    is_weighted = field != "pattern" and not options.no_weight
    header = ["source", "target", "weight"][: 2 + is_weighted]
    table = Table(name, "Matrix Market", len(header), header, grid.sample, read, fixed=True)
    table.undirected, table.nodes = is_symmetric, numbered_ids(1, shape[0] + 1)
    if options.bipartite and not table.undirected:
        table.target_nodes = numbered_ids(1, shape[1] + 1)
    return table


def _banner(name: str, head: bytes) -> tuple[str, str]:
    line = b"".join(head.lstrip()[:200].splitlines()[:1]).decode(errors="replace")
    match line.lower().lstrip("%").split():
        case ["matrixmarket", "matrix", "coordinate", field, "general" | "symmetric" as symmetry]:
            if field in _FIELDS:
                return field, symmetry
    raise InputError(
        f"{name}, line 1: {line!r} is not a graph's matrix. It must be '%%MatrixMarket matrix "
        "coordinate', then pattern, integer or real, then general or symmetric."
    )


def _size(place: str, cells: list[str], bipartite: bool) -> tuple[int, int, int]:
    numbers = [whole_number(cell) for cell in cells]
    if len(numbers) != 3 or min(numbers) < 0:
        raise InputError(f"{place} must give the numbers of rows, columns and entries.")
    rows, columns, entries = numbers
    if rows != columns and not bipartite:
        raise InputError(
            f"{place}: the matrix has {rows:,} rows and {columns:,} columns, but a graph's matrix "
            "is square. Use --bipartite if they are two kinds of node."
        )
    check_node_count(place, max(rows, columns))
    return rows, columns, entries


def _indices(texts: pa.Array, node_count: int, faults: Faults) -> pa.Array:
    try:
        numbers = None if texts.null_count else to_numpy(texts.cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        numbers = None
    if numbers is None:
        numbers = np.array([whole_number(text or "") for text in texts.to_pylist()], np.int64)
    for index in np.flatnonzero((numbers < 1) | (numbers > node_count)).tolist():
        text = quote(spelled(texts[index].as_py()))
        faults.setdefault(index, f"{text} is not a row or column number from 1 to {node_count:,}")
    return from_numpy(numbers)
