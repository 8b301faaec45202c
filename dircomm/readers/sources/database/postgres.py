"""PostgreSQL through its ADBC driver, which turns the binary COPY format into Arrow batches."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql.base import PGDialect

from dircomm.errors import InputError
from dircomm.readers.columns.id_text import tagged
from dircomm.readers.sources.database.address import POSTGRES_PATIENCE, Address
from dircomm.readers.sources.database.failures import (
    connection_error,
    raise_alone,
    reason_of,
    statement_error,
)
from dircomm.readers.sources.database.snapshot import Expression, Result, Snapshot, Statement
from dircomm.readers.sources.pieces import Piece

try:
    # Their DB-API layer would load pandas and polars, which takes longer than most syncs.
    import adbc_driver_manager as adbc
    import adbc_driver_postgresql
except ImportError:
    raise InputError(
        "Reading from PostgreSQL needs the sql extra. Install dircomm with [sql], or pip install "
        "adbc-driver-postgresql."
    ) from None

_DIALECT = PGDialect(paramstyle="named")  # type: ignore[no-untyped-call]
_BATCHES = {"adbc.postgresql.batch_size_hint_bytes": str(4 << 20)}
_PLAIN = {"bool", "int2", "int4", "int8", "float4", "float8", "text", "varchar", "uuid", "bytea"}
_PLAIN |= {"numeric", "date", "timestamp", "timestamptz", "_int2", "_int4", "_int8", "_text"}
"""The types that are fetched as they are. Of many others the driver gives only raw bytes."""
_TABLES = """
    SELECT relname::text FROM pg_class
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND pg_table_is_visible(oid)
    AND relnamespace <> 'pg_catalog'::regnamespace
"""


@contextmanager
def open_snapshot(address: Address) -> Iterator[Snapshot]:
    with ExitStack() as stack:
        try:
            database = stack.enter_context(adbc_driver_postgresql.connect(_settings(address.url)))
            connection = stack.enter_context(adbc.AdbcConnection(database))
        except adbc.Error as error:
            raise_alone(connection_error(address.name, reason_of(error, address.secrets)))
        yield _Postgres(address, connection, stack)


def _settings(url: sa.URL) -> str:
    """The URL in libpq's own syntax. Its URLs are escaped differently from SQLAlchemy's."""
    settings = POSTGRES_PATIENCE | url.translate_connect_args(username="user", database="dbname")
    settings |= {key: ",".join(values) for key, values in url.normalized_query.items()}
    settings["client_encoding"] = "UTF8"
    return " ".join(f"{key}={_quoted(str(value))}" for key, value in settings.items())


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


class _Postgres(Snapshot):
    def __init__(self, address: Address, connection: Any, stack: ExitStack) -> None:
        self._address, self._connection = address, connection
        self._statement = stack.enter_context(adbc.AdbcStatement(connection))
        self._readers = stack.enter_context(ExitStack())
        self._pool = stack.enter_context(ThreadPoolExecutor(1))
        with self._explained():
            self._statement.set_options(**_BATCHES)
            self._run("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            self._run("SET LOCAL DateStyle = ISO")  # a cursor's last value is kept as text

    def table_names(self) -> list[str]:
        pieces = self.fetch(sa.text(_TABLES)).pieces
        return [name for (names,) in pieces for name in names.to_pylist()]

    def fetch(self, statement: Statement) -> Result:
        sql = str(statement.compile(dialect=_DIALECT, compile_kwargs={"literal_binds": True}))
        with self._explained():
            self._statement.set_sql_query(sql)
            schema = pa.schema(self._waited(self._statement.execute_schema))
        types = [(field.metadata or {}).get(b"POSTGRESQL:type", b"").decode() for field in schema]
        if not _PLAIN.issuperset(types):
            names = [f"c{column}" for column in range(len(types))]
            values = ", ".join(map(_as_plain, names, types))
            sql = f"SELECT {values} FROM ({sql}) AS fetched ({', '.join(names)})"
        return Result(schema.names, types, self._pieces(sql))

    def value(self, statement: Statement) -> Any:
        values = [column[0].as_py() for (column,) in self.fetch(statement).pieces]
        return values[0] if values else None

    def exactly(self, column: Expression) -> Expression:
        return sa.cast(column, sa.Text)

    def constant(self, value: Any) -> Expression:
        """Quoted, because the driver holds the whole result of a statement with bound values."""
        quoted = value.replace("\\", "\\\\").replace("'", "''")
        return sa.literal_column(f"E'{quoted}'")

    def _pieces(self, sql: str) -> Iterator[Piece]:
        with self._explained():
            self._statement.set_sql_query(sql)
            stream, _ = self._waited(self._statement.execute_query)
            batches = iter(self._readers.enter_context(pa.RecordBatchReader.from_stream(stream)))
            while (batch := self._waited(lambda: next(batches, None))) is not None:
                if batch.num_rows:
                    yield list(map(_with_plain_decimals, batch.columns))

    def _run(self, sql: str) -> None:
        self._statement.set_sql_query(sql)
        self._statement.execute_update()

    def _waited(self, call: Callable[[], Any]) -> Any:
        """The driver is deaf to Ctrl-C, so it waits for the server in another thread."""
        answer = self._pool.submit(call)
        try:
            while not answer.done():  # once polars is loaded, no signal ends an endless wait
                wait([answer], timeout=0.1)
            return answer.result()
        finally:
            if not answer.done():
                self._connection.cancel()

    def _is_connected(self) -> bool:
        with suppress(adbc.Error):
            self._run("ROLLBACK")
            return True
        return False

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (adbc.Error, OSError, pa.ArrowException) as error:
            reason = reason_of(error, self._address.secrets)
            raise_alone(statement_error(self._address.name, reason, self._is_connected()))


def _as_plain(column: str, kind: str) -> str:
    if kind in _PLAIN:
        return column
    if kind == "money":
        return f"{column}::numeric"
    # Unlike a cast to text, concat spells a value as psql shows it.
    return f"{column}::text[]" if kind.startswith("_") else f"concat({column})"


def _with_plain_decimals(column: pa.Array) -> pa.Array:
    """NUMERIC comes as text. 7.00 must be the node 7, as it is from any other source."""
    if not isinstance(column.type, pa.OpaqueType):
        return column
    texts = column.storage
    trimmed = pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
    return tagged(pc.if_else(pc.match_substring(texts, "."), trimmed, texts), "Decimal")
