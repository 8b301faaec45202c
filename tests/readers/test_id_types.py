from datetime import date
from decimal import Decimal
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from dircomm.errors import InputError
from dircomm.readers import as_stored, id_type, read_labels, read_nodes

UUIDS = [UUID(int=0xAB << 120), UUID(int=7)]
TYPED = [
    *(pa.array([1, 2], f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)),
    pa.array([1, 2**64 - 1], pa.uint64()),
    pa.array([1.0, 2.0]),
    pa.array([1.0, 2.0], pa.float32()),
    pa.array([Decimal(0), Decimal(100)], pa.decimal128(38, 9)),
    pa.array([Decimal("0.5"), Decimal(10**25)], pa.decimal128(30, 2)),
    pa.array(["10", "11"], pa.large_string()),
    pa.array([date(2024, 1, 1), date(2024, 1, 2)]),
    pa.array([one.bytes for one in UUIDS], pa.uuid()),
    pa.array([one.bytes for one in UUIDS], pa.binary(16)),
]
OBJECTS = [
    ["10", "11"],
    [1, "a"],
    [2**70, 1],
    [(0, 1), (0, "a b")],
    [1.0, 2.0],
    UUIDS,
    [Decimal(1), Decimal("2.5")],
]


def column_type(feed):
    return str(id_type(feed.earlier).to_arrow(feed.stored()).type)


@pytest.mark.parametrize("ids", TYPED, ids=lambda ids: str(ids.type))
def test_a_typed_column_comes_back_in_its_type(ids, feed):
    feed(pa.table({"from": ids, "to": ids[::-1]}))
    kind, stored = id_type(feed.earlier), feed.stored()
    assert kind.to_arrow(stored).type == kind.to_arrow(stored[:0]).type == ids.type
    assert set(kind.columns(stored)["node"].to_pylist()) == set(ids.to_pylist())
    assert kind.plain().to_arrow(stored).cast(stored.type) == stored
    assert len(set(kind.to_numpy(stored))) == 2


@pytest.mark.parametrize("ids", OBJECTS, ids=repr)
@pytest.mark.parametrize("make", [lambda ids: pd.DataFrame([ids, ids[::-1]], dtype=object), None])
def test_python_objects_come_back_as_they_were(ids, make, feed):
    feed(make(ids) if make else nx.DiGraph([ids]))
    assert {(type(node), node) for node in feed.nodes()} == {(type(node), node) for node in ids}
    assert set(as_stored(ids).to_pylist()) == set(map(str, feed.stored().to_pylist()))


def test_one_value_in_two_numeric_types_is_one_node(feed):
    ones = [1, 1.0, np.float32(1), np.int8(1), Decimal("1.000")]
    assert feed(pd.DataFrame({"from": pd.Series(ones, dtype=object), "to": 2.0})) == {("1", "2"): 5}


def test_json_tells_text_from_numbers(write, feed):
    feed(write('{"from": "10", "to": "11"}'))
    assert feed.nodes() == ["10", "11"]


def test_the_first_type_lasts_while_ids_fit_and_a_change_is_said_once(write, feed, notices):
    feed(pd.DataFrame({"from": [1], "to": [2]}, dtype="int8"))
    for text, kind, is_said in [
        ("3,4", "int8", False),
        ("3,400", "int64", True),
        ("-3,9223372036854775807", "int64", False),
        ("7,007", "large_string", True),
        ("1,2", "large_string", False),
    ]:
        feed(write(text))
        assert (column_type(feed), "ids=" in notices()) == (kind, is_said)


def test_ids_text_is_fixed_for_the_store(write, feed):
    feed(write("1,2"), ids="text")
    feed(pd.DataFrame({"from": [3], "to": [4]}))
    assert feed.nodes() == ["3", "4"]
    with pytest.raises(InputError, match='ids="text" is fixed'):
        feed(write("1,2"), ids="integer")


@pytest.mark.parametrize("node", ["x", "007", "1.0", str(2**63)])
def test_ids_integer_makes_any_other_id_a_bad_row(node, write, feed):
    feed(pd.DataFrame({"from": ["1"], "to": ["2"]}), ids="integer")
    with pytest.raises(InputError, match=r'line 2: the target .* ids="integer"'):
        feed(write(f"1,2\n2,{node}\n"))
    feed(write(f"1,2\n2,{node}\n"), skip_bad_rows=True)
    assert feed.nodes() == [1, 2]


