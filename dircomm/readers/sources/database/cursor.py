"""Following a table by a column that only rises.

The rows fall into three parts: those below the cursor's last value, those at it, and those without
a value. The position has the size of each, and so counts tell whether a part has changed.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from dircomm.errors import InputError
from dircomm.readers.batch import Position, ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.sources.base import Part, SourceChanges
from dircomm.readers.sources.database.relation import Relation
from dircomm.readers.sources.database.snapshot import Expression
from dircomm.readers.table import quote

_BELOW, _NULLS, _FIRST_AT_LAST = 0, 1, 2
"""Numbers of parts. The rows at each new last value get the next one."""
_KINDS: dict[str, Callable[[str], Any]] = {
    "int": int,
    "float": float,
    "Decimal": Decimal,
    "str": str,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


class _Mark(NamedTuple):
    """A position."""

    relation: str
    """A hash of what was read, and from where."""
    kind: str
    """The type of which `last` is the text."""
    last: str
    below: int
    at_last: int
    nulls: int
    part: int
    """The number of the rows at `last`."""


def follow_cursor(
    relation: Relation, options: ReadOptions, position: Position | None
) -> SourceChanges:
    cursor = _Cursor(relation, options)
    if (now := cursor.mark()) is None:
        return SourceChanges([Part(_BELOW, relation.rows(order=cursor.order))])
    if position and position.get("relation") == now.relation:
        changes = cursor.changes(_Mark(**position), now)
        if changes is not None:
            return changes
    return cursor.everything(now)


class _Cursor:
    def __init__(self, relation: Relation, options: ReadOptions) -> None:
        self._relation, self._options = relation, options
        self._column = relation.column(_column_number(relation, str(options.cursor)))
        self.order = self._column if options.op is not None else None

    def mark(self) -> _Mark | None:
        """Where the rows end now. None if there is no value to go by."""
        relation, column = self._relation, self._column
        values = relation.select(relation.snapshot.exactly(column).label("dircomm_last"))
        values = values.where(column.is_not(None)).order_by(column.desc())
        if (last := relation.snapshot.value(values.limit(1))) is None:
            return None
        if (kind := type(last).__name__) not in _KINDS:
            raise InputError(
                f"{relation.address.name}: the cursor holds values of the type {kind}. "
                "Give --cursor a column of numbers, text, dates or times."
            )
        at_last = relation.count(column == relation.snapshot.constant(last))
        if not at_last:  # the driver has rounded the value
            return None
        nulls = relation.count(column.is_(None))
        below = relation.count() - at_last - nulls
        return _Mark(self._identity(kind), kind, str(last), below, at_last, nulls, _FIRST_AT_LAST)

    def everything(self, now: _Mark) -> SourceChanges:
        below = self._parts(_BELOW, now.below, self._column < self._last(now))
        return _changes([*self._nulls(now), *below, *self._at_last(now)], None, now)

    def changes(self, then: _Mark, now: _Mark) -> SourceChanges | None:
        """What to fetch since `then`, or None if the rows below its last value have changed."""
        if now._replace(part=then.part) == then:
            return _changes([], [], then)
        column, old = self._column, self._last(then)
        at_old, above_old = (self._relation.count(rows) for rows in (column == old, column > old))
        from_old = at_old + above_old
        if not from_old or now.below + now.at_last - from_old != then.below:
            return None
        # A row may have been given its value while another came without, which no count shows.
        parts, replaced = self._nulls(now), [_NULLS] if then.nulls else []
        is_intact = at_old == then.at_last
        if not is_intact:
            replaced.append(then.part)
        if is_intact and not above_old:
            return _changes(parts, replaced, now._replace(part=then.part))
        now = now._replace(part=then.part + 1)
        start, fetched = (column > old, above_old) if is_intact else (column >= old, from_old)
        parts += self._parts(_BELOW, fetched - now.at_last, start, column < self._last(now))
        return _changes(parts + self._at_last(now), replaced, now)

    def _nulls(self, now: _Mark) -> list[Part]:
        return self._parts(_NULLS, now.nulls, self._column.is_(None))

    def _at_last(self, now: _Mark) -> list[Part]:
        return self._parts(now.part, now.at_last, self._column == self._last(now))

    def _parts(self, number: int, size: int, *conditions: Expression) -> list[Part]:
        """The part, unless it is empty."""
        rows = self._relation.rows(*conditions, order=self.order)
        return [Part(number, replace(rows, rows=size))] if size else []

    def _last(self, mark: _Mark) -> Expression:
        return self._relation.snapshot.constant(_KINDS[mark.kind](mark.last))

    def _identity(self, kind: str) -> str:
        relation, options = self._relation, self._options
        read = relation.address.identity, relation.form, options.table, options.query
        facts = *read, options.cursor, relation.header, relation.types, kind
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]


def _changes(parts: list[Part], replaced: list[int] | None, now: _Mark) -> SourceChanges:
    return SourceChanges(
        parts, replaced, now._asdict(), {"rows": now.below + now.at_last + now.nulls}
    )


def _column_number(relation: Relation, name: str) -> int:
    header = relation.header
    found = [header.index(name)] if name in header else header_names.find(header, name)
    if len(found) != 1:
        raise InputError(
            f"{relation.address.name}: the cursor {quote(name)} is not one of the columns, which "
            f"are {', '.join(map(quote, header))}."
        )
    return found[0]
