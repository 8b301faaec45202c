"""The table or the query that is read from a database."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain, islice

import sqlalchemy as sa

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.sources.database.address import Address
from dircomm.readers.sources.database.snapshot import Expression, Snapshot, Statement
from dircomm.readers.sources.pieces import Piece, joined
from dircomm.readers.sources.typed_columns import TypedColumns
from dircomm.readers.table import SAMPLE_ROWS, quote

_OWN_TABLES = "dircomm_tables"
"""Lists the tables that dircomm has written to a database."""


def open_snapshot(address: Address) -> AbstractContextManager[Snapshot]:
    """A user's engine may have settings that its URL lacks, so it makes its own connection."""
    if address.url.get_backend_name() in ("postgresql", "postgres") and not address.engine:
        from dircomm.readers.sources.database import postgres

        return postgres.open_snapshot(address)
    from dircomm.readers.sources.database import any_dialect

    return any_dialect.open_snapshot(address)


def all_rows(snapshot: Snapshot, address: Address, options: ReadOptions) -> TypedColumns:
    """The rows, for one pass. A query may be costly, so it is run once, as it was written."""
    if options.query is None:
        return Relation(snapshot, address, options).rows()
    header, _, rest = snapshot.fetch(_as_written(options.query))
    if not header:
        raise InputError(f"{address.name}: --query must be one statement that returns rows.")
    first = list(islice(rest, 1))
    pieces, head = partial(_chosen, chain(first, rest)), partial(_chosen, first)
    return TypedColumns(address.name, address.short_name, "a query", header, pieces, head)


class Relation:
    """A table, a view or a query, from which some columns and rows can be selected."""

    def __init__(self, snapshot: Snapshot, address: Address, options: ReadOptions) -> None:
        self.snapshot, self.address = snapshot, address
        self._origin: sa.FromClause
        if options.query is None:
            self._origin = _chosen_table(snapshot, address.name, options.table)
            self.form = f"the table {quote(self._origin.fullname)}"
        else:
            self._origin = _as_written(options.query).columns().subquery("arcs")
            self.form = "a query"
        everything = self.select(sa.literal_column("*"))
        self.header, self.types, first = snapshot.fetch(everything.limit(SAMPLE_ROWS))
        self._head = list(joined(first))
        if len(set(self.header)) < len(self.header):
            raise InputError(f"{address.name}: two columns have the same name. Rename one.")

    def column(self, number: int) -> Expression:
        return sa.column(sa.quoted_name(self.header[number], quote=True))

    def select(self, *values: Expression) -> sa.Select[tuple[object, ...]]:
        return sa.select(*values).select_from(self._origin)

    def count(self, *conditions: Expression) -> int:
        return int(self.snapshot.value(self.select(sa.func.count()).where(*conditions)))

    def rows(self, *conditions: Expression, order: Expression | None = None) -> TypedColumns:
        """Those that meet the conditions. They are fetched when it is known which columns count."""

        def pieces(columns: list[int]) -> Iterator[Piece]:
            statement = self.select(*map(self.column, columns)).where(*conditions).order_by(order)
            return self.snapshot.fetch(statement).pieces

        names = self.address.name, self.address.short_name
        return TypedColumns(*names, self.form, self.header, pieces, partial(_chosen, self._head))


def _chosen(pieces: Iterable[Piece], columns: list[int]) -> Iterator[Piece]:
    return ([piece[column] for column in columns] for piece in pieces)


def _as_written(query: str) -> sa.TextClause:
    """No colon marks a parameter, and the query can stand in brackets even after a comment."""
    return sa.text(query.rstrip("; \t\r\n").replace(":", r"\:") + "\n")


def _chosen_table(snapshot: Snapshot, database: str, name: str | None) -> sa.TableClause:
    names = sorted(snapshot.table_names())
    if name is None:
        names = _without_own(snapshot, names)
        fitting = names
    else:
        fitting = [name] if name in names else [one for one in names if one.lower() == name.lower()]
    if len(fitting) == 1:
        return _table(fitting[0])
    if name and "." in name:
        schema, _, name = name.partition(".")
        return _table(name, schema)
    problem = f"has no table {quote(name)}" if name is not None else f"has {len(names)} tables"
    listed = ", ".join(map(quote, names[:30])) + (" and more" if names[30:] else "")
    raise InputError(
        f"{database} {problem}. Use --table=NAME or --table=SCHEMA.NAME, or --query=SQL."
        + (f" The tables are {listed}." if names else "")
    )


def _without_own(snapshot: Snapshot, names: list[str]) -> list[str]:
    """Writing the communities beside the only table must not make that a matter of choice."""
    if _OWN_TABLES not in names:
        return names
    listing: Statement = sa.select(sa.column("table_name")).select_from(_table(_OWN_TABLES))
    own = {name for (column,) in snapshot.fetch(listing).pieces for name in column.to_pylist()}
    return [name for name in names if name not in own and name != _OWN_TABLES]


def _table(name: str, schema: str | None = None) -> sa.TableClause:
    return sa.table(
        sa.quoted_name(name, quote=True), schema=schema and sa.quoted_name(schema, True)
    )