def test_a_released_store_gives_ids_as_it_holds_them(write, feed, notices):
    feed.earlier = [{"released": True}]
    feed(pd.DataFrame({"from": ["10"], "to": ["11"]}))
    assert feed.nodes() == [10, 11]
    feed(write("7,newcomer"))
    assert (feed.nodes(), notices()) == (["7", "newcomer"], "")


def two_sided():
    made = nx.Graph()
    made.add_node(1, bipartite=1)
    made.add_nodes_from([2, 3], bipartite=0)
    made.add_edge(1, 2)
    return made


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("userId,movieId\n1,1\n2,1\n", {"bipartite": True}),
        ("% bip unweighted\n1 1\n2 1\n", {}),
        (":START_ID(Actor),:END_ID(Film)\n1,1\n2,1\n", {}),
        ("%%MatrixMarket matrix coordinate pattern general\n2 1 2\n1 1\n2 1", {"bipartite": True}),
        ("user,1\n1,1\n2,1\n", {"bipartite": True, "format": "matrix", "header": True}),
    ],
)
def test_two_kinds_of_node_stay_apart(text, options, write, feed):
    for given in (options, {"header": options.get("header")}):
        assert feed(write(text), **given) == {(f"source:{n}", "target:1"): 1 for n in (1, 2)}
    assert feed.nodes() == [(1, "source"), (2, "source"), (1, "target")]
    columns = pa.table(id_type(feed.earlier).columns(feed.stored()))
    assert columns.to_pydict() == {"node": [1, 2, 1], "side": ["source", "source", "target"]}


@pytest.mark.parametrize(
    "save",
    [
        lambda write: two_sided(),
        lambda write: nx.write_gexf(two_sided(), "saved") or "saved",
        lambda write: nx.write_gml(two_sided(), "saved") or "saved",
        lambda write: write('*Vertices 3 2\n1 "2"\n2 "3"\n3 "1"\n*Edges\n3 1\n'),
    ],
)
def test_a_graph_tells_the_side_of_each_node(save, write, feed):
    arcs = {("source:2", "target:1"): 1, ("target:1", "source:2"): 1, ("source:3",): 0}
    assert feed(save(write), bipartite=True) == arcs


def test_the_rows_and_columns_of_a_matrix_may_be_the_sides(feed):
    arcs = feed(sparse.csc_array([[0, 3]]), bipartite=True)
    assert arcs == {("source:0", "target:1"): 3, ("target:0",): 0}


def test_sides_are_suggested_and_never_mixed_with_plain_nodes(write, feed, notices):
    feed(write("userId,movieId\n1,1\n1,2\n"), no_loops=False)
    assert "bipartite=True" in notices()
    with pytest.raises(InputError, match="one kind of node"):
        feed(write("1,2"), bipartite=True)
    with pytest.raises(InputError, match="source=1 target=2"):
        feed(write("% bip\n1 2"))
    assert feed(write("% bip\n1 2"), source=1, target=2) == {("1", "2"): 1}


def test_a_third_kind_of_node_is_refused(write, feed):
    feed(write(":START_ID(Actor),:END_ID(Film)\n1,1\n"))
    with pytest.raises(InputError, match="links Actor to Actor"):
        feed(write(":START_ID(Actor),:END_ID(Actor)\n1,2\n"))


def test_nodes_of_a_bipartite_store_are_named_with_their_side(write, feed):
    feed(write("1,1"), bipartite=True)
    both, table = ["source:1", "target:1"], write("node,side,community\n1,source,0\n1,target,0\n")
    assert as_stored([(1, "source"), "target:1"], feed.earlier).to_pylist() == both
    assert read_nodes(table, feed.earlier).to_pylist() == both
    assert read_labels(table, earlier=feed.earlier)[0].to_pylist() == both
    with pytest.raises(InputError, match="'source:1' or 'target:1'"):
        as_stored([1], feed.earlier)


def test_decimal_objects_leave_room_for_longer_ones(feed):
    for node in (1, 1000):
        feed(pd.DataFrame({"from": [Decimal(node)], "to": [Decimal(2)]}))
    assert column_type(feed) == "decimal128(38, 0)"
