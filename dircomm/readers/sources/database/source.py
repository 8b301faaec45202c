"""A table or a query of a database as a source."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, Position, ReadOptions
from dircomm.readers.columns.choose_columns import choose_columns
from dircomm.readers.columns.matrix_or_node_list import as_arcs, node_column
from dircomm.readers.remembered_layouts import recall
from dircomm.readers.sources.base import Part, Source, SourceChanges
from dircomm.readers.sources.database.address import Address, address_of
from dircomm.readers.sources.pieces import Spool
from dircomm.readers.sources.typed_columns import TypedColumns
from dircomm.readers.table import HeaderTest, Table
from dircomm.urls import hide_password


class DatabaseSource(Source):
    def __init__(self, address: Address, options: ReadOptions) -> None:
        if options.table is not None and options.query is not None:
            raise InputError("--table and --query contradict each other. Give one of them.")
        self._address = address
        self._copy: TypedColumns | None = None
        self.name = address.name
        self.short_name = address.short_name
        if options.table:
            self.short_name = f"{options.table} in {address.short_name}"

    @classmethod
    def find(cls, given: object, options: ReadOptions) -> list["DatabaseSource"] | None:
        if address := address_of(given):
            return [cls(address, options)]
        refuse_database_options(given, options)
        return None

    @classmethod
    def follow(
        cls, given: object, options: ReadOptions, position: Position | None, held: ExitStack
    ) -> SourceChanges | None:
        if not (found := cls.find(given, options)):
            return None
        if options.cursor in (None, "none"):
            return SourceChanges([Part(0, found[0])])
        from dircomm.readers.sources.database.cursor import follow_cursor
        from dircomm.readers.sources.database.relation import Relation, open_snapshot

        address = found[0]._address
        snapshot = held.enter_context(open_snapshot(address))
        return follow_cursor(Relation(snapshot, address, options), options, position)

    @contextmanager
    def tables(self, options: ReadOptions, is_header: HeaderTest) -> Iterator[Iterator[Table]]:
        with self._rows(options) as rows, rows.tables(options, is_header) as tables:
            yield tables

    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        """The rows are fetched once and kept, so that the digest is of those that are stored."""
        if self._copy is None:
            with self._rows(options) as rows:
                columns = _needed_columns(rows, options, earlier)
                spool = Spool(rows.pieces(columns), columns)
            self._copy = replace(rows, pieces=spool.pieces, rows=spool.rows)
        return self._copy.digest(options, earlier)

    def estimate_rows(self, options: ReadOptions) -> int:
        return self._copy.rows if self._copy else 0

    @contextmanager
    def _rows(self, options: ReadOptions) -> Iterator[TypedColumns]:
        from dircomm.readers.sources.database.relation import all_rows, open_snapshot

        if self._copy:
            yield self._copy
            return
        with open_snapshot(self._address) as snapshot:
            yield all_rows(snapshot, self._address, options)


def refuse_database_options(given: object, options: ReadOptions) -> None:
    """Raise InputError if an input that is no database is given an option for one."""
    for option in ("table", "query", "cursor"):
        if getattr(options, option) is None:
            continue
        name = f"an object of type {type(given).__name__}"
        if isinstance(given, str | os.PathLike):
            name = hide_password(os.fspath(given))
            if name != "-" and "://" not in name and not os.path.exists(os.path.expanduser(given)):
                raise InputError(f"{name} does not exist. Check the name and the folder.")
        raise InputError(f"--{option} is for a database, and {name} is none. Leave it out.")


def _needed_columns(
    rows: TypedColumns, options: ReadOptions, earlier: Sequence[LayoutRecord]
) -> list[int]:
    """Those that have a role, or all of them unless the rows are plainly arcs."""
    table = replace(rows, pieces=rows.head or rows.pieces).table(options, earlier)
    everything = list(range(len(rows.header)))
    is_list = node_column(table, options, has_company=True) is not None
    if is_list or table.width != len(everything) or as_arcs(table, options) is not table:
        return everything
    roles = choose_columns(table, options, recall(table, earlier)[1])
    chosen = {one for role in roles for one in (role if isinstance(role, tuple) else [role])}
    return [column for column in everything if column in chosen]
