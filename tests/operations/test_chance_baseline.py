"""score --chance, and the rewiring behind it."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from oracles import planted, table
from small_towns import detected, ring_of_triangles

import dircomm
from dircomm.graph.stored import StoredGraph
from dircomm.measures.rewiring import rewired
from dircomm.store.transactions.snapshot import open_snapshot


def random_arcs(seed):
    """Even or heavy-tailed degrees, sparse or dense, and some with weights or mutual arcs."""
    random, (nodes, arcs) = np.random.default_rng(seed), [(3000, 6000), (700, 7000)][seed % 2]
    shares = random.pareto(1.5, (2, nodes)) + 1 if seed % 4 > 1 else np.ones((2, nodes))
    ends = np.column_stack([random.choice(nodes, arcs, p=side / side.sum()) for side in shares])
    if seed % 5 == 0:
        ends = np.concatenate([ends, ends[:, ::-1]])
    ends = np.unique(ends, axis=0)
    weights = random.geometric(0.3, len(ends)) if seed % 3 == 0 else np.ones(len(ends))
    return table(zip(*ends.T, weights, strict=True))


def test_rewiring_keeps_degrees_weights_loops_and_mutual_arcs(tmp_path):
    arcs = [(s, t, 1.0 + (s + t) % 4) for s, t in {*zip(*planted(500, 6000), strict=True)}]
    with open_snapshot(detected(tmp_path, arcs).backend) as snapshot:
        blocks = rewired(StoredGraph(snapshot), 1)
        new = list(zip(*map(np.concatenate, zip(*blocks, strict=True)), strict=True))
    assert sum(arc[2] for arc in new) == pytest.approx(sum(arc[2] for arc in arcs), rel=0.01)
    for column in range(2):
        assert Counter(arc[column] for arc in new) == Counter(arc[column] for arc in arcs)
    before, after = (nx.DiGraph([arc[:2] for arc in some]) for some in (arcs, new))
    assert {*nx.selfloop_edges(before)} <= {*nx.selfloop_edges(after)}
    assert nx.reciprocity(after) == pytest.approx(nx.reciprocity(before), abs=0.03)
    assert len(before.edges & after.edges) < len(arcs) / 10


def test_random_graphs_do_not_beat_chance(tmp_path):
    beaten = 0
    for seed in range(20):
        network = dircomm.Network(tmp_path / str(seed))
        network.run(random_arcs(seed))
        scores = network.score(chance=True)
        assert scores["modularity_by_chance"] == pytest.approx(scores["modularity"], abs=0.05)
        beaten += scores["above_chance"]
    assert beaten <= 1


@pytest.mark.parametrize(
    "file",
    [
        *("labelled/polblogs.csv", "labelled/cora.txt"),
        *("labelled/email-Eu-core.txt", "graphs/cit-HepPh.txt.gz"),
    ],
)
def test_real_graphs_beat_chance(data, tmp_path, file):
    network = dircomm.Network(tmp_path)
    network.run(data / file)
    assert network.score(chance=True)["above_chance"] is True


def test_the_figure_is_repeatable_quiet_and_makes_no_version(tmp_path, caplog):
    networks = [detected(tmp_path / name, ring_of_triangles()) for name in "ab"]
    caplog.clear()
    caplog.set_level("INFO", "dircomm")
    scores = [network.score(chance=True, workers=k) for k, network in enumerate(networks, 1)]
    assert scores[0] == scores[1] == networks[0].score(chance=True)
    assert not caplog.text
    assert (networks[0].info()["version"], networks[0].verify()["ok"]) == (1, True)
