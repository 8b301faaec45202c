"""XML as a stream of elements, within the limits and without entities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, NoReturn
from xml.parsers import expat

from dircomm.errors import InputError
from dircomm.readers.files.decoding import xml_blocks
from dircomm.readers.table import MAX_DEPTH, MAX_ID_BYTES, MAX_LINE_BYTES, quote

XML_SPACES = " \t\r\n"
"""Any other space, such as the no-break one, is part of a name."""
_DIRECTED = dict.fromkeys(("directed", "true", "1"), True)
_DIRECTED |= dict.fromkeys(("undirected", "mutual", "false", "0"), False)


@dataclass(slots=True)
class Element:
    """Names are in lower case. `data` is for the reader, to collect what the children say."""

    tag: str
    line: int
    attributes: dict[str, str]
    parent: "Element | None"
    text: str = ""
    data: dict[str, str] = field(default_factory=dict)

    def inside(self, *tags: str) -> "Element | None":
        """The ancestor that these tags lead up to, if they are those of the nearest ones."""
        element: Element | None = self
        for tag in tags:
            element = element and element.parent
            if not element or element.tag != tag:
                return None
        return element


class Document:
    """A file of one `kind`, such as GraphML, which is also the tag of its root."""

    def __init__(self, name: str, kind: str) -> None:
        self._name, self._kind = name, kind
        self._open: list[Element] = []
        self._closed: list[Element] = []
        self._has_graph = False
        self.nodes: dict[str, Element] = {}
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda tag: self._closed.append(self._open.pop())
        self._parser.CharacterDataHandler = self._text
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._entity

    def elements(self, stream: IO[bytes], encoding: str | None) -> Iterator[Element]:
        """Each element once it is closed, and so after its children."""
        fed = 0
        try:
            for block in xml_blocks(self._name, stream, encoding):
                self._parser.Parse(block if fed else block.lstrip(), False)
                fed += len(block)
                if fed - self._parser.CurrentByteIndex > MAX_LINE_BYTES:
                    self.refuse(f"a tag is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
                yield from self._closed
                self._closed.clear()
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            hint = ", or needs --encoding" if reason == expat.errors.XML_ERROR_INVALID_TOKEN else ""
            self.refuse(f"the XML is malformed ({reason}){hint}")
        yield from self._closed

    def add_node(self, node: Element) -> None:
        if not node.attributes.get("id") or node.attributes["id"] in self.nodes:
            self.refuse("each node needs an id of its own", node)
        self.nodes[node.attributes["id"]] = node

    def is_directed(self, edge: Element, word: str) -> bool:
        if (directed := _DIRECTED.get(word.strip().lower())) is None:
            self.refuse(f"the direction {quote(word)} is neither directed nor undirected", edge)
        return directed

    def refuse(self, problem: str, element: Element | None = None) -> NoReturn:
        line = element.line if element else self._parser.CurrentLineNumber
        raise InputError(f"{self._name}, line {line}: {problem}. Correct the {self._kind} file.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else None
        attributes = {key.lower(): value for key, value in attributes.items()}
        bare = tag.rpartition(":")[2].lower()
        self._open.append(Element(bare, self._parser.CurrentLineNumber, attributes, parent))
        if len(self._open) > MAX_DEPTH:
            self.refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if parent is None and bare != self._kind.lower():
            raise InputError(
                f"{self._name} is XML of the kind {quote(tag)}. Save it as GraphML, GEXF or CSV."
            )
        if bare == "graph" and len(self._open) == 2:
            if self._has_graph:
                self.refuse("a second graph starts here, but a file may hold only one")
            self._has_graph = True

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.tag in ("data", "default") and len(element.text) <= MAX_ID_BYTES:
            element.text += text

    def _entity(self, name: str, *details: object) -> None:
        self.refuse(f"the XML entity {quote(name)} is not expanded, for safety")


def titled(
    data: Mapping[str, str], titles: dict[str, str], defaults: dict[str, str]
) -> dict[str, str]:
    """Data by the titles of its keys. Keys may share a title, and one may be undeclared."""
    given = (item for values in (defaults, data) for item in values.items())
    return {titles.get(key, key): value for key, value in given}
