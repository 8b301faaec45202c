"""The file with a sync's position: it can be lost, it does not pile up, and it forgets."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from store_kit import arcs_of, files_of, leftovers, manifest_of, traces_of


@pytest.fixture
def log(net, tmp_path):
    (path := tmp_path / "log.csv").write_text("source,target\na,b\nb,c\n")
    net.sync(path)
    return path


def append(log, text):
    log.write_text(log.read_text() + text)


def positions_in(net):
    return [key for key in files_of(net) if key.endswith("-position.json.gz")]


@pytest.mark.parametrize("has_grown", [False, True])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"?")])
def test_a_damaged_position_is_reported_and_the_next_sync_replaces_it(
    net, log, harm, has_grown, caplog
):
    (key,) = positions_in(net)
    harm(Path(net.backend.location, key))
    assert [damage["path"] for damage in net.verify()["damage"]] == [key]
    append(log, "c,a\n" * has_grown)
    summary = net.sync(log).summary()
    assert key in caplog.text
    assert summary["rows_read"] == summary["total_weight"] == 2 + has_grown
    assert net.verify()["damage"] == []
    assert net.sync(log).summary()["rows_read"] == 0


def test_a_hundred_syncs_leave_one_position_and_few_files(net, log):
    counts = []
    for step in range(100):
        append(log, f"a,n{step % 7}\n")
        net.sync(log)
        counts.append(len(files_of(net)))
    assert positions_in(net) == [manifest_of(net)["sync"]["position"]["path"]]
    assert not leftovers(net)
    assert max(counts[70:]) < max(counts[30:60]) + 10
    assert len(manifest_of(net)["samples"]) <= 8


def test_an_undo_frees_the_position(net, log):
    append(log, "c,a\n")
    net.sync(log)
    net.undo()
    assert positions_in(net) == []


def test_forgetting_leaves_nothing_of_a_node_in_the_position_or_the_samples(net, tmp_path):
    """A cursor's last value is the one place where a position can spell an id."""
    with closing(sqlite3.connect(path := tmp_path / "arcs.db", isolation_level=None)) as database:
        database.execute("CREATE TABLE arcs (source, target)")
        database.execute("INSERT INTO arcs VALUES ('a', 'b'), ('b', 'a'), ('zed-the-last', 'a')")
    net.sync(path, cursor="source")
    assert set(positions_in(net)) < set(traces_of("zed-the-last", net))
    hashes = [str(one).encode() for one in manifest_of(net)["samples"][0]["hashes"]]
    assert net.forget("zed-the-last")["erased"]
    assert traces_of("zed-the-last", net) == positions_in(net) == []
    assert not any(one in data for one in hashes for data in files_of(net).values())
    assert arcs_of(net) == {("a", "b"): 1, ("b", "a"): 1}
