"""Several requests at once, with a bound on the bytes that are under way."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
REQUESTS = 16
BYTES_UNDER_WAY = 1 << 24
"""In each direction. It comes out of the memory plan's allowance for the process."""


def map_in_parallel(call: Callable[[T], R], items: Sequence[T], largest: int = 1) -> list[R]:
    """A call holds at most `largest` bytes. After a failure no more are begun."""
    width = min(len(items), REQUESTS, BYTES_UNDER_WAY // largest)
    if width <= 1:
        return list(map(call, items))
    with ThreadPoolExecutor(width) as pool:
        return list(pool.map(call, items))
