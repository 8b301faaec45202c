import datetime
import decimal
import uuid

import pyarrow as pa
import pytest
from database_kit import in_order
from small_towns import arc_table, detected

import dircomm

IDS = {
    "integers": pa.array([-(2**63), 2**63 - 1, 0]),
    "unsigned": pa.array([2**64 - 1, 2**64 - 2, 5], pa.uint64()),
    "digits": pa.array(["007", "7", "7.0"]),
    "odd text": pa.array(["a\tb\nc\\N", "'); DROP TABLE communities; --", '=é"%s:x😀']),
    "dates": pa.array([datetime.date(2020, 1, day) for day in (1, 2, 3)]),
    "decimals": pa.array([decimal.Decimal(f"1234567890123456789{k}") for k in range(3)]),
    "uuids": pa.array([uuid.UUID(int=k).bytes for k in range(3)], pa.uuid()),
}


@pytest.mark.parametrize("kind", IDS)
def test_ids_keep_their_type_whole_and_by_changes(tmp_path, database, kind):
    ids, network = IDS[kind], dircomm.Network(tmp_path / "net.zarr")
    expected = ids.to_pylist()
    if database.is_sqlite and kind != "integers":
        expected = list(map(str, expected))

    def exported():
        network.export(database.url)
        return {row["node"] for row in database.rows()}

    network.run(pa.table({"source": ids[:1], "target": ids[1:2]}))
    assert exported() == set(expected[:2])
    network.update(pa.table({"source": ids[1:2], "target": ids[2:]}))
    assert exported() == set(expected)
    database.watch()
    network.undo()
    assert exported() == set(expected[:2])
    assert len(database.touched()) == len(network.changes()) < 3


def test_one_id_on_both_sides_has_two_rows(database, tmp_path):
    part = detected(tmp_path, [(1, 1, 1.0), (2, 1, 1.0)], bipartite=True).partition()
    assert part.export(database.url) == 3
    assert database.rows() == in_order(part.to_arrow().to_pylist())


def test_attributes_of_any_name_and_type_arrive(tmp_path, database):
    columns = {
        'a "b" %s :c (d)': ["\\N", None],
        "select": [True, None],
        "share": pa.array([0.5, None], pa.float32()),
        "photo": [b"\x00\xff\\", None],
        "kind": pa.array(["x", None]).dictionary_encode(),
    }
    nodes = pa.table({"node": ["ann", "bob"], "tags": [[1, 2], None], **columns})
    network = detected(tmp_path)
    network.update(arc_table([("hal", "ann", 1.0)]))
    network.export(database.url, nodes=nodes)
    ann, bob = database.rows()[:2]
    assert ann == nodes.to_pylist()[0] | {"community": 0, "tags": "[1, 2]"}
    assert bob == nodes.to_pylist()[1] | {"community": 0}
