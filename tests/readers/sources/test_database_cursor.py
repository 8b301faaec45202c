import json
import random
from collections import Counter
from itertools import count

import pytest

from dircomm.errors import InputError

VALUES = {
    "bigint": lambda n: 2**60 + n,
    "numeric(30, 10)": lambda n: f"{n}.0000000001",
    "double precision": lambda n: n / 3,
    "text": lambda n: f"o''%s :x\\{n:04}",
    "date": lambda n: f"{2000 + n}-01-01",
    "timestamp": lambda n: f"2024-01-01 00:00:00.{n:06}",
    "timestamptz": lambda n: f"2024-01-01 00:00:00.{n:06}+02",
}


class Events:
    """A table in which every row has a source of its own."""

    def __init__(self, database, follow, kind="bigint"):
        self.database, self._follow, self._kind, self._ids = database, follow, kind, count()
        database.run(f'CREATE TABLE events (source int, target int, "At" {kind})')

    def written(self, value):
        return "NULL" if value is None else f"'{VALUES[self._kind](value)}'"

    def add(self, *values):
        rows = ", ".join(f"({next(self._ids)}, 0, {self.written(value)})" for value in values)
        self.database.run(f"INSERT INTO events VALUES {rows}")

    def sync(self, **options):
        """Follow the table, check that all its rows are held once, and count those read."""
        held = self._follow(self.database.given, cursor="at", **options)
        assert held == Counter(self.database.run("SELECT source, target FROM events"))
        return len(self._follow.read)


@pytest.fixture
def events(database, follow):
    events = Events(database, follow)
    events.add(1, 2, 3, 3)
    assert events.sync() == 4
    return events


@pytest.mark.parametrize("cursor", [None, "none"])
def test_without_a_cursor_the_table_is_compared(events, follow, cursor):
    assert len(follow(events.database.given, cursor=cursor)) == 4
    assert follow.compared


def test_nothing_new_gives_no_parts_and_the_same_position(events, follow):
    events.add(None, 4)
    events.sync()
    position = follow.position
    assert events.sync() == 0
    assert follow.changes[:3] == ([], [], position)


@pytest.mark.parametrize("kind", VALUES)
def test_only_new_rows_are_fetched(database, follow, kind):
    events = Events(database, follow, kind)
    events.add(8, 9, 9)
    events.sync()
    events.add(10, 11, 11)
    assert events.sync() == 3
    assert follow.changes.replaced == []


def test_a_new_row_at_the_last_value_fetches_only_its_equals(events):
    events.add(3)
    assert events.sync() == 3
    events.add(3, 4)
    assert events.sync() == 5
    events.add(5)
    assert events.sync() == 1


@pytest.mark.parametrize(
    "change",
    [
        "INSERT INTO events VALUES (9, 9, 0)",
        "DELETE FROM events WHERE source = 0",
        "DELETE FROM events WHERE source > 1",
        "DELETE FROM events",
        'UPDATE events SET target = 7, "At" = "At" + 9 WHERE source = 0',
        "ALTER TABLE events ADD weight int",
    ],
)
def test_a_change_below_the_last_value_is_compared(events, follow, change):
    events.database.run(change)
    events.sync()
    assert follow.compared


def test_rows_without_a_value_count(events, follow):
    events.add(None)
    assert events.sync() == 1
    events.database.run(f'UPDATE events SET "At" = {events.written(4)} WHERE "At" IS NULL')
    events.add(None)
    assert events.sync() == 2
    events.database.run('DELETE FROM events WHERE "At" IS NULL')
    assert events.sync() == 0
    assert not follow.compared


def test_a_query_is_followed(events, follow):
    query = "SELECT * FROM events WHERE 'a:b' LIKE 'a%';"
    assert events.sync(query=query) == 4
    events.add(4)
    assert events.sync(query=query) == 1


def test_the_position_of_another_table_is_not_used(events, follow):
    events.database.run(
        'CREATE TABLE others AS SELECT source, target + 1 AS target, "At" FROM events'
    )
    assert set(follow(events.database.given, table="others", cursor="at")) == {
        (n, 1) for n in range(4)
    }


def test_the_position_of_another_database_is_not_used(pg, postgres, follow):
    for target, url in enumerate((pg.given, postgres.new_url())):
        postgres.execute(url, f"CREATE TABLE arcs AS SELECT 1 AS source, {target} AS target")
        assert follow(url, cursor="source") == {(1, target): 1}
    assert postgres.password not in json.dumps(follow.changes[2:])


def test_rows_that_come_during_a_sync_wait_for_the_next(events, follow):
    events.add(4, 6)
    held = follow(events.database.given, lambda: events.add(5, 6, 7), cursor="at")
    assert len(held) == 6
    events.sync()


def test_a_transaction_that_commits_late_is_not_lost(pg, postgres, follow):
    events = Events(pg, follow)
    with postgres.connect(pg.given, autocommit=False) as slow:
        slow.execute(f"INSERT INTO events VALUES (99, 0, {events.written(1)})")
        events.add(2)
        assert events.sync() == 1
    assert events.sync() == 2


def test_a_cursor_must_be_a_column(events, follow):
    with pytest.raises(InputError, match="'nope' is not one of the columns"):
        follow(events.database.given, cursor="nope")


def test_random_changes_leave_the_rows_of_the_table(events):
    choose, last = random.Random(25), 3
    for _ in range(25):
        # One kind of change below the last value at a time, as counts cannot see two that cancel.
        if choose.random() < 0.3:
            events.database.run(f"DELETE FROM events WHERE source % 7 = {choose.randrange(7)}")
            last += 1
        else:
            events.add(*choose.choices([None, last, last, choose.randint(0, last)], k=2))
        if choose.random() < 0.5:
            last += 2
            events.add(last - 1, last)
        events.sync()


def test_a_feed_comes_in_the_order_of_its_cursor(database, follow):
    events = Events(database, follow)
    events.add(5, 2, 9, None, 1)
    events.sync(op="target")
    assert [source for source, _ in follow.read] == [3, 4, 1, 0, 2]
    events.add(13, 12, 10, 11)
    events.sync(op="target")
    assert [source for source, _ in follow.read] == [3, 7, 8, 6, 5]
