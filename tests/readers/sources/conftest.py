import json
import sqlite3
from collections import Counter
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa

from dircomm.readers import ReadOptions
from dircomm.readers.sources.registry import follow_source
from dircomm.readers.table import HeaderTest


class Follower:
    """Keeps the first two columns of each part's rows, as a store does."""

    def __init__(self):
        self.parts, self.position, self.changes, self.read = {}, None, None, []

    def __call__(self, given, meanwhile=lambda: None, **options):
        """Follow, and return how often each row is held."""
        options, self.read = ReadOptions(**options), []
        with ExitStack() as held:
            self.changes = follow_source(given, options, self.position, held)
            meanwhile()
            replaced = self.changes.replaced
            for number in list(self.parts) if replaced is None else replaced:
                self.parts.pop(number, None)
            for part in self.changes.parts:
                rows = list(self._rows(part.source, options))
                self.parts.setdefault(part.number, []).extend(rows)
                self.read += rows
        self.position = json.loads(json.dumps(self.changes.position))
        return Counter(row for rows in self.parts.values() for row in rows)

    def _rows(self, source, options):
        with source.tables(options, HeaderTest(lambda row: False)) as tables:
            for table in tables:
                for rows in table.read([0, 1]):
                    yield from zip(*(column.to_pylist() for column in rows.columns), strict=True)

    @property
    def compared(self):
        return self.changes.replaced is None


@pytest.fixture
def follow():
    return Follower()


class Database:
    """`given` is what a user would pass."""

    def __init__(self, given, run, is_sqlite):
        self.given, self.run, self.is_sqlite = given, run, is_sqlite


def run_on_sqlite(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def sqlite(tmp_path):
    path = tmp_path / "my arcs#1.db"
    run_on_sqlite(path, "PRAGMA journal_mode = WAL")
    return Database(path, lambda statement: run_on_sqlite(path, statement), True)


@pytest.fixture
def pg(postgres):
    url = postgres.new_url()
    return Database(url, lambda statement: postgres.execute(url, statement), False)


@pytest.fixture
def pg_engine(pg):
    engine = sa.create_engine(pg.given.replace("postgresql:", "postgresql+psycopg:"))
    yield Database(engine, pg.run, False)
    engine.dispose()


@pytest.fixture(params=["sqlite", "pg", "pg_engine"])
def database(request):
    """An empty database, by each way that one is read."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["pg", "pg_engine"])
def either_pg(request):
    return request.getfixturevalue(request.param)
