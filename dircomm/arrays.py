"""The array types that the layers pass to each other, and small steps on such arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dircomm import host

Array = NDArray[Any]
Nodes = NDArray[np.int32]
"""Node numbers, or labels by node number."""
Offsets = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

UNIT = np.empty(0, np.float64)
"""In place of weights that are all 1."""


def offsets_of(lengths: Array) -> Offsets:
    indptr = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=indptr[1:])
    return indptr


def runs_of(ascending: Array) -> Offsets:
    """Bounds of the runs of equal values."""
    edges = np.ones(len(ascending) + 1, np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=edges[1:-1])
    return np.flatnonzero(edges)


def sparse_zeros(shape: int | tuple[int, int], dtype: DTypeLike) -> Array:
    """Zeros that cost time and memory only where they are touched.

    NumPy would ask for huge pages, so that touching one value cleared two megabytes.
    """
    size = math.prod(shape if isinstance(shape, tuple) else [shape]) * np.dtype(dtype).itemsize
    if size < 1 << 16:
        return np.zeros(shape, dtype)
    return np.frombuffer(host.private_memory(size), dtype).reshape(shape)


def distinct(*parts: Array) -> Array:
    """The values of all parts, ascending. On integers it is several times as fast as np.unique."""
    values = np.concatenate(parts)
    values.sort()
    return values[runs_of(values)[:-1]]


def pairs_of(these: Array, those: Array) -> Offsets:
    """Two vectors of numbers from 0 as one, which sorts by the first."""
    keys = these.astype(np.int64)
    keys <<= 32
    keys |= those
    return keys


def spans(starts: Array, lengths: Array) -> Offsets:
    """The numbers from each start on, end to end."""
    indptr = offsets_of(lengths)
    places: Offsets = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)
    return places


def sizes_of(labels: Nodes, count: int = 0) -> Nodes:
    """How many nodes have each label, for at least `count` labels. Those with -1 have none."""
    sizes = np.zeros(max(int(labels.max(initial=-1)) + 1, count) + 1, np.int32)
    np.add.at(sizes, labels, np.int32(1))
    return sizes[:-1]
