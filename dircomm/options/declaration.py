"""What an option says about itself, and the checks and signatures that follow from that."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, Unpack, cast, get_args, get_origin, get_type_hints

from dircomm.errors import InputError
from dircomm.message_spelling import for_reader

F = TypeVar("F", bound=Callable[..., Any])
_PARAMETERS = "Parameters\n----------"
_WORDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Option:
    """Goes beside a type in `Annotated`. With no `metavar`, the option is a flag."""

    metavar: str
    help: str
    expects: str = ""
    """Completes "must be …", where the type alone would not say enough."""
    accepts: Callable[[Any], object] | None = None
    """Judges a value in place of its type."""
    flags: tuple[str, ...] = ()
    """Its spellings on the command line, unless they follow from its name."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {**handler(schema), "description": self.help}


def flag(help: str, *flags: str) -> Option:
    return Option("", help, flags=flags)


def whole_from(least: int, metavar: str, help: str) -> Option:
    def accepts(value: Any) -> bool:
        return _is_a(value, int) and value >= least

    return Option(metavar, help, f"a whole number from {least}", accepts)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def option_of(annotation: Any) -> Option | None:
    return next((m for m in getattr(annotation, "__metadata__", ()) if isinstance(m, Option)), None)


def types_of(annotation: Any) -> list[Any]:
    """The alternatives of an option's type, without None."""
    kind = annotation.__origin__
    kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else [kind]
    return [kind for kind in kinds if kind is not NoneType]


@cache
def members(group: type) -> dict[str, Any]:
    """The options of a TypedDict or a dataclass, by name."""
    return get_type_hints(group, include_extras=True)


def only(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `given` options that belong to `group` and are set."""
    return {name: given[name] for name in members(group) if given.get(name) is not None}


def _is_a(value: Any, kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return isinstance(value, str) and value in get_args(kind)
    if kind is bool:  # NumPy's booleans are neither bool nor Integral
        return (isinstance(value, Integral) or hasattr(value, "dtype")) and value in (0, 1)
    if kind in (int, float):
        return isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
    return kind is Any or isinstance(value, get_origin(kind) or kind)


def check(declared: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Raise InputError at an unknown name or an unfit value. None stands for not set."""
    for name, value in given.items():
        if name not in declared:
            close = get_close_matches(name, declared, 1)
            remedy = f"Did you mean {close[0]!r}?" if close else f"Choose: {', '.join(declared)}."
            raise InputError(f"There is no option {name!r} here. {remedy}")
        if value is None or not (option := option_of(declared[name])):
            continue
        kinds = types_of(declared[name])
        if not (option.accepts(value) if option.accepts else any(_is_a(value, k) for k in kinds)):
            expects = option.expects or " or ".join(map(_in_words, kinds))
            raise InputError(f"{flag_of(name)} must be {expects}, not {value!r}.")


def _in_words(kind: Any) -> str:
    return (
        " or ".join(get_args(kind)) if get_origin(kind) is Literal else _WORDS.get(kind, "a path")
    )


def _type_name(kind: Any) -> str:
    return (
        " or ".join(map(repr, get_args(kind)))
        if get_origin(kind) is Literal
        else str(kind.__name__)
    )


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters, with `**options: Unpack[Group]` spelled out."""
    found: dict[str, inspect.Parameter] = {}
    for name, given in inspect.signature(function).parameters.items():
        if get_origin(given.annotation) is not Unpack:
            found[name] = given
            continue
        for member, kind in members(get_args(given.annotation)[0]).items():
            keyword = inspect.Parameter(member, given.KEYWORD_ONLY, default=None, annotation=kind)
            found.setdefault(member, keyword)
    return found


def checked(function: F) -> F:
    """Check a function's options before it runs, and list them in its docstring."""
    signature, parameters = inspect.signature(function), parameters_of(function)
    by_keyword = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    declared = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if parameter.kind in by_keyword and name != "self"
    }
    leading = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]

    @wraps(function)
    def call(*values: Any, **keywords: Any) -> Any:
        given = zip(leading, values, strict=False)
        check(declared, {name: value for name, value in given if name != "self"} | keywords)
        unset = [n for n, v in keywords.items() if v is None and n not in leading]
        return function(*values, **{n: v for n, v in keywords.items() if n not in unset})

    lines, shown = [], []
    for name, parameter in parameters.items():
        if option := option_of(parameter.annotation):
            kinds = " or ".join(_type_name(kind) for kind in types_of(parameter.annotation))
            lines += [f"{name} : {kinds}", f"    {for_reader(option.help)}"]
            parameter = parameter.replace(annotation=parameter.annotation.__origin__)
        shown.append(parameter)
    call.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    call.__doc__ = _with_parameters(inspect.getdoc(function) or "", lines)
    return cast(F, call)


def _with_parameters(docstring: str, lines: list[str]) -> str:
    """A docstring in the numpy style, with these lines at the end of its parameters."""
    head, *sections = re.split(r"\n\n(?=(?!Parameters)[\w ]+\n-+\n)", docstring)
    heading = [] if _PARAMETERS in head or not lines else ["", _PARAMETERS]
    return "\n\n".join(["\n".join([head, *heading, *lines]), *sections])
