"""The parts of their docstrings that tasks and flows share."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_RETURNS = "\n\nReturns\n-------\n"
_OPTIONS = """
**options
    The keywords above that the signature does not name. They override the block's, and a
    deployment gives them as one mapping."""
_EXAMPLES = "Examples\n--------\n"
_SETUP = """>>> from dircomm import Network, flows
>>> _ = Network("votes.zarr").run([("a", "b"), ("b", "a"), ("c", "d"), ("d", "c")])
"""


def completed(docstring: str) -> str:
    """With an entry for `options`, and examples that begin by making the store they work on."""
    docstring = docstring.replace(_RETURNS, _OPTIONS + _RETURNS)
    return docstring if _SETUP in docstring else docstring.replace(_EXAMPLES, _EXAMPLES + _SETUP)


def documented_as(task: Any) -> Callable[[F], F]:
    """Give a flow the result and the examples of the task that it runs."""

    def document(flow: F) -> F:
        _, heading, rest = str(task.fn.__doc__).partition(_RETURNS)
        rest = rest.replace(f"flows.{task.fn.__name__}(", f"flows.{flow.__name__}(")
        flow.__doc__ = f"{inspect.getdoc(flow)}{heading}{rest}"
        return flow

    return document
