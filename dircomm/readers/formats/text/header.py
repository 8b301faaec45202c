"""Where the table starts among rows of cells: titles, then perhaps a header, then data."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dircomm.errors import InputError
from dircomm.readers.columns import header_names
from dircomm.readers.columns.matrix_or_node_list import are_row_names
from dircomm.readers.columns.value_kinds import GAPS, is_date, is_number, share
from dircomm.readers.files.paths import is_header_file
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.cells import Row
from dircomm.readers.table import HeaderTest, quote

log = logging.getLogger("dircomm")

MAX_TITLE_ROWS = 30
_SERIAL = re.compile(r"\d+|(?<=[_ -])[A-Za-z]$|(?<=[a-z])[A-Z]$")
_RULE = re.compile(r"[-=+:]{4,}")


class Layout(NamedTuple):
    header: list[str] | None
    width: int
    first_line: int
    """Lines before this one are not data."""
    titles: int = 0
    may_be_ragged: bool = False


def usual_width(rows: Sequence[Row]) -> int:
    """The most frequent number of cells; of equally frequent ones, the largest."""
    counts = Counter(row.width for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_layout(
    name: str, rows: list[Row], is_header: HeaderTest, header: bool | None, delimiter: str | None
) -> Layout:
    """Judge from the first rows of a file. `header` is what the user said, if anything."""
    if header is False:
        return _without_header(rows, 0)
    layouts = {record.get("layout") for record in is_header.earlier}
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if layouts and header_names.token(*row.cells) in layouts:
            return _with_header(rows, index)
        if is_header(row.cells) and (header or _heads_the_table(name, rows, index)):
            return _with_header(rows, index)
    start = _count_titles(rows)
    bare = _without_header(rows, start)
    was_bare = any(
        (record.get("delimiter"), record.get("width")) == (delimiter, bare.width)
        for record in is_header.earlier
        if not record.get("header")
    )
    if header or _looks_like_names(name, rows[start], rows[start + 1 :], was_bare):
        return _with_header(rows, start)
    return bare


def _with_header(rows: list[Row], index: int) -> Layout:
    row = rows[index]
    width = min(row.width, max(len(row.cells) for row in rows[index:]))
    header = [cell.strip() for cell in row.cells] + [""] * (width - len(row.cells))
    if row.mark == scanner.MARKED:
        header[0] = header[0].lstrip("#%")
    # SQL consoles and Markdown draw a rule under the header.
    rules = [
        below for below in rows[index + 1 : index + 2] if _RULE.fullmatch("".join(below.cells))
    ]
    return Layout(header, width, (rules or [row])[0].line + 1, index)


def _without_header(rows: list[Row], index: int) -> Layout:
    width = min(usual_width(rows[index:]), max(len(row.cells) for row in rows[index:]))
    return Layout(None, width, rows[index].line, index, may_be_ragged=True)


def _heads_the_table(name: str, rows: list[Row], index: int) -> bool:
    """Whether a row of known column names is the header, given the rows above it."""
    row, above, below = rows[index], rows[:index], rows[index + 1 :]
    if below and len(row.cells) > 2 * usual_width(below):  # a sentence with "from" and "to" in it
        return False
    if not _plain_names(row.cells) or not header_names.end_pairs(row.cells, numbered=False):
        # It may hold ids such as source_1 and target_1, or user_a and user_b.
        is_alone = not below and not header_names.end_pairs(row.cells, numbered=False)
        is_data = is_alone or _recurs(row, above + below) or _has_like(row, above + below)
        if is_data and not is_header_file(name):
            return False
    like_data = [
        other for other in above if len(other.cells) == len(row.cells) and all(other.cells)
    ]
    if not like_data or (row.line > above[-1].line + 1 and not _recurs(like_data[0], below)):
        return True
    raise InputError(
        f"{name}, line {row.line} looks like a header, but line {like_data[0].line} above it looks "
        "like data. Use --header to start at the header, or --no-header to read every line as data."
    )


def _plain_names(cells: list[str]) -> bool:
    return not any(character.isdigit() for cell in cells for character in cell)


def _count_titles(rows: list[Row]) -> int:
    """Titles are words that do not fit the table, above a gap, a header or rows of numbers."""
    width = min(usual_width(rows), max(len(row.cells) for row in rows))
    for count, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if row.width >= width >= len(row.cells) > 1 or is_number(row.cells[0]):
            gap = count and row.line > rows[count - 1].line + 1
            numbers = any(is_number(other.cells[0]) for other in rows[count : count + 2])
            return count if gap or numbers else 0
    return 0


def _looks_like_names(name: str, first: Row, body: list[Row], was_bare: bool) -> bool:
    """Whether a first row with none of the usual names is a header all the same.

    `was_bare` says that files of this layout have had none so far.
    """
    if _heads_row_names(first, body) or (not body and is_header_file(name)):
        return True
    if header_names.are_generated(first.cells) and not is_number(first.cells[-1]):
        return bool(body) and not _has_like(first, body)
    ends = [cell for row in body for cell in row.cells[:2]]
    if header_names.are_generated(first.cells) and len(body) > 1 and not any(map(is_number, ends)):
        return True  # pandas numbers the columns that have no names
    if any(is_number(cell) or is_date(cell) for cell in first.cells) or _recurs(first, body):
        return False
    is_common = (
        all(map(header_names.is_common, first.cells[:2]))
        and share(header_names.is_common, ends) < 0.5
    )
    is_triple = any(map(header_names.is_relation, first.cells)) and all(
        map(header_names.is_common, first.cells[:3])
    )
    if (
        (is_common and body)
        or is_triple
        or (header_names.lists_nodes(first.cells) and not was_bare)
    ):
        return True
    place = f"{name}, line {first.line} ({', '.join(map(quote, first.cells[:2]))})"
    heads = [_heads_numbers(first, body, column) for column in range(len(first.cells))]
    pair = None if was_bare else header_names.numbered_pair(first.cells)
    is_numbered = pair and _have_own_stem(first, body, pair)
    if is_numbered or any(heads[2:] if was_bare else heads):
        if not header_names.weight_columns(first.cells):
            log.warning(f"{place} was read as a header. Use --no-header if it is data.")
        return True
    is_doubtful = any(heads) or not was_bare
    if is_doubtful and body and len(first.cells) > 1 and _may_be_names(first, body):
        log.warning(f"{place} was read as data. Use --header if it names the columns.")
    return False


def _may_be_names(first: Row, body: list[Row]) -> bool:
    return _plain_names(first.cells[:2]) or _have_own_stem(first, body, (0, 1))


def _have_own_stem(first: Row, body: list[Row], pair: tuple[int, int]) -> bool:
    """As with character1 and character2 above ids of which none is called character-something."""
    stem, other = (header_names.stem(first.cells[column]) for column in pair)
    below = (row.cells[column] for row in body for column in pair if column < len(row.cells))
    return bool(body) and stem == other and stem not in map(header_names.stem, below)


def _heads_row_names(first: Row, body: list[Row]) -> bool:
    """As in a matrix, or where R and pandas leave the corner above the rows' names empty."""
    row_names, titles = [row.cells[0] for row in body], first.cells[1:]
    if not first.cells[0]:
        is_full = len(titles) > 1 and all(titles) and all(row_names)
        return is_full and 0 < len(row_names) == len(set(row_names))
    cells = [cell for row in body[:10] for cell in row.cells[1:] if cell]
    is_named = not any(map(is_number, first.cells)) and are_row_names(row_names, titles)
    return is_named and all(map(is_number, cells))


def _has_like(row: Row, others: list[Row]) -> bool:
    """Whether a numbered name, such as node1 or user_a, is one of a series of ids."""

    def shapes(cells: list[str]) -> set[str]:
        return {_SERIAL.sub("0", cell) for cell in cells[:2] if _SERIAL.search(cell)}

    own = shapes(row.cells)
    return any(own & shapes(other.cells) for other in others[:100] if other.cells != row.cells)


def _heads_numbers(first: Row, body: list[Row], column: int) -> bool:
    if first.cells[column].lower() in ("", *GAPS, "inf", "-", "?"):
        return False
    values = [row.cells[column] for row in body if len(row.cells) > column]
    return share(lambda text: is_number(text) or is_date(text), values) > 0.9


def _recurs(row: Row, others: list[Row]) -> bool:
    """Whether one of the row's first two cells is an id further down, and so no column name."""
    ids = set(row.cells[:2]) - {""}
    return any(other.cells != row.cells and not ids.isdisjoint(other.cells[:2]) for other in others)
