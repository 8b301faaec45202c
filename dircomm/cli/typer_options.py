"""Showing Typer the options that `dircomm.options` declares."""

import copy
import inspect
import shlex
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, is_typeddict

import typer
from typer.core import TyperCommand, TyperOption

from dircomm.errors import InputError
from dircomm.options.declaration import Option, flag_of, members, option_of, types_of

_PARSED = ([bool], [int], [float])


class Command(TyperCommand):
    """Refuses an option that is given twice with different values. Typer would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        parser = self.make_parser(ctx)
        options = [copy.copy(one) for one in self.params if isinstance(one, TyperOption)]
        for option in options:
            option.multiple = True  # so that this parser keeps every value
            option.add_to_parser(parser, ctx)
        given = parser.parse_args(list(args))[0]
        for option in options:
            values = list(dict.fromkeys(given.get(option.name or "", ())))
            if len(values) > 1:
                raise InputError(_given_twice(option, values))
        return super().parse_args(ctx, args)


def _given_twice(option: TyperOption, values: list[Any]) -> str:
    flag = option.opts[-1]
    if option.is_flag:
        return f"{flag} and {option.secondary_opts[0]} contradict each other. Give one of them."
    remedy = "Give it once."
    if option.name == "time":
        remedy = f"For a time in several columns, use --time={shlex.quote(','.join(values))}."
    return f"{flag} is given more than once, as {' and '.join(map(repr, values))}. {remedy}"


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    parameter = parameter.replace(kind=parameter.KEYWORD_ONLY)
    if not (option := option_of(parameter.annotation)):
        return parameter
    kinds = types_of(parameter.annotation)
    kind = kinds[0] if kinds in _PARSED else str
    return parameter.replace(annotation=Annotated[kind | None, _described(parameter.name, option)])


def _described(name: str, option: Option) -> Any:
    flags = option.flags or (flag_of(name),)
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
