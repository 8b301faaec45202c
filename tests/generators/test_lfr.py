import numpy as np
import pytest
from scipy import sparse, stats

from dircomm.errors import InputError
from dircomm.generators import LFR, lfr


def adjacency(spec):
    source, target = map(np.concatenate, zip(*spec.arcs(), strict=True))
    return sparse.csr_array((np.ones(len(source)), (source, target)), (spec.nodes, spec.nodes))


def crossing(spec):
    """The arcs that join two communities."""
    arcs, truth = adjacency(spec).tocoo(), spec.truth()
    arcs.data *= truth[arcs.row] != truth[arcs.col]
    return arcs


def fitted_exponent(values, low, high):
    """The most likely exponent of a power law on the integers from `low` to `high`."""
    logs = np.log(values[values >= low])
    support = np.arange(low, high + 1.0)
    return min(np.arange(0, 5, 0.02), key=lambda e: e * logs.mean() + np.log(np.sum(support**-e)))


@pytest.mark.parametrize("nodes", [10, 31, 100, 1000, 10_000])
@pytest.mark.parametrize("mixing", [0, 0.1, 0.5, 1])
def test_defaults_give_a_simple_graph_with_the_mixing_asked_for(nodes, mixing):
    spec = LFR(nodes, mixing)
    arcs = adjacency(spec)
    assert arcs.nnz == arcs.sum() == spec.arc_count == round(nodes * min(20, nodes / 5))
    assert not arcs.diagonal().any()
    assert crossing(spec).sum() / arcs.nnz == spec.measured_mixing
    assert spec.measured_mixing == pytest.approx(mixing, abs=1 / arcs.nnz)


@pytest.mark.parametrize("direction", [0, 1], ids=["in", "out"])
def test_each_node_has_the_mixing_in_both_directions(direction):
    spec = LFR(5000, 0.3)
    excess = crossing(spec).sum(direction) - 0.3 * adjacency(spec).sum(direction)
    assert np.mean(abs(excess) <= 1) > 0.95


@pytest.mark.parametrize("direction", [0, 1], ids=["in", "out"])
@pytest.mark.parametrize("exponent", [1, 2, 3])
def test_degrees_follow_the_power_law(direction, exponent):
    spec = LFR(20_000, 0.3, mean_degree=12.5, max_degree=100, degree_exponent=exponent)
    degrees = adjacency(spec).sum(direction)
    assert degrees.mean() == pytest.approx(12.5, rel=1e-3)
    assert 90 <= degrees.max() <= 100
    assert fitted_exponent(degrees, 10, 100) == pytest.approx(exponent, abs=0.1)


def test_two_large_communities_keep_the_in_degrees():
    arcs = adjacency(LFR(20_000, 0.6, min_community=10_000, max_community=10_000))
    # Each receives what the other sends, and their totals differ by about 1% of the mean of 20.
    assert stats.wasserstein_distance(arcs.sum(0), arcs.sum(1)) < 0.2


@pytest.mark.parametrize("exponent", [1, 2])
def test_community_sizes_follow_the_power_law_largest_first(exponent):
    spec = LFR(200_000, 0.3, 5, 20, min_community=15, max_community=300, size_exponent=exponent)
    sizes = np.bincount(spec.truth())
    assert len(sizes) == spec.community_count
    assert list(sizes) == sorted(sizes, reverse=True)
    assert 15 <= sizes[-1] < sizes[0] <= 300
    assert fitted_exponent(sizes, 15, 300) == pytest.approx(exponent, abs=0.1)


def test_crowded_communities_keep_the_mixing():
    spec = LFR(1000, 0.1, 20, 50, min_community=10, max_community=50)
    assert adjacency(spec).nnz == 20_000
    assert crossing(spec).sum() == pytest.approx(2000, abs=20)


def test_a_little_mixing_connects_the_graph():
    assert sparse.csgraph.connected_components(adjacency(LFR(20_000, 0.02)))[0] == 1


def test_the_seed_decides_the_graph_and_the_piece_size_does_not(monkeypatch):
    spec = LFR(2000, 0.2, seed=5)
    whole = adjacency(spec)
    monkeypatch.setattr(lfr, "_PIECE_ARCS", 777)
    assert max(len(source) for source, _ in spec.arcs()) < 2000
    assert (adjacency(LFR(2000, 0.2, seed=5)) != whole).nnz == 0
    assert (adjacency(LFR(2000, 0.2, seed=6)) != whole).nnz > whole.nnz


def test_ids_reveal_communities_only_when_not_shuffled():
    ordered, shuffled = LFR(5000, 0.2, shuffle=False).truth(), LFR(5000, 0.2).truth()
    assert np.array_equal(ordered, np.sort(shuffled))
    assert np.mean(shuffled[1:] == shuffled[:-1]) < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 0}, "nodes= must be a whole number from 4"),
        ({"nodes": 100.5}, "nodes= must be a whole number"),
        ({"mixing": 1.5}, "mixing= must be a number from 0 to 1, not 1.5"),
        ({"mixing": float("nan")}, "mixing="),
        ({"seed": -1}, "seed="),
        ({"max_degree": 1000}, "max_degree= must be a whole number from 1 to 999"),
        ({"mean_degree": 30, "max_degree": 20}, "above max_degree="),
        ({"mean_degree": 2, "max_degree": 500, "degree_exponent": 0}, "mean as low as 2"),
        ({"min_community": 60, "max_community": 50}, "above max_community="),
        ({"min_community": 400, "max_community": 450}, "cannot add up"),
        ({"max_degree": 100, "max_community": 50}, "needs a community of 81"),
        ({"mixing": 1, "mean_degree": 600, "min_community": 500}, "nearest mixing"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        LFR(**{"nodes": 1000, "mixing": 0.2} | options).truth()
