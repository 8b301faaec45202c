"""What reading asks of a database, whichever driver answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from dircomm.readers.sources.pieces import Piece

Statement = sa.Select[Any] | sa.TextClause
Expression = sa.ColumnElement[Any]


class Result(NamedTuple):
    header: list[str]
    """Empty if the statement is no query."""
    types: list[str]
    """Empty if the driver does not tell."""
    pieces: Iterator[Piece]


class Snapshot(ABC):
    """One transaction that only reads. Use up a result before asking for the next."""

    @abstractmethod
    def table_names(self) -> list[str]:
        """The tables and views that need no schema before their names."""

    @abstractmethod
    def fetch(self, statement: Statement) -> Result:
        """Start a query, whose rows are then streamed."""

    @abstractmethod
    def value(self, statement: Statement) -> Any:
        """The first value of the first row, or None without one."""

    def exactly(self, column: Expression) -> Expression:
        """A column in a form whose `value` loses nothing on the way back through `constant`."""
        return column

    def constant(self, value: Any) -> Expression:
        """A value for a statement, bound or quoted."""
        return sa.literal(value, sa.types.NullType())
