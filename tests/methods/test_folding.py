"""The default method first folds nodes with few arcs into their neighbours."""

import numpy as np
import pytest
from dask_kit import start_cluster
from oracles import check_partition, graph_of, label_of, matrix, planted
from scipy import sparse

import dircomm
from dircomm.engine.executor import Engine
from dircomm.graph.base import WholeGraph
from dircomm.methods import folding
from dircomm.methods.base import Job, Limits

CORE, LEAVES = 4000, 30_000


@pytest.fixture(scope="module")
def arcs():
    """A planted core, and leaves that each follow one of its nodes."""
    sources, targets = planted(CORE, 120_000)
    leaders = np.random.default_rng(1).integers(CORE, size=LEAVES)
    return np.append(sources, CORE + np.arange(LEAVES)), np.append(targets, leaders)


@pytest.fixture(scope="module")
def adjacency(arcs):
    return matrix(zip(*arcs, strict=True))


def followers(adjacency, **more):
    graph = graph_of(adjacency)
    return folding.followers(Job(Engine(), graph, WholeGraph(graph.size, 1.0), **more))


def test_only_a_graph_with_a_fringe_and_no_cap_is_folded(adjacency):
    assert followers(adjacency).tolist() == [False] * CORE + [True] * LEAVES
    assert followers(adjacency[:CORE, :CORE]) is None
    assert followers(adjacency, limits=Limits(most=100)) is None


def test_leaves_end_beside_their_leaders_and_the_fold_is_no_level(arcs, adjacency):
    part = dircomm.detect(adjacency)
    check_partition(part, adjacency)
    assert np.array_equal(part.labels[CORE:], part.labels[arcs[1][-LEAVES:]])
    assert len(np.unique(part.levels[0])) < CORE / 2


def test_the_core_is_divided_even_if_no_follower_moves(adjacency):
    with_loops = sparse.block_diag([adjacency[:CORE, :CORE], sparse.eye(LEAVES)], "csr")
    assert followers(with_loops) is not None
    part = dircomm.detect(with_loops, fixed={0: 1})  # a pin keeps all components in one job
    assert 1 < len(np.unique(part.labels[:CORE])) <= CORE / 50


def test_pinned_followers_stay_together(adjacency):
    pinned = range(CORE, CORE + 50)
    labels = label_of(dircomm.detect(adjacency, fixed=dict.fromkeys(pinned, 1)))
    assert len({labels[leaf] for leaf in pinned}) == 1


def test_workers_a_cluster_and_the_least_budget_change_nothing(adjacency, tmp_path):
    network = dircomm.Network(tmp_path / "net.zarr")
    network.ingest(adjacency, batch_id="all")
    tight = network.detect(memory=network.info()["memory"]["least"])
    assert np.array_equal(tight.levels, dircomm.detect(adjacency, workers=3).levels)
    with start_cluster(2, processes=False) as cluster:
        assert np.array_equal(tight.levels, network.detect(scheduler=cluster, name="far").levels)


def test_it_finds_more_modularity_on_a_social_graph(data, monkeypatch):
    path = data / "graphs" / "soc-Epinions1.txt.gz"
    folded = dircomm.detect(path).modularity
    monkeypatch.setattr("dircomm.tuning.FOLD_BELOW_ENTRIES", 0)
    assert folded > dircomm.detect(path).modularity + 0.002
