"""The function that opens each format, and a file as its tables."""

import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import IO

from dircomm.errors import InputError
from dircomm.progress import Advance, stage
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.matrix_or_node_list import with_constants
from dircomm.readers.files.decompression import Member, unpack
from dircomm.readers.files.paths import FileInput, explaining_damage, size_in_bytes
from dircomm.readers.formats.recognition import ending_of, recognise
from dircomm.readers.remembered_layouts import recalled_options
from dircomm.readers.table import HeaderTest, RawRows, Table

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
    "gexf": ("formats.graphs.gexf", "open_table"),
    "json": ("formats.graphs.node_link", "open_table"),
    "adjlist": ("formats.graphs.lists", "open_adjacency"),
    "sif": ("formats.graphs.lists", "open_sif"),
    "lgl": ("formats.graphs.lists", "open_lgl"),
    "ntriples": ("formats.graphs.triples", "open_table"),
}
FORMATS = (*_OPENERS, "matrix")
"""A matrix is no format of its own, but the shape of a table in any of them."""
_ALIASES = {"csv": "text", "tsv": "text", "feather": "arrow", "ndjson": "jsonl", "net": "pajek"}
_ALIASES |= {"nt": "ntriples", "node-link": "json"}
_NEED_SEEKING = ("parquet", "arrow", "xlsx")


def named_format(text: str) -> str:
    """The format that the value of --format stands for."""
    name = _ALIASES.get(text.lower(), text.lower())
    if name not in (*_OPENERS, "matrix"):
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
        stage(f"Reading {file.short_name}", size_in_bytes(raw)) as advance,
        closing(_tables(file, raw, options, is_header, advance)) as tables,
    ):
        yield tables


def _tables(
    file: FileInput, raw: IO[bytes], options: ReadOptions, is_header: HeaderTest, advance: Advance
) -> Generator[Table, None, None]:
    size, done = size_in_bytes(raw), 0

    def with_progress(
        read: Callable[[list[int]], Iterator[RawRows]], columns: list[int]
    ) -> Iterator[RawRows]:
        nonlocal done
        for rows in read(columns):
            position = max(done, raw.tell())
            advance(position - done)
            done = position
            yield rows

    is_empty = True
    for member in unpack(file.name, raw):
        with _open_member(member, options, is_header) as table:
            is_empty = False
            table = replace(table, read=partial(with_progress, table.read))
            yield with_constants(table, file.constants)
    if is_empty:
        yield Table.empty(file.name)
    advance(size - done)


@contextmanager
def _open_member(member: Member, options: ReadOptions, is_header: HeaderTest) -> Iterator[Table]:
    if not member.head:
        yield Table.empty(member.name)
        return
    ending = ending_of(member.name)
    options, form = _as_before(
        member, options, recalled_options(options, is_header.earlier, ending)
    )
    module, function = _OPENERS[form]
    opener = getattr(import_module(f"dircomm.readers.{module}"), function)
    with ExitStack() as stack:
        stream: IO[bytes] = member.stream
        if form in _NEED_SEEKING and member.packing:
            stream = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(member.stream, stream)
            stream.seek(0)
        table: Table = opener(member.name, stream, options, is_header)
        table.ending, table.options = ending, options
        if member.packing:
            table.form = f"{member.packing}, {table.form}"
        yield table


def _as_before(
    member: Member, given: ReadOptions, recalled: ReadOptions
) -> tuple[ReadOptions, str]:
    """The options and the format. What a file shows of itself beats what is remembered."""
    if not member.head.isascii() and "\ufffd" not in member.head.decode(errors="replace")[:-1]:
        recalled = replace(recalled, encoding=given.encoding)
    form = named_format(given.format or "matrix")
    if form == "matrix":
        form, before = recognise(member), named_format(recalled.format or "text")
        if form == "text" and before != "matrix":
            form = before
    return recalled, form
