import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from dircomm.errors import InputError
from dircomm.readers import ReadOptions, as_matrix

DENSE = np.array([[3.0, 1, 0], [2, 0, 0], [0, 0, 0]])


def dense(value, **options):
    matrix, nodes = as_matrix(value, ReadOptions(**options))
    assert isinstance(matrix, sparse.csr_array)
    assert matrix.has_canonical_format
    assert matrix.data.all()
    return matrix.toarray().tolist(), nodes


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.uint8])
@pytest.mark.parametrize(
    "form", [np.array, sparse.csr_matrix, sparse.csc_array, sparse.coo_array, sparse.lil_array]
)
def test_every_kind_of_matrix_runs_from_row_to_column(form, dtype, graph):
    matrix = form(DENSE.astype(dtype))
    assert dense(matrix) == (DENSE.tolist(), None)
    assert graph(matrix) == {("0", "0"): 3, ("0", "1"): 1, ("1", "0"): 2, ("2",): 0}


def test_a_clean_matrix_is_not_copied():
    given = sparse.csr_array(DENSE)
    matrix, _ = as_matrix(given, ReadOptions())
    assert np.shares_memory(matrix.data, given.data)
    assert np.shares_memory(matrix.indices, given.indices)


def test_repeats_add_up_and_zeros_go_without_touching_the_users_matrix():
    data, indices = np.array([200, 0, 200], np.uint8), np.array([1, 0, 1])
    given = sparse.csr_array((data.copy(), indices.copy(), [0, 3, 3]), shape=(2, 2))
    assert dense(given)[0] == [[0, 400], [0, 0]]
    assert (given.data.tolist(), given.indices.tolist()) == (data.tolist(), indices.tolist())


def test_options_apply_to_a_matrix_and_leave_it_alone(graph):
    given = sparse.csr_array(DENSE)
    assert dense(given, no_weight=True)[0] == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert dense(given, undirected=True)[0] == [[3, 3, 0], [3, 0, 0], [0, 0, 0]]
    assert graph(given, undirected=True)["0", "1"] == 3
    assert (given.toarray() == DENSE).all()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (sparse.csr_array([[0, -1], [0, 0]]), "weight -1 in row 0, column 1"),
        (sparse.csr_array([[0, 0], [np.nan, 0]]), "weight nan in row 1, column 0"),
        (sparse.csr_array([[np.inf]]), "weight inf"),
        (sparse.csr_array(([1], [5], [0, 1, 1]), shape=(2, 2)), "malformed"),
        (np.ones((3, 2)), "square"),
        (np.ones((2, 2), complex), "real numbers"),
        (nx.DiGraph([(1, 2, {"weight": "heavy"})]), "from 1 to 2 has the weight 'heavy'"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), "Two vertices"),
    ],
)
def test_a_bad_graph_is_refused(given, expected):
    with pytest.raises(InputError, match=expected):
        as_matrix(given, ReadOptions())


def test_networkx_keeps_its_node_objects_and_sums_parallel_arcs(graph):
    made = nx.MultiDiGraph([("z", (0, 1), {"weight": 2, "km": 5}), ("z", (0, 1), {})])
    made.add_node(7)
    assert dense(made) == ([[0, 3, 0], [0, 0, 0], [0, 0, 0]], ["z", (0, 1), 7])
    assert dense(made, weight="km")[0][0][1] == 6
    assert graph(made) == {("z", "(0, 1)"): 3, ("7",): 0}


@pytest.mark.parametrize("made", [nx.Graph([(0, 1), (1, 1)]), igraph.Graph([(0, 1), (1, 1)])])
@pytest.mark.parametrize("undirected", [False, True])
def test_an_undirected_edge_is_two_arcs_and_a_loop_is_one(made, undirected, graph):
    assert dense(made, undirected=undirected)[0] == [[0, 1], [1, 1]]
    assert graph(made, undirected=undirected) == {("0", "1"): 1, ("1", "0"): 1, ("1", "1"): 1}


def test_igraph_gives_its_names_and_weights():
    made = igraph.Graph.TupleList([("b", "a", 2.5)], directed=True, weights=True)
    assert dense(made) == ([[0, 2.5], [0, 0]], ["b", "a"])


def test_nodes_that_are_the_same_as_text_cannot_be_stored(refusal):
    assert "two nodes have the id '1'" in refusal(nx.DiGraph([(1, "1")]))


@pytest.mark.parametrize("empty", [nx.DiGraph(), igraph.Graph(), sparse.csr_array((0, 0))])
def test_an_empty_graph_is_an_empty_matrix(empty, graph):
    assert dense(empty)[0] == []
    assert graph(empty) == {}


def test_other_inputs_are_not_matrices():
    assert as_matrix("arcs.csv", ReadOptions()) is None
