"""Which format a file has, and the function that opens it."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import PurePath
from typing import IO

from dircomm.errors import InputError
from dircomm.progress import Advance, stage
from dircomm.readers.batch import ReadOptions
from dircomm.readers.sources.decoding import marked_encoding
from dircomm.readers.sources.files import FileInput, explaining_damage
from dircomm.readers.sources.packing import Member, unpack
from dircomm.readers.table import HeaderTest, Rows, Table

_OPENERS = {
    "text": ("formats.text", "open_table"),
    "parquet": ("formats.arrow", "open_parquet"),
    "arrow": ("formats.arrow", "open_arrow"),
    "jsonl": ("formats.json_lines", "open_table"),
    "xlsx": ("formats.excel", "open_table"),
    "mtx": ("formats.matrix_market", "open_table"),
    "pajek": ("formats.graphs.pajek", "open_table"),
    "gml": ("formats.graphs.gml", "open_table"),
    "graphml": ("formats.graphs.graphml", "open_table"),
}
FORMATS = tuple(_OPENERS)
_ALIASES = {"csv": "text", "tsv": "text", "feather": "arrow", "ndjson": "jsonl", "net": "pajek"}
_NEED_SEEKING = ("parquet", "arrow", "xlsx")

_BINARY = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "arrow": rb"ARROW1\0\0|\xff\xff\xff\xff",
    "xlsx": rb"PK\x03\x04",
}
_COMMENTS = r"\s*(?:[#%][^\r\n]*[\r\n]\s*)*+"
_TEXT = {
    "mtx": r"(?i)\s*%+\s*MatrixMarket",
    "pajek": rf"(?i){_COMMENTS}\*(vertices|network|arcs|edges)\b",
    "graphml": r"\s*<(\?xml|!--|!DOCTYPE\s+graphml|(\w+:)?graphml)",
    "gml": rf'{_COMMENTS}((?i:creator|version|comment)\s+("[^"]*"|\S+)\s+){{0,3}}graph\s*\[',
    "jsonl": r'\s*(\{\s*["}]|\[\s*[{\[]|\[\s*["\d][^\r\n\],]*,[^\r\n\]]*\]\s*?([\r\n]|$))',
}
_ENDINGS = {".parquet": "parquet", ".xlsx": "xlsx", ".gml": "gml", ".graphml": "graphml"}
_ENDINGS |= {".jsonl": "jsonl", ".ndjson": "jsonl"}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as plain .xlsx or as CSV",
    rb"(?s).{257}ustar": "a tar archive. Unpack it and give the file that holds the arcs",
    rb"%PDF-": "a PDF document. Give a list of arcs, such as a CSV file",
    rb"(?i)\s*<(!doctype html|html)": "a web page. If it came from a download, fetch the raw file",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the real file with git lfs pull",
    rb"\s*(strict\s+)?(di)?graph\b[^\r\n{]*\{": "a Graphviz file. Convert it to GraphML or CSV",
}


def named_format(text: str) -> str:
    """The format that the value of --format stands for."""
    name = _ALIASES.get(text.lower(), text.lower())
    if name not in _OPENERS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {text!r}.")
    return name


@contextmanager
def file_tables(
    file: FileInput, options: ReadOptions, is_header: HeaderTest
) -> Iterator[Iterator[Table]]:
    """A file's tables: one, unless it is an archive. Read each before taking the next."""
    with (
        explaining_damage(file.name),
        file.open() as raw,
        stage(f"Reading {file.short_name}", os.fstat(raw.fileno()).st_size) as advance,
        closing(_tables(file.name, raw, options, is_header, advance)) as tables,
    ):
        yield tables


def _tables(
    name: str, raw: IO[bytes], options: ReadOptions, is_header: HeaderTest, advance: Advance
) -> Generator[Table, None, None]:
    size, done = os.fstat(raw.fileno()).st_size, 0

    def with_progress(
        read: Callable[[list[int]], Iterator[Rows]], columns: list[int]
    ) -> Iterator[Rows]:
        nonlocal done
        for rows in read(columns):
            position = max(done, raw.tell())
            advance(position - done)
            done = position
            yield rows

    is_empty = True
    for member in unpack(name, raw):
        with _open_member(member, options, is_header) as table:
            is_empty = False
            yield replace(table, read=partial(with_progress, table.read))
    if is_empty:
        yield Table.empty(name)
    advance(size - done)


@contextmanager
def _open_member(member: Member, options: ReadOptions, is_header: HeaderTest) -> Iterator[Table]:
    """Open a file as a table. Its content decides the format; failing that, its name."""
    if not member.head:
        yield Table.empty(member.name)
        return
    form = named_format(options.format) if options.format else _recognise(member)
    module, function = _OPENERS[form]
    opener = getattr(import_module(f"dircomm.readers.{module}"), function)
    with ExitStack() as stack:
        stream: IO[bytes] = member.stream
        if form in _NEED_SEEKING and member.packing:
            stream = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(member.stream, stream)
            stream.seek(0)
        table: Table = opener(member.name, stream, options, is_header)
        if member.packing:
            table.form = f"{member.packing}, {table.form}"
        yield table


def _recognise(member: Member) -> str:
    for form, magic in _BINARY.items():
        if re.match(magic, member.head):
            return form
    for magic, description in _FOREIGN.items():
        if re.match(magic, member.head):
            raise InputError(f"{member.name} is {description}.")
    text = member.head.decode(marked_encoding(member.head) or "latin-1", "replace")
    for form, pattern in _TEXT.items():
        if re.match(pattern, text.removeprefix("\ufeff")):
            return form
    return _ENDINGS.get(PurePath(member.name).suffix.lower(), "text")
