"""Delimited text: CSV, TSV, and the edge lists of SNAP, KONECT and networkx."""

import logging
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.matrix_or_node_list import are_row_names
from dircomm.readers.columns.value_kinds import is_number, share
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.body import check_width, grid_table
from dircomm.readers.formats.text.cells import SPACES, Cells, Row, Splitter
from dircomm.readers.formats.text.comments import (
    commented_header,
    has_numbered_nodes,
    is_tag,
    leading_comments,
    without_comments,
)
from dircomm.readers.formats.text.header import Layout, find_layout, usual_width
from dircomm.readers.formats.text.required_header import find_any_layout
from dircomm.readers.formats.text.separators import NAMES, find_delimiter, named_delimiter
from dircomm.readers.table import SAMPLE_ROWS, HeaderTest, Table

log = logging.getLogger("dircomm")

_COMMENTS = {None: scanner.SPACED_COMMENTS, True: scanner.ALL_COMMENTS, False: scanner.NO_COMMENTS}
_EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?(?=[\r\n])', re.IGNORECASE)
_KONECT = re.compile(rb"%\s*(sym|asym|bip)(\s+\w+)?\s*")
_DATA_LINE = re.compile(rb"(?:^|[\r\n])[ \t]*(?![#%]+\s)(\S[^\r\n]*)")
_ATTRIBUTES = re.compile(rb"(?<![^\r\n])([^{\r\n]*+)(?<=[ \t,;])(\{(?:'[^\r\n]*)?\})(?![^\r\n])")
_WEIGHT_ATTRIBUTE = re.compile(rb"(?i)[{ ]'weight': (?:[\w.]+\()?'?([^,})']*)")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, is_header: HeaderTest) -> Table:
    text = Text(name, stream, options.encoding)
    chunks = text.chunks
    comments = _COMMENTS[options.comments]
    preamble, head, first_line = _find_head(chunks, options)

    delimiter = options.delimiter and named_delimiter(options.delimiter)
    if hint := _EXCEL_HINT.match(head):
        head, delimiter = head[hint.end() :], delimiter or hint[1].decode()
    if (line := _DATA_LINE.search(head)) and _ATTRIBUTES.search(line[1]):
        head, chunks = _plain_weights(head), map(_plain_weights, chunks)
    delimiter = delimiter or find_delimiter(name, head, comments, is_header)

    splitter = Splitter(delimiter, comments, first_line)
    pieces: Iterator[Cells] = filter(len, splitter.stream(name, chain([head], chunks)))
    first = next(pieces, None)
    if first is None:
        return Table.empty(name)
    check_width(name, first)
    rows = first.head(SAMPLE_ROWS)
    numbered = has_numbered_nodes(rows)
    rows = _likely_data(rows, numbered, is_header)
    if not rows:
        return Table.empty(name)

    if options.header is not False and _lacks_corner(rows, head):
        rows[0] = rows[0]._replace(cells=["", *rows[0].cells], width=rows[0].width + 1)
    layout = _layout(name, rows, preamble, delimiter, options, is_header)
    is_ragged = not layout.header and _has_optional_weights(rows, options)
    if is_ragged:
        layout = layout._replace(width=3)
    # A line that was dropped above the first row may be data too, so it deserves the notice.
    start = layout.first_line if layout.header else 0
    pieces = without_comments(name, chain([first], pieces), layout.width, start, numbered)
    form = f"{NAMES.get(delimiter, repr(delimiter))}-separated text"
    # Without a header, or between runs of spaces, nothing shows which cell a short row lacks.
    short_rows = options.no_weight or (delimiter != SPACES and layout.header is not None)
    table = grid_table(name, form, layout, rows, pieces, delimiter, short_rows)
    table.point_may_group = delimiter == ";"
    table.delimiter, table.open_line = delimiter, text.open_line
    table.missing_weight = 1 if is_ragged else None
    if preamble and options.comments is not False:
        _heed(preamble[0], table, options)
    return table


