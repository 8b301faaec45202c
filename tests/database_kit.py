"""A user's own access to the databases that dircomm writes to."""

import csv
import io
import sqlite3
from contextlib import closing

import pytest


class Database:
    def __init__(self, url, connect):
        self.url, self.connect = url, connect
        self.is_sqlite = url.startswith("sqlite")

    def run(self, statement):
        """Commit a statement, and return its rows."""
        with closing(self.connect()) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def rows(self, table="communities"):
        """A dict for each row, in the order of `in_order`."""
        with closing(self.connect()) as connection:
            cursor = connection.execute(f"SELECT * FROM {table}")
            names = [column[0] for column in cursor.description]
            return in_order(dict(zip(names, row, strict=True)) for row in cursor)

    def texts(self, table="communities"):
        """The rows as a CSV file would spell them."""
        return in_order({k: str(v) for k, v in row.items()} for row in self.rows(table))

    def watch(self):
        """From now on, note each node whose row in `communities` is deleted or inserted."""
        self.run("CREATE TABLE touched (node TEXT)")
        for event, row in (("INSERT", "new"), ("DELETE", "old")):
            note = f"INSERT INTO touched VALUES ({row}.node);"
            action = f"BEGIN {note} END"
            if not self.is_sqlite:
                body = f"$$ BEGIN {note} RETURN NULL; END $$ LANGUAGE plpgsql"
                self.run(f"CREATE FUNCTION note_{row}() RETURNS trigger AS {body}")
                action = f"EXECUTE FUNCTION note_{row}()"
            self.run(f"CREATE TRIGGER on_{row} AFTER {event} ON communities FOR EACH ROW {action}")

    def touched(self):
        """The nodes that were noted since the last call."""
        nodes = {node for (node,) in self.run("SELECT node FROM touched")}
        self.run("DELETE FROM touched")
        return nodes


def in_order(rows):
    return sorted(rows, key=repr)


def csv_rows(write, **options):
    """What a method such as `Network.export` writes as CSV."""
    write(out=(data := io.BytesIO()), raw=True, **options)
    return in_order(csv.DictReader(io.StringIO(data.getvalue().decode(), newline="")))


@pytest.fixture
def sqlite_database(tmp_path):
    path = tmp_path / "app.db"
    return Database(f"sqlite:///{path}", lambda: sqlite3.connect(path, 60, isolation_level=None))


@pytest.fixture
def postgres_database(postgres):
    url = postgres.new_url()
    return Database(url, lambda: postgres.connect(url))


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(f"{request.param}_database")
