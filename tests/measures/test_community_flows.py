import numpy as np
import pytest
from dense_measures import random_matrix
from oracles import graph_of

from dircomm.engine.executor import Engine
from dircomm.graph.integer_weights import Scale
from dircomm.measures.community_flows import flows


@pytest.mark.parametrize("piece", [1, 25, 1000])
def test_pieces_are_bounded_and_add_up_to_the_flows(piece):
    matrix = random_matrix(3)
    labels = np.random.default_rng(3).integers(-1, 10, 60).astype(np.int32)
    members = labels[:, None] == np.arange(10)
    expected = members.T @ matrix.toarray() @ members * (1 - np.eye(10))

    graph, found = graph_of(matrix), np.zeros((10, 10))
    for sources, targets, weights in flows(Engine(), graph, labels, piece):
        assert len(weights) <= piece or len(set(sources)) == 1
        assert not found[sources, targets].any()
        found[sources, targets] = Scale.fitting(matrix.sum()).undone(weights)
    np.testing.assert_allclose(found, expected, atol=1e-9)