def _find_head(chunks: Iterator[bytes], options: ReadOptions) -> tuple[list[bytes], bytes, int]:
    """The opening comments, the first chunks with data, and the line on which those start."""
    head = next(chunks, b"")
    preamble = leading_comments(head)
    line = 1
    while head and options.comments is not False and not _DATA_LINE.search(head):
        line += len(head.splitlines())
        head = next(chunks, b"")
    head += next(chunks, b"")  # the data may have begun at the very end of a chunk
    return preamble, head, line


def _heed(comment: bytes, table: Table, options: ReadOptions) -> None:
    """KONECT and SNAP say in the first comment what kind of graph follows."""
    if konect := _KONECT.fullmatch(comment):
        table.undirected, table.bipartite = konect[1] == b"sym", konect[1] == b"bip"
    elif comment.startswith(b"# Undirected graph") and not options.undirected:
        log.warning(
            f"{table.name} calls itself undirected. Use --undirected if it lists each edge once."
        )


def _likely_data(rows: list[Row], numbered: bool, is_header: HeaderTest) -> list[Row]:
    """The rows without those like `#text` that are comments."""
    plain = [row for row in rows if row.mark != scanner.MARKED]
    width = max(2, usual_width(plain or rows))
    return [
        row
        for row in rows
        if row.mark != scanner.MARKED
        or (
            len(row.cells) <= width <= row.width
            and (not numbered or is_tag(row) or is_header(row.cells))
        )
    ]


def _lacks_corner(rows: list[Row], head: bytes) -> bool:
    """R writes a name before each row, and no title for that column."""
    first, *body = rows
    if not body or first.width < 2 or any(row.width != first.width + 1 for row in body):
        return False
    row_names = [row.cells[0] for row in body]
    is_counted = row_names == [str(number) for number in range(1, len(body) + 1)]
    is_quoted = bool(re.match(rb'"[^\r\n]*"[\r\n]+"', head)) and len(set(row_names)) == len(body)
    has_names = header_names.are_generated(first.cells) or header_names.end_pairs(first.cells)
    # After numbers 1, 2, 3, a last column of numbers may be a weight without a title.
    is_clear = header_names.are_generated(first.cells) or not is_number(body[0].cells[-1])
    return (
        is_quoted
        or are_row_names(row_names, first.cells)
        or bool(is_counted and has_names and is_clear)
    )


def _has_optional_weights(rows: list[Row], options: ReadOptions) -> bool:
    """Whether only some rows have a third value, and an option says what it is."""
    is_said = str(options.weight) == "3" or options.no_weight or options.missing_weight is not None
    thirds = (row.cells[2] for row in rows if len(row.cells) == 3)
    return is_said and {row.width for row in rows} == {2, 3} and share(is_number, [*thirds]) > 0.5


def _layout(
    name: str,
    rows: list[Row],
    preamble: list[bytes],
    delimiter: str,
    options: ReadOptions,
    is_header: HeaderTest,
) -> Layout:
    if (options.format or "").lower() == "matrix" and options.header is None:
        return find_layout(name, rows, is_header, not is_number(rows[0].cells[0]), delimiter)
    if options.header is not False and not any(is_header(row.cells) for row in rows[:3]):
        bare = find_layout(name, rows, is_header, False, delimiter)
        if header := commented_header(preamble, delimiter, bare.width, is_header):
            return bare._replace(header=header)
    return find_any_layout(name, rows, is_header, options.header, delimiter)


def _plain_weights(chunk: bytes) -> bytes:
    """networkx ends each line with a dict of attributes. Keep its weight, which is 1 if absent."""
    return _ATTRIBUTES.sub(lambda line: line[1] + attribute_weight(line[2]), chunk)


def attribute_weight(attributes: bytes) -> bytes:
    found = _WEIGHT_ATTRIBUTE.search(attributes)
    return found[1] if found else b"1"
