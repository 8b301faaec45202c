"""A table of nodes however it is saved: its layout, its column of ids and its types."""

import io
import json
import re
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import dask.dataframe as dd
import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from store_kit import command

import dircomm

TEAMS = {1: "blue", 2: "red", 3: "red", 4: "blue"}


@pytest.fixture
def network(tmp_path, monkeypatch):
    """Makes a network of these arcs, by default one with the nodes 1 to 4."""
    monkeypatch.chdir(tmp_path)

    def network(arcs="from,to\n2,3\n3,2\n4,1\n1,4\n", **options):
        made = dircomm.Network("net.zarr")
        made.run(saved(arcs, "arcs.txt", options.get("encoding", "utf-8")), **options)
        return made

    return network


def saved(text, name="nodes.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def attributes(network, nodes):
    """Each node's attributes, as an export in JSON Lines gives them."""
    network.export(out := io.BytesIO(), format="jsonl", nodes=nodes)
    rows = [json.loads(line) for line in out.getvalue().splitlines()]
    return {row.pop("node"): row for row in rows if row.pop("community") is not None}


def teams(network, nodes):
    return {node: row["team"] for node, row in attributes(network, nodes).items()}


@pytest.mark.parametrize("key", ["id", "who"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
def test_a_table_gives_the_same_result_however_it_is_resaved(network, key, separator):
    net = network("from,to\nzoé,bob\nbob,zoé\n")
    rows = [[key, "state", "age"], ["bob", "ID", "9"], ["zoé", "Genève", "100"]]
    expected = {"bob": {"state": "ID", "age": 9}, "zoé": {"state": "Genève", "age": 100}}
    titles = ["", "Staff\n", f"Staff{separator * 2}\n", "Staff, 2024\n\n", "# Node list\n"]
    for title in titles:
        text = title + "".join(separator.join(row) + "\n" for row in rows)
        for encoding, line_end in [
            ("utf-8", "\n"),
            ("utf-8-sig", "\r\n"),
            ("utf-16", "\r\n"),
            ("cp1252", "\r"),
        ]:
            file = saved(text.replace("\n", line_end), encoding=encoding)
            assert attributes(net, file) == expected, (title, encoding)


@pytest.mark.parametrize("key", ["id", "film"])
@pytest.mark.parametrize("tags", ["Comedy|Drama", "red; blue", "a\tb", "two words"])
def test_another_separator_may_stand_in_every_cell(network, key, tags):
    file = saved(f"{key},team\n" + "".join(f"{node},{tags}\n" for node in TEAMS))
    assert teams(network(), file) == dict.fromkeys(TEAMS, tags)


def test_a_workbook_may_have_a_title_and_the_arcs_on_another_sheet(network):
    book = openpyxl.Workbook()
    book.active.append(["Source", "Target", "Id"])
    sheet = book.create_sheet()
    for row in [["Staff"], ["Id", "joined", "age"], [1, datetime(2024, 4, 3), 9]]:
        sheet.append(row)
    book.save("both.xlsx")
    found = network().node(1, nodes="both.xlsx")["attributes"]
    assert found == {"joined": datetime(2024, 4, 3), "age": 9}


def test_the_encoding_and_the_separator_of_the_arcs_count_unless_the_table_shows_otherwise(network):
    net = network("from^to\nЯна^Лев\n", encoding="cp1251", delimiter="^")
    expected = {"Яна": "да", "Лев": "нет"}
    assert teams(net, saved("who^team\nЯна^да\nЛев^нет\n", encoding="cp1251")) == expected
    assert teams(net, saved("who,team\nЯна,да\nЛев,нет\n")) == expected
    nodes = saved("who^team\nЯна^да\nЛев^нет\n", encoding="cp1251")
    done = command("run", "arcs.txt", "--encoding", "cp1251", "--delimiter", "^", "--nodes", nodes)
    assert re.search(r"Яна,\d,да", done.stdout)


def test_run_finds_a_node_that_is_listed_twice_before_it_stores_anything(network):
    arcs, nodes = saved("from,to\n1,2\n", "arcs.csv"), saved("id,team\n1,red\n1,blue\n")
    assert "'1' twice" in command("run", arcs, "--nodes", nodes, "--store", "new.zarr").stderr
    assert not Path("new.zarr").exists()


def test_a_wide_table_is_read_whole_across_its_chunks(network, monkeypatch):
    monkeypatch.setattr("dircomm.readers.files.decoding.CHUNK_BYTES", 64)
    rows = {node: {f"c{k}": node * k for k in range(40)} for node in TEAMS}
    file = saved(pd.DataFrame(rows).T.to_csv(index_label="id"))
    assert attributes(network(), file) == rows


def test_no_option_for_reading_arcs_is_advised(network, caplog):
    net = network()
    with pytest.raises(dircomm.InputError, match=r"not valid UTF-8\. If need be, save") as refusal:
        attributes(net, saved("id,team\n1,Москва\n", encoding="cp1251"))
    attributes(net, saved("id,team\n1,Genève\n#2,red\n", encoding="cp1252"))
    assert "read as Windows-1252" in caplog.text
    assert not re.search("encoding=|comments=", f"{refusal.value} {caplog.text}")


BY_INDEX = pd.DataFrame({"team": TEAMS})
SHUFFLED = pd.DataFrame({"user_id": [4, 1, 2, 3], "team": ["blue", "blue", "red", "red"]})


@pytest.mark.parametrize(
    "table",
    [
        '"","user_id","team"\n"1",4,"blue"\n"2",1,"blue"\n"3",2,"red"\n"4",3,"red"\n',
        '"user_id" "team"\n"1" 4 "blue"\n"2" 1 "blue"\n"3" 2 "red"\n"4" 3 "red"\n',
        SHUFFLED.to_csv(),
        SHUFFLED.reset_index(),
        SHUFFLED.set_index("user_id").assign(rank=[2, 1, 4, 3]),
        SHUFFLED.set_index("user_id")["team"],
        SHUFFLED[["team", "user_id"]],
        "floor,team,user\n1,blue,4\n1,blue,1\n2,red,2\n2,red,3\n",
    ],
    ids=range(8),
)
def test_the_ids_are_in_the_column_whose_values_are_nodes(network, table, caplog):
    assert teams(network(), saved(table) if isinstance(table, str) else table) == TEAMS
    assert "nodes=" not in caplog.text


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (BY_INDEX, "taken from the rows' own numbers"),
        ("user,rank,team\n4,1,blue\n1,2,blue\n2,3,red\n3,4,red\n", "'user', though 'rank'"),
        ("id,user_id,team\n1,4,blue\n2,3,red\n3,2,red\n4,1,blue\n", "'id', though 'user_id'"),
        ("id,user,team\n4,1,blue\n5,2,red\n6,3,red\n7,4,blue\n", "'user', though 'id'"),
    ],
    ids=range(4),
)
def test_a_doubt_about_the_column_of_ids_is_told(network, table, doubt, caplog):
    assert teams(network(), saved(table) if isinstance(table, str) else table) == TEAMS
    assert doubt in caplog.text


def test_an_index_counts_however_pandas_keeps_or_saves_it(network):
    net = network()
    counting = pd.DataFrame({"rank": [2, 1, 4, 3], "team": TEAMS.values()})
    counting.index = pd.RangeIndex(1, 5, name="user_id")
    counting.to_parquet("nodes.parquet")
    BY_INDEX.to_json("nodes.json")
    BY_INDEX.to_excel("nodes.xlsx")
    frames = pa.Table.from_pandas(counting), dd.from_pandas(BY_INDEX, 2)
    for nodes in ("nodes.parquet", "nodes.json", "nodes.xlsx", *frames):
        assert teams(net, nodes) == TEAMS


def test_periods_and_mixed_values_of_a_frame_become_text(network):
    months = pd.period_range("2020-01", periods=2, freq="M")
    frame = pd.DataFrame({"id": [1, 2], "month": months, "mixed": [7, "x"]})
    assert attributes(network("from,to\n1,2\n"), frame)[1] == {"month": "2020-01", "mixed": "7"}


def test_row_numbers_do_not_stand_in_for_ids_that_match_nothing(network):
    with pytest.raises(dircomm.InputError, match="None of the ids in nodes=, such as 77,"):
        teams(network(), saved('"","user_id","team"\n"1",77,"blue"\n"2",78,"red"\n'))


def test_a_column_called_id_that_holds_no_node_is_an_attribute(network):
    table = pa.table({"id": ["k1", "k2"], "title": ["ACME", "BOB"]})
    expected = {"ACME": {"id": "k1"}, "BOB": {"id": "k2"}}
    assert attributes(network("from,to\nACME,BOB\n"), table) == expected


def test_a_table_of_one_side_needs_no_column_of_sides(network):
    net = network("from,to\n1,7\n2,7\n2,1\n", bipartite=True)
    film = net.node((7, "target"), nodes=saved("id,title\n7,Seven\n"))
    assert film["attributes"] == {"title": "Seven"}
    with pytest.raises(
        dircomm.InputError, match=r"on both of its sides\. Add a column called side"
    ):
        net.node((7, "target"), nodes=saved("id,title\n7,Seven\n1,One\n"))


TYPED = pa.table(
    {
        "id": [1, 2, 3, 4],
        "age": pa.array([0, 100, 100, 0], pa.int16()),
        "score": [0.5, float("nan"), None, 0.5],
        "staff": [False, True, None, False],
        "code": pa.array(["7", "8", None, "7"], pa.large_string()),
        "paid": [Decimal("1.50"), None, None, None],
        "born": [date(2001, 2, 3), None, None, None],
        "tags": [["a", "b"], [], None, ["a", "b"]],
        "home": [{"town": "Oslo"}, None, None, None],
        "key": pa.array([UUID(int=1).bytes, None, None, None], pa.uuid()),
        "hash": [b"\xff", None, None, None],
    }
)


def test_columns_keep_their_types_wherever_there_are_types(network):
    net = network()
    pq.write_table(TYPED, nodes := "nodes.parquet")
    first = TYPED.drop_columns("id").to_pylist()[0]
    net.export("out.parquet", nodes=nodes)
    exported = pq.read_table("out.parquet").drop_columns(["node", "community"])
    assert exported.schema == pq.read_table(nodes).drop_columns("id").schema
    assert exported.to_pylist()[0] == net.node(1, nodes=nodes)["attributes"] == first
    texts = {"paid": 1.5, "born": "2001-02-03", "key": str(UUID(int=1)), "hash": "ff"}
    assert attributes(net, nodes)[1] == first | texts
    texts |= {"tags": '["a", "b"]', "home": '{"town": "Oslo"}'}
    for out, read in (("out.graphml", nx.read_graphml), ("out.gexf", nx.read_gexf)):
        net.export(out, nodes=nodes)
        found = read(out).nodes["1"]
        assert [repr(found[title]) for title in first] == list(map(repr, (first | texts).values()))
    assert sorted(net.community_table(nodes=nodes)["typical_age"].to_pylist()) == [0, 100]
    assert net.report("out.html", nodes=nodes, label="age")["bytes"]
    assert "age: 0\n" in command("node", "net.zarr", "1", "--nodes", nodes).stdout
    printed = command("node", "net.zarr", "2", "--nodes", nodes, "--json").stdout
    assert json.loads(printed)["attributes"]["score"] is None


RECORDS = [
    {"id": 1, "age": 9, "score": 0.5, "staff": True, "code": "7", "tags": ["a", "b"]},
    {"id": 2, "age": None, "score": 2.0, "staff": False, "code": "8", "tags": []},
]


@pytest.mark.parametrize("form", ["pandas", "polars", "feather", "jsonl", "json"])
def test_frames_and_json_keep_their_types(network, form):
    net = network("from,to\n1,2\n")
    pl.DataFrame(RECORDS).with_columns(pl.col("code").cast(pl.Categorical)).write_ipc("nodes.arrow")
    nodes = {
        "pandas": pd.DataFrame(RECORDS).astype({"age": "Int64", "code": "category"}),
        "polars": pl.DataFrame(RECORDS),
        "feather": "nodes.arrow",
        "jsonl": saved("".join(json.dumps(record) + "\n" for record in RECORDS), "nodes.jsonl"),
        "json": saved(json.dumps(RECORDS), "nodes.json"),
    }[form]
    found = [{"id": one["node"], **one["attributes"]} for one in net.nodes([1, 2], nodes=nodes)]
    assert repr(found) == repr(RECORDS)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["9", "-100"], [9, -100]),
        (["9", "NA"], [9, None]),
        (["1.50", "2.5e-07"], [1.5, 2.5e-07]),
        (["1,50", "2,125"], [1.5, 2.125]),
        (["1.234,5", "n/a"], [1234.5, None]),
        (["1,234.5", "1 000.25"], [1234.5, 1000.25]),
        (["555 123 456", "8"], ["555 123 456", "8"]),
        (["TRUE", "FALSE"], [True, False]),
        (["007", "8"], ["007", "8"]),
        (["1.234", "8"], ["1.234", "8"]),
        (["9" * 20, "8"], ["9" * 20, "8"]),
        (["NA", "SE"], ["NA", "SE"]),
        (["NA", "NA"], ["NA", "NA"]),
    ],
)
def test_cells_of_text_are_numbers_if_all_plainly_are_and_stay_as_typed_in_csv(
    network, cells, values
):
    net, file = network("from,to\n1,2\n"), saved(f"id;team\n1;{cells[0]}\n2;{cells[1]}\n")
    assert repr(list(teams(net, file).values())) == repr(values)
    net.export("out.tsv", nodes=file)
    assert [line.split("\t")[2] for line in Path("out.tsv").read_text().splitlines()[1:]] == cells
