"""Small steps of kernels, in plain Numba. `intrinsics.py` has a faster form of each."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from dircomm.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])


def _primitive(function: F) -> F:
    return cast(F, numba.njit(function))


@_primitive
def lesser(this: Any, that: Any) -> int:
    """The smaller of two integers, as an int64. Numba compiles `min` for each pair of types."""
    return min(numba.int64(this), numba.int64(that))  # type: ignore[no-any-return]


@_primitive
def greater(this: Any, that: Any) -> int:
    """The larger of two integers, as an int64."""
    return max(numba.int64(this), numba.int64(that))  # type: ignore[no-any-return]


@_primitive
def bit_length(number: Any) -> int:
    """`int.bit_length` of a number that is not negative."""
    length = 0
    while length < 64 and np.int64(number) >> length:
        length += 1
    return length


@_primitive
def prefetch(array: Array, index: Any) -> None:
    """Hint that element `index` of the flattened array is needed soon. It may be out of range."""


@_primitive
def copy(source: Array, start: Any, target: Array, place: Any, count: Any) -> None:
    """`target[place:place + count] = source[start:start + count]`, for vectors of one type."""
    for k in range(np.intp(count)):
        target[np.intp(place) + k] = source[np.intp(start) + k]
