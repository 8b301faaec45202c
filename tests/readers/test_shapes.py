"""Inputs that hold more than arcs, or hold them in another shape."""

import zipfile

import networkx as nx
import pandas as pd
import polars as pl
import pytest

RING = {("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1}
NUMBERED = {("10", "11"): 1, ("11", "12"): 1, ("12", "10"): 1}
WEIGHTED = {("a", "b"): 1, ("b", "c"): 2.5, ("c", "a"): 3}


def ring(header, row):
    return "\n".join([header, *(row.format(*arc, n=n) for n, arc in enumerate(RING, 1))]) + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("node1,node2,road,surface", "{0},{1},,gravel"),
        ("Vertex 1,Vertex 2,Color,Relationship", "{0},{1},red,Reply"),
        ("Gene_B,Gene_A,note,why", "{1},{0},x,y"),
        ("#node1\tnode2\tnode1_string_id\tnode2_string_id\tscore", "{0}\t{1}\tx\ty\t0.7"),
        ("~id,~start_node_id,~end_node_id,~relationship_type", "{n},{0},{1},KNOWS"),
        ("start_time,end_time,start_station_id,end_station_id", "1,2,{0},{1}"),
        ("from,to,start,end", "{0},{1},1,2"),
        ("subject,predicate,object", "{0},likes,{1}"),
        ("head\trelation\ttail", "{0}\tr{n}\t{1}"),
        ("", "{0}\t/film/r{n}\t{1}"),
        ("", "{0} follows {1}"),
        ('"V1" "V2"', '"{n}" "{0}" "{1}"'),
        ('"mentor" "pupil"', '"r{n}" "{0}" "{1}"'),
        ("from to", "{n} {0} {1}"),
        ('"","mentor","pupil"', '"{n}","{0}","{1}"'),
        ('"","V1","V2"', '"{n}","{0}","{1}"'),
        ("column_0,column_1", "{0},{1}"),
        ("_c0,_c1", "{0},{1}"),
        ("0,1", "{0},{1}"),
    ],
)
def test_the_ends_are_found_among_other_columns(header, row, write, graph):
    assert graph(write(ring(header, row))) == RING


@pytest.mark.parametrize(
    "text",
    [
        "v1,v2\nv3,v4\n",
        "user1,user2\nuser3,user4\n",
        "user_a,user_b\nuser_c,user_d\n",
        "node1,node2",
    ],
)
def test_numbered_ids_are_no_header(text, write, graph):
    assert len(graph(write(text))) == len(text.split())


def test_under_generated_names_the_third_column_is_the_weight(write, graph):
    frame = pl.DataFrame([(*arc, float(w)) for arc, w in WEIGHTED.items()], orient="row")
    assert graph(frame) == graph(write(frame.write_csv())) == WEIGHTED
    assert graph("arcs.txt", source="column_1", no_weight=True)["b", "a"] == 1


def test_a_weight_without_a_title_is_not_taken_for_row_names(write, refusal):
    assert "3 columns" in refusal(write("from to\n1 2 5\n2 3 7\n"))


def test_a_second_column_that_may_be_a_relation_gets_a_notice(write, graph, notices):
    graph(write("ann likes tea\nbob likes jam\ncy hates ham\n"))
    assert "target=3" in notices()


@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        ("a.csv", "Id,Label\n10,Ash\n13,Birch\n"),
        ("z.csv", "name,personId:ID,:LABEL\nAsh,10,Person\nBirch,13,Person\n"),
        ("my_nodes.csv", "id,age\n10,12\n13,11\n"),
        ("vertices.txt", "10\n13\n"),
        ("nodes.txt", "id\n10\n13\n"),
    ],
)
def test_a_table_of_nodes_beside_the_arcs_declares_nodes(name, nodes, write, graph, notices):
    write("Source,Target\n10,11\n11,12\n12,10\n", "in/edges.csv")
    write(nodes, f"in/{name}")
    assert graph("in") == graph("in", source="Source", target="Target") == NUMBERED | {("13",): 0}
    assert "list of nodes" in notices()


def test_a_table_that_may_list_nodes_is_refused_only_beside_plain_arcs(write, graph, refusal):
    people = write("id,boss\n10,11\n11,12\n12,10\n", "people.csv")
    assert graph(people) == NUMBERED
    assert "'nodes' in its name" in refusal([people, write("from,to\n1,2\n")])


@pytest.mark.parametrize("name", ["header.csv", "z_header.csv", "0.csv"])
def test_a_header_in_a_file_of_its_own_heads_the_parts(name, write, graph, notices):
    files = {"part1.csv": "b,1,a\nc,2.5,b\n", "part2.csv": "a,3,c\n", name: "to,weight,from\n"}
    with zipfile.ZipFile("in.zip", "w") as archive:
        for file, text in files.items():
            archive.write(write(text, f"in/{file}"))
    assert graph("in") == graph("in.zip") == WEIGHTED
    assert "header=True" not in notices()


