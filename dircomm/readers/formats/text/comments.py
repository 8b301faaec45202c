"""Lines that start with # or %: comments, headers in disguise, or ids such as #python."""

import logging
import re
from collections.abc import Iterable, Iterator

import numpy as np

from dircomm.readers.columns import header_names
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.cells import SPACES, Cells, Row, Splitter
from dircomm.readers.table import HeaderTest

log = logging.getLogger("dircomm")


def leading_comments(head: bytes) -> list[bytes]:
    """The lines above the first that is not a comment."""
    found = []
    for match in re.finditer(rb"[^\s][^\r\n]*", head):
        if not match[0].startswith((b"#", b"%")):
            break
        found.append(match[0])
    return found


def commented_header(
    comments: list[bytes], delimiter: str, width: int, is_header: HeaderTest
) -> list[str] | None:
    """Column names in a comment, as SNAP and numpy.savetxt write them."""
    for comment in reversed(comments[-5:]):
        bare = re.sub(rb"(?i)^[#%]+\s*((columns|fields|format):)?", b"", comment)
        for text, separator in (
            (bare, delimiter),
            (comment, delimiter),
            (bare, SPACES),
            (bare, ","),
        ):
            cells, _ = Splitter(separator, scanner.NO_COMMENTS).split(text + b"\n")
            if len(cells) and cells.filled[0] == width:
                header = cells.row(0).cells
                # "source -> target" and "source to target" describe two columns, not three.
                apart = any(
                    abs(source - target) > 1 for source, target in header_names.end_pairs(header)
                )
                if is_header(header) and not apart:
                    return header
    return None


def has_numbered_nodes(rows: list[Row]) -> bool:
    """Whether the file's ids are plainly integers, so that few if any start with # or %."""
    plain = [row for row in rows if row.mark != scanner.MARKED]
    return (
        bool(plain)
        and all(cell.isdecimal() for row in plain[1:] or plain for cell in row.cells[:2])
        and not any(cell.startswith(("#", "%")) for row in rows for cell in row.cells[1:2])
    )


def is_tag(row: Row) -> bool:
    """Whether a line like `#text 5` among numbered nodes is an arc, not a count or a dead arc."""
    return (
        len(row.cells) > 1
        and not re.fullmatch(r"(?i)[#%]+(\d+|nodes|vertices|edges|arcs|links|.*[:=])", row.cells[0])
        and (row.cells[1].isdecimal() or row.cells[1].startswith(("#", "%")))
    )


def without_comments(
    name: str, pieces: Iterable[Cells], width: int, first_line: int, numbered: bool
) -> Iterator[Cells]:
    """Drop the lines like `#text` that are comments, and say so where it could be otherwise."""
    noticed = False
    for cells in pieces:
        marked = cells.mark == scanner.MARKED
        if marked.any():
            dropped = marked & ((cells.width < width) | (cells.filled > width))
            for index in np.flatnonzero(marked & ~dropped).tolist() if numbered else ():
                dropped[index] = not is_tag(cells.row(index))
            doubtful = marked & (cells.filled > 1) & (cells.line >= first_line)
            if not noticed and doubtful.any():
                index = int(doubtful.argmax())
                _notice(name, cells.row(index), dropped[index])
                noticed = True
            cells = cells.without(dropped)
        yield cells


def _notice(name: str, row: Row, dropped: bool) -> None:
    reading = (
        "was read as a comment. Use --no-comments if such lines are data"
        if dropped
        else "was read as data. Use --comments if such lines are comments"
    )
    log.warning(f"{name}, line {row.line} starts with {row.cells[0][0]} and {reading}.")
