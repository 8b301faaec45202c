"""Stopping on request. Left to itself, Prefect reports whatever it interrupts as a crash."""

import asyncio
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from contextvars import ContextVar, copy_context
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast
from uuid import UUID

import httpx
from prefect import Task, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.states import Cancelled

from dircomm import host

P = ParamSpec("P")
R = TypeVar("R")

_LOOK_SECONDS, _START_SECONDS = 0.2, 30
_held_back: ContextVar[list[TerminationSignal] | None] = ContextVar("held_back", default=None)


def stoppable(work: Callable[P, R]) -> Callable[P, R]:
    """Inside a `StoppableTask`, let a termination end the task run as Cancelled."""

    @wraps(work)
    def call(*values: P.args, **keywords: P.kwargs) -> R:
        held_back = _held_back.get()
        token = _held_back.set(None)  # another task's `fn`, called from here, must not swallow it
        try:
            return work(*values, **keywords)
        except TerminationSignal as termination:
            if held_back is None:
                raise
            held_back.append(termination)
            return cast(R, Cancelled(message="The run was asked to stop."))
        finally:
            _held_back.reset(token)

    return call


class StoppableTask(Task[P, R]):
    """Passes a termination on to the flow once its own run has ended."""

    def __call__(self, *values: Any, **keywords: Any) -> Any:
        token = _held_back.set(held_back := list[TerminationSignal]())
        try:
            return super().__call__(*values, **keywords)
        finally:
            _held_back.reset(token)
            if held_back:
                raise held_back[0]


class StoppableRunner(Runner):
    """Runs one flow run at a time. It cancels a run only once that can hear the request."""

    def __init__(self, name: str, poll_seconds: float) -> None:
        super().__init__(name, query_seconds=poll_seconds, prefetch_seconds=poll_seconds, limit=1)
        self._signals: list[int] = []

    def run_until_stopped(self, deployment: UUID, ready: Callable[[], None]) -> None:
        """Serve until Ctrl-C or SIGTERM, then cancel the run under way."""
        self._served = deployment
        self._running_before = _running(deployment)  # such as the run of a `serve` that was killed
        with ExitStack() as stack:
            for number in host.STOP_SIGNALS:
                before = signal.signal(number, lambda number, frame: self._signals.append(number))
                stack.callback(signal.signal, number, before)
            ready()
            pool = stack.enter_context(ThreadPoolExecutor(1))
            serving = pool.submit(copy_context().run, _serve, self)
            while not (serving.done() or (self._signals and self.started)):
                wait([serving], _LOOK_SECONDS)
            if not serving.done():
                self.handle_sigterm()
            serving.result()

    async def cancel_all(self) -> None:
        """Prefect calls this when it has stopped taking runs.

        It would miss a run that has no process yet, and one that is starting would die of the
        signal. A second signal ends the wait.
        """
        deadline = time.monotonic() + _START_SECONDS
        with suppress(httpx.HTTPError):
            while len(self._signals) == 1 and time.monotonic() < deadline:
                running = await asyncio.to_thread(_running, self._served)
                if running - self._running_before or self.has_slots_available():
                    break
                await asyncio.sleep(_LOOK_SECONDS)
        await super().cancel_all()


def _serve(runner: Runner) -> None:
    # A terminal sends Ctrl-C to the runs too, but they inherit this thread's deafness to it.
    # On Windows, Prefect starts them in a group of their own.
    with host.children_ignoring_ctrl_c():
        asyncio.run(runner.start())


def _running(deployment: UUID) -> set[UUID]:
    wanted = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": ["RUNNING"]}}}
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))
    return {run.id for run in runs}
