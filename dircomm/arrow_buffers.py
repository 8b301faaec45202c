"""Arrow arrays to and from NumPy and Python.

pyarrow's own conversions import pandas, which takes longer than reading most files.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Mask


def from_numpy(values: Array) -> pa.Array:
    """Wrap a vector of numbers or booleans."""
    if values.dtype == bool:
        return from_numpy(values.view(np.uint8)).cast(pa.bool_())
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, data])


def to_numpy(array: pa.Array, dtype: type[np.generic]) -> Array:
    """View an array of numbers of type `dtype`. Nulls hold arbitrary values."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def to_mask(array: pa.Array) -> Mask:
    """Unpack an array of booleans, in which null counts as false."""
    bits = np.frombuffer(array.buffers()[1] or b"", np.uint8)[array.offset // 8 :]
    skipped = array.offset % 8
    mask: Mask = np.unpackbits(bits, count=skipped + len(array), bitorder="little").view(bool)
    mask = mask[skipped:]
    return mask & to_mask(array.is_valid()) if array.null_count else mask


def from_offsets(offsets: Array, data: Array | bytes) -> pa.Array:
    """Wrap UTF-8 text that int32 offsets cut into strings."""
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def from_texts(texts: Iterable[str]) -> pa.Array:
    """Copy Python strings."""
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    return from_offsets(np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded))


def text_parts(array: pa.Array) -> tuple[Array, memoryview]:
    """The length of each string of a string array, and all their bytes."""
    if not len(array):
        return np.empty(0, np.int32), memoryview(b"")
    _, offsets, data = array.buffers()
    offsets = np.frombuffer(offsets, np.int32, array.offset + len(array) + 1)[array.offset :]
    return np.diff(offsets), memoryview(data or b"")[offsets[0] : offsets[-1]]
