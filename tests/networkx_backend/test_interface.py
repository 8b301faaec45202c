import os
import re
import subprocess
import sys

import networkx as nx
import pytest

PINNED = {
    *("test_karate_club_partition", "test_undirected_selfloops", "test_none_weight_param"),
    "test_directed_partition",
}
"""They pin a partition of the karate club that is not the best, or the order of a list."""


def louvain(graph, **options):
    return nx.community.louvain_communities(graph, backend="dircomm", **options)


def test_networkx_own_tests_pass_but_for_those_that_pin_a_partition(tmp_path):
    modules = [f"networkx.algorithms.community.tests.test_{name}" for name in ("louvain", "leiden")]
    settings = {"NETWORKX_TEST_BACKEND": "dircomm", "NETWORKX_FALLBACK_TO_NX": "True"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs", *modules]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert sorted(re.findall(r"^FAILED \S*::(\w+)", done.stdout, re.M)) == sorted(PINNED)
    assert re.search(r"4 failed, \d+ passed( in|, \d+ warning)", done.stdout), done.stdout


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_the_result_is_as_good_as_networkx_own_by_its_own_measure(kind):
    graph = kind(nx.les_miserables_graph())
    graph.add_weighted_edges_from([("Valjean", "Valjean", 90), ("Myriel", "Myriel", 25)])
    graph.add_node(("alone", 1))
    ours, theirs = louvain(graph, seed=1), nx.community.louvain_communities(graph, seed=1)
    assert nx.community.modularity(graph, ours) >= nx.community.modularity(graph, theirs) - 0.002
    assert {("alone", 1)} in ours


def test_an_undirected_loop_has_two_ends():
    graph = nx.Graph([(0, 1, {"weight": 3}), (0, 0, {"weight": 2}), (1, 1, {"weight": 2})])
    assert louvain(graph) == nx.community.louvain_communities(graph) == [{0}, {1}]


def test_a_high_threshold_stops_at_an_earlier_level():
    graph = nx.ring_of_cliques(40, 3)
    levels = list(nx.community.louvain_partitions(graph, seed=0, backend="dircomm"))
    assert louvain(nx.Graph(graph), seed=0, threshold=0.9) == levels[0] != levels[-1]


@pytest.mark.parametrize("options", [{"weight": "debt"}, {"resolution": -1}, {"weight": 3}])
def test_what_it_cannot_honour_is_declined(options):
    with pytest.raises(NotImplementedError):
        louvain(nx.Graph([(0, 1, {"debt": -1}), (1, 2, {"debt": 4})]), **options)


def test_importing_networkx_loads_nothing_heavy():
    code = "import sys, networkx; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "dircomm.networkx_backend" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pyarrow", "dircomm.network"}
