"""Options that hold for every verb of one network, as those of a saved block do."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from dircomm.options.by_command import Sync
from dircomm.options.declaration import checked, members, parameters_of

F = TypeVar("F", bound=Callable[..., Any])


def inherited(options: Mapping[str, Any]) -> set[str]:
    """Those that a block can set. A name is not enough: a batch's format is not an export's."""
    return {name for name, kind in options.items() if kind == members(Sync).get(name)}


def verb(method: F) -> F:
    """A `checked` method, whose object's `defaults` fill in the options that a call leaves out."""
    call, parameters = checked(method), parameters_of(method)
    leading = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD][1:]
    taken = inherited({name: p.annotation for name, p in parameters.items()})

    @wraps(call)
    def with_defaults(self: Any, *values: Any, **keywords: Any) -> Any:
        for name in taken.intersection(self.defaults).difference(leading[: len(values)]):
            if keywords.get(name) is None:
                keywords[name] = self.defaults[name]
        return call(self, *values, **keywords)

    return cast(F, with_defaults)
