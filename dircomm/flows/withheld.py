"""Keeping a call's data and passwords from Prefect.

Prefect walks through every argument, and stores those of a flow before the flow's code runs. That
would use up a generator, copy a data frame to the server, and show a password in the UI.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from functools import wraps
from numbers import Number
from typing import Any, ParamSpec, TypeVar

import numpy as np
from prefect import State
from prefect.futures import PrefectFuture
from prefect.utilities.annotations import BaseAnnotation
from pydantic import SecretStr

from dircomm.errors import InputError
from dircomm.flows.block import DircommStore
from dircomm.urls import hide_password

P = ParamSpec("P")
R = TypeVar("R")

_AWAITED = PrefectFuture, State
_SMALL = Number, np.generic, date, timedelta, DircommStore
_PREFECTS_OWN = "return_state", "wait_for"
_ITEMS_PROBED = 100


class Withheld(str):
    """The text that Prefect gets in place of a `value`."""

    value: Any
    is_spent = False


def withheld(value: Any) -> Any:
    """What Prefect may see of an argument. Futures stay in sight, so that it waits for them."""
    if value is None or isinstance(value, (Withheld, *_SMALL, *_AWAITED)):
        return value
    if isinstance(value, BaseAnnotation):
        return value.rewrap(withheld(value.unwrap()))
    if isinstance(value, SecretStr):
        return _behind(str(value), value.get_secret_value())
    if isinstance(value, str | os.PathLike):
        return _behind(hide_password(os.fspath(value)), value) if has_password(value) else value
    if _lists_inputs(value):
        return (tuple if isinstance(value, tuple) else list)(map(withheld, value))
    if isinstance(value, dict) and "$ref" in value:  # a block, which Prefect loads
        return value
    return _behind(f"<{type(value).__name__}>", value)


def withheld_call(call: Callable[..., R], values: tuple[Any, ...], named: Mapping[str, Any]) -> R:
    keywords = {key: one if key in _PREFECTS_OWN else withheld(one) for key, one in named.items()}
    return call(*map(withheld, values), **keywords)


def revealing(work: Callable[P, R]) -> Callable[P, R]:
    """Give `work` the arguments as its caller gave them."""

    @wraps(work)
    def call(*values: Any, **keywords: Any) -> R:
        return work(*map(_revealed, values), **{k: _revealed(v) for k, v in keywords.items()})

    return call


def has_password(value: Any) -> bool:
    """Whether it is a URL with a password in the clear, or a list that has one."""
    if isinstance(value, list):
        return any(map(has_password, value))
    return isinstance(value, str | os.PathLike) and hide_password(str(value)) != str(value)


def is_read_once(value: Any) -> bool:
    """Whether a second try would get only what the first has left of it."""
    if isinstance(value, Withheld):
        return is_read_once(value.value)
    if isinstance(value, list):
        return any(map(is_read_once, value[:_ITEMS_PROBED]))
    has_position = hasattr(type(value), "fetchmany") or hasattr(type(value), "read_next_batch")
    return has_position or isinstance(value, Iterator)


def _behind(text: str, value: Any) -> Withheld:
    shown = Withheld(text)
    shown.value = value
    return shown


def _lists_inputs(value: Any) -> bool:
    """Whether it holds names or futures, and not rows or frames."""
    if not (isinstance(value, list) or type(value) is tuple):
        return False
    first = value[:_ITEMS_PROBED]
    has_futures = any(isinstance(one, _AWAITED) for one in first)
    return has_futures or all(isinstance(one, str | os.PathLike) for one in first)


def _revealed(value: Any) -> Any:
    if not isinstance(value, Withheld):
        is_list = type(value) in (list, tuple) and any(isinstance(one, Withheld) for one in value)
        return type(value)(map(_revealed, value)) if is_list else value
    if value.is_spent:
        raise InputError(
            f"The {value.strip('<>')} can be read only once, and an earlier try has had it. Call "
            "again with a new one, or give a path or a URL."
        )
    value.is_spent = is_read_once(value)
    return value.value
