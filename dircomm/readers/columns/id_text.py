"""Python values and UUIDs as the text that a store holds, and back."""

import ast
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Integral
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_offsets, from_texts

_LITERAL = re.compile(r"\(.*\)|b['\"].*|-?\d+(\.\d+)?(e[-+]\d+)?|True|False")
_UUID_DIGITS = [place for place in range(36) if place not in (8, 13, 18, 23)]


def spelled(value: object) -> str:
    """An id as text. Equal numbers are spelled alike, whatever their types."""
    if type(value) is str or type(value) is int:
        return str(value)
    if isinstance(value, Decimal):
        return re.sub(r"\.0*$|(\.\d*[1-9])0+$", r"\1", f"{value:f}")
    return "" if value is None else str(_plain(value))


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, np.number | np.str_):
        value = value.item()
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**63
        else value
    )


def as_tuples(value: object) -> object:
    """JSON and Arrow hold a tuple as a list, or as a record."""
    if isinstance(value, list | dict):
        return tuple(map(as_tuples, value.values() if isinstance(value, dict) else value))
    return value


def _literal(text: str) -> object:
    """The number or tuple that is spelled so, or else the text itself."""
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if _LITERAL.fullmatch(text) and spelled(value := ast.literal_eval(text)) == text:
            hash(value)
            return value
    return text


OBJECT_KINDS: dict[str, Callable[[str], object]] = {
    "UUID": UUID,
    "Decimal": Decimal,
    "objects": _literal,
}
"""The kinds of id that come back as Python objects, and what makes one from its text."""


def tagged(texts: pa.Array, kind: str) -> pa.Array:
    """Spelled ids that still tell their kind. An empty kind leaves it to their values."""
    return pa.ExtensionArray.from_storage(pa.opaque(texts.type, kind, "dircomm"), texts)


def from_objects(given: Iterable[Any]) -> pa.Array:
    """Python objects as tagged text, with None as the empty string."""
    values = list(given)
    return tagged(from_texts(map(spelled, values)), _kind(values))


def _kind(values: list[Any]) -> str:
    types = set(map(type, values)) - {type(None)}
    for kind, base in (("text", str), ("UUID", UUID), ("Decimal", Decimal)):
        if all(issubclass(one, base) for one in types):
            return kind
    if bool not in types and all(issubclass(one, Integral) for one in types):
        return "int64" if all(-(2**63) <= (value or 0) < 2**63 for value in values) else "objects"
    if types <= {float, np.float64} and all((value or 0.0).is_integer() for value in values):
        return "double"
    texts = (value for value in values if isinstance(value, str))
    return "objects" if all(_literal(text) is text for text in texts) else "text"


def uuid_texts(column: pa.Array) -> pa.Array:
    """Values of 16 bytes, in the usual spelling of UUIDs."""
    raw = memoryview(column.buffers()[1] or b"")[16 * column.offset :][: 16 * len(column)]
    letters = np.full((len(column), 36), ord("-"), np.uint8)
    letters[:, _UUID_DIGITS] = np.frombuffer(raw.hex().encode(), np.uint8).reshape(-1, 32)
    return from_offsets(np.arange(len(column) + 1, dtype=np.int32) * 36, letters.ravel())


def uuid_bytes(texts: pa.Array) -> pa.Array:
    """The reverse of `uuid_texts`. Raises ValueError at any other text."""
    raw = b"".join(UUID(text).bytes for text in texts.to_pylist())
    return pa.Array.from_buffers(pa.binary(16), len(texts), [None, pa.py_buffer(raw)])
