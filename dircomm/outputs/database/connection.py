"""TEMP"""

from collections.abc import Iterator
from contextlib import contextmanager
import sqlalchemy as sa
from dircomm.outputs.database.table_name import TableName


@contextmanager
def writing_to(table: TableName) -> Iterator[sa.Connection]:
    engine = sa.create_engine(table.url, poolclass=sa.NullPool)
    with engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(1)))
        yield connection


def is_new_file(table: TableName) -> bool:
    import os

    return table.url.startswith("sqlite") and not os.path.exists(
        sa.make_url(table.url).database or ""
    )
