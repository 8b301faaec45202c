import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clique, graph_of, groups, matrix, small_matrices

import dircomm
from dircomm.engine.executor import Engine
from dircomm.engine.sweeps import State, settle
from dircomm.kernels.move_steps import by_direction
from dircomm.methods.label_propagation import MajorityRule


def test_an_arc_counts_as_in_the_papers_example():
    # With four arcs a node: one out at the source and one in at the target, or three and three.
    assert by_direction.py_func(16.0, 1 / 4, 3 / 4) == 15
    assert by_direction.py_func(16.0, 3 / 4, 1 / 4) == 7


@pytest.mark.parametrize("method", ["lpa", "dlpa", "cdlpa"])
@given(small_matrices(), st.integers(0, 99))
def test_at_rest_every_node_has_a_heaviest_label(method, adjacency, seed):
    weights = adjacency.toarray()
    if method != "lpa":
        out, into = weights.sum(axis=1), weights.sum(axis=0)
        degree = np.maximum(out + into, 1e-300)
        weights = weights * (1 - np.outer(out / degree, into / degree))
    np.fill_diagonal(weights, 0)
    labels = dircomm.detect(adjacency, method, seed=seed, workers=1).labels
    for node, offers in enumerate(weights + weights.T):
        by_label = np.bincount(labels, offers)
        assert by_label[labels[node]] >= by_label.max() - 1e-4


def test_direction_decides_where_plain_weight_would_not():
    # Node 2 only receives. The arc from the pure source 0 counts 0 in DLPA, however heavy it is.
    arcs = matrix([(0, 2, 5), (1, 2, 1), (3, 1, 1)])
    for method, leader in (("lpa", 7), ("dlpa", 8)):
        assert dircomm.detect(arcs, method, fixed={0: 7, 1: 8}).labels[2] == leader


def test_an_arc_that_counts_nothing_still_offers_its_label():
    assert groups(dircomm.detect(matrix([(0, 1), (0, 2), (0, 3)]), "dlpa")) == [[0, 1, 2, 3]]


def test_a_label_may_creep_along_a_long_path():
    path = matrix([(k, k + 1, 1000 - k) for k in range(600)])
    part = dircomm.detect(path, "lpa")
    assert (part.converged, len(groups(part))) == (True, 1)


def test_a_full_community_takes_no_more():
    graph = graph_of(matrix(clique(range(12))))
    state = State(np.arange(12, dtype=np.int32), np.tile([0.0, 1.0], (12, 1)))
    settle(Engine(), graph, state, MajorityRule(capacity=4), seed=0)
    assert np.bincount(state.labels).max() == 4
    assert np.array_equal(state.slots[:, 1], np.bincount(state.labels, minlength=12))


def test_the_cap_rises_until_it_holds_no_node_back():
    assert groups(dircomm.detect(matrix(clique(range(12))), "cdlpa")) == [list(range(12))]
