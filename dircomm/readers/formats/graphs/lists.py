"""Formats in which a line lists a node's neighbours: adjacency lists, SIF and LGL."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import IO

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.ids import declared_ids, whole_number
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.graphs import Edge, edge_table
from dircomm.readers.formats.text import attribute_weight
from dircomm.readers.formats.text.separators import named_delimiter
from dircomm.readers.table import SAMPLE_ROWS, HeaderTest, Table

Lines = Iterator[tuple[int, str]]
_WITH_ATTRIBUTES = re.compile(r"(.*?\S)\s(\{.*\})", re.ASCII)
_WORD = re.compile(r"\([^()]*\)(?!\S)|[^ \t]+")  # networkx writes a tuple as (1, 2)


def line_table(
    name: str, form: str, text: Text, edges: Iterator[Edge], weighted: bool = False
) -> Table:
    """Edges that are parsed as they are read. One with no target and no fault declares a node."""
    alone: dict[str, None] = {}

    def arcs() -> Iterator[Edge]:
        for edge in edges:
            if edge.target or edge.fault:
                yield edge
            else:
                alone[edge.source] = None

    def nodes() -> Iterator[pa.Array]:
        yield from declared_ids(name, from_texts(alone))

    table = edge_table(name, form, arcs(), None, {"weight": ["weight"]} if weighted else {})
    table.nodes, table.open_line = nodes(), text.open_line
    return table


def open_adjacency(name: str, stream: IO[bytes], options: ReadOptions, known: HeaderTest) -> Table:
    text = Text(name, stream, options.encoding)
    head, lines = _data_lines(text, options)
    if any(_WITH_ATTRIBUTES.fullmatch(line) for line in head):
        form = "an adjacency list with a line for each neighbour"
        return line_table(name, form, text, _counted(name, lines), not options.no_weight)
    has_blanks = any(re.search(r"[^,;][ \t]", line) for line in head)
    marks = (mark for mark in ";," if not has_blanks and any(mark in line for line in head))
    split = _splitter(options, next(marks, " "))
    if head and options.header is None and known(split(head[0])[:2]):
        raise InputError(
            f"{name} starts with column names, which an adjacency list has not. "
            "Use --format=text, or --no-header if they are ids."
        )

    def edges() -> Iterator[Edge]:
        for line, content in islice(lines, bool(options.header), None):
            source, *targets = split(content)
            source = source.removesuffix(":")
            yield from (Edge(line, source, target) for target in targets if target)
            if not any(targets):
                yield Edge(line, source, "")

    return line_table(name, "an adjacency list", text, edges())


def _counted(name: str, lines: Lines) -> Iterator[Edge]:
    """networkx's long form: a node and its degree, then that many neighbours with attributes."""
    for line, content in lines:
        source, _, degree = content.replace("\t", " ").rpartition(" ")
        neighbours = list(islice(lines, max(whole_number(degree), 0)))
        if not source or len(neighbours) != whole_number(degree):
            raise InputError(
                f"{name}, line {line} must give a node and the number of neighbours that follow."
            )
        if not neighbours:
            yield Edge(line, source, "")
        for line, content in neighbours:
            if match := _WITH_ATTRIBUTES.fullmatch(content):
                weight = attribute_weight(match[2].encode()).decode()
                yield Edge(line, source, match[1], values={"weight": weight})
            else:
                yield Edge(line, source, content, fault="a neighbour lacks its attributes")


def open_sif(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    """Cytoscape's format: a node, a relation and its targets. With tabs, ids may hold spaces."""
    text = Text(name, stream, options.encoding)
    head, lines = _data_lines(text, options)
    split = _splitter(options, "\t" if any("\t" in line for line in head) else " ")

    def edges() -> Iterator[Edge]:
        for line, content in lines:
            source, *rest = split(content)
            if not any(rest[1:]):
                yield Edge(
                    line, source, "", fault="the relation has no target" if any(rest) else ""
                )
            yield from (Edge(line, source, target) for target in rest[1:] if target)

    return line_table(name, "SIF", text, edges())


def open_lgl(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    """As igraph writes it: `# source`, then a line for each target, perhaps with a weight."""
    text = Text(name, stream, options.encoding)

    def edges() -> Iterator[Edge]:
        source = ""
        for line, content in text.lines():
            match re.findall(r"[^ \t]+", content.replace("#", "# ", 1)):
                case ["#", source]:
                    yield Edge(line, source, "")
                case [target, *weight] if len(weight) < 2 and target != "#":
                    yield Edge(line, source, target, values={"weight": "".join(weight) or "1"})
                case [_, *_]:
                    yield Edge(line, source, content, fault="expected a node and perhaps a weight")

    return line_table(name, "LGL", text, edges(), not options.no_weight)


def _data_lines(text: Text, options: ReadOptions) -> tuple[list[str], Lines]:
    """The first lines that are neither empty nor comments, and all of them with their numbers."""
    stripped = ((line, content.strip(" \t")) for line, content in text.lines())
    marks = () if options.comments is False else ("#", "%")
    lines = (item for item in stripped if item[1] and not item[1].startswith(marks))
    head = list(islice(lines, SAMPLE_ROWS))
    return [content for _, content in head], chain(head, lines)


def _splitter(options: ReadOptions, usual: str) -> Callable[[str], list[str]]:
    delimiter = named_delimiter(options.delimiter) if options.delimiter else usual
    if delimiter == " ":
        return _WORD.findall
    return lambda content: [word.strip(" ") for word in content.split(delimiter)]
