"""N-Triples and N-Quads. Each statement that links two resources is an arc."""

import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import closing
from typing import IO

from dircomm.plurals import counted
from dircomm.readers.batch import ReadOptions
from dircomm.readers.day_month_order import Held
from dircomm.readers.files.decoding import Text
from dircomm.readers.formats.graphs import Edge
from dircomm.readers.formats.graphs.lists import line_table
from dircomm.readers.table import HeaderTest, Table

log = logging.getLogger("dircomm")

_IRI = r"<[^<>\s]+>"
_RESOURCE = rf"{_IRI}|_:[^\s<.]++(?:\.+[^\s<.#]++)*+"
_LITERAL = rf'"(?:[^"\\]|\\.)*+"(?:\^\^{_IRI}|@[\w-]+)?'
_STATEMENT = re.compile(
    rf"({_RESOURCE})\s*({_IRI})\s*({_RESOURCE}|{_LITERAL})\s*+(?:{_RESOURCE})?\s*\.\s*(?:#.*)?",
    re.ASCII,  # any other space may be part of an IRI
)
_ESCAPE = re.compile(r"\\u([\da-fA-F]{4})|\\U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    text = Text(name, stream, options.encoding)
    return line_table(name, "N-Triples", text, _edges(name, text))


def _edges(name: str, text: Text) -> Iterator[Edge]:
    """A blank node is local to its file, so its id ends with a digest of all the statements.

    The statements that have one wait until that is known.
    """
    literals = digest = 0
    with closing(Held[tuple[int, str, str]]()) as waiting:
        for line, content in text.lines():
            content = content.strip()
            if match := _STATEMENT.fullmatch(content):
                digest += _hashed(" ".join(match.groups()))  # a sum is the same in any order
                source, target = match[1], "" if match[3].startswith('"') else match[3]
                literals += not target
                if source.startswith("_:") or target.startswith("_:"):
                    waiting.put((line, source, target))
                else:
                    yield Edge(line, _node(source), _node(target))
            elif content and not content.startswith("#"):
                yield Edge(
                    line, content, "", fault="expected <subject>, <predicate>, <object> and a dot"
                )
        scope = f"@{digest % 16**12:012x}"
        for index, (line, source, target) in enumerate(waiting.take()):
            if not index:
                log.info(f"The blank nodes of {name} are its own, so their ids end with {scope}.")
            yield Edge(line, _node(source, scope), _node(target, scope))
    if literals:
        count = counted(literals, "statement")
        log.warning(f"{name} has {count} with a literal value, which links no two nodes.")


def _hashed(statement: str) -> int:
    return int.from_bytes(hashlib.blake2b(statement.encode(), digest_size=8).digest())


def _node(term: str, scope: str = "") -> str:
    if term.startswith("_:"):
        return term + scope
    return _ESCAPE.sub(lambda code: chr(int(code[1] or code[2], 16)), term[1:-1])
