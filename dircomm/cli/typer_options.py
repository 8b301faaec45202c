"""Showing Typer the options that `dircomm.options` declares."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, is_typeddict

import typer

from dircomm.options.declaration import Option, members, option_of, spelled, types_of

_PARSED = ([bool], [int], [float])


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    parameter = parameter.replace(kind=parameter.KEYWORD_ONLY)
    if not (option := option_of(parameter.annotation)):
        return parameter
    kinds = types_of(parameter.annotation)
    kind = kinds[0] if kinds in _PARSED else str
    return parameter.replace(annotation=Annotated[kind | None, _described(parameter.name, option)])


def _described(name: str, option: Option) -> Any:
    flags = option.flags or (spelled(name),)
    return typer.Option(
        *flags, metavar=option.metavar or None, help=option.help, show_default=False
    )


def as_command(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter that is a TypedDict stands for its members, and gets those that were given."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_typeddict(parameter.annotation):
            groups[name] = members(parameter.annotation)
            parameters += (
                inspect.Parameter(member, parameter.KEYWORD_ONLY, default=None, annotation=kind)
                for member, kind in groups[name].items()
            )
        else:
            parameters.append(parameter)

    @wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            given = {member: values.pop(member) for member in group}
            values[name] = {member: value for member, value in given.items() if value is not None}
        command(**values)

    parameters = list(map(_for_typer, parameters))
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
