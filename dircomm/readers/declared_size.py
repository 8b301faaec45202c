"""The size that a file declares. A few bytes can declare more nodes than any machine holds.

A reader declares it before it builds any node, and whoever knows the memory budget may refuse it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class DeclaredSize(NamedTuple):
    name: str
    nodes: int
    arcs: int
    """At most so many."""
    id_bytes: int
    """At most the total length of the ids that are text."""


Check = Callable[[DeclaredSize], None]
_check: ContextVar[Check | None] = ContextVar("dircomm_size_check", default=None)


def declare(name: str, nodes: int, arcs: int, bipartite: bool) -> None:
    """Say that a file has so many numbered nodes. In a bipartite network their ids are text."""
    id_bytes = nodes * len(f"source:{nodes}") if bipartite else 0
    if check := _check.get():
        check(DeclaredSize(name, nodes, arcs, id_bytes))


@contextmanager
def checking(check: Check) -> Iterator[None]:
    """Call `check` with the size of each file that this thread opens, if it declares one."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)
