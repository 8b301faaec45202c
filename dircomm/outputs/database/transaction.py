"""Bringing a table up to date in one transaction, whole or by changes."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import sqlalchemy as sa

from dircomm.errors import InputError
from dircomm.outputs.database import rows
from dircomm.outputs.database.columns import sql_type, storable
from dircomm.outputs.database.connection import is_new_file, writing_to
from dircomm.outputs.database.ownership import Contents, Origin, Records, mark_of, marked
from dircomm.outputs.database.spool import Spool, spooled
from dircomm.outputs.database.table_name import TableName


class Changes(NamedTuple):
    """Rows to delete, and rows to put in place of some of them. Both have every column."""

    deleted: pa.RecordBatch
    inserted: pa.RecordBatch


@contextmanager
def locked(table: TableName) -> Iterator["LockedTable"]:
    """Wait for other writers. Unless the block replaces or changes the rows, nothing is written."""
    with writing_to(table.database) as connection:
        yield LockedTable(connection, table)


def check_table(table: TableName) -> None:
    """Raise now what would stop a write. Nothing is created."""
    if not is_new_file(table.database):
        with locked(table):
            pass


def replace_rows(table: TableName, batches: Iterable[pa.RecordBatch], key: list[str]) -> int:
    """Write rows that come from no store, and return their number."""
    with spooled(batches) as spool, locked(table) as target:
        target.replace(spool, key, Origin())
    return spool.row_count


class LockedTable:
    """A table that dircomm has made, or one that is not there yet."""

    def __init__(self, connection: sa.Connection, table: TableName) -> None:
        self._connection, self._dialect = connection, connection.dialect.name
        self._name = table
        self._require_fit([table.name])
        self._records = Records(connection, table)
        self._records.lock()
        self._mark = mark_of(connection, table)
        self._held = self._records.read(self._mark) if self._mark else None
        self._require_unaltered()

    @property
    def origin(self) -> Origin:
        """That of the rows which it holds, as far as it is known."""
        return self._held.origin if self._held else Origin()

    def replace(self, spool: Spool, key: list[str], origin: Origin) -> None:
        """Make these its rows, and commit."""
        batches = (storable(batch, self._dialect) for batch in spool.batches)
        first = next(batches)
        table = self._definition(first.schema, key)
        contents = Contents(self._described(table), spool.digest, origin)
        if not (self._held and self._held.columns == contents.columns):
            if self._mark:
                table.drop(self._connection)
            table.create(self._connection)
            self._mark = str(table.primary_key.name)
        elif self._held.digest == spool.digest and self._count(table) == spool.row_count:
            return self._commit_if_new(contents)
        # TRUNCATE is quicker, but would show an empty table to a reader who began before it.
        self._connection.execute(table.delete())
        rows.insert(self._connection, table, chain([first], batches))
        return self._commit(contents)

    def change(
        self, changes: Iterable[Changes], key: list[str], origin: Origin, row_count: int
    ) -> bool:
        """Apply at least one set of changes, which may be empty, and commit.

        Return False, with nothing written, if the table has other columns or does not end up with
        `row_count` rows, as when someone has deleted some.
        """
        assert self._held
        digest = self._held.digest
        for change in changes:
            deleted, inserted = (storable(batch, self._dialect) for batch in change)
            table = self._definition(inserted.schema, key)
            if self._described(table) != self._held.columns:
                return False
            if deleted.num_rows:
                rows.delete(self._connection, table, deleted.select(key))
                rows.insert(self._connection, table, [inserted])
                digest = None
        if self._count(table) != row_count:
            return False
        self._commit_if_new(Contents(self._held.columns, digest, origin))
        return True

    def _commit_if_new(self, contents: Contents) -> None:
        if contents != self._held:
            self._commit(contents)

    def _commit(self, contents: Contents) -> None:
        assert self._mark
        self._records.write(self._mark, self._name.name, contents)
        self._connection.commit()

    def _definition(self, schema: pa.Schema, key: list[str]) -> sa.Table:
        """Statements know a column by its place, so that any text can be its name."""
        self._require_fit(schema.names)
        columns: list[sa.Column[Any]] = []
        for place, field in enumerate(schema):
            kind = sql_type(field.type, self._dialect, is_key=field.name in key)
            columns.append(sa.Column(field.name, kind, key=f"c{place}", autoincrement=False))
        places = [f"c{schema.names.index(name)}" for name in key]
        return marked(self._name, columns, places, self._dialect)

    def _described(self, table: sa.Table) -> str:
        types = {one.name: one.type.compile(self._connection.dialect) for one in table.columns}
        return json.dumps({"types": types, "key": [one.name for one in table.primary_key]})

    def _count(self, table: sa.Table) -> int:
        return self._connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()

    def _require_fit(self, names: list[str]) -> None:
        """PostgreSQL would cut a long name short in silence."""
        limit = self._connection.dialect.max_identifier_length
        for name in names:
            if len(name.encode()) > limit:
                raise InputError(f"{name!r} is too long for a name here. Keep to {limit} bytes.")

    def _require_unaltered(self) -> None:
        """A column that someone has added would lose its values."""
        if not self._held:
            return
        found = sa.inspect(self._connection).get_columns(self._name.name, self._name.schema)
        if [column["name"] for column in found] != list(json.loads(self._held.columns)["types"]):
            raise InputError(
                f"Someone has altered the columns of {self._name}, so dircomm leaves it alone. "
                "Name another with --into, or drop it."
            )
