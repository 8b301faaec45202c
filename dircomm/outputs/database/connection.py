"""A transaction in which one writer at a time may write to a database."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

import sqlalchemy as sa

from dircomm.errors import InputError
from dircomm.outputs.atomic_files import check_writable
from dircomm.outputs.database.columns import MYSQL
from dircomm.readers.sources.database.address import POSTGRES_PATIENCE, Address, address_to_write
from dircomm.readers.sources.database.any_dialect import connect
from dircomm.readers.sources.database.failures import raise_alone, reason_of, statement_error

_LOCK = int.from_bytes(b"dircomm")
"""The number of the advisory lock on PostgreSQL."""
_POSTGRES_DRIVER = "postgresql+psycopg"
_SQLITE_PATIENCE = {"timeout": "60"}
_MYSQL_WAIT_SECONDS = 86400


def is_new_file(database: str) -> bool:
    """Whether it is a SQLite file that connecting would create."""
    file = _address(database).file
    return file is not None and not os.path.exists(file)


@contextmanager
def writing_to(database: str) -> Iterator[sa.Connection]:
    """What the block does not commit is rolled back."""
    address = _address(database)
    connection = connect(address, _with_defaults(address.url))
    try:
        with closing(connection):
            _begin(connection)
            yield connection
    except (sa.exc.SQLAlchemyError, connection.dialect.loaded_dbapi.Error) as error:
        is_connected = not getattr(error, "connection_invalidated", False)
        reason = reason_of(error, address.secrets)
        raise_alone(statement_error(address.name, reason, is_connected, "written"))


def _address(database: str) -> Address:
    address = address_to_write(database)
    if address.file:
        check_writable(address.file)
    elif address.url.get_backend_name() == "sqlite":
        raise InputError(f"{address.name} is in memory, and would be lost. Name a file.")
    return address


def _with_defaults(url: sa.URL) -> sa.URL:
    if url.drivername in ("postgresql", "postgres", _POSTGRES_DRIVER):
        return url.set(drivername=_POSTGRES_DRIVER, query={**POSTGRES_PATIENCE, **url.query})
    if url.get_backend_name() == "sqlite":
        return url.set(query={**_SQLITE_PATIENCE, **url.query})
    return url


def _begin(connection: sa.Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    elif connection.dialect.name == "postgresql":
        # At a stricter level, a writer that has waited would not see what it waited for.
        connection.execution_options(isolation_level="READ COMMITTED")
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
    elif connection.dialect.name in MYSQL:  # this lock outlasts the commit that a CREATE causes
        connection.execute(sa.select(sa.func.get_lock("dircomm", _MYSQL_WAIT_SECONDS)))