def test_each_part_takes_the_header_that_is_named_like_it(write, graph):
    write(":ID,name\n", "in/people_header.csv")
    write(":END_ID,:START_ID\n", "in/knows_header.csv")
    write("a,Ash\nd,Birch\n", "in/people_part1.csv")
    write("b,a\nc,b\na,c\n", "in/knows_part1.csv")
    assert graph("in") == RING | {("d",): 0}


@pytest.mark.parametrize("titles", [["source", "target"], ["mentor", "pupil"]])
@pytest.mark.parametrize(
    "shape",
    [
        lambda rows, ends: rows.set_index(ends),
        lambda rows, ends: rows.set_index(ends[0]),
        lambda rows, ends: rows.groupby(ends).weight.sum(),
        lambda rows, ends: rows.set_index(ends).weight.rename(None).rename_axis([None, None]),
        lambda rows, ends: rows.rename_axis("row"),
        lambda rows, ends: pd.concat([rows[:1], rows[1:]], keys=["may", "june"]),
        lambda rows, ends: rows.set_index(ends).to_parquet("saved") or "saved",
        lambda rows, ends: rows[::-1].iloc[[0, 2, 1]].to_parquet("saved") or "saved",
    ],
)
def test_ends_may_be_in_the_index_of_a_frame(shape, titles, graph):
    rows = pd.DataFrame([(*arc, w) for arc, w in WEIGHTED.items()], columns=[*titles, "weight"])
    assert graph(shape(rows, titles)) == WEIGHTED


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame,
        lambda frame: frame.where(frame > 0),
        lambda frame: frame[["c", "d", "a", "b"]],
        lambda frame: pl.from_pandas(frame.reset_index()),
        lambda frame: frame.to_csv("saved") or "saved",
        lambda frame: frame.where(frame > 0).to_csv("saved", sep=";", decimal=",") or "saved",
        lambda frame: frame.to_csv("saved", index_label="from/to") or "saved",
        lambda frame: frame.to_csv("saved", sep=" ", index_label=False) or "saved",
        lambda frame: frame.to_parquet("saved") or "saved",
        lambda frame: frame.to_excel("saved.xlsx") or "saved.xlsx",
    ],
)
def test_a_matrix_with_names_runs_from_row_to_column(save, graph):
    made = nx.DiGraph([(*arc, {"weight": w}) for arc, w in WEIGHTED.items()])
    made.add_node("d")
    given = save(nx.to_pandas_adjacency(made))
    assert graph(given) == WEIGHTED | {("d",): 0}
    assert graph(given, no_weight=True) == RING | {("d",): 0}


def test_a_matrix_without_names_is_read_on_request(write, graph):
    assert graph(write("0 2\n0.5 0\n"), format="matrix") == {("0", "1"): 2, ("1", "0"): 0.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",a,b\na,0,1\nb,-1,0\n", "line 3: weight -1 is negative"),
        ("0,1,0\n1,0,0\n", "differ at '2'"),
        (",a,a\na,0,1\na,1,0\n", "one name"),
    ],
)
def test_a_broken_matrix_is_refused(text, expected, write, refusal):
    assert expected in refusal(write(text), format="matrix")


@pytest.mark.parametrize("by", [["day"], ["src"], ["day", "dst"]])
def test_a_partitioned_folder_gives_the_columns_in_its_names(by, feed):
    frame = pd.DataFrame({"src": ["a b", "x/y"], "dst": [2, 3], "day": [1, 2]})
    frame.to_parquet("edges", partition_cols=by)
    assert feed("edges") == feed("edges", time="day") == {("a b", "2"): 1, ("x/y", "3"): 1}
    assert feed.times() == [10**6, 2 * 10**6]


def test_a_table_of_nodes_by_itself_is_no_list_of_arcs(write, graph):
    assert graph(write("Id,Label,Group\n1,Ash,x\n")) == {("1",): 0}
    assert graph("arcs.txt", source="Label", target="Group") == {("Ash", "x"): 1}


def test_a_last_row_of_numbered_ids_is_no_header(write, graph):
    assert ("user2", "user1") in graph(write("ann,bob\nuser2,user1\n"))


def test_a_matrix_whose_rows_and_columns_differ_is_read_on_request(graph, refusal, notices):
    counts = pd.crosstab(pd.Series(list("aab"), name="s"), pd.Series(list("bbc"), name="t"))
    assert 'format="matrix"' in refusal(counts)
    assert graph(counts, format="matrix") == {("a", "b"): 2, ("b", "c"): 1}
    assert "bipartite=True" in notices()


def test_a_few_shuffled_arcs_are_no_matrix(graph):
    assert graph(pd.DataFrame([[1, 2], [2, 3]])[::-1].iloc[[0, 1]]).keys() == {
        ("1", "2"),
        ("2", "3"),
    }
