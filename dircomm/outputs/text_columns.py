"""Lines of text built a column at a time, with no loop over rows.

Arrow imports pandas whenever it converts a Python or NumPy value, which costs half a second and
tens of megabytes. So arrays and constants are made from buffers here.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrays import Array, Mask
from dircomm.arrow_buffers import from_texts
from dircomm.outputs.json_values import json_ready
from dircomm.printable import printable

_SLICE_ROWS = 1 << 16


def slices(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows in batches that are never empty, and short enough to keep their text small."""
    for batch in batches:
        for start in range(0, batch.num_rows, _SLICE_ROWS):
            yield batch.slice(start, _SLICE_ROWS)


def nullable(values: Array, present: Mask) -> pa.Array:
    """Numbers, with nulls where they are not `present`."""
    valid = pa.py_buffer(np.packbits(present, bitorder="little"))
    data = pa.py_buffer(np.where(present, values, 0).astype(values.dtype))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, data])


def or_null(numbers: Array) -> pa.Array:
    """Ids or places, with null for -1."""
    return nullable(numbers, numbers >= 0)


def value_type(kind: pa.DataType) -> pa.DataType:
    """The type of a column's values, whether or not it is dictionary-encoded."""
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def is_literal(kind: pa.DataType) -> bool:
    """Whether values of this type are numbers or booleans, which no format needs to escape."""
    kind = value_type(kind)
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean
    return any(test(kind) for test in tests)


def as_text(column: pa.Array) -> pa.Array:
    """Each value as text. A float gets the fewest digits that give it back exactly.

    Lists and records become JSON, and bytes that are no text become hexadecimal digits.
    """
    if not isinstance(column.type, pa.BaseExtensionType):
        with suppress(pa.ArrowException):
            return column.cast(pa.large_string())
    values = map(json_ready, column.to_pylist())
    texts = (v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values)
    return _in_place_of(column, texts)


def spelled_out(texts: pa.Array) -> pa.Array:
    """The texts as a terminal may show them."""
    return _in_place_of(texts, (printable(text or "") for text in texts.to_pylist()))


def _in_place_of(column: pa.Array, texts: Iterable[str]) -> pa.Array:
    """A text for each row, but null where the column has a null."""
    made = from_texts(texts).cast(pa.large_string())
    return pc.if_else(column.is_valid(), made, pa.nulls(len(made), made.type))


def finite(column: pa.Array) -> pa.Array:
    """The column with nulls for NaN and infinities."""
    if not pa.types.is_floating(column.type):
        return column
    return pc.if_else(pc.is_finite(column), column, pa.nulls(len(column), column.type))


def concat(*parts: pa.Array | str) -> pa.Array:
    """Join texts and constants row by row. A row with a null part is null."""
    arguments = [_constant(part) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*arguments)


def or_else(texts: pa.Array, default: str) -> pa.Array:
    """Put `default` in place of nulls."""
    return pc.coalesce(texts, _constant(default)) if texts.null_count else texts


def occurring(texts: pa.Array, characters: Iterable[str]) -> list[str]:
    """Those of `characters` that are in some row. It is far quicker than a search of each row."""
    everything = bytes(contents(texts))
    return [character for character in characters if character.encode() in everything]


def escape(texts: pa.Array, escapes: Mapping[str, str]) -> pa.Array:
    """Replace characters, in the order of `escapes`: the escape character itself must be first."""
    for character in occurring(texts, escapes):
        texts = pc.replace_substring(texts, character, escapes[character])
    return texts


def contents(texts: pa.Array) -> memoryview:
    """The UTF-8 of all rows, end to end."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    return memoryview(data or b"")[bounds[0] : bounds[-1]]


def _constant(text: str) -> pa.Scalar:
    data = text.encode()
    offsets = np.array([0, len(data)], np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), 1, buffers)[0]
