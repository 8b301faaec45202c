"""Which character separates the columns of a text file."""

import logging
import re
from dataclasses import replace
from typing import NamedTuple

from dircomm.errors import InputError
from dircomm.readers.columns.value_kinds import is_number
from dircomm.readers.formats.text import scanner
from dircomm.readers.formats.text.cells import SPACES, Row, Splitter
from dircomm.readers.formats.text.header import MAX_TITLE_ROWS, usual_width
from dircomm.readers.formats.text.required_header import RequiredHeader
from dircomm.readers.table import MAX_COLUMNS, HeaderTest

log = logging.getLogger("dircomm")

NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACES: "space"}
"""In order of trust: ids and numbers contain commas and spaces far more often than tabs."""

_SAMPLE_ROWS = 100
_SAMPLE_BYTES = 1 << 14


class _Trial(NamedTuple):
    delimiter: str
    rows: list[Row]
    width: int
    evenness: float
    """The part of the rows that have `width` cells."""


def named_delimiter(text: str) -> str:
    """The character that the value of --delimiter stands for."""
    spellings = {name: delimiter for delimiter, name in NAMES.items()}
    delimiter = (spellings | {"\\t": "\t", "spaces": SPACES}).get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise InputError(
            f"--delimiter must be one ASCII character or one of {', '.join(NAMES.values())}, "
            f"not {text!r}."
        )
    return delimiter


def find_delimiter(name: str, head: bytes, comments: int, is_header: HeaderTest) -> str:
    """That of an earlier file if it gives the same layout, or else the likeliest."""
    sample = _first_lines(head, comments)
    if isinstance(is_header, RequiredHeader):
        return _most_even(sample, comments, is_header)
    layouts = ((record.get("delimiter"), record.get("width")) for record in is_header.earlier)
    for delimiter, width in dict.fromkeys(layouts):
        before = _try(delimiter, sample, comments) if delimiter else None
        if not before or before.width != width or before.evenness < 0.9:
            continue
        try:
            guess = _try(_likeliest(name, sample, comments, is_header), sample, comments)
        except InputError:
            guess = None
        if not guess or guess.width < 2 or guess.delimiter == before.delimiter:
            return before.delimiter
        if not _is_plainly_better(guess, before, is_header):
            log.warning(
                f"{name} was cut at each {NAMES.get(before.delimiter, before.delimiter)}, like the "
                f"files before it. Use --delimiter={NAMES[guess.delimiter]} if that is wrong."
            )
            return before.delimiter
    return _likeliest(name, sample, comments, is_header)


def _most_even(sample: bytes, comments: int, is_header: HeaderTest) -> str:
    """The delimiter of a table with a header. A mark that only cells hold does not cut that row."""

    def has_names(trial: _Trial) -> bool:
        return any(is_header(row.cells) for row in trial.rows[:MAX_TITLE_ROWS])

    earlier = (record["delimiter"] for record in is_header.earlier if record.get("delimiter"))
    marks = [mark for mark in dict.fromkeys([*NAMES, *earlier]) if mark != SPACES]
    trials = [trial for mark in marks if (trial := _try(mark, sample, comments))]
    named = list(filter(has_names, trials))
    even = [trial for trial in trials if trial.width > 1 and trial.evenness >= 0.5]
    if not named and not even:  # spaces come last, as titles, names and cells all hold them
        spaced = _try(SPACES, sample, comments)
        return SPACES if spaced and spaced.width > 1 else ","
    return max(named or even, key=lambda trial: trial.evenness).delimiter


def _is_plainly_better(guess: _Trial, other: _Trial, is_header: HeaderTest) -> bool:
    """As in "a, b" against spaces, or "a;b;1,5" against commas."""
    return (
        any(is_header(row.cells) for row in guess.rows[:MAX_TITLE_ROWS])
        or [row.cells for row in guess.rows] == [row.cells for row in other.rows]
        or all(row.cells[0].endswith(guess.delimiter) for row in other.rows)
        or all(is_number(row.cells[-1]) for row in guess.rows)
    )


def _likeliest(name: str, sample: bytes, comments: int, is_header: HeaderTest) -> str:
    """The delimiter that reveals a header, or else cuts the first rows evenly."""
    trials = [
        trial
        for delimiter in NAMES
        if delimiter.encode() in sample or delimiter == SPACES
        if (trial := _try(delimiter, sample, comments))
    ]
    even = [trial for trial in trials if trial.width > 1 and trial.evenness >= 0.5]
    for trial in trials:
        is_plausible = trial.delimiter != SPACES or even == [trial]
        if is_plausible and any(is_header(row.cells) for row in trial.rows[:MAX_TITLE_ROWS]):
            return trial.delimiter
    if not even:
        return max(trials, key=_rows_cut, default=_Trial(SPACES, [], 0, 0)).delimiter

    numeric = [trial for trial in even if _is_numeric(trial)]
    if numeric:
        return max(numeric, key=lambda trial: trial.evenness).delimiter
    best, *others = even
    for other in others:
        if best.delimiter == "\t":
            if other.delimiter == SPACES and other.width == best.width:
                return max(best, other, key=lambda trial: trial.evenness).delimiter
        elif other.evenness >= best.evenness and _is_rival(best, other):
            raise InputError(
                f"{name}: both {NAMES[best.delimiter]}s and {NAMES[other.delimiter]}s could "
                f"separate the columns. Choose with --delimiter={NAMES[best.delimiter]} or "
                f"--delimiter={NAMES[other.delimiter]}."
            )
    return best.delimiter


def _first_lines(head: bytes, comments: int) -> bytes:
    lines: list[bytes] = []
    size = 0
    for match in re.finditer(rb"[^\r\n]+", head):
        if comments == scanner.NO_COMMENTS or not re.match(rb"\s*[#%]+ ", match[0]):
            lines.append(match[0] + b"\n")
            size += len(match[0])
        if len(lines) == _SAMPLE_ROWS or size > _SAMPLE_BYTES:
            break
    return b"".join(lines)


def _try(delimiter: str, sample: bytes, comments: int) -> _Trial | None:
    cells, _ = Splitter(delimiter, comments).split(sample)
    rows = replace(cells, filled=cells.filled.clip(max=MAX_COLUMNS)).head(_SAMPLE_ROWS)
    plain = [row for row in rows if row.mark != scanner.MARKED] or rows
    if not plain:
        return None
    width = usual_width(plain)
    return _Trial(delimiter, rows, width, sum(row.width == width for row in plain) / len(plain))


def _rows_cut(trial: _Trial) -> int:
    return sum(row.width > 1 for row in trial.rows)


def _is_numeric(trial: _Trial) -> bool:
    """Whether the rows, perhaps but for a header, start with two numbers."""
    rows = [row for row in trial.rows if row.width == trial.width and row.mark != scanner.MARKED]
    return bool(rows) and all(
        is_number(cell) and "," not in cell for row in rows[1:] or rows for cell in row.cells[:2]
    )


def _is_rival(best: _Trial, other: _Trial) -> bool:
    """Whether `other` is more than the commas and spaces that names and numbers contain."""
    if other.delimiter == SPACES:  # as in "a b 0,5" or "(0,1) (0,2)"
        pattern = r"\d+,\d+" if other.width > 2 else r"[(\[].*[)\]]"
        return all(re.fullmatch(pattern, row.cells[-1]) for row in other.rows)
    if other.delimiter == ",":
        cells = (cell for row in best.rows for cell in row.cells)
        return any(re.search(r",\S", cell) and not is_number(cell) for cell in cells)
    return True
