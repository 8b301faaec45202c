import sqlite3
from collections import namedtuple
from contextlib import closing
from datetime import date, datetime

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import sqlalchemy as sa

import dircomm
from dircomm.errors import InputError, UnavailableError
from dircomm.readers import open_batch

ROWS = [("a", "b", 2), ("b", "c", 1)]
ARCS = {("a", "b"): 2, ("b", "c"): 1}
NAMES = ["source", "target", "weight"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
Backwards = namedtuple("Backwards", NAMES[::-1])
QUERY = "SELECT 'b' AS target, 'a' AS source, 2 AS weight UNION ALL SELECT 'c', 'b', 1"


def dataset():
    ds.write_dataset(pa.table(FRAME), "set", format="parquet", partitioning=["source"])
    return ds.dataset("set", partitioning=["source"])


GIVEN = {
    "tuples": lambda: ROWS,
    "a tuple of lists": lambda: tuple(map(list, ROWS)),
    "a set": lambda: set(ROWS),
    "a generator": lambda: (row for row in ROWS),
    "dicts": lambda: [{"target": t, "weight": w, "source": s} for s, t, w in ROWS],
    "named tuples": lambda: [Backwards(*row[::-1]) for row in ROWS],
    "a frame's tuples": lambda: FRAME.itertuples(),
    "arrays": lambda: iter(FRAME.to_numpy()),
    "edges": lambda: nx.from_pandas_edgelist(FRAME, edge_attr=True).edges(data=True),
    "frames": lambda: iter([FRAME[:1], FRAME[:0], pl.from_pandas(FRAME[NAMES[::-1]][1:])]),
    "batches": lambda: iter(pa.table(FRAME).to_batches(1)),
    "a cursor": lambda: sqlite3.connect(":memory:").execute(QUERY),
    "a result": lambda: sa.create_engine("sqlite://").connect().exec_driver_sql(QUERY),
    "a dataset": dataset,
    "a scanner": lambda: dataset().scanner(),
    "a scanner of one pass": lambda: ds.Scanner.from_batches(pa.table(FRAME).to_reader()),
}


@pytest.mark.parametrize("kind", GIVEN)
def test_every_row_is_read_after_the_digest(kind, feed):
    assert feed([GIVEN[kind]()]) == ARCS


def test_a_list_of_rows_is_one_input(net):
    assert list(dircomm.detect([("a", "b"), ("b", "c")]).nodes) == ["a", "b", "c"]
    net.run([[1, 2], [2, 3]])
    net.update([(3, 4)])
    net.ingest([(4, 5)], [(5, 6)])
    net.ingest([[(6, 7)], [(7, 8)]])
    assert net.info()["arcs"] == 7


def test_a_list_of_files_or_frames_is_still_several_inputs(net, write):
    net.ingest([write("a b\n"), FRAME])
    net.ingest([FRAME, FRAME.rename(columns={"source": "from", "target": "to"})])
    assert net.info()["total_weight"] == 10


@pytest.mark.parametrize("given", [("a.csv", "b.csv"), {"a": ["b"]}, range(3), b"ab"])
def test_other_iterables_are_refused(net, given):
    with pytest.raises(InputError, match="cannot be read as arcs"):
        net.ingest(given)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("a", "b"), ("a", "b", 3)], "row 2: .* is not a row of 2 values"),
        ([("a", "b"), "cd"], "row 2"),
        ([("a", "b"), (None, "b")], "row 2: the source is missing"),
        ([("a", "b"), (np.nan, "b")], "row 2: the source is missing"),
        ([("a", "b"), (pd.NA, "b")], "row 2: the source is missing"),
        ([{"from": 1, "to": 2}] * 2000 + [{"weight": 3}], "row 2001: .* no key 'weight'"),
        ([FRAME, FRAME[NAMES[:2]]], "same columns"),
        ([FRAME, ("a", "b")], "a tuple among its data frames"),
        ([], "no arcs"),
        ([()], "cannot be read as arcs"),
    ],
)
def test_rows_that_do_not_fit_are_refused(net, rows, words):
    with pytest.raises(InputError, match=words):
        net.ingest(iter(rows))


def test_values_keep_their_meaning(feed):
    rows = [(2**70, (0, 1)), (2**53 + 1, ["x", "y"]), (1.0, "007")]
    pairs = [(2**70, "(0, 1)"), (2**53 + 1, "x"), (2**53 + 1, "y"), (1, "007")]
    assert feed([rows]) == {(str(source), target): 1 for source, target in pairs}


def test_times_among_dates_are_not_cut_to_their_day(feed):
    feed([[(1, 2, date(1970, 1, 1)), (2, 3, datetime(1970, 1, 1, 0, 0, 1))]], time=3)
    assert feed.times() == [0, 1_000_000]


def test_small_frames_and_rows_are_joined():
    frames = (pa.table({"source": [n], "target": [0]}) for n in range(2000))
    for given in (frames, [(n, 0) for n in range(2000)]):
        sizes = [len(piece.source) for piece in open_batch([given]).read()]
        assert sum(sizes) == 2000
        assert len(sizes) <= 2


def test_a_cursor_must_have_been_executed(refusal):
    with closing(sqlite3.connect(":memory:")) as connection:
        assert "Execute a query" in refusal(connection.cursor())


def test_a_cursor_may_give_dicts_or_stay_on_the_server(pg, postgres, graph):
    from psycopg.rows import dict_row

    with postgres.connect(pg.given, autocommit=False) as connection:
        assert graph(connection.cursor(row_factory=dict_row).execute(QUERY)) == ARCS
        with connection.cursor("named") as cursor:
            assert graph(cursor.execute(QUERY)) == ARCS


def test_a_cursor_whose_database_has_gone_is_unavailable(pg, postgres, graph):
    with closing(postgres.connect(pg.given, autocommit=False)) as connection:
        cursor = connection.cursor("named").execute(QUERY)
        pg.run(f"SELECT pg_terminate_backend({connection.info.backend_pid}, 5000)")
        with closing(cursor), pytest.raises(UnavailableError):
            graph(cursor)
