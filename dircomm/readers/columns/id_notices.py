"""Notices of ids that may be meant otherwise: rewritten numbers, and lists that were not split."""

import logging
import re
import shlex
from collections.abc import Callable, Sequence
from itertools import filterfalse

import pyarrow as pa

from dircomm.arrow_buffers import text_parts
from dircomm.readers.columns.ids import notice_unseen
from dircomm.readers.columns.value_kinds import GAPS, is_number
from dircomm.readers.table import SAMPLE_ROWS, Table, quote

log = logging.getLogger("dircomm")

_THOUSANDS = r"[1-9]\d{0,2}(,\d{3})+"
_WAS_AN_INTEGER = rf"-?\d+\.0|\d(\.\d+)?[eE]\+\d\d|{_THOUSANDS}"
_SHORT_EXPONENT = r"-?\d+(\.\d+)?[eE]\+?\d{1,3}"
"""Among words, 3e3 may well be a hexadecimal id."""
_GAPS = {*GAPS, "#n/a", "<na>", "\\n"}
_ONE_ID = re.compile(rf"\(.*\)|{_THOUSANDS}")
_WRITTEN_LIST = re.compile(r"""\[(['"].*['"]|\d+,[\d, ]+)\]""")


class IdNotices:
    """Sees the ends of a table's rows, and gives each notice once."""

    def __init__(self, table: Table, columns: Sequence[int], may_hold_lists: bool) -> None:
        self._table = table
        firsts = [text for column in columns for text in table.sample(column)]
        self._first_ids = set(firsts)
        self._columns_to_sample = len(columns)
        self._checks: list[Callable[[pa.Array, bytes], bool]] = [self._notice_unseen]
        """Each takes ids and all their bytes, and returns whether it gave its notice."""
        others = list(filterfalse(str.isdecimal, firsts))
        words = list(filterfalse(is_number, others))
        if len(words) < len(firsts):
            self._notice_gaps(words)
        is_rewritten = self._notice_rewritten(others, _WAS_AN_INTEGER)
        if not is_rewritten and len(words) < len(firsts) / 10:
            self._checks.append(self._notice_rewritten_among_numbers)
        if may_hold_lists:
            self._checks.append(self._notice_lists)

    def see(self, ids: pa.Array) -> None:
        """The sources or the targets of a piece."""
        if ids.type == pa.string():
            content = bytes(text_parts(ids)[1])
            self._checks = [check for check in self._checks if not check(ids, content)]
        self._columns_to_sample -= 1

    def _notice_unseen(self, ids: pa.Array, content: bytes) -> bool:
        return not content.isascii() and notice_unseen(self._table, ids)

    def _notice_gaps(self, words: list[str]) -> None:
        if words and all(word.lower() in _GAPS for word in words):
            log.warning(
                f"{self._table.name} has the id {words[0]} among numbers. Ids are kept as typed, "
                "so it is one node. If it stands for a missing id, remove those rows."
            )

    def _notice_rewritten(self, texts: list[str], pattern: str) -> bool:
        """Spreadsheets, pandas and R rewrite integers as 7.0, 1.2E+18, 3e3 or 1,100."""
        if found := next(filter(re.compile(pattern).fullmatch, texts), None):
            log.warning(
                f"{self._table.name} has ids such as {found} that look like converted integers. "
                "Ids are kept as typed, so 7.0 and 7 are two nodes. Export them as text if that "
                "is wrong."
            )
        return bool(found)

    def _notice_rewritten_among_numbers(self, ids: pa.Array, content: bytes) -> bool:
        texts = _with_any(".,eE", ids, content)
        return self._notice_rewritten(texts, f"{_WAS_AN_INTEGER}|{_SHORT_EXPONENT}")

    def _notice_lists(self, ids: pa.Array, content: bytes) -> bool:
        is_sampled = self._columns_to_sample > 0 and _has_any(";|, [", content)
        firsts = ids[:SAMPLE_ROWS].to_pylist() if is_sampled else []
        marked = _with_any(";|,", ids, content)
        return self._notice_many_lists(firsts) or self._notice_lists_of_ids(firsts + marked)

    def _notice_many_lists(self, cells: list[str]) -> bool:
        """A name may have commas or bars too, but seldom a varying number of them."""
        cells = list(filterfalse(_ONE_ID.fullmatch, cells))
        for separator, least_sizes in ((";", 1), ("|", 2), (",", 3)):
            cut = [cell for cell in cells if separator in cell]
            sizes = {cell.count(separator) for cell in cells}
            if len(cut) > len(cells) / 5 and len(sizes) >= least_sizes:
                return self._advise_split(cut[0], separator)
        return False

    def _notice_lists_of_ids(self, cells: list[str]) -> bool:
        """All parts of such a cell are addresses, or are ids in other rows."""
        for cell in filterfalse(_ONE_ID.fullmatch, cells):
            if _WRITTEN_LIST.fullmatch(cell):
                return self._advise_split(cell, ",")
            for separator in (mark for mark in ";|, " if mark in cell):
                parts = [part.strip() for part in cell.split(separator) if part.strip()]
                known = () if separator == " " else self._first_ids  # names are made of words
                if len(parts) > 1 and all("@" in part or part in known for part in parts):
                    return self._advise_split(cell, separator)
        return False

    def _advise_split(self, cell: str, separator: str) -> bool:
        log.warning(
            f"{self._table.name} has ids such as {quote(cell)} that look like lists, each read as "
            f"one node. Use --split={shlex.quote(separator)} for an arc to each, or --split=none."
        )
        return True


def _has_any(characters: str, content: bytes) -> bool:
    return any(byte in content for byte in characters.encode())


def _with_any(characters: str, ids: pa.Array, content: bytes) -> list[str]:
    """The first ids that have one of these characters. Most pieces have none, and cost little."""
    if not _has_any(characters, content):
        return []
    import pyarrow.compute as pc

    return list(ids.filter(pc.match_substring_regex(ids, f"[{characters}]"))[:100].to_pylist())
