"""The laws of an objective, on the constant Potts model and against a dense computation."""

from dataclasses import replace

import numpy as np
import pytest
from dask_kit import start_cluster
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    check_limits,
    check_partition,
    clique,
    cliques,
    graph_of,
    groups,
    matrix,
    planted,
    small_matrices,
    table,
)
from potts_kit import CPM, potts
from scipy import sparse

import dircomm
from dircomm.engine.executor import Engine
from dircomm.engine.shard_moves import Mover, Shard, move_shards
from dircomm.engine.sweeps import settle
from dircomm.graph.base import NO_NODES, WholeGraph, every
from dircomm.methods.base import Job
from dircomm.methods.louvain import GainRule, state_of
from dircomm.methods.registry import METHODS

RESOLUTIONS = st.sampled_from([0.03, 0.4, 3.0])


@pytest.fixture(scope="module", autouse=True)
def _named():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(METHODS, "cpm", CPM)
        patch.setitem(METHODS, "quick-cpm", replace(METHODS["ilmdn"], objective=CPM.objective))
        yield


def search(adjacency, resolution, labels, spare_labels=0):
    """A graph, a state with these labels, and the rule that moves them."""
    graph = graph_of(adjacency)
    whole = WholeGraph(graph.size, graph.whole.strengths[:, 0].sum(), scale=graph.scale)
    job = Job(Engine(), graph, whole, resolution, objective=CPM.objective)
    state = state_of(job, graph, np.array(labels, np.int32), NO_NODES, spare_labels)
    return graph, state, GainRule(job, spare_labels)


def planted_matrix(nodes, arcs, **more):
    return matrix(zip(*planted(nodes, arcs, **more), strict=True), nodes)


@given(small_matrices(), RESOLUTIONS, st.randoms(use_true_random=False))
def test_a_moves_gain_is_the_change_in_score(adjacency, resolution, random):
    size = adjacency.shape[0]
    start = [random.randrange(size) for _ in range(size)]
    graph, state, rule = search(adjacency, resolution, start, spare_labels=size)
    gain = graph.scale.undone(settle(Engine(), graph, state, rule, 1).gain)
    change = potts(adjacency, state.labels, resolution) - potts(adjacency, start, resolution)
    assert gain == pytest.approx(change, abs=1e-8)
    assert np.array_equal(state.slots[:, 3], np.bincount(state.labels, minlength=len(state.slots)))


def test_merged_shards_gain_the_change_in_score_and_do_not_rush_into_one_community():
    # No arc joins two leaves, so all that one shard cannot see of another is the hub's size.
    star = matrix([(leaf, 0) for leaf in range(1, 41)])
    graph, state, rule = search(star, 0.07, range(41))
    mover = Mover(graph, state, rule)
    lanes = np.array_split(every(41)[1:], 4)
    shards = [Shard(nodes, k, k, len(lanes), False) for k, nodes in enumerate(lanes)]
    proposals = move_shards(shards, mover)[0]
    assert [len(proposal.moves.nodes) for proposal in proposals] == [7] * 4
    mover.replay(proposals)
    assert np.count_nonzero(state.labels == 0) == 1 + 7
    change = potts(star, state.labels, 0.07) - potts(star, np.arange(41), 0.07)
    assert graph.scale.undone(mover.gain) == pytest.approx(change)


@given(small_matrices(), RESOLUTIONS, st.integers(0, 99), st.booleans())
def test_no_move_and_no_merge_helps_at_the_end(adjacency, resolution, seed, is_warm):
    start = {"initial": dict.fromkeys(range(adjacency.shape[0]), 0)} if is_warm else {}
    part = dircomm.detect(adjacency, "cpm", resolution, seed, workers=1, **start)
    check_partition(part, adjacency)
    labels, nodes = part.labels, np.arange(len(part.labels))
    best = potts(adjacency, labels, resolution)
    for movers in [*(nodes == node for node in nodes), *(labels == k for k in set(labels))]:
        for label in {*labels, len(labels)}:
            assert potts(adjacency, np.where(movers, label, labels), resolution) <= best + 1e-8


@pytest.mark.parametrize("unit", [2.0**-70, 1.0, 2.0**70])
def test_the_resolution_counts_in_the_unit_of_the_weights(unit):
    ring = matrix(cliques(60, 4) + [(4 * k, (4 * k + 5) % 240) for k in range(60)]) * unit
    counts = [len(groups(dircomm.detect(ring, "cpm", r * unit))) for r in (0, 0.9, 1.1)]
    assert counts == [1, 60, 240]


