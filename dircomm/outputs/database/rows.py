"""Inserting and deleting many rows: by COPY on PostgreSQL, and else by bound statements."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from dircomm.arrow_buffers import from_texts
from dircomm.outputs import text_columns
from dircomm.outputs.database.columns import is_binary

_BOUND_ROWS = 1 << 12
_COPY_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}


def insert(connection: sa.Connection, table: sa.Table, batches: Iterable[pa.RecordBatch]) -> None:
    """The batches have the table's columns, in its order."""
    if connection.dialect.driver == "psycopg":
        _copy(connection, table, batches)
        return
    for batch in batches:
        for values in _parameters(batch, table.columns.keys()):
            connection.execute(table.insert(), values)


def delete(connection: sa.Connection, table: sa.Table, keys: pa.RecordBatch) -> None:
    """The batch has the columns of the table's primary key, in its order."""
    columns = table.primary_key.columns
    statement = table.delete().where(*(column == sa.bindparam(column.key) for column in columns))
    for values in _parameters(keys, columns.keys()):
        connection.execute(statement, values)


def _parameters(batch: pa.RecordBatch, names: list[str]) -> Iterator[list[dict[str, Any]]]:
    for start in range(0, batch.num_rows, _BOUND_ROWS):
        yield batch.slice(start, _BOUND_ROWS).rename_columns(names).to_pylist()


def _copy(connection: sa.Connection, table: sa.Table, batches: Iterable[pa.RecordBatch]) -> None:
    from psycopg import sql

    name = sql.Identifier(*filter(None, [table.schema, table.name]))
    statement = sql.SQL("COPY {} FROM STDIN (ENCODING 'UTF8')").format(name)
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        for batch in text_columns.slices(batches):
            parts = [part for column in batch.columns for part in (_copy_text(column), "\t")]
            copy.write(text_columns.contents(text_columns.concat(*parts[:-1], "\n")))


def _copy_text(column: pa.Array) -> pa.Array:
    if is_binary(column.type):
        cells = (r"\N" if value is None else rf"\\x{value.hex()}" for value in column.to_pylist())
        return from_texts(cells).cast(pa.large_string())
    texts = text_columns.escape(text_columns.as_text(column), _COPY_ESCAPES)
    return text_columns.or_else(texts, r"\N")
