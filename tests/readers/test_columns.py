import pytest


@pytest.mark.parametrize(
    "text",
    [
        "WEIGHT,Target,SOURCE\n3,b,a",
        "to,from,w\nb,a,3",
        "dst,src,value\nb,a,3",
        "ToNodeId,FromNodeId,Weight (kg)\nb,a,3",
        "target_id,source_id,source_name,target_name,edge_weight\nb,a,x,y,3",
        "date,to_account,from_account,weight\n2026-01-01,b,a,3",
        ",target,source,weight\n0,b,a,3",
        "Source,Target,Type,Id,Label,Weight\na,b,Directed,0,,3",
        ":END_ID(Person),weight:float,:START_ID(Person),:TYPE\nb,3,a,KNOWS",
        "~id,~from,~to,~label,weight:Double\ne1,a,b,knows,3",
        "id,mentor,pupil,weight\n1,a,b,3",
        "a,b,3,1600000000",
    ],
)
def test_columns_are_found_under_their_usual_names(text, write, graph):
    assert graph(write(text)) == {("a", "b"): 3}


@pytest.mark.parametrize(
    "options",
    [
        {"source": "Q", "target": "p", "weight": "sum"},
        {"source": 3, "target": 2, "weight": 4},
        {"source": "3", "target": "2", "weight": "4"},
    ],
)
def test_columns_go_by_name_or_by_number(options, write, graph):
    assert graph(write("r,p,q,sum\nx,b,a,3\n"), **options) == {("a", "b"): 3}


def test_the_index_that_pandas_saves_is_not_the_source(write, graph):
    assert graph(write(",0,1\n0,a,b\n")) == {("a", "b"): 1}


def test_naming_the_target_as_the_source_turns_the_arcs_round(write, graph):
    assert graph(write("from,to\na,b\n"), source="to") == {("b", "a"): 1}


@pytest.mark.parametrize(
    "time",
    ["1082040961", "1289241911.7", "1600000000000", "2026-01-31", "31.01.2026", "20260131", "1999"],
)  # fmt: skip
def test_times_are_never_weights(time, write, graph):
    assert graph(write(f"1,2,{time}\n" * 3)) == {("1", "2"): 3}


def test_an_unknown_column_of_numbers_is_offered_and_not_used(write, graph, caplog):
    assert graph(write("from,to,amount\na,b,30\n", "pay.csv")) == {("a", "b"): 1}
    assert caplog.messages == [
        "Reading pay.csv: comma-separated text with a header; 'from' -> 'to', "
        "no weights (weight=3 would use 'amount')."
    ]


def test_gephis_type_makes_single_rows_undirected(write, graph):
    file = write("Source,Target,Type\na,b,Undirected\nb,c,Directed\nc,c,undirected\n")
    assert graph(file) == {("a", "b"): 1, ("b", "a"): 1, ("b", "c"): 1, ("c", "c"): 1}
    assert graph(file, undirected=True) == graph(file) | {("c", "b"): 1}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("from,to\na,b", {"weight": "sum"}, "The columns are 'from', 'to'."),
        ("1 2", {"source": 0}, "a number from 1"),
        ("1 2", {"source": 1, "target": 1}, "must be different"),
        ("src_ip,dst_ip,src_port,dst_port\na,b,1,2", {}, "source="),
        ("target,weight,owner\na,1,b", {}, "source="),
        ("from,to,weight,Weight\na,b,1,2", {}, "weight="),
        ("0 1 1\n1 0 0\n0 1 0", {}, "adjacency matrix"),
        (",0,1,2\n0,0,1,2\n1,1,0,0\n2,0,3,0", {}, 'format="matrix"'),
        ("1 likes 2\n2 knows 3\n3 likes 1", {}, "target="),
        ("1 2 3 4 5 6", {}, "source="),
        ("1 2", {"weight": 3, "no_weight": True}, "contradict"),
    ],
)
def test_doubt_about_columns_is_refused(text, options, expected, write, refusal):
    assert expected in refusal(write(text), **options)
