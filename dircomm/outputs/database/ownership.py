"""Which tables dircomm has made, and what each of them holds.

A table that dircomm makes bears a random mark as the name of its primary key. The mark goes when
the table is dropped, so another table of the same name is never taken for it.
"""

import re
import secrets
from typing import Any, NamedTuple

import sqlalchemy as sa

from dircomm.errors import InputError
from dircomm.outputs.database.columns import MYSQL
from dircomm.outputs.database.table_name import RECORDS, TableName

_MARK = re.compile(r"dircomm_[0-9a-f]{20}")


class Origin(NamedTuple):
    """Where a table's rows came from."""

    store: str | None = None
    partition_name: str | None = None
    version: int | None = None
    store_commit: int = 0
    save_key: str | None = None
    """Names the save of the partition, if later moves can bring these rows up to date."""


class Contents(NamedTuple):
    """What a table holds."""

    columns: str
    """Their names and types and the key, as JSON."""
    digest: str | None
    """Of all rows, unless they have been changed since they were written whole."""
    origin: Origin


def marked(
    table: TableName, columns: list[sa.Column[Any]], key: list[str], dialect: str
) -> sa.Table:
    """The definition of a table, with a new mark."""
    mark = f"dircomm_{secrets.token_hex(10)}"
    return sa.Table(
        table.name,
        sa.MetaData(),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=mark),
        schema=table.schema,
        comment=mark if dialect in MYSQL else None,  # there a primary key has no name
        sqlite_with_rowid=False,
    )


def mark_of(connection: sa.Connection, table: TableName) -> str | None:
    """None if there is no such table. Raise InputError if dircomm did not make it."""
    inspector = sa.inspect(connection)
    if not inspector.has_table(table.name, table.schema):
        return None
    if connection.dialect.name in MYSQL:
        mark = inspector.get_table_comment(table.name, table.schema)["text"]
    else:
        mark = inspector.get_pk_constraint(table.name, table.schema)["name"]
    if not _MARK.fullmatch(mark or ""):
        remedy = "Rename it" if table.name == RECORDS else "Name another with --into, or drop it"
        raise InputError(f"dircomm did not make {table}, and so leaves it alone. {remedy}.")
    return mark


class Records:
    """The table of contents beside a table, which is made if need be."""

    def __init__(self, connection: sa.Connection, beside: TableName) -> None:
        self._connection = connection
        name = TableName(beside.database, beside.schema, RECORDS)
        columns: list[sa.Column[Any]] = [
            sa.Column("mark", sa.String(32)),
            sa.Column("table_name", sa.Unicode(255)),
            sa.Column("store", sa.UnicodeText),
            sa.Column("partition_name", sa.UnicodeText),
            sa.Column("version", sa.BigInteger),
            sa.Column("store_commit", sa.BigInteger),
            sa.Column("save_key", sa.String(64)),
            sa.Column("digest", sa.String(64)),
            sa.Column("columns", sa.UnicodeText),
        ]
        self._table = marked(name, columns, ["mark"], connection.dialect.name)
        if mark_of(connection, name) is None:
            self._table.create(connection)

    def lock(self) -> None:
        """Hold every record until the end, for databases that have no better lock."""
        self._connection.execute(self._table.update().values(version=self._table.c.version))

    def read(self, mark: str) -> Contents | None:
        query = self._table.select().where(self._table.c.mark == mark)
        if (row := self._connection.execute(query).mappings().first()) is None:
            return None
        origin = Origin(*(row[name] for name in Origin._fields))
        return Contents(row["columns"], row["digest"], origin)

    def write(self, mark: str, name: str, contents: Contents) -> None:
        """It also replaces the record of any table that had this name before."""
        outdated = (self._table.c.mark == mark) | (self._table.c.table_name == name)
        self._connection.execute(self._table.delete().where(outdated))
        row = {"mark": mark, "table_name": name, **contents.origin._asdict()}
        row |= {"columns": contents.columns, "digest": contents.digest}
        self._connection.execute(self._table.insert(), row)
