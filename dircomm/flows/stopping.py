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


def run_until_stopped(runner: Runner, deployment: UUID, ready: Callable[[], None]) -> None:
    """Serve until Ctrl-C or SIGTERM, then cancel the run under way."""
    signals: list[int] = []
    with ExitStack() as stack:
        for number in host.STOP_SIGNALS:
            before = signal.signal(number, lambda number, frame: signals.append(number))
            stack.callback(signal.signal, number, before)
        ready()
        pool = stack.enter_context(ThreadPoolExecutor(1))
        serving = pool.submit(copy_context().run, _serve, runner)
        while not (serving.done() or (signals and runner.started)):
            wait([serving], _LOOK_SECONDS)
        # A run that is still starting cannot hear the request, and would die of the signal.
        deadline = time.monotonic() + _START_SECONDS
        while len(signals) == 1 and time.monotonic() < deadline and _is_starting(deployment):
            time.sleep(_LOOK_SECONDS)
        if not serving.done():
            runner.handle_sigterm()
        serving.result()


def _serve(runner: Runner) -> None:
    # A terminal sends Ctrl-C to the runs too, but they inherit this thread's deafness to it.
    # On Windows, Prefect starts them in a group of their own.
    with host.children_ignoring_ctrl_c():
        asyncio.run(runner.start())


def _is_starting(deployment: UUID) -> bool:
    pending = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": ["PENDING"]}}}
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        return bool(client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(pending)))
    return False
