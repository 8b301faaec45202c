"""N-Triples and N-Quads. Each statement that links two resources is an arc."""

import logging
import re
from collections.abc import Iterator
from typing import IO

from dircomm.plurals import counted
from dircomm.readers.batch import ReadOptions
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.graphs import Edge
from dircomm.readers.formats.graphs.lists import line_table
from dircomm.readers.table import HeaderTest, Table

log = logging.getLogger("dircomm")

_IRI = r"<[^<>\s]+>"
_RESOURCE = rf"{_IRI}|_:[^\s<.]++(?:\.+[^\s<.#]++)*+"
_LITERAL = rf'"(?:[^"\\]|\\.)*+"(?:\^\^{_IRI}|@[\w-]+)?'
_STATEMENT = re.compile(
    rf"({_RESOURCE})\s*{_IRI}\s*(?:({_RESOURCE})|{_LITERAL})\s*+(?:{_RESOURCE})?\s*\.\s*(?:#.*)?"
)
_ESCAPE = re.compile(r"\\u([\da-fA-F]{4})|\\U(000[\da-fA-F]{5})")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    text = Text(name, stream, options.encoding)

    def edges() -> Iterator[Edge]:
        literals = 0
        for line, content in text.lines():
            content = content.strip()
            if match := _STATEMENT.fullmatch(content):
                literals += not match[2]
                yield Edge(line, _node(match[1]), _node(match[2] or ""))
            elif content and not content.startswith("#"):
                yield Edge(
                    line, content, "", fault="expected <subject>, <predicate>, <object> and a dot"
                )
        if literals:
            count = counted(literals, "statement")
            log.warning(f"{name} has {count} with a literal value, which links no two nodes.")

    return line_table(name, "N-Triples", text, edges())


def _node(term: str) -> str:
    if not term.startswith("<"):
        return term
    return _ESCAPE.sub(lambda code: chr(int(code[1] or code[2], 16)), term[1:-1])
