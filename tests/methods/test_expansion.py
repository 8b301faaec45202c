"""DLE-NL: each rule on a graph that can be worked out on paper, then the method as a whole."""

from itertools import permutations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from dask_kit import start_cluster
from oracles import BRIDGE, graph_of
from scipy.sparse import csr_array

import dircomm
from dircomm.engine.executor import Engine
from dircomm.generators import LFR
from dircomm.graph.base import WholeGraph
from dircomm.graph.integer_weights import Scale
from dircomm.measures import nmi
from dircomm.methods.base import Job
from dircomm.methods.expansion import leadership
from dircomm.methods.expansion.cores import FREE, common_weight, form_cores
from dircomm.methods.expansion.growth import Growth
from dircomm.readers import read_labels


def ring(*nodes, weight=1):
    return [(a, b, weight) for a, b in zip(nodes, (*nodes[1:], nodes[0]), strict=True)]


def clique(*nodes, weight=1):
    return [(a, b, weight) for a, b in permutations(nodes, 2)]


def matrix_of(arcs):
    sources, targets, weights = zip(*((*arc, 1.0)[:3] for arc in arcs), strict=True)
    size = max(sources + targets) + 1
    return csr_array((np.array(weights, float), (sources, targets)), shape=(size, size))


def job_of(arcs):
    matrix = matrix_of(arcs)
    graph = graph_of(matrix)
    return Job(
        Engine(), graph, WholeGraph(graph.size, matrix.sum() * Scale.fitting(matrix.sum()).number)
    )


def growth_of(arcs, labels):
    return Growth(job_of(arcs), np.array(labels, np.int32))


def groups(labels):
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))


def found(arcs, **options):
    return groups(dircomm.detect(matrix_of(arcs), "dle-nl", **options).labels)


def table_of(sources, targets, **more):
    return pa.table({"source": sources, "target": targets, **more})


def planted_arcs(lfr):
    return [np.concatenate(side) for side in zip(*lfr.arcs(), strict=True)]


def test_cross_degree_counts_an_arc_of_mean_weight_as_one():
    # The weights count 0.5 and 1.5, so (out + 1)(in + 1) is 1.5, 2.5 × 1.5 and 2.5.
    crossed = leadership.cross_degree(job_of([(0, 1, 10), (1, 2, 30)]))
    assert crossed == pytest.approx(np.sqrt([1.5, 3.75, 2.5]) - 1)


def test_efficiency_is_the_mean_inverse_distance_within_a_component():
    end, middle = (1 + 1 / 2 + 1 / 3) / 3, (1 + 1 + 1 / 2) / 3
    measured = leadership.efficiency(job_of([(0, 1), (2, 1), (2, 3), (4, 5)]))
    assert measured == pytest.approx([end, middle, middle, end, 1, 1])


def test_efficiency_is_exact_on_a_small_graph_and_close_when_sampled(monkeypatch):
    graph = nx.barabasi_albert_graph(400, 2, seed=1)
    job, harmonic = job_of(graph.edges), nx.harmonic_centrality(graph)
    exact = np.array([harmonic[node] for node in range(400)]) / 399
    assert leadership.efficiency(job) == pytest.approx(exact)
    monkeypatch.setattr("dircomm.tuning.EXACT_EFFICIENCY_NODES", 10)
    assert 0 < np.abs(leadership.efficiency(job) / exact - 1).mean() < 0.05


def test_of_equal_degrees_the_more_central_node_ranks_higher():
    ranks = leadership.ranks(job_of([(k, k + 1) for k in range(4)]))
    assert ranks[2] > max(ranks[[1, 3]])
    assert min(ranks[[1, 3]]) > max(ranks[[0, 4]])


def test_a_common_neighbour_counts_its_lighter_link_and_loops_do_not_count():
    arcs = [(0, 1, 9), (0, 2, 5), (3, 0, 1), (1, 2, 2), (2, 1, 1), (1, 3, 4), (1, 1, 7), (0, 0, 7)]
    common = common_weight(job_of(arcs), np.array([-1, 0, 0, 0], np.int32))
    assert Scale.fitting(36).undone(common).tolist() == [3 + 1, 3, 4]


def test_a_core_takes_only_the_closest_followers():
    # Node 3 is a neighbour of the first leader, 2, but has no neighbour in common with it.
    labels = np.full(6, FREE, np.int32)
    form_cores(job_of(BRIDGE), labels, np.array([0, 1, 5, 4, 3, 2], np.int32))
    assert groups(labels) == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(("least", "label"), [(1.0, FREE), (0.75, 2)])
def test_a_free_node_joins_when_its_affiliation_is_high_enough(least, label):
    # Node 6 has 3 towards the second ring, against 2 towards the first and 2 towards node 7.
    arcs = [*ring(0, 1, 2), *ring(3, 4, 5), (6, 0), (1, 6), (6, 3, 3), (6, 7, 2)]
    growth = growth_of(arcs, [1, 1, 1, 2, 2, 2, FREE, FREE])
    growth.place(least)
    assert growth.labels[6:].tolist() == [label, label]


def test_communities_and_loose_pieces_of_under_three_nodes_dissolve():
    growth = growth_of(ring(*range(7)), [1, 1, 1, 2, 2, 1, 3])
    growth.dissolve()
    assert growth.labels.tolist() == [1, 1, 1, FREE, FREE, FREE, FREE]


@pytest.mark.parametrize(("pull", "label"), [(3, 1), (5, 2)])
def test_a_member_moves_only_if_it_lowers_the_fitness_of_its_community(pull, label):
    # Without node 6 the first ring's fitness is 3/5. With it, it is 5/8 or 5/10.
    arcs = [*ring(0, 1, 2), *ring(3, 4, 5, weight=9), (6, 0), (1, 6), (6, 3, pull)]
    growth = growth_of(arcs, [1, 1, 1, 2, 2, 2, 1])
    growth.correct()
    assert growth.labels.tolist() == [1, 1, 1, 2, 2, 2, label]


