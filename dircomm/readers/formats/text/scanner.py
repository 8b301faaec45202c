"""The loop that cuts text into cells.

It is plain Python that Numba can compile. Small inputs run it as it stands, which is quicker than
loading the compiler. The text always ends with a line end, so no inner loop needs a bounds check.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

# What a byte is. A cell ends at the first byte whose kind is `stop` or higher, but goes on after
# an opening bracket. That has a kind only so that the loop over plain bytes need not look for it.
PLAIN, BLANK, DELIMITER, LINE_END, OPENING = range(5)
# Which lines that start with # or % are dropped: none, those like "# text", or all.
NO_COMMENTS, SPACED_COMMENTS, ALL_COMMENTS = range(3)
# What is special about a row: it starts with # or %, or has a quote that does not close.
ORDINARY, MARKED, BROKEN = range(3)

LF, CR, QUOTE, HASH, PERCENT, ZERO, COMMA, SPACE, CLOSING = b'\n\r"#%0, )'
_LONGEST_TUPLE = 1024
# Masked with this, an index is known not to be negative, and Numba drops its check for that.
_UNSIGNED = 2**62 - 1


def scan(
    text: Any,
    kinds: Any,
    stop: int,
    comments: int,
    final: bool,
    line: int,
    out: Any,
    offsets: Any,
    rows: Any,
) -> tuple[int, int, int, int]:
    """Copy the cells of `text` to `out`, unquoted and trimmed, and their bounds to `offsets`.

    Each row that is not empty gets a column of `rows`: its first cell, how many cells it has,
    how many up to the last that is not empty, its line and its mark. Unless the text is `final`,
    scanning stops before a row whose quote is still open.

    Returns the numbers of bytes consumed, of cells and of rows, and the next line's number.
    """
    at = size = cell = row = 0
    while at < len(text):
        row_start, first, filled, mark, breaks = at, cell, 0, ORDINARY, 0
        at = _skip(text, kinds, at, BLANK)
        if comments != NO_COMMENTS and (text[at] == HASH or text[at] == PERCENT):
            mark = MARKED
            if comments == ALL_COMMENTS or _is_spaced(text, kinds, at):
                at = _line_end(text, kinds, at)

        while kinds[text[at]] != LINE_END:
            start, quoted = size, False
            if text[at] == QUOTE:
                close, inner_breaks = _closing_quote(text, at)
                if close < 0 and not final:
                    return row_start, first, row, line
                quoted = close >= 0 and _ends_cell(text, kinds, close + 1, stop)
                if quoted:
                    size = _copy_quoted(text, at + 1, close, out, size)
                    at, breaks = close + 1, breaks + inner_breaks
                elif inner_breaks:
                    mark = BROKEN
            if not quoted:
                while True:
                    while kinds[text[at & _UNSIGNED]] < stop:
                        out[size & _UNSIGNED] = text[at & _UNSIGNED]
                        size += 1
                        at += 1
                    if kinds[text[at & _UNSIGNED]] != OPENING:
                        break
                    end = _tuple_end(text, kinds, at)
                    while at < end:
                        out[size] = text[at]
                        size += 1
                        at += 1
                while size > start and kinds[out[size - 1]] == BLANK:
                    size -= 1
            cell += 1
            offsets[cell] = size
            if size > start:
                filled = cell - first
            at = _skip(text, kinds, at, BLANK)
            if kinds[text[at]] == DELIMITER:
                at = _skip(text, kinds, at + 1, BLANK)
                if kinds[text[at]] == LINE_END:
                    cell += 1
                    offsets[cell] = size

        if filled:
            rows[0, row], rows[1, row], rows[2, row] = first, cell - first, filled
            rows[3, row], rows[4, row] = line, mark
            row += 1
        else:
            cell = first
        line += 1 + breaks
        at += 2 if text[at] == CR and at + 1 < len(text) and text[at + 1] == LF else 1
    return at, cell, row, line


def _skip(text: Any, kinds: Any, at: int, kind: int) -> int:
    while kinds[text[at & _UNSIGNED]] == kind:
        at += 1
    return at


def _line_end(text: Any, kinds: Any, at: int) -> int:
    while kinds[text[at]] != LINE_END:
        at += 1
    return at


def _is_spaced(text: Any, kinds: Any, at: int) -> bool:
    marker = text[at]
    while text[at] == marker:
        at += 1
    return bool(kinds[text[at]] == BLANK or kinds[text[at]] == LINE_END)


def _ends_cell(text: Any, kinds: Any, at: int, stop: int) -> bool:
    after_blanks = _skip(text, kinds, at, BLANK)
    return bool(
        stop <= kinds[text[at]] <= LINE_END or stop <= kinds[text[after_blanks]] <= LINE_END
    )


def _tuple_end(text: Any, kinds: Any, start: int) -> int:
    """The end of a tuple as Python writes it, like (0, 1), or else that of the opening bracket."""
    at, depth, has_comma = start, 0, False
    while kinds[text[at]] != LINE_END and at - start < _LONGEST_TUPLE:
        if text[at] == COMMA and (text[at + 1] == SPACE or text[at + 1] == CLOSING):
            has_comma = at > start + 1  # after a sad face, a comma separates
        elif kinds[text[at]] == OPENING:
            depth += 1
        elif text[at] == CLOSING:
            depth -= 1
            if not depth:
                return at + 1 if has_comma else start + 1
        at += 1
    return start + 1


def _closing_quote(text: Any, at: int) -> tuple[int, int]:
    """Where the quote at `at` closes, or -1, and the line ends on the way."""
    breaks = 0
    at += 1
    while at < len(text):
        if text[at] == QUOTE:
            if text[at + 1] != QUOTE:
                return at, breaks
            at += 1
        elif text[at] == CR or (text[at] == LF and text[at - 1] != CR):
            breaks += 1
        at += 1
    return -1, breaks


def _copy_quoted(text: Any, at: int, end: int, out: Any, size: int) -> int:
    while at < end:
        out[size] = text[at]
        size += 1
        at += 2 if text[at] == QUOTE else 1
    return size


def read_integers(text: Any, offsets: Any, first: Any, column: int, values: Any) -> bool:
    """Fill `values` from one cell of each row. Stop if one is not digits, as a number prints."""
    for row in range(len(first)):
        cell = (first[row] + column) & _UNSIGNED
        start, stop = offsets[cell] & _UNSIGNED, offsets[cell + 1] & _UNSIGNED
        if not 0 < stop - start <= 18 or (text[start] == ZERO and stop - start > 1):
            return False
        value = 0
        for at in range(start, stop):
            digit = text[at & _UNSIGNED] - ZERO
            if not 0 <= digit <= 9:
                return False
            value = 10 * value + digit
        values[row] = value
    return True


def scan_integers(text: Any, kinds: Any, stop: int, values: Any) -> tuple[int, int]:
    """The quick way for text that is nothing but integers, as they print, one separator apart.

    Fill `values` row after row, and return the numbers of rows and of columns. Those are 0 if
    the rows differ in length, or if the text is of any other kind.
    """
    at = cell = rows = width = 0
    while at < len(text):
        start, value = at, 0
        while ZERO <= text[at & _UNSIGNED] <= ZERO + 9:
            value = 10 * value + text[at & _UNSIGNED] - ZERO
            at += 1
        if not 0 < at - start <= 18 or (text[start & _UNSIGNED] == ZERO and at - start > 1):
            return 0, 0
        values[cell & _UNSIGNED] = value
        cell += 1
        kind = kinds[text[at & _UNSIGNED]]
        if kind == LINE_END:
            rows, width = rows + 1, width or cell
            if cell != rows * width:
                return 0, 0
            if text[at & _UNSIGNED] == CR and at + 1 < len(text) and text[at + 1] == LF:
                at += 1
        elif kind != stop:
            return 0, 0
        at += 1
    return rows, width


@cache
def compiled(function: Callable[..., T]) -> Callable[..., T]:
    """One of these loops as machine code."""
    from numba.extending import register_jitable

    from dircomm.kernels.jit import kernel

    steps = _skip, _line_end, _is_spaced, _ends_cell, _tuple_end, _closing_quote, _copy_quoted
    for step in steps:
        register_jitable(forceinline=True)(step)
    return kernel(function)
