"""Frozen, typed records that are stored as JSON objects."""

import json
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from operator import methodcaller
from types import UnionType
from typing import Any, NamedTuple, Self, TypeVar, cast, get_args, get_origin, get_type_hints

R = TypeVar("R")
JsonObject = dict[str, Any]
_Reader = Callable[[Any], Any]


def stored_as(name: str | None = None, optional: bool = False) -> dict[str, Any]:
    """A field's metadata: its `name` in JSON, and whether its default is left out there."""
    return {"name": name, "optional": optional}


@dataclass(frozen=True, kw_only=True)
class Record:
    """Unless `stored_as` says otherwise, a default of None is left out of the JSON."""

    unknown: JsonObject | None = field(default=None, compare=False, repr=False)
    """The members that a later release has added. A writer must carry them over."""

    @classmethod
    def from_json(cls, members: JsonObject) -> Self:
        known = _members_of(cast(type, cls))
        values, unknown = JsonObject(), JsonObject()
        for key, value in members.items():
            if member := known.get(key):
                values[member.field] = (
                    member.read(value) if member.read and value is not None else value
                )
            else:
                unknown[key] = value
        return cls(**values, unknown=unknown or None)

    def to_json(self) -> JsonObject:
        """Its members. Those that are records themselves stay so, for `dumps` to spell out."""
        members = dict(self.unknown or {})
        for key, member in _members_of(cast(type, type(self))).items():
            if (value := getattr(self, member.field)) != member.omitted:
                members[key] = value
        return members

    def shown_as(self, result: type[R], **more: object) -> R:
        """Those of its members that a TypedDict of `dircomm.results` has, as a user's own copy."""
        members = {k: v for k, v in self.to_json().items() if k in result.__annotations__}
        return cast(R, json.loads(dumps(members)) | more)


def dumps(value: object) -> bytes:
    """Compact JSON, of records too."""
    return json.dumps(
        value, separators=(",", ":"), allow_nan=False, default=methodcaller("to_json")
    ).encode()


class _Member(NamedTuple):
    field: str
    read: _Reader | None
    omitted: object
    """The value that is left out of the JSON."""


@cache
def _members_of(record: type) -> dict[str, _Member]:
    """By their names in JSON."""
    hints, members = get_type_hints(record), {}
    for one in fields(record)[1:]:
        omitted = one.default if one.metadata.get("optional", one.default is None) else MISSING
        name = one.metadata.get("name") or one.name
        members[name] = _Member(one.name, _reader(hints[one.name]), omitted)
    return members


def _reader(kind: Any) -> _Reader | None:
    """What turns a JSON value into this type, unless it has the type already."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return _reader(parts[0])
    if origin is tuple:
        read_item = _reader(parts[0])
        return lambda items: tuple(map(read_item, items) if read_item else items)
    if origin is Mapping and (read := _reader(parts[1])):
        return lambda members: {key: read(value) for key, value in members.items()}
    return kind.from_json if isinstance(kind, type) and issubclass(kind, Record) else None
