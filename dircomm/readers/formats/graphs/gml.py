"""GML files: nested lists of keys and values."""

import html
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.graphs import Edge, graph_table, named_nodes
from dircomm.readers.table import MAX_DEPTH, MAX_LINE_BYTES, HeaderTest, Table, quote

_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")


class _List(NamedTuple):
    """A closed list: the keys that lead to it, its first line and its plain values."""

    path: tuple[str, ...]
    line: int
    values: dict[str, str]


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    graphs, edges = [], []
    nodes: dict[str, dict[str, str]] = {}
    for item in _lists(name, _tokens(name, Text(name, stream, options.encoding).lines())):
        if item.path == ("graph",):
            graphs.append(item)
        elif item.path == ("graph", "edge"):
            edges.append(item)
        elif item.path == ("graph", "node"):
            if not item.values.get("id") or item.values["id"] in nodes:
                raise _error(name, item.line, "each node needs an id of its own")
            nodes[item.values["id"]] = item.values
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs, but a GML file must hold one.")

    directed = graphs[0].values.get("directed", "0")
    listed = [
        Edge(
            line,
            values.pop("source", ""),
            values.pop("target", ""),
            _is_directed(name, line, values.get("directed", directed)),
            values,
        )
        for _, line, values in edges
    ]
    naming, named = named_nodes(nodes, ("label", "name"))
    return graph_table(name, f"GML, with nodes known by their {naming}", listed, named, options)


def _is_directed(name: str, line: int, value: str) -> bool:
    if value.lower() not in ("0", "1", "false", "true"):
        raise _error(name, line, f"directed must be 0 or 1, not {quote(value)}")
    return value.lower() in ("1", "true")


def _tokens(name: str, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for line, text in lines:
        pending = _TOKEN.findall(text)
        while pending and _is_open(pending[-1]):
            *closed, string = pending
            yield from ((line, token) for token in closed)
            parts, size = [string], len(string)
            for _, more in lines:
                parts.append(more)
                size += len(more) + 1
                if '"' in more or size > MAX_LINE_BYTES:
                    break
            if len(parts) == 1 or '"' not in parts[-1]:
                raise _error(name, line, "a quote is opened and not closed")
            pending = _TOKEN.findall("\n".join(parts))
        yield from ((line, token) for token in pending if token[0] != "#")


def _is_open(token: str) -> bool:
    return token.count('"') == 1 and token[0] == '"'


def _lists(name: str, tokens: Iterator[tuple[int, str]]) -> Iterator[_List]:
    stack = [_List((), 1, {})]
    for line, key in tokens:
        if key == "]" and len(stack) > 1:
            yield stack.pop()
            continue
        _, value = next(tokens, (line, "]"))
        if not _KEY.fullmatch(key) or value == "]":
            raise _error(name, line, f"expected a key and its value, not {quote(key)}")
        if value != "[":
            stack[-1].values[key.lower()] = _text(value)
        elif len(stack) > MAX_DEPTH:
            raise _error(name, line, f"lists are nested deeper than the limit of {MAX_DEPTH}")
        else:
            stack.append(_List((*stack[-1].path, key.lower()), line, {}))
    if len(stack) > 1:
        raise _error(name, stack[-1].line, "a [ is never closed, as if the file were cut short")


def _text(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])


def _error(name: str, line: int, problem: str) -> InputError:
    return InputError(f"{name}, line {line}: {problem}. Correct the GML file.")
