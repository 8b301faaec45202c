"""A table follows its store: by changes where that is safe, and else whole."""

import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
import sqlalchemy as sa
from database_kit import csv_rows
from small_towns import TOWNS, arc_table, detected, ring_of_triangles

from dircomm import Network
from dircomm.outputs.database import transaction


def assert_exported(network, database, **options):
    result = network.export(database.url, **options)
    assert database.texts() == csv_rows(network.export, **options)
    assert result == network.export(None, **options) | {"rows": len(database.rows())}


@pytest.mark.parametrize("seed", range(3))
def test_the_table_equals_the_export_after_random_changes(tmp_path, database, seed):
    chance = random.Random(seed)
    name = [int, "n{}".format, int][seed]
    options = {"bipartite": True} if seed == 2 else {}

    def batch(count):
        ends = [(chance.randrange(90), chance.randrange(4)) for _ in range(count)]
        return arc_table([(name(node), name(node // 4 * 4 + k), 1.0) for node, k in ends])

    network, standing = Network(tmp_path / "net.zarr"), 0
    network.run(batch(80), drift=10, **options)
    for _ in range(40):
        step = chance.choice(["update"] * 4 + ["undo", "undo", "forget", "detect", "ingest"])
        if step in ("update", "ingest"):
            getattr(network, step)(batch(chance.randint(2, 12)))
            standing += 1
        elif step == "undo" and standing:
            network.undo()
            standing -= 1
        elif step == "forget":
            network.forget([chance.choice(network.update().nodes.tolist())])
        elif step == "detect":
            network.detect(resolution=chance.choice([0.2, 1, 8]), seed=chance.randrange(9))
        if chance.random() < 0.6:
            assert_exported(network, database)


@pytest.fixture
def ring(tmp_path, database):
    """A network whose table is up to date, and watched."""
    network = detected(tmp_path, ring_of_triangles())
    network.export(database.url)
    database.watch()
    return network


def test_only_the_rows_of_nodes_that_came_moved_or_went_are_touched(ring, database):
    for node in range(500, 530):  # enough for the table's save to move to a page of the history
        ring.update(arc_table([(node, 0, 0.001)]))
    assert_exported(ring, database)
    assert database.touched() == set(map(str, range(500, 530)))
    ring.undo()
    assert_exported(ring, database)
    assert database.touched() == {"529"}


@pytest.mark.parametrize("options", [{}, {"component": True}, {"roles": True}])
def test_writing_what_the_table_holds_changes_nothing(ring, database, options):
    ring.export(database.url, **options)
    database.run("UPDATE communities SET community = -5")  # a rewrite would mend this
    records = database.rows("dircomm_tables")
    ring.export(database.url, **options)
    assert {row["community"] for row in database.rows()} == {-5}
    assert database.rows("dircomm_tables") == records


def test_a_second_detect_of_one_version_is_followed(ring, database):
    before = database.rows()
    for resolution in (20, 0.05):
        ring.detect(resolution=resolution)
        assert_exported(ring, database)
        assert database.rows() != before


def test_a_forgotten_node_leaves_though_another_has_come(ring, database):
    ring.update(arc_table([(500, 0, 0.1)]))
    ring.forget(7)
    assert_exported(ring, database)
    assert 7 not in [row["node"] for row in database.rows()]


def test_a_store_that_was_made_again_is_not_taken_for_the_first(tmp_path, ring, database):
    shutil.rmtree(tmp_path / "towns.zarr")
    shifted = [(source + 1000, target + 1000, w) for source, target, w in ring_of_triangles()]
    assert_exported(detected(tmp_path, shifted), database)


def test_a_copy_of_a_store_that_went_its_own_way_is_not_taken_for_it(tmp_path, ring, database):
    copy = Network(shutil.copytree(tmp_path / "towns.zarr", tmp_path / "copy.zarr"))
    ring.update(arc_table([(500, 0, 0.1)]))
    ring.compact()
    copy.update(arc_table([(600, 9, 0.1)]))
    for network in (ring, copy, ring):
        assert_exported(network, database)


def test_other_partitions_versions_and_options_take_turns_in_one_table(ring, database):
    ring.detect(name="fine", resolution=20)
    ring.update(arc_table([(500, 0, 0.1)]))
    for options in ({"name": "fine"}, {"version": 1}, {"level": 0}, {"community": 1}):
        assert_exported(ring, database, **options)
        assert_exported(ring, database)
    assert database.touched()  # the triggers are still there


def test_new_columns_and_a_new_type_of_id_make_the_table_anew(ring, database):
    assert_exported(ring, database, all_levels=True)
    assert_exported(ring, database)
    ring.detect(trials=2)
    ring.export(database.url)
    assert list(database.rows()[0]) == ["node", "community", "agreement"]
    ring.detect()
    assert_exported(ring, database)
    ring.update(arc_table([("ann", "0", 0.1)]))
    assert_exported(ring, database)
    assert {type(row["node"]) for row in database.rows()} == {str}


@pytest.mark.parametrize("options", [{}, {"component": True}])
def test_rows_that_a_user_has_deleted_come_back(ring, database, options):
    ring.export(database.url, **options)
    database.run("DELETE FROM communities WHERE node < 5")
    assert_exported(ring, database, **options)


def test_a_changed_table_of_nodes_is_written_though_the_store_is_the_same(tmp_path, database):
    network = detected(tmp_path)
    for town in ("Ayr", "Bath"):
        nodes = pa.table({"node": ["ann", "bob"], "town": [town, town]})
        network.export(database.url, nodes=nodes, label="town")
        assert database.run(f"SELECT count(*) FROM communities WHERE node = '{town}'") == [(2,)]


@pytest.mark.parametrize("options", [{}, {"component": True}])
def test_a_writer_that_was_overtaken_writes_the_newer_version(ring, database, monkeypatch, options):
    locked, calls = transaction.locked, []

    def after_a_rival(table):
        calls.append(table)
        if len(calls) == 2:  # the first call is the check of the destination
            ring.update(arc_table([(500, 0, 0.1)]))
            ring.export(database.url, **options)
        return locked(table)

    monkeypatch.setattr(transaction, "locked", after_a_rival)
    assert ring.export(database.url, **options)["version"] == 2
    assert database.texts() == csv_rows(ring.export, **options)


def test_writers_at_once_leave_the_newest_version(tmp_path, database):
    network = detected(tmp_path, ring_of_triangles())

    def grow(node):
        network.export(database.url)
        network.update(arc_table([(node, 0, 0.01)]))
        network.export(database.url)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(grow, range(500, 508)))
    assert database.texts() == csv_rows(network.export)


def test_the_other_tables_have_names_and_keys_of_their_own(tmp_path, database):
    network = detected(tmp_path, TOWNS)
    network.update(arc_table([("hal", "ann", 1.0)]))
    same_name = {"nodes": pa.table({"node": ["bob", "cat"], "name": ["B", "B"]}), "label": "name"}
    network.export(database.url, **same_name)
    network.export(database.url, community=0, arcs=True)
    network.export(database.url, community=0, arcs=True, into="named_arcs", **same_name)
    table = network.community_table(database.url)
    changes = network.changes(out=database.url)
    assert database.rows("community_table") == table.to_pylist()
    assert database.rows("community_changes") == changes.to_pylist()
    assert len(database.rows("named_arcs")) == len(database.rows("community_arcs")) == 7
    url = database.url.replace("postgresql:", "postgresql+psycopg:")
    inspector = sa.inspect(sa.create_engine(url, poolclass=sa.NullPool))
    keys = inspector.get_multi_pk_constraint()
    assert {name: key["constrained_columns"] for (_, name), key in keys.items()} == {
        "communities": ["id"],
        "community_arcs": ["source", "target"],
        "named_arcs": ["source_id", "target_id"],
        "community_table": ["community"],
        "community_changes": ["node"],
        "dircomm_tables": ["mark"],
    }
    network.changes(2, database.url)
    assert database.rows("community_changes") == []
