"""The positions and parts of these sources, kept by a real store."""

import pyarrow as pa
import pytest

from dircomm.errors import UnavailableError


def synced(net, given, **options):
    summary = net.sync(given, **options).summary()
    return summary["rows_read"], net.info()["total_weight"]


def test_a_table_is_followed_by_its_cursor(database, net):
    database.run("CREATE TABLE arcs (id int, source text, target text, weight real)")
    database.run("INSERT INTO arcs VALUES (1, 'a', 'b', 1), (3, 'b', 'c', 2)")
    assert synced(net, database.given, cursor="id") == (2, 3)
    assert synced(net, database.given) == (0, 3)
    database.run("INSERT INTO arcs VALUES (3, 'c', 'a', 4), (4, 'c', 'd', 8)")
    assert synced(net, database.given) == (3, 15)
    database.run("INSERT INTO arcs VALUES (2, 'd', 'a', 16)")
    assert synced(net, database.given) == (5, 31)
    database.run("UPDATE arcs SET weight = 33 WHERE id = 1")
    assert synced(net, database.given) == (0, 31)
    assert synced(net, database.given, cursor="none") == (5, 63)


def test_a_sync_of_a_database_that_is_down_changes_nothing(pg, postgres, net):
    pg.run("CREATE TABLE arcs AS SELECT 1 AS source, 2 AS target")
    net.sync(pg.given, cursor="source")
    with postgres.stopped(), pytest.raises(UnavailableError):
        net.sync(pg.given)
    assert synced(net, pg.given) == (0, 1)


def test_a_delta_table_is_followed_by_its_files(net):
    deltalake = pytest.importorskip("deltalake", reason="install dircomm[delta]")
    for count in (1, 2, 3):
        rows = pa.table({"source": [count, count], "target": [8, 9]})
        deltalake.write_deltalake("lake", rows, mode="append")
        assert synced(net, "lake") == (2, 2 * count)
    deltalake.DeltaTable("lake").delete("source = 2 AND target = 8")
    assert synced(net, "lake") == (1, 5)
