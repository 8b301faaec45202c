"""What has changed in some files since the last sync. Of a log that has grown, only the new lines.

File k has the part 2k, and the part 2k + 1 for a last line that lacks its end.
"""

import hashlib
import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from dircomm.readers.batch import Position, ReadOptions
from dircomm.readers.files.decompression import unpack
from dircomm.readers.files.excerpt import Excerpt
from dircomm.readers.files.listing import file_inputs
from dircomm.readers.files.paths import (
    FileInput,
    explaining_damage,
    is_header_file,
    size_in_bytes,
)
from dircomm.readers.formats import named_format
from dircomm.readers.formats.recognition import recognise
from dircomm.readers.sources.base import Part, SourceChanges
from dircomm.readers.sources.files import FileSource
from dircomm.readers.table import HeaderTest, RawRows, Table

_HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 17
_FILES = "files_taken"


class _Taken(NamedTuple):
    """What a sync has read of one file."""

    number: int
    stamp: str | None = None
    size: int = 0
    """Of its whole lines, or of all of it if it is not read by lines."""
    digest: str = ""
    open_line: str = ""
    """The digest of what follows `size`."""


class FollowedFiles(FileSource):
    @classmethod
    def follow(
        cls, given: object, options: ReadOptions, position: Position | None, held: ExitStack
    ) -> SourceChanges | None:
        if not isinstance(given, str | os.PathLike):
            return None
        return changes_in(file_inputs(given, with_subfolders=True), options, position)


def changes_in(
    files: Sequence[FileInput], options: ReadOptions, position: Position | None
) -> SourceChanges:
    known = {key: _Taken(*values) for key, values in (position or {}).get(_FILES, {}).items()}
    numbers = itertools.count(max((one.number for one in known.values()), default=-1) + 1)
    taken: dict[str, _Taken] = {}
    parts, replaced, unchanged = list[Part](), list[int](), list[FileInput]()
    is_in_order = True
    for file in files:
        key = hashlib.sha256(ascii(file.short_name).encode()).hexdigest()[:16]
        is_in_order &= not (parts and key in known)
        with explaining_damage(file.name):
            taken[key], own, stale = _changes_in_one(
                file, options, known.get(key) or _Taken(next(numbers))
            )
        parts += own
        replaced += stale if key in known else ()
        unchanged += [] if own else [file]
    replaced += [2 * known[key].number + k for key in known.keys() - taken.keys() for k in (0, 1)]

    # The files of a feed count in order of name, and a file of headers bears on all the others.
    is_header_new = any(is_header_file(part.source.name) for part in parts)
    if known and (is_header_new or (options.op is not None and not is_in_order)):
        return changes_in(files, options, None)
    if parts:
        headers = (file for file in unchanged if is_header_file(file.name))
        parts += [
            Part(0, _Lines(file, _size(file), _size(file), _size(file), 0)) for file in headers
        ]
    summary = {"files": len(taken), "bytes": sum(one.size for one in taken.values())}
    return SourceChanges(
        parts, replaced if known else None, {_FILES: taken}, summary, len(files) > 1
    )


def _size(file: FileInput) -> int:
    with file.open() as raw:
        return size_in_bytes(raw)


def _changes_in_one(
    file: FileInput, options: ReadOptions, old: _Taken
) -> tuple[_Taken, list[Part], list[int]]:
    """What is taken afterwards, the parts to read, and the numbers of those that are stale."""
    if (stamp := file.stamp()) and stamp == old.stamp:
        return old, [], []
    body, last = 2 * old.number, 2 * old.number + 1
    with file.open() as raw:
        size, head = size_in_bytes(raw), _head_of(file.name, raw, options)
        whole = _end_of_last_line(raw, size) if head else size
        digest, known = hashlib.sha256(), min(old.size, whole)
        known_lines = _digest_up_to(known, raw, digest, start=0)
        has_grown = digest.hexdigest() == old.digest and (head or whole == old.size)
        start, lines = (known, known_lines) if has_grown else (0, 0)
        all_lines = known_lines + _digest_up_to(whole, raw, digest, start=known)
        open_line = hashlib.sha256(raw.read(size - whole)).hexdigest()[:16] if whole < size else ""
    new = _Taken(old.number, stamp, whole, digest.hexdigest(), open_line)

    parts, stale = [], [] if has_grown else [body]
    if not has_grown and not head:
        parts.append(Part(body, FileSource(file)))
    elif start < whole:
        parts.append(Part(body, _Lines(file, min(head, start), start, whole, lines)))
    if new[2:] != old[2:]:
        stale += [last] if old.open_line else []
        if open_line:
            parts.append(Part(last, _Lines(file, head, whole, size, all_lines), is_tentative=True))
    return new, parts, stale


def _head_of(name: str, raw: IO[bytes], options: ReadOptions) -> int:
    """The size of its first whole rows, or 0 unless it is plain text with a row on each line."""
    member = next(unpack(name, raw), None)
    if not member or member.packing:
        return 0
    if (named_format(options.format) if options.format else recognise(member)) not in (
        "text",
        "jsonl",
    ):
        return 0
    raw.seek(0)
    head = raw.read(_HEAD_BYTES)
    if b"\0" in head or re.search(rb"\r[^\n]", head):  # wide characters, or other line ends
        return 0
    end = head.rfind(b"\n") + 1
    while head.count(b'"', 0, end) % 2 and end > len(head) // 2:  # it may be inside a cell
        end = head.rfind(b"\n", 0, end - 1) + 1
    return 0 if head.count(b'"', 0, end) % 2 else end


def _end_of_last_line(raw: IO[bytes], size: int) -> int:
    for stop in range(size, 0, -_HEAD_BYTES):
        start = raw.seek(max(stop - _HEAD_BYTES, 0))
        if found := raw.read(stop - start).rfind(b"\n") + 1:
            return start + found
    return 0


def _digest_up_to(stop: int, raw: IO[bytes], digest: Any, start: int) -> int:
    """Add these bytes to `digest`, and return the number of line ends among them."""
    raw.seek(start)
    lines = 0
    while chunk := raw.read(min(_CHUNK_BYTES, stop - raw.tell())):
        digest.update(chunk)
        lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
    return lines


class _Lines(FileSource):
    """The rows between two offsets, after so many `lines`. Those of the `head` are only a guide."""

    def __init__(self, file: FileInput, head: int, start: int, stop: int, lines: int) -> None:
        super().__init__(Excerpt(file, head, start, stop))
        with file.open() as raw:
            self._skipped = raw.read(head).count(b"\n")
        self._shift = lines - self._skipped

    @contextmanager
    def tables(self, options: ReadOptions, is_header: HeaderTest) -> Iterator[Iterator[Table]]:
        with super().tables(options, is_header) as tables:
            yield (replace(table, read=partial(self._read, table.read)) for table in tables)

    def _read(
        self, read: Callable[[list[int]], Iterator[RawRows]], columns: list[int]
    ) -> Iterator[RawRows]:
        for rows in read(columns):
            lines = np.asarray(rows.lines)
            if (first := int(lines.searchsorted(self._skipped, "right"))) < len(lines):
                yield RawRows(
                    [column[first:] for column in rows.columns],
                    lines[first:] + self._shift,
                    {row - first: fault for row, fault in rows.faults.items() if row >= first},
                    partial(_shown, rows, first),
                )


def _shown(rows: RawRows, first: int, row: int) -> str:
    return rows.show(first + row)