def test_trials_are_ranked_by_the_objective_and_still_report_modularity():
    adjacency = planted_matrix(400, 1500, mixing=0.5)
    parts = [dircomm.detect(adjacency, "quick-cpm", 0.1, seed) for seed in range(8)]
    scores = [potts(adjacency, part.labels, 0.1) for part in parts]
    modularities = [part.modularity for part in parts]
    assert scores[np.argmax(modularities)] < max(scores) - 0.01, "the two must disagree here"
    best = dircomm.detect(adjacency, "quick-cpm", 0.1, trials=8)
    assert potts(adjacency, best.labels, 0.1) == pytest.approx(max(scores))
    assert best.summary()["trial_modularities"] == modularities


def test_limits_on_size_hold():
    part = dircomm.detect(planted_matrix(400, 4000), "cpm", 0.05, min_size=5, max_size=30)
    check_limits(part, 5, 30)


def test_shards_streaming_and_a_cluster_find_the_same_planted_groups(tmp_path):
    large = planted_matrix(20_000, 400_000, size=20)
    adjacency = sparse.block_diag([large, matrix(cliques(50, 4))], "csr")
    network = dircomm.Network(tmp_path / "s")
    network.ingest(adjacency, batch_id="all")
    with pytest.raises(dircomm.BudgetError) as refusal:
        network.detect("cpm", 0.1, memory=1)
    streamed = network.detect("cpm", 0.1, memory=refusal.value.needed)
    assert sorted(np.bincount(streamed.labels)) == [4] * 50 + [20] * 1000
    assert np.array_equal(streamed.levels, dircomm.detect(adjacency, "cpm", 0.1, workers=3).levels)
    with start_cluster(2, processes=False) as cluster:
        far = network.detect("cpm", 0.1, scheduler=cluster, name="far")
    assert np.array_equal(streamed.levels, far.levels)


@pytest.fixture
def network(tmp_path):
    """Forty separate cliques of six. A pair of nodes costs 0.6, and no update makes a pass."""
    network = dircomm.Network(tmp_path / "s")
    network.update(table(cliques(40, 6)), method="cpm", resolution=0.6, drift=1e9)
    return network


@pytest.mark.parametrize("links", [7, 8])
def test_in_an_update_a_node_joins_just_when_that_raises_the_score(network, links):
    arcs = [arc for node in range(6) for arc in ((999, node), (node, 999))][:links]
    part = network.update(table(arcs))
    assert not part.summary()["refreshed"]
    assert ([999] in groups(part)) == (links < 2 * 6 * 0.6)


@pytest.mark.parametrize("links", [43, 44])
def test_in_an_update_communities_merge_just_when_that_raises_the_score(network, links):
    across = [(a, 6 + (a + step) % 6) for step in range(4) for a in range(6)]
    part = network.update(table([*across, *((b, a) for a, b in across)][:links]))
    assert not part.summary()["refreshed"]
    assert (list(range(12)) in groups(part)) == (links > 2 * 6 * 6 * 0.6)


def test_an_update_keeps_to_the_objective_when_the_weights_are_scaled_anew(network):
    part = network.update(table([(500, 501, 1e6), *((999, node, 1.1) for node in range(6))]))
    assert not part.summary()["refreshed"]
    assert [999] in groups(part)
    assert len(groups(part)) == 42


def test_nodes_that_an_undo_takes_out_are_in_no_community(network):
    network.update(table(clique([*range(6), 900, 901])), batch_id="guests")
    network.update(table([(50, 51)]))
    network.undo("guests")
    assert groups(network.partition()) == [list(range(k, k + 6)) for k in range(0, 240, 6)]
    assert network.verify()["ok"]


def test_a_stream_of_updates_scores_as_well_as_a_fresh_run(tmp_path):
    arcs = list(zip(*(ends.tolist() for ends in planted(1200, 9000, size=6)), strict=True))
    network = dircomm.Network(tmp_path / "s")
    network.update(table(arcs[:6000]), method="cpm", resolution=0.3, drift=1e9)
    for first in range(6000, 9000, 500):
        part = network.update(table(arcs[first : first + 500]))
    adjacency = matrix(arcs)[part.nodes][:, part.nodes]
    check_partition(part, adjacency)
    fresh = potts(adjacency, dircomm.detect(adjacency, "cpm", 0.3).labels, 0.3)
    assert potts(adjacency, part.labels, 0.3) >= 0.99 * fresh
    assert potts(adjacency, dircomm.detect(adjacency, "leiden").labels, 0.3) < 0.99 * fresh


def test_only_modularitys_resolution_can_be_fitted():
    with pytest.raises(dircomm.InputError, match="fits modularity, which cpm does not maximise"):
        dircomm.detect(matrix(cliques(2, 3)), "cpm", "auto")