@pytest.mark.parametrize(
    ("link", "elsewhere", "merges"),
    [(4, 9, True), (3, 9, False), (4, 0.1, False)],
    ids=["similar", "no more than inside", "no more than chance"],
)
def test_a_community_merges_into_a_larger_one_that_is_similar(link, elsewhere, merges):
    # The small ring holds 3. With little weight elsewhere, chance gives (7 × 8 + 3 × 4) / 11.3.
    arcs = [*ring(0, 1, 2), *ring(3, 4, 5, 6), *ring(7, 8, 9, weight=elsewhere), (0, 3, link)]
    growth = growth_of(arcs, [1] * 3 + [2] * 4 + [3] * 3)
    assert growth.merge() == merges
    assert growth.labels.tolist() == [2 if merges else 1] * 3 + [2] * 4 + [3] * 3


@pytest.mark.parametrize("weight", [1e-12, 1, 3e12])
def test_two_rings_and_a_bridge_at_any_scale(weight):
    arcs = [(*arc, weight) for arc in BRIDGE]
    assert all(found(arcs, seed=seed) == [[0, 1, 2], [3, 4, 5]] for seed in range(5))


def test_weights_alone_can_make_the_communities():
    arcs = [*clique(*range(8)), *clique(0, 2, 4, 6, weight=9), *clique(1, 3, 5, 7, weight=9)]
    assert found(arcs) == [[0, 2, 4, 6], [1, 3, 5, 7]]


def test_each_tiny_component_stays_one_community():
    arcs = [(0, 1), (2, 2), (4, 5), (5, 4), (6, 9), (7, 9), (8, 9)]
    assert found(arcs) == [[0, 1], [2], [3], [4, 5], [6, 7, 8, 9]]


def test_a_long_path_has_many_leaders():
    part = dircomm.detect(matrix_of([(k, k + 1) for k in range(3000)]), "dle-nl")
    sizes = np.bincount(part.labels)
    assert part.converged
    assert sizes.min() >= 3
    assert len(sizes) > 300


def test_a_run_that_meets_its_limit_says_so(monkeypatch):
    monkeypatch.setattr("dircomm.tuning.MAX_CORRECTIONS", 0)
    assert not dircomm.detect(matrix_of(BRIDGE), "dle-nl").converged


def test_a_warm_start_keeps_its_communities_and_finds_the_rest():
    arcs = [*BRIDGE, *clique(6, 7, 8, 9), (5, 6)]
    assert found(arcs, initial=dict.fromkeys(range(6), "a")) == [[*range(6)], [6, 7, 8, 9]]


@pytest.mark.parametrize("option", [{"resolution": 2}, {"resolution": "auto"}, {"fixed": {0: 1}}])
def test_options_that_it_cannot_honour_are_refused(option):
    with pytest.raises(dircomm.InputError, match="dle-nl cannot honour"):
        found(BRIDGE, **option)


@pytest.mark.parametrize("drift", [0, 1], ids=["warm pass", "frontier"])
def test_an_update_places_new_nodes_and_leaves_the_others(tmp_path, drift):
    network = dircomm.Network(tmp_path / "store")
    before = network.run(table_of(*zip(*BRIDGE, strict=True)), method="dle-nl").labels
    part = network.update(table_of([6, 1, 7], [0, 6, 5]), drift=drift)
    assert part.summary()["refreshed"] == (drift == 0)
    assert part.labels.tolist() == [*before, before[0], before[5]]


def test_labels_do_not_depend_on_the_budget_or_the_workers(tmp_path):
    lfr, network = LFR(30_000, 0.4), dircomm.Network(tmp_path / "store")
    sources, targets = planted_arcs(lfr)
    weights = np.random.default_rng(0).uniform(0.5, 2, len(sources))
    assert 2 * network.ingest(table_of(sources, targets, weight=weights))["arcs"] > 1 << 20
    with pytest.raises(dircomm.BudgetError) as refusal:
        network.detect("dle-nl", memory="1MB")
    roomy = network.detect("dle-nl", workers=2, name="roomy")
    streamed = network.detect("dle-nl", workers=1, memory=refusal.value.needed, name="streamed")
    assert np.array_equal(roomy.labels, streamed.labels)
    assert roomy.converged
    assert nmi(lfr.truth(), roomy.labels) > 0.98


def test_a_cluster_gives_the_same_labels(tmp_path):
    network = dircomm.Network(tmp_path / "store")
    alone = network.run(table_of(*planted_arcs(LFR(7000, 0.4))), method="dle-nl")
    with start_cluster(2, processes=False) as cluster:
        shared = network.detect("dle-nl", scheduler=cluster, name="shared")
    assert np.array_equal(alone.labels, shared.labels)


@pytest.mark.parametrize(
    ("file", "modularity", "least_nmi"), [("polblogs.csv", 0.40, 0.68), ("cora.txt", 0.422, 0.40)]
)
def test_the_labelled_graphs_of_the_paper(data, file, modularity, least_nmi):
    path = data / "labelled" / file
    nodes, names = read_labels(path.with_suffix(".truth"))
    truth = dict(zip(map(str, nodes.to_pylist()), names.to_pylist(), strict=True))
    for seed in range(5):
        part = dircomm.detect(path, "dle-nl", seed=seed)
        assert part.modularity >= modularity
        assert nmi([truth[str(node)] for node in part.nodes], part.labels) >= least_nmi
