"""Columns of any type as node ids, with a notice of characters that may split a node in two."""

import logging
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy, from_texts, text_parts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.columns.id_text import as_tuples, spelled, uuid_texts
from dircomm.readers.table import MAX_DECLARED_NODES, MAX_ID_BYTES, PIECE_ROWS, Faults, Table

log = logging.getLogger("dircomm")

_UNSEEN = "[\u0300-\u036f\u3099\u309a\u00a0\u00ad\u200b\u200e\u200f\u202f\u2060\ufeff]"


def as_ids(name: str, column: pa.Array, role: str, faults: Faults) -> pa.Array:
    """`column` as int64 or string. Rows without a usable id are added to `faults`."""
    column = unwrapped(column)
    if column.null_count:
        for index in np.flatnonzero(to_mask(column.is_null())).tolist():
            faults.setdefault(index, f"the {role} is missing")
    if pa.types.is_floating(column.type):
        return _whole_numbers(column, role, faults)
    if pa.types.is_integer(column.type):
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:  # unsigned and above 2^63
            pass
    texts = _spelled(name, column, role)
    lengths, _ = text_parts(texts)
    for index in np.flatnonzero((lengths == 0) | (lengths > MAX_ID_BYTES)).tolist():
        too_long = f"has {lengths[index]:,} bytes, above the limit of {MAX_ID_BYTES:,}"
        faults.setdefault(index, f"the {role} {too_long if lengths[index] else 'is missing'}")
    return texts


def unwrapped(column: pa.Array) -> pa.Array:
    """The values of a column that is dictionary-encoded or of an extension type."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    return column.storage if isinstance(column.type, pa.BaseExtensionType) else column


def _spelled(name: str, column: pa.Array, role: str) -> pa.Array:
    if column.type == pa.binary(16):
        return uuid_texts(column)
    if pa.types.is_decimal(column.type):
        with suppress(pa.ArrowException):
            return column.cast(pa.int64()).cast(pa.string())
    elif not (pa.types.is_nested(column.type) or pa.types.is_null(column.type)):
        return as_texts(name, column, role)
    return from_texts(spelled(as_tuples(value)) for value in column.to_pylist())


def as_texts(name: str, column: pa.Array, role: str) -> pa.Array:
    """`column` as plain strings."""
    column = unwrapped(column)
    if column.type == pa.string():
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        raise InputError(
            f"{name}: the {role} column has the type {column.type}, which is neither text nor "
            "numbers. Convert it, or choose another column."
        ) from None


def _whole_numbers(column: pa.Array, role: str, faults: Faults) -> pa.Array:
    """pandas turns integers into floats when one is missing. Exact ones are still ids."""
    values = to_numpy(column.cast(pa.float64()), np.float64)
    largest = 2.0 ** {16: 11, 32: 24, 64: 53}[column.type.bit_width]
    exact = (np.abs(values) < largest) & (values == np.floor(values))
    for index in np.flatnonzero(~exact).tolist():
        problem = f"{values[index]} is a floating-point number, not an exact id"
        faults.setdefault(
            index, f"the {role} {'is missing' if np.isnan(values[index]) else problem}"
        )
    return from_numpy(np.where(exact, values, 0).astype(np.int64))


def numbered_ids(start: int, stop: int) -> Iterator[pa.Array]:
    """The ids from `start` up to `stop`, in pieces."""
    for first in range(start, stop, PIECE_ROWS):
        yield from_numpy(np.arange(first, min(first + PIECE_ROWS, stop), dtype=np.int64))


def declared_ids(name: str, ids: pa.Array) -> Iterator[pa.Array]:
    """A graph's own list of nodes, checked and in pieces."""
    faults: Faults = {}
    as_ids(name, ids, "id", faults)
    if faults:
        raise InputError(f"{name}, node {min(faults) + 1}: {faults[min(faults)]}. Rename the node.")
    return (ids.slice(start, PIECE_ROWS) for start in range(0, len(ids), PIECE_ROWS))


def whole_number(text: str) -> int:
    """The value of up to 18 digits, or -1 for any other text."""
    return int(text) if text.isascii() and text.isdecimal() and len(text) <= 18 else -1


def check_node_count(place: str, count: int) -> None:
    """A header of a few bytes can declare more nodes than any machine holds."""
    if count > MAX_DECLARED_NODES:
        raise InputError(
            f"{place} declares {count:,} nodes, above the limit of {MAX_DECLARED_NODES:,}. "
            "Correct the number, or give the arcs as a plain list."
        )


def notice_unseen(table: Table, ids: pa.Array) -> bool:
    """Say if an id has a character that the eye cannot tell, and return whether one had."""
    import pyarrow.compute as pc

    if ids.type != pa.string() or np.frombuffer(text_parts(ids)[1], np.uint8).max(initial=0) < 128:
        return False
    found = to_mask(pc.match_substring_regex(ids, _UNSEEN))
    if found.any():
        log.warning(
            f"{table.name} has ids such as {ids[found.argmax()].as_py()[:60]!a} with an invisible "
            "character or a separate accent. Ids are kept as typed, so another spelling that "
            "looks the same is another node."
        )
    return bool(found.any())
