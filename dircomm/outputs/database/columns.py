"""The SQL type of each Arrow column."""

from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.types import TypeEngine

from dircomm.outputs.text_columns import as_text

MYSQL = ("mysql", "mariadb")
_KEY_LENGTH = 255


def storable(batch: pa.RecordBatch, dialect: str) -> pa.RecordBatch:
    """The rows in types that the database holds exactly. What it has no type for becomes text."""
    columns = [_storable(column, dialect) for column in batch.columns]
    return pa.RecordBatch.from_arrays(columns, batch.schema.names)


def _storable(column: pa.Array, dialect: str) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        return column.cast(pa.float64())
    return as_text(column) if _own_type(column.type, dialect) is None else column


def sql_type(kind: pa.DataType, dialect: str, is_key: bool) -> TypeEngine[Any]:
    """The type for a column of a `storable` batch."""
    if (own := _own_type(kind, dialect)) is not None:
        return own
    if not is_key or dialect in ("postgresql", "sqlite"):
        return sa.UnicodeText()
    return sa.Unicode(_KEY_LENGTH, collation="utf8mb4_bin" if dialect in MYSQL else None)


def _own_type(kind: pa.DataType, dialect: str) -> TypeEngine[Any] | None:
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return sa.BigInteger()
    if pa.types.is_floating(kind):
        return sa.Double()
    if pa.types.is_boolean(kind):
        return sa.Boolean()
    if is_binary(kind):
        return sa.LargeBinary()
    if dialect == "sqlite":  # it has no other types, and would round long numbers
        return None
    if kind == pa.uint64():
        return sa.Numeric(20, 0)
    if pa.types.is_decimal(kind):
        return sa.Numeric(kind.precision, kind.scale)
    if pa.types.is_date(kind):
        return sa.Date()
    if pa.types.is_timestamp(kind):
        return sa.DateTime(timezone=kind.tz is not None)
    return sa.Uuid() if kind == pa.uuid() else None


def is_binary(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind)
