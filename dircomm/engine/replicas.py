"""Copies of one state, one for each worker, that stay alike by replaying the same changes."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar


class Replica(Protocol):
    """A state that can be copied, and brought up to date by a list of changes."""

    def replay(self, changes: Sequence[Any]) -> None:
        """Apply changes, oldest first."""

    def copy(self) -> Self: ...


S = TypeVar("S", bound=Replica)
R = TypeVar("R")
Map = Callable[[Callable[[int], R], Sequence[int]], list[R]]


class Replicas(Generic[S]):
    """The caller's `original` and its copies. Each replays what it has missed before a task."""

    def __init__(self, original: S) -> None:
        self.original = original
        self._replicas: list[tuple[S, list[Any]]] = [(original, [])]

    def publish(self, changes: Sequence[Any]) -> None:
        for _, missed in self._replicas:
            missed += changes

    def current(self, number: int = 0) -> S:
        """One replica, by default the original, with every published change replayed."""
        replica, missed = self._replicas[number]
        replica.replay(missed)
        missed.clear()
        return replica

    def exclusive(self) -> S | None:
        """The original, to be changed directly. None if the tasks cannot run in this process."""
        del self._replicas[1:]
        return self.current()

    def map(self, run: Map[R], task: Callable[[Any, S], R], parts: Sequence[Any]) -> list[R]:
        """`task(part, replica)` for each part, through `run`, which is an engine's `map`.

        A task must leave its replica as it found it.
        """
        del self._replicas[len(parts) :]
        while len(self._replicas) < len(parts):
            self._replicas.append((self.original.copy(), self._replicas[0][1].copy()))
        return run(lambda k: task(parts[k], self.current(k)), range(len(parts)))
