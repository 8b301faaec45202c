import inspect
import os
import random
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from dircomm.networkx_backend import interface

PINNED = {
    *("test_karate_club_partition", "test_undirected_selfloops", "test_none_weight_param"),
    "test_directed_partition",
}
"""They pin a partition that is not the only best one, or the order of a list."""

HAS_METRIC = "metric" in inspect.signature(nx.community.leiden_communities).parameters
MODULARITY = {"metric": "modularity"} if HAS_METRIC else {}
needs_metric = pytest.mark.skipif(not HAS_METRIC, reason="networkx has `metric` from version 3.7")
if HAS_METRIC:
    PINNED |= {"test_petersen", "test_directed_weights_matter"}  # these came with version 3.7
FUNCTIONS = ["louvain_communities", "louvain_partitions", "leiden_communities", "leiden_partitions"]
CLUB = nx.Graph(nx.karate_club_graph().edges)
CLUB.__networkx_cache__ = None  # or networkx warns whenever it is used again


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
    assert re.search(rf"{len(PINNED)} failed, \d+ passed( in|, \d+ warning)", done.stdout), (
        done.stdout
    )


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


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_have_networkx_order_and_defaults(name):
    theirs = inspect.signature(getattr(nx.community, name)).parameters
    ours = inspect.signature(getattr(interface, name)).parameters
    by_position = [key for key, one in theirs.items() if one.kind == one.POSITIONAL_OR_KEYWORD]
    assert list(ours)[: len(by_position)] == by_position
    assert [key for key in ours.keys() & theirs if ours[key].default != theirs[key].default] == []


def test_leiden_finds_the_four_clubs():
    found = nx.community.leiden_communities(CLUB, seed=1, backend="dircomm", **MODULARITY)
    levels = nx.community.leiden_partitions(CLUB, seed=1, backend="dircomm", **MODULARITY)
    assert len(found) == 4
    assert list(levels)[-1] == found


@pytest.mark.parametrize("name", FUNCTIONS[2:])
@pytest.mark.parametrize("option", [{"metric": "cpm"}, {"metric": None}, {"theta": 5}])
def test_another_metric_or_theta_is_declined_by_name(name, option):
    options = {"metric": "modularity", "theta": 0.01} | option
    with pytest.raises(NotImplementedError, match=f"{next(iter(option))}="):
        getattr(interface, name)(interface.convert_from_nx(CLUB), **options)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_unknown_argument_is_declined(name):
    function, club = getattr(interface, name), interface.convert_from_nx(CLUB)
    with pytest.raises(NotImplementedError, match="novelty=3"):
        function(club, novelty=3)
    with pytest.raises(NotImplementedError, match="does not know"):
        function(club, *[None] * 6)


@needs_metric
@pytest.mark.parametrize("graph", [CLUB, interface.convert_from_nx(CLUB)])
def test_the_default_metric_is_declined(graph):
    with pytest.raises(NotImplementedError):
        nx.community.leiden_communities(graph, backend="dircomm")


@needs_metric
def test_networkx_answers_what_a_preferred_backend_declines():
    expected = nx.community.leiden_communities(CLUB, seed=1)
    with nx.config.backend_priority(algos=["dircomm"]):
        assert nx.community.leiden_communities(CLUB.copy(), seed=1) == expected


@needs_metric
def test_leiden_takes_a_directed_graph():
    graph = nx.DiGraph(["ab", "bc", "ca", "cd", "de", "ef", "fd"])
    found = nx.community.leiden_communities(graph, backend="dircomm", **MODULARITY)
    assert found == [set("abc"), set("def")]


@pytest.mark.parametrize("kind", [int, random.Random, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_seed_gives_one_answer(kind):
    graph = nx.cycle_graph(60)
    first, again, other = (louvain(graph.copy(), seed=kind(seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_importing_networkx_loads_nothing_heavy():
    code = "import sys, networkx; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "dircomm.networkx_backend" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pyarrow", "dircomm.network"}
