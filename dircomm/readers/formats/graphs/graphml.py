"""GraphML files."""

import re
from dataclasses import dataclass, field
from typing import IO, NoReturn
from xml.parsers import expat

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.formats.graphs import Edge, are_names, edge_table, weight_attribute
from dircomm.readers.sources.decoding import xml_blocks
from dircomm.readers.table import MAX_DEPTH, MAX_ID_BYTES, MAX_LINE_BYTES, HeaderTest, Table, quote

_GENERATED_ID = re.compile(r"n\d+(::n\d+)*")
_DIRECTED = dict.fromkeys(("directed", "true", "1"), "true")
_DIRECTED |= dict.fromkeys(("undirected", "false", "0"), "false")


@dataclass(slots=True)
class _Element:
    tag: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    data: dict[str, str] = field(default_factory=dict)


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    document = _Document(name)
    document.parse(stream, options.encoding)

    keys = document.keys_for("edge")
    attribute = weight_attribute(name, list(dict.fromkeys(keys.values())), options)
    # networkx declares one key for whole weights and another for fractional ones.
    weight_keys = [key for key, title in keys.items() if title == attribute]
    defaults = [document.defaults[key] for key in weight_keys if key in document.defaults]
    edges = [
        Edge(
            edge.line,
            edge.attributes.get("source", ""),
            edge.attributes.get("target", ""),
            next(
                iter([edge.data[key] for key in weight_keys if key in edge.data] or defaults), None
            ),
            edge.attributes["directed"] == "true",
        )
        for edge in document.edges
    ]
    naming, ids = _node_ids(document)
    return edge_table(name, f"GraphML, with nodes known by their {naming}", edges, ids)


def _node_ids(document: "_Document") -> tuple[str, dict[str, str]]:
    """igraph and yEd call the nodes n0, n1 and so on, and keep their real names as data."""
    nodes = document.nodes
    if all(map(_GENERATED_ID.fullmatch, nodes)):
        for key, title in document.keys_for("node").items():
            if title.lower() in ("name", "label"):
                labels = {node: element.data.get(key, "") for node, element in nodes.items()}
                if are_names(labels.values()):
                    return title.lower(), labels
    return "id", {node: node for node in nodes}


class _Document:
    """Collects the keys, nodes and edges as the XML parser meets them."""

    def __init__(self, name: str) -> None:
        self.nodes: dict[str, _Element] = {}
        self.edges: list[_Element] = []
        self.defaults: dict[str, str] = {}
        self._keys: list[dict[str, str]] = []
        self._name = name
        self._open: list[_Element] = []
        self._has_graph = False
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text
        self._parser.EntityDeclHandler = self._entity
        self._parser.SkippedEntityHandler = self._entity

    def keys_for(self, tag: str) -> dict[str, str]:
        """The name of each kind of data that such an element may have, by its key."""
        keys = (key for key in self._keys if key.get("for", "all") in (tag, "all") and "id" in key)
        return {key["id"]: key.get("attr.name", key["id"]) for key in keys}

    def parse(self, stream: IO[bytes], encoding: str | None) -> None:
        fed = 0
        try:
            for block in xml_blocks(self._name, stream, encoding):
                self._parser.Parse(block if fed else block.lstrip(), False)
                fed += len(block)
                if fed - self._parser.CurrentByteIndex > MAX_LINE_BYTES:
                    self._refuse(f"a tag is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            self._refuse(f"the XML is malformed ({expat.ErrorString(error.code)})")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], self._parser.CurrentLineNumber, attributes)
        parent = self._open[-1] if self._open else None
        self._open.append(element)
        if len(self._open) > MAX_DEPTH:
            self._refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if parent is None:
            if element.tag != "graphml":
                raise InputError(
                    f"{self._name} is XML of the kind {quote(tag)}. Save it as GraphML or CSV."
                )
        elif parent.tag == "graphml" and element.tag == "graph":
            if self._has_graph:
                self._refuse("a second graph starts here, but a file may hold only one")
            self._has_graph = True
        elif parent.tag == "graph":
            self._add_to_graph(element, parent)

    def _add_to_graph(self, element: _Element, graph: _Element) -> None:
        attributes = element.attributes
        if element.tag == "node":
            if not attributes.get("id") or attributes["id"] in self.nodes:
                self._refuse("each node needs an id of its own")
            self.nodes[attributes["id"]] = element
        elif element.tag == "edge":
            given = attributes.get("directed", graph.attributes.get("edgedefault", "directed"))
            if (direction := _DIRECTED.get(given.strip().lower())) is None:
                self._refuse(f"the direction {quote(given)} is neither directed nor undirected")
            attributes["directed"] = direction
            self.edges.append(element)
        elif element.tag == "hyperedge":
            self._refuse("a hyperedge has no source and target")

    def _end(self, tag: str) -> None:
        element = self._open.pop()
        if not self._open:
            return
        parent = self._open[-1]
        if element.tag == "key":
            self._keys.append(element.attributes)
        elif element.tag == "default" and parent.tag == "key":
            self.defaults[parent.attributes.get("id", "")] = element.text.strip()
        elif element.tag == "data":
            parent.data[element.attributes.get("key", "")] = element.text.strip()

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.tag in ("data", "default") and len(element.text) <= MAX_ID_BYTES:
            element.text += text

    def _entity(self, name: str, *details: object) -> None:
        self._refuse(f"the XML entity {quote(name)} is not expanded, for safety")

    def _refuse(self, problem: str) -> NoReturn:
        line = self._parser.CurrentLineNumber
        raise InputError(f"{self._name}, line {line}: {problem}. Correct the GraphML file.")
