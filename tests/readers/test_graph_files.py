"""Matrix Market, Pajek, GML and GraphML."""

import igraph
import networkx as nx
import pytest
import scipy.io
import scipy.sparse

ARCS = {("Zoë & co", "b"): 1.5, ("b", "c"): 2, ("c", "c"): 3, ("alone",): 0}
BACK = {("b", "Zoë & co"): 1.5, ("c", "b"): 2}
MTX = "%%MatrixMarket matrix coordinate "


def sample(kind):
    made = kind()
    made.add_weighted_edges_from((*arc, weight) for arc, weight in ARCS.items() if weight)
    made.add_node("alone")
    return made


def graphml(body, keys="", start=""):
    nodes = '<node id="a"/><node id="b"/>'
    return (
        f'{start}<graphml>{keys}<graph edgedefault="directed">\n{nodes}\n{body}</graph></graphml>'
    )


@pytest.mark.parametrize("save", [nx.write_gml, nx.write_graphml, nx.write_pajek])
def test_what_networkx_saves_is_read_back(save, graph):
    save(sample(nx.DiGraph), "directed")
    save(sample(nx.Graph), "undirected")
    assert graph("directed") == ARCS
    assert graph("undirected") == graph("undirected", undirected=True) == ARCS | BACK
    assert graph("directed", no_weight=True) == {arc: bool(w) for arc, w in ARCS.items()}


@pytest.mark.parametrize("form", ["gml", "graphml", "pajek"])
def test_what_igraph_saves_is_read_back_with_its_names(form, graph):
    made = igraph.Graph(3, [(0, 1)], directed=True, edge_attrs={"weight": [2.5]})
    made.vs["name"] = ["a", "b", "c"]
    made.write("saved", form)
    assert graph("saved") == {("a", "b"): 2.5, ("c",): 0}


def test_what_scipy_saves_is_read_back_with_rows_from_one(graph):
    matrix = scipy.sparse.coo_array([[4, 2.5, 0], [2.5, 0, 0], [0, 0, 0]])
    for symmetry in ("general", "symmetric"):
        scipy.io.mmwrite("saved.mtx", matrix, symmetry=symmetry)
        assert graph("saved.mtx") == {("1", "1"): 4, ("1", "2"): 2.5, ("2", "1"): 2.5, ("3",): 0}


def test_pajek_mixes_arcs_edges_lists_and_matrices(write, graph):
    text = (
        "% note\n*Network demo\n*Vertices 3\n*Arcs\n1 2 5 c Blue\n1 3 c Red\n*Edges\n2 3\n"
        "*Arcslist\n3 1 3\n*Matrix\n7 0 0\n0 0 0\n0 0 0\n*Partition p\n*Vertices 3\n1\n1\n2\n"
    )
    ones = dict.fromkeys([("1", "3"), ("2", "3"), ("3", "2"), ("3", "1"), ("3", "3")], 1)
    assert graph(write(text)) == ones | {("1", "2"): 5, ("1", "1"): 7}


def test_the_matrix_of_a_two_mode_pajek_file_holds_edges_between_the_modes(write, graph):
    file = write("*Vertices 3 1\n*Matrix\n0 2.5\n")
    assert graph(file) == {("1", "3"): 2.5, ("3", "1"): 2.5, ("2",): 0}


@pytest.mark.parametrize(
    "text",
    [
        '*Vertices 2\n1 "same"\n2 "same"\n*Arcs\n1 2',
        'graph [ directed 1 node [ id 1 label "same" ] node [ id 2 label "same" ]\n'
        '# note\ncomment "two\n] lines" edge [ source 1 target 2 graphics [ value 9 ] ] ]',
    ],
)
def test_labels_that_repeat_do_not_merge_nodes(text, write, graph):
    assert graph(write(text)) == {("1", "2"): 1}


def test_graphml_honours_defaults_directions_and_the_chosen_attribute(write, graph, refusal):
    keys = (
        '<key id="w" for="edge" attr.name="weight"><default>4</default></key>'
        '<key id="k" for="edge" attr.name="km"/>'
    )
    body = (
        '<edge source="a" target="b" directed="false"><data key="k">9</data></edge>'
        '<edge source="a" target="b"><data key="w">2</data></edge>'
    )
    file = write(graphml(body, keys))
    assert graph(file) == {("a", "b"): 6, ("b", "a"): 4}
    assert graph(file, weight="km") == {("a", "b"): 10, ("b", "a"): 9}
    assert "'weight', 'km'" in refusal(file, weight="miles")


def test_graphml_follows_its_declared_encoding(write, graph):
    text = graphml('<node id="Москва"/>', start='<?xml version="1.0" encoding="windows-1251"?>')
    assert ("Москва",) in graph(write(text.encode("cp1251")))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MTX + "real general\n2 2 2\n1 2 1\n", "announces 2 entries"),
        (MTX + "real general\n2 2 1\n1 3 1\n", "line 3: '3' is not a row or column number"),
        (MTX + "real general\n2 2 1\n1 2 -1\n", "line 3: weight -1 is negative"),
        (MTX + "real general\n2 3 0\n", "square"),
        (MTX + "complex hermitian\n2 2 0\n", "not a graph's matrix"),
        (MTX + "pattern general\n9000000000 9000000000 0\n", "above the limit"),
        ("*Vertices 9000000000\n", "above the limit"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is not the number of one of the 2 vertices"),
        ("*Vertices 2\n*Arcs\n1 2 x\n", "line 3: weight 'x'"),
        ("*Vertices 2\n*Multilayer\n1 1 1 2\n", "line 3: the section '*multilayer' is unknown"),
        ("*Arcs\n1 2\n", "line 2: expected *Vertices"),
        ("*Vertices 2\n*Vertices 2\n", "second network"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: the edge names node '2'"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: each node needs an id of its own"),
        ("graph [\nnode [ id 1 ]", "never closed"),
        ("graph [ " + "a [ " * 100, "deeper than the limit"),
        (graphml('<edge source="a"/>'), "line 3: the target is missing"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("<a>" * 100), "deeper than the limit"),
        (graphml("")[:-5], "malformed"),
        (graphml("", start='<!DOCTYPE graphml [<!ENTITY e "x">]>'), "not expanded"),
        ('<?xml version="1.0"?><svg/>', "'svg'"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_broken_file_is_refused_with_its_cause(text, expected, write, refusal):
    assert expected in refusal(write(text))
