"""The array types that the layers pass to each other, and rows as offsets into them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
