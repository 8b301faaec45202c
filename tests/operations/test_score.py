import networkx as nx
import numpy as np
import pytest
from dask_kit import start_cluster
from dense_measures import dense_linkrank
from distributed import Client
from scipy import sparse
from sklearn import metrics
from small_towns import NORTH, SOUTH, TOWNS, arc_table, detected, digraph, ring_of_triangles

import dircomm


def assert_scores(scores, arcs, communities):
    graph = digraph(arcs)
    labels = [next(k for k, c in enumerate(communities) if node in c) for node in graph]
    assert scores["modularity"] == pytest.approx(nx.community.modularity(graph, communities))
    assert scores["linkrank"] == pytest.approx(
        dense_linkrank(nx.to_scipy_sparse_array(graph), labels), abs=1e-9
    )


def test_every_level_is_scored_by_the_definitions(tmp_path):
    network = detected(tmp_path, ring_of_triangles())
    part = network.partition()
    assert len(part.levels) > 1
    for level in range(len(part.levels)):
        assert_scores(network.score(level=level), ring_of_triangles(), part.communities(level))
    assert network.score()["modularity"] == pytest.approx(part.modularity, abs=1e-12)


def test_a_truth_of_some_nodes_is_compared_on_those(tmp_path, caplog):
    truth = {"ann": "x", "bob": "x", "cat": "y", "eve": "y", "fay": "y", "stranger": "z"}
    scores = detected(tmp_path).score(truth)
    pair = list("xxyyy"), [0, 0, 0, 1, 1]
    assert scores["truth_nodes"] == 5
    assert scores["ari"] == pytest.approx(metrics.adjusted_rand_score(*pair))
    assert scores["homogeneity"] == pytest.approx(metrics.homogeneity_score(*pair))
    assert scores["purity"] == 0.8
    assert "covers 5 of the 7 nodes" in caplog.text


def test_a_partition_from_a_file_needs_no_saved_one(tmp_path, caplog):
    network = dircomm.Network(tmp_path / "store")
    network.ingest(arc_table(TOWNS))
    (tmp_path / "own.csv").write_text("node,community\nann,a\nbob,a\neve,a\nfay,b\ngus,b\n")
    scores = network.score(partition=tmp_path / "own.csv")
    assert_scores(scores, TOWNS, [{"ann", "bob", "eve"}, {"fay", "gus"}, {"cat"}, {"dan"}])
    assert (scores["communities"], scores["unassigned"]) == (2, 2)
    assert "leaves out 2 nodes" in caplog.text


def test_a_partition_that_is_behind_is_scored_on_the_newest_graph(tmp_path, caplog):
    network, later = detected(tmp_path), [("hal", "ann", 2.0), ("hal", "ida", 1.0)]
    network.ingest(arc_table(later))
    scores = network.score()
    assert_scores(scores, TOWNS + later, [set(NORTH), set(SOUTH), {"hal"}, {"ida"}])
    assert (scores["version"], scores["partition_version"], scores["unassigned"]) == (2, 1, 2)
    assert "1 batch behind" in caplog.text


def test_removed_arcs_do_not_count(tmp_path):
    network = detected(tmp_path)
    part = network.update(arc_table(TOWNS[-2:]), remove=True)
    assert_scores(network.score(), TOWNS[:-2], part.communities())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 7}, "no level 7"),
        ({"level": 0, "partition": {"ann": 1}}, "level="),
        ({"truth": {"nobody": 1}}, "None of the nodes in truth="),
        ({"name": "other"}, "no partition named"),
        ({"memory": "50MB"}, "Use memory="),
    ],
)
def test_what_cannot_be_scored_is_refused(tmp_path, options, message):
    with pytest.raises(dircomm.DircommError, match=message):
        detected(tmp_path).score(**options)


def test_budget_workers_and_cluster_do_not_change_a_digit(tmp_path):
    ends = np.random.default_rng(0).integers(3000, size=(2, 400_000))
    network = dircomm.Network(tmp_path / "store")
    network.ingest(sparse.csr_array((ends[0] % 7 + 0.1, ends)))
    network.detect("lpa", fixed={node: node % 40 for node in range(3000)})

    def results(**resources):
        table = network.community_table(tmp_path / "flows.gexf", **resources)
        return network.score(**resources), table, (tmp_path / "flows.gexf").read_bytes()

    expected = results(workers=1)
    assert len(expected[1]) > 1
    assert results(workers=2) == expected
    least = network.info()["memory"]["least"]
    assert network.score(memory=least) == expected[0]
    with start_cluster(2, processes=False) as cluster, Client(cluster) as client:
        assert results(scheduler=client) == expected
