"""One cache and one lease for the steps of a job on a store that is far away.

A batch is looked up before it is read, and committed after. Each step opens a snapshot, which on S3
takes five requests. During a visit, a snapshot that was only read stays open for the next step.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from dircomm.store.backends.base import Backend
from dircomm.store.transactions.commit_chain import exists

if TYPE_CHECKING:
    from dircomm.store.transactions.snapshot import Snapshot

P = ParamSpec("P")
R = TypeVar("R")


class Visit:
    def __init__(self, keeps: bool) -> None:
        self.snapshot: Snapshot | None = None
        self.held = ExitStack()
        self._keeps = keeps

    def keep(self, snapshot: "Snapshot", stack: ExitStack) -> None:
        """Take over the snapshot, and what `stack` holds for it."""
        if self._keeps and not self.snapshot:
            self.snapshot = snapshot
            self.held.enter_context(stack.pop_all())

    def resume(self, stack: ExitStack) -> "Snapshot | None":
        snapshot, self.snapshot = self.snapshot, None
        if snapshot:
            snapshot.held = stack
            stack.enter_context(self.held.pop_all())
            snapshot.look_again()
        return snapshot

    def note_writer(self) -> None:
        """From now on a kept snapshot could miss the job's own commits, and hold up cleaning."""
        self._keeps = False


_visits: dict[Backend, Visit] = {}


def visit_to(backend: Backend) -> Visit:
    return _visits.get(backend) or Visit(keeps=False)


def has_store(backend: Backend) -> bool:
    return visit_to(backend).snapshot is not None or exists(backend)


def in_one_visit(job: Callable[Concatenate[Backend, P], R]) -> Callable[Concatenate[Backend, P], R]:
    @wraps(job)
    def visiting(backend: Backend, /, *values: P.args, **keywords: P.kwargs) -> R:
        with backend.for_job() as own, ExitStack() as stack:
            if own.fetcher:
                _visits[own] = Visit(keeps=True)
                stack.callback(lambda: _visits.pop(own).held.close())
            return job(own, *values, **keywords)

    return visiting
