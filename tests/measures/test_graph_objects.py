import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dense_measures import dense_linkrank, random_matrix
from scipy import sparse

import dircomm
from dircomm.measures import linkrank, modularity

LABELS = np.random.default_rng(0).integers(5, size=60)
SETS = [set(np.flatnonzero(label == LABELS).tolist()) for label in range(5)]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("resolution", [0, 1, 2.5])
def test_modularity_is_that_of_networkx(weighted, resolution):
    matrix = random_matrix(1, weighted=weighted)
    expected = nx.community.modularity(nx.DiGraph(matrix), SETS, resolution=resolution)
    assert modularity(matrix, LABELS, resolution) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("weight", ["weight", None])
def test_an_undirected_graph_has_its_usual_modularity(weight):
    club = nx.karate_club_graph()
    halves = [set(range(17)), set(range(17, 34))]
    expected = nx.community.modularity(club, halves, weight=weight)
    assert modularity(club, halves, weight=weight) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_linkrank_follows_the_dense_definition(seed, weighted):
    matrix = random_matrix(seed, weighted=weighted)
    assert linkrank(matrix, LABELS) == pytest.approx(dense_linkrank(matrix, LABELS), abs=1e-9)


def test_linkrank_is_exact_where_the_surfer_mixes_slowly():
    matrix, labels = nx.to_scipy_sparse_array(nx.DiGraph(["ab", "ba", "ca"])), [0, 1, 0]
    assert linkrank(matrix, labels) == pytest.approx(dense_linkrank(matrix, labels), abs=1e-9)


@pytest.mark.parametrize("measure", [modularity, linkrank])
def test_every_form_of_graph_and_labels_gives_one_answer(measure):
    matrix = random_matrix(2)
    named = nx.relabel_nodes(nx.DiGraph(matrix), "n{}".format)
    part = dircomm.detect(named)
    by_name = dict(reversed(list(zip(part.nodes, part.labels, strict=True))))
    expected = pytest.approx(measure(matrix, part.labels), abs=1e-12)
    for labels in (part, by_name, pd.Series(by_name), part.communities(), map(str, part.labels)):
        assert measure(named, labels) == expected
    graph = igraph.Graph.from_networkx(named)
    assert measure(graph, igraph.VertexClustering(graph, part.labels.tolist())) == expected
    assert modularity(named, part) == pytest.approx(part.modularity, abs=1e-12)


@pytest.mark.parametrize("measure", [modularity, linkrank])
def test_a_graph_with_no_arcs_scores_zero(measure):
    assert measure(sparse.csr_array((3, 3)), [0, 0, 1]) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 1], "3 nodes, but there are 2 labels"),
        ({"a": 0, "b": 0}, "Node 'c' has no community"),
        ([{"a", "b"}, {"b", "c"}], "Node 'b' is listed twice"),
        ("labels.csv", "not an object of type str"),
    ],
)
def test_labels_that_are_no_partition_are_refused(labels, message):
    with pytest.raises(dircomm.InputError, match=message):
        modularity(nx.DiGraph(["ab", "bc"]), labels)


def test_a_file_and_a_bad_resolution_are_refused():
    with pytest.raises(dircomm.InputError, match=r"Network\.score"):
        modularity("arcs.csv", [0])
    with pytest.raises(dircomm.InputError, match="resolution"):
        modularity(random_matrix(0), LABELS, "auto")
