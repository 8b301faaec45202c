import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    BRIDGE,
    METHODS,
    check_partition,
    cliques,
    graph_of,
    groups,
    matrix,
    modularity,
    planted,
    small_matrices,
)
from scipy import sparse

import dircomm
from dircomm.engine.executor import Engine
from dircomm.engine.passes import community_totals
from dircomm.engine.sweeps import State, settle
from dircomm.graph.base import WholeGraph
from dircomm.methods import louvain
from dircomm.methods.base import Job


def job_for(adjacency, resolution=1.0, hub_degree=0.0):
    graph = graph_of(adjacency)
    whole = WholeGraph(graph.size, graph.whole.strengths[:, 0].sum(), hub_degree)
    return Job(Engine(), graph, whole, resolution)


def state_for(job, labels, spare=0):
    labels = np.array(labels, np.int32)
    count = job.graph.size + spare
    return State(labels, community_totals(job.engine, job.graph, labels, count, width=3))


@given(small_matrices(), st.sampled_from([0.3, 1, 4]), st.randoms(use_true_random=False))
def test_a_gain_is_the_change_in_modularity(adjacency, resolution, random):
    job = job_for(adjacency, resolution)
    size = job.graph.size
    state = state_for(job, [random.randrange(size) for _ in range(size)], spare=size)
    before = modularity(adjacency, state.labels, resolution)
    settled = settle(job.engine, job.graph, state, louvain.GainRule(job, size), seed=1)
    change = modularity(adjacency, state.labels, resolution) - before
    assert settled.gain / job.whole.weight == pytest.approx(change, abs=1e-10)
    assert settled.gain >= 0
    assert np.array_equal(state.slots, state_for(job, state.labels, spare=size).slots)


@pytest.mark.parametrize("method", METHODS)
@given(small_matrices(), st.integers(0, 99))
def test_levels_are_nested_and_connected(method, adjacency, seed):
    part = dircomm.detect(adjacency, method, seed=seed, workers=1)
    check_partition(part, adjacency)
    assert part.converged
    assert (np.diff(np.bincount(part.labels)) <= 0).all(), "ids run from the largest down"


@given(small_matrices(), st.integers(0, 99))
def test_no_single_move_helps_after_leiden(adjacency, seed):
    labels = dircomm.detect(adjacency, "leiden", seed=seed, workers=1).labels
    best, linked = modularity(adjacency, labels), (adjacency + adjacency.T).toarray() > 0
    for node in range(len(labels)):
        for label in {*labels[linked[node]], len(labels)}:
            moved = labels.copy()
            moved[node] = label
            assert modularity(adjacency, moved) <= best + 1e-9


def test_only_a_preset_with_lone_moves_lets_a_node_leave_to_stand_alone():
    job = job_for(matrix([(0, 0, 5), (1, 1, 5), (0, 1, 1)]))
    for spare, communities in ((0, 1), (2, 2)):
        state = state_for(job, [0, 0], spare)
        settle(job.engine, job.graph, state, louvain.GainRule(job, spare), seed=0)
        assert len(set(state.labels)) == communities


def test_seeds_gather_their_neighbours_and_nothing_else_moves():
    # Hubs 0 and 5 have degree 4 and 5. Nodes 10 and 11 are next to no hub.
    stars = [(hub, hub + k) for hub in (0, 5) for k in range(1, 5)]
    job = job_for(matrix([*stars, (4, 5), (9, 10), (10, 11)]), hub_degree=3)
    run = louvain._Pass(job, louvain.Louvain(seeds=True), 0, None)
    state = state_for(job, range(12))
    run._join_seeds(louvain._Level(job.graph, None), state)
    assert state.labels.tolist() == [0, 0, 0, 0, 0, 5, 5, 5, 5, 5, 10, 11]


def test_a_small_component_is_judged_by_the_whole_graphs_weight():
    assert groups(dircomm.detect(matrix(BRIDGE))) == [[0, 1, 2], [3, 4, 5]]
    assert groups(dircomm.detect(matrix([*BRIDGE, *[(6, 7)] * 100])))[0] == [0, 1, 2, 3, 4, 5]


def test_a_higher_resolution_gives_smaller_communities():
    ring = matrix(cliques(30, 4) + [(4 * k, (4 * k + 5) % 120) for k in range(30)])
    counts = [len(groups(dircomm.detect(ring, resolution=r))) for r in (0, 1, 5, 1000)]
    assert counts[0] == 1 < counts[1] < counts[2] == 30
    assert counts[3] == 120


def test_the_closing_round_improves_on_plain_louvain():
    adjacency = matrix(zip(*planted(3000, 12000, mixing=0.5), strict=True))
    plain, closed = (
        dircomm.detect(adjacency, method).modularity for method in ("louvain", "ilmdn")
    )
    assert closed > plain + 0.005


def test_a_run_that_meets_its_limit_says_so(monkeypatch, caplog):
    monkeypatch.setattr("dircomm.tuning.MAX_LEVELS", 0)
    assert not dircomm.detect(matrix(BRIDGE)).converged
    assert "limit" in caplog.text


def test_networkx_confirms_the_modularity_of_wiki_vote(data):
    path = data / "graphs" / "wiki-Vote.txt"
    part = dircomm.detect(path)
    graph = nx.read_edgelist(path, create_using=nx.DiGraph, nodetype=int)
    assert (part.summary()["nodes"], part.summary()["arcs"]) == (7115, 103689)
    assert nx.community.modularity(graph, part.communities()) == pytest.approx(part.modularity)
    assert part.modularity >= 0.42


def test_neighbours_in_two_lanes_do_not_swap_communities_for_ever(monkeypatch):
    # Like a coarse level: dense, and each node has one strong partner in the other half.
    random, half = np.random.default_rng(0), np.arange(300)
    weights = random.random((600, 600))
    weights[half, half + 300] = 3000
    settled = []

    def recording(*arguments, **limits):
        settled.append(settle(*arguments, **limits))
        return settled[-1]

    monkeypatch.setattr(louvain, "settle", recording)
    labels = dircomm.detect(sparse.csr_array(weights), "louvain").labels
    assert np.array_equal(labels[:300], labels[300:])
    assert max(done.sweeps for done in settled) < 10
