"""Pajek .net files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.ids import check_node_count, numbered_ids, whole_number
from dircomm.readers.declared_size import declare
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.graphs import Edge, Nodes, are_names, graph_table
from dircomm.readers.table import HeaderTest, Table, quote

_LABEL = re.compile(r'"((?:[^"\\]|\\.)*+)"(?!\S)|"([^"]*)"|(\S+)', re.ASCII)
_HEADING = re.compile(r"\s*(\*[^\s:]*):?(.*)")
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix", "*bipartite")
_INFOMAP = {"*nodes": "*vertices", "*links": "*arcs"}
_DATA_ABOUT_NODES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_DRAWING = re.compile(r"(?i)w|c|p|s|a|ap|l|lp|lr|lphi|lc|la|fos|font|[hak][12]|[\[%#].*")
"""What may follow the ends in place of a weight: a drawing parameter, times or a comment."""


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    network = _Network(name)
    for line, text in Text(name, stream, options.encoding).lines():
        if text.strip() and not text.lstrip().startswith(("%", "#")):
            network.add(line, text)
    if network.node_count is None:
        raise InputError(f"{name} has no *Vertices line. For a plain list, use --format=text.")
    declare(name, network.node_count, 2 * len(network.edges), options.bipartite)
    labels, first, stop = network.labels, network.first, network.first + network.node_count
    options = replace(options, weight=None)  # it has one number an edge, and no name for it
    second = network.second_side if options.bipartite else None
    sides = {key: {} if second is None else {"type": int(key) >= second} for key in labels}
    if len(labels) == network.node_count and are_names(labels.values()):
        return graph_table(
            name, "Pajek, with labels as ids", network.edges, Nodes(sides, labels), options
        )
    table = graph_table(name, "Pajek, with vertex numbers as ids", network.edges, None, options)
    table.nodes = numbered_ids(first, second or stop)
    if second:
        table.target_nodes, table.lists_sides = list(numbered_ids(second, stop)), True
    return table


class _Network:
    """Collects a file's content line by line."""

    def __init__(self, name: str) -> None:
        self.node_count: int | None = None
        self.first = 1
        self.labels: dict[str, str] = {}
        self.edges: list[Edge] = []
        self._name = name
        self._section = ""
        self._matrix_row = 0
        self._is_counting = False
        self._first_mode = 0
        self._bipartite: int | None = None

    @property
    def second_side(self) -> int | None:
        """The number of the first vertex of the second kind, if there are two."""
        return self.first + self._first_mode if self._first_mode else self._bipartite

    def add(self, line: int, text: str) -> None:
        if heading := _HEADING.fullmatch(text):
            self._start_section(line, heading[1].lower(), heading[2].split())
        elif self._section == "*vertices":
            self._add_vertex(line, *text.split(maxsplit=1))
        elif self._section in _EDGE_SECTIONS and self.node_count is not None:
            self.edges.extend(self._edges(line, text.split()))
        elif self._section not in _DATA_ABOUT_NODES and re.match(r"\s*\d+\s+[\d\"]", text):
            # Other sections hold no graph, but a row that may be a vertex or an arc is not lost.
            if self.node_count is None:
                raise self._error(line, "expected *Vertices and the number of vertices")
            raise self._error(line, f"the section {quote(self._section)} is unknown")

    def _start_section(self, line: int, heading: str, words: list[str]) -> None:
        if heading == "*vertices" and self._section in _DATA_ABOUT_NODES:
            return  # it counts the values that follow
        self._section, self._matrix_row = _INFOMAP.get(heading, heading), 0
        if self._section in ("*network", "*vertices") and self.node_count is not None:
            raise self._error(line, "a second network starts here, but a file may hold only one")
        if self._section == "*vertices":
            self._is_counting = not words
            self.node_count = 0 if self._is_counting else whole_number(words[0])
            if self.node_count < 0:
                raise self._error(line, "*Vertices must be followed by their number")
            check_node_count(f"{self._name}, line {line}", self.node_count)
            self._first_mode = min(max(whole_number("".join(words[1:2])), 0), self.node_count)
        elif self._section == "*bipartite":
            if not (key := self._key("".join(words[:1]))):
                raise self._error(line, "*Bipartite must be followed by the number of a vertex")
            self._bipartite = int(key)

    def _add_vertex(self, line: int, number: str, rest: str = "") -> None:
        if not self.labels and number == "0":  # some programs count from 0
            self.first = 0
        if self._is_counting:
            self.node_count = max(self.node_count or 0, whole_number(number) + 1 - self.first)
            check_node_count(f"{self._name}, line {line}", self.node_count)
        key = self._key(number)
        if key is None or key in self.labels:
            raise self._error(line, f"{quote(number)} is not the number of a new vertex")
        self.labels[key] = _label(rest)

    def _edges(self, line: int, words: list[str]) -> Iterator[Edge]:
        if words[0].endswith(":") and len(words) > 1:  # the number of a relation
            words = words[1:]
        if self._section == "*matrix":  # with two modes, its columns are the second
            if len(words) != (width := (self.node_count or 0) - self._first_mode):
                raise self._error(line, f"a row of the matrix needs {width} numbers")
            source = str(self.first + self._matrix_row)
            self._matrix_row += 1
            for column, weight in enumerate(words, self.first + self._first_mode):
                if not re.fullmatch(r"0+(\.0*)?", weight):
                    yield self._edge(line, source, str(column), weight)
        elif self._section.endswith("list"):
            yield from (self._edge(line, words[0], target, None) for target in words[1:])
        else:
            source, target, weight, *_ = [*words, "", "", ""]
            is_weight = weight and not _DRAWING.fullmatch(weight)
            yield self._edge(line, source, target, weight if is_weight else None)

    def _edge(self, line: int, source: str, target: str, weight: str | None) -> Edge:
        ends = self._key(source), self._key(target)
        fault = ""
        if None in ends:
            stray = quote(source if ends[0] is None else target)
            fault = f"{stray} is not the number of one of the {self.node_count} vertices"
        is_two_mode_matrix = self._section == "*matrix" and self._first_mode > 0
        directed = not (self._section.startswith("*edges") or is_two_mode_matrix)
        values = {} if weight is None else {"weight": weight}
        return Edge(line, ends[0] or source, ends[1] or target, directed, values, fault)

    def _key(self, word: str) -> str | None:
        number = whole_number(word)
        return str(number) if 0 <= number - self.first < (self.node_count or 0) else None

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self._name}, line {line}: {problem}. Correct the Pajek file.")


def _label(text: str) -> str:
    """The first word, which may be in quotes. Only an ASCII space ends it."""
    escaped, quoted, bare = found.groups("") if (found := _LABEL.match(text)) else ("", "", "")
    return escaped.replace('\\"', '"') or quoted or bare
