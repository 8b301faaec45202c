"""Any database that SQLAlchemy reaches, row by row.

SQLite is read this way too. Its ADBC driver fails at a column whose values change their type.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import Any

import sqlalchemy as sa

from dircomm.errors import InputError
from dircomm.readers.sources.database.address import Address
from dircomm.readers.sources.database.failures import (
    connection_error,
    raise_alone,
    reason_of,
    statement_error,
)
from dircomm.readers.sources.database.snapshot import Result, Snapshot, Statement
from dircomm.readers.sources.pieces import Piece, from_rows
from dircomm.readers.table import PROBE_ROWS

_FETCHED_ROWS = 256
_REPEATABLE = ("postgresql", "mysql", "mariadb")


@contextmanager
def open_snapshot(address: Address) -> Iterator[Snapshot]:
    with ExitStack() as stack:
        yield _AnyDialect(address, stack)


def connect(address: Address, url: sa.URL) -> sa.Connection:
    """Connect through the user's engine, or else by `url`: the address's own, with settings."""
    engine = address.engine or _engine(address, url)
    if engine.dialect.is_async:
        raise InputError(f"{address.name} names an asynchronous driver. Name a plain one.")
    try:
        return engine.connect()
    except Exception as error:  # a driver may raise anything at an option of the URL
        raise_alone(connection_error(address.name, reason_of(error, address.secrets)))


def _read_only_url(address: Address) -> sa.URL:
    if not address.file:
        return address.url
    read_only = {**address.url.query, "mode": "ro", "uri": "true"}
    return sa.URL.create("sqlite", database=address.file.as_uri(), query=read_only)


def _engine(address: Address, url: sa.URL) -> sa.Engine:
    try:
        return sa.create_engine(url, poolclass=sa.NullPool)
    except (ImportError, ValueError, sa.exc.SQLAlchemyError) as error:
        raise_alone(
            InputError(
                f"{address.name} cannot be opened: {reason_of(error, address.secrets)}. Check the "
                "URL, and install the driver that SQLAlchemy needs for it. The sql extra has "
                "PostgreSQL's."
            )
        )


class _AnyDialect(Snapshot):
    def __init__(self, address: Address, stack: ExitStack) -> None:
        self._address, self._stack = address, stack
        self._connection = connect(address, _read_only_url(address))
        self._at_the_end(self._connection.close)  # which rolls back
        with self._explained():
            self._begin(self._connection.dialect.name)

    def _begin(self, dialect: str) -> None:
        run = self._connection.exec_driver_sql
        if dialect in _REPEATABLE:
            self._connection.execution_options(isolation_level="REPEATABLE READ")
        if dialect in (*_REPEATABLE, "oracle"):
            run("SET TRANSACTION READ ONLY")
        elif dialect == "sqlite":
            # A user's engine goes on to use the connection.
            self._at_the_end(run, f"PRAGMA query_only = {run('PRAGMA query_only').scalar():d}")
            run("PRAGMA query_only = 1")
            run("SAVEPOINT dircomm")  # Python's driver begins no transaction for a query
            self._at_the_end(run, "RELEASE dircomm")

    def _at_the_end(self, step: Any, *arguments: str) -> None:
        """Nothing was written, so a failure to tidy up is no reason to refuse the rows."""
        self._stack.enter_context(suppress(sa.exc.SQLAlchemyError))
        self._stack.callback(step, *arguments)

    def table_names(self) -> list[str]:
        with self._explained():
            inspector = sa.inspect(self._connection)
            names = inspector.get_table_names() + inspector.get_view_names()
            with suppress(NotImplementedError):
                names += inspector.get_materialized_view_names()
        return names

    def fetch(self, statement: Statement) -> Result:
        with self._explained():
            streamed = {"stream_results": True, "max_row_buffer": PROBE_ROWS}
            result = self._connection.execute(statement, execution_options=streamed)
        self._at_the_end(result.close)
        header = list(result.keys()) if result.returns_rows else []
        return Result(header, [], self._pieces(result))

    def value(self, statement: Statement) -> Any:
        with self._explained():
            return self._connection.scalar(statement)

    def _pieces(self, result: sa.CursorResult[Any]) -> Iterator[Piece]:
        with self._explained():
            # Unlike rows, plain tuples cost the garbage collector next to nothing.
            yield from from_rows(map(tuple, chain.from_iterable(result.partitions(_FETCHED_ROWS))))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.SQLAlchemyError as error:
            reason = reason_of(error, self._address.secrets)
            is_connected = not getattr(error, "connection_invalidated", False)
            raise_alone(statement_error(self._address.name, reason, is_connected))
