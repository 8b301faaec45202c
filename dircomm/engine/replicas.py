"""Copies of one state, one for each worker, that stay alike by replaying the same changes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeVar

if TYPE_CHECKING:
    from dircomm.engine.executor import Engine


class Member(Protocol):
    def catch_up(self, news: Sequence[Any]) -> None:
        """Replay changes, oldest first."""

    def copy(self) -> Self: ...


M = TypeVar("M", bound=Member)
R = TypeVar("R")


class Team(Generic[M]):
    """The `leader` is the caller's own. A member replays its news just before its next task."""

    def __init__(self, leader: M) -> None:
        self.leader, self.unread = leader, list[Any]()
        self._others: list[tuple[M, list[Any]]] = []

    def tell(self, news: Sequence[Any]) -> None:
        self.unread += news
        for _, unread in self._others:
            unread += news

    def caught_up(self) -> M:
        """The leader, as all will be."""
        self.leader.catch_up(self.unread)
        self.unread = []
        return self.leader

    def alone(self) -> M | None:
        """The leader, to be changed directly. None if the tasks cannot run in this process."""
        self._others.clear()
        return self.caught_up()

    def map(self, engine: "Engine", task: Callable[[Any, M], R], parts: Sequence[Any]) -> list[R]:
        """`task(part, member)` for each part. It must leave its member as it found it."""
        del self._others[len(parts) - 1 :]
        while len(self._others) < len(parts) - 1:
            self._others.append((self.leader.copy(), self.unread.copy()))
        members = [(self.leader, self.unread), *self._others]

        def run(k: int) -> R:
            member, unread = members[k]
            member.catch_up(unread)
            unread.clear()
            return task(parts[k], member)

        return engine.map(run, range(len(parts)))
