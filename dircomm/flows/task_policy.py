"""What dircomm's tasks and flows share: no cache, retries for passing faults, logs and progress."""

import inspect
import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from pathlib import PurePath
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext

from dircomm import progress
from dircomm.errors import InputError, UnavailableError
from dircomm.flows.artifacts import ProgressBar
from dircomm.flows.block import DircommStore
from dircomm.flows.docstrings import completed
from dircomm.flows.graceful_stop import StoppableTask, stoppable
from dircomm.flows.withheld import (
    Withheld,
    has_password,
    is_read_once,
    revealing,
    withheld_call,
)
from dircomm.options.declaration import checked
from dircomm.printable import printable
from dircomm.store.backends.base import File
from dircomm.urls import hide_password

P = ParamSpec("P")
R = TypeVar("R")

RETRY_SECONDS = [5.0, 30.0, 120.0]
REDRAW_SECONDS = 2.0
_PLACES = "arcs", "files", "out"
_USE_A_BLOCK = "Save the URL as the source_url or out_url of a DircommStore, and give block:NAME."
log = logging.getLogger("dircomm")
_run_log: ContextVar[Any] = ContextVar("dircomm_run_log", default=None)
_warned: ContextVar[list[str] | None] = ContextVar("dircomm_warned", default=None)


class _Withholding:
    """For a task or a flow: Prefect gets no data and no password from a call."""

    def __call__(self, *values: Any, **keywords: Any) -> Any:
        return withheld_call(cast(Any, super()).__call__, values, keywords)

    def with_options(self, **options: Any) -> Any:
        plain, copy = cast(Any, super()).with_options(**options), object.__new__(type(self))
        vars(copy).update(vars(plain))  # Prefect makes one of its own class
        return copy


class StoreTask(_Withholding, StoppableTask[P, R]):
    def submit(self, *values: Any, **keywords: Any) -> Any:
        return withheld_call(super().submit, values, keywords)


class StoreFlow(_Withholding, Flow[P, R]):
    def validate_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Pydantic would make plain text of what is withheld."""
        kept = {name: one for name, one in parameters.items() if isinstance(one, Withheld)}
        return super().validate_parameters(parameters) | kept

    def to_deployment(self, *values: Any, **keywords: Any) -> Any:
        _refuse_passwords(keywords.get("parameters") or {})
        return super().to_deployment(*values, **keywords)

    async def ato_deployment(self, *values: Any, **keywords: Any) -> Any:
        _refuse_passwords(keywords.get("parameters") or {})
        return await super().ato_deployment(*values, **keywords)


def store_task(work: Callable[P, R]) -> Task[P, R]:
    """Make a task of `work`. The store's ledger, not Prefect's cache, knows what has been done."""
    verb = work.__name__.replace("_", "-")
    task: Task[P, R] = StoreTask(
        stoppable(_observing()(_for_prefect(work))),
        name=f"dircomm-{verb}",
        task_run_name=partial(_run_name, verb),
        cache_policy=NO_CACHE,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_may_pass,
    )
    task.fn.__qualname__ += ".fn"  # where pickle finds it, so that Dask is sent only its name
    return task


def store_flow(work: Callable[P, R]) -> Flow[P, R]:
    @wraps(work)
    def call(*values: P.args, **keywords: P.kwargs) -> R:
        context = FlowRunContext.get()
        if context and context.flow_run and (name := _with_password(context.flow_run.parameters)):
            get_run_logger().warning(f"Prefect has stored the password in `{name}`. {_USE_A_BLOCK}")
        return work(*values, **keywords)

    return StoreFlow(_for_prefect(call))


def _with_password(parameters: Mapping[str, Any]) -> str | None:
    return next((name for name in _PLACES if has_password(parameters.get(name))), None)


def _refuse_passwords(parameters: Mapping[str, Any]) -> None:
    if name := _with_password(parameters):
        raise InputError(f"A deployment would show the password in `{name}`. {_USE_A_BLOCK}")


def _for_prefect(work: Callable[P, R]) -> Callable[P, R]:
    """Prefect cannot read `Unpack`, and deployments give those options as one parameter."""
    call, signature = revealing(checked(work)), inspect.signature(work)
    call.__doc__ = completed(call.__doc__ or "")
    plain = [
        p.replace(annotation=Any) if p.kind is p.VAR_KEYWORD else p
        for p in signature.parameters.values()
    ]
    call.__signature__ = signature.replace(parameters=plain)  # type: ignore[attr-defined]
    call.__annotations__ = work.__annotations__ | {p.name: p.annotation for p in plain}
    return call


def _run_name(verb: str, parameters: dict[str, Any]) -> str:
    """The verb and its file, or else its store. Nodes are never named."""
    given = (parameters.get(key) for key in ("file", "files", "arcs", "batch", "out", "store"))
    subject: Any = next((one for one in given if one is not None), [])
    if isinstance(subject, Withheld) and isinstance(subject.value, File):
        subject = subject.value
    first, *others = (subject if isinstance(subject, list) else [subject]) or [""]
    if isinstance(first, File | DircommStore):
        first = first.name if isinstance(first, File) else first.location
    name = (
        PurePath(hide_password(str(first))).name
        if isinstance(first, str | int | os.PathLike)
        else ""
    )
    return printable(f"{verb} {name}" + (f" and {len(others)} more" if others else "")).strip()


def _may_pass(task: Any, run: Any, state: State[Any]) -> bool:
    """A second try at a generator or a cursor would take what is left of it for the whole."""
    context = TaskRunContext.get()
    if context and any(map(is_read_once, context.parameters.values())):
        return False
    return isinstance(state.result(raise_on_failure=False), UnavailableError)


@contextmanager
def _observing() -> Iterator[None]:
    if TaskRunContext.get() is None:  # called as `task.fn`
        yield
        return
    token = _run_log.set(get_run_logger())
    try:
        with progress.listening(_slow_stage):
            yield
    finally:
        _run_log.reset(token)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gets the library's warnings, which are logged all the same."""
    token = _warned.set(warned := list[str]())
    try:
        yield warned
    finally:
        _warned.reset(token)


@contextmanager
def _slow_stage(title: str, total: float | None) -> Iterator[progress.Advance]:
    """Show a stage as a progress artifact, once it has lasted long enough to be worth one."""
    bar, done, drawn = ProgressBar(title), 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, drawn
        done += amount
        if total and time.monotonic() - drawn >= REDRAW_SECONDS:
            bar.show(done / total)
            drawn = time.monotonic()

    yield advance
    if bar.artifact:
        bar.show(1)


class _Relay(logging.Filter):
    """Sends each of the library's notices to the log of the task that caused it, and only there."""

    LOWERED = logging.INFO - 1  # an odd level, to tell it from one that the user sets later

    def __init__(self) -> None:
        super().__init__()
        if log.level == logging.NOTSET:
            log.setLevel(self.LOWERED)

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and (warned := _warned.get()) is not None:
            warned.append(record.getMessage())
        if run_log := _run_log.get():
            run_log.log(record.levelno, "%s", printable(record.getMessage()))
            return False
        # Outside a task, lowering the level must not make the library any louder than it was.
        chosen = log.level != self.LOWERED or bool(log.handlers)
        return chosen or record.levelno >= logging.root.level


log.addFilter(_Relay())
