import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import graph_of, modularity, small_matrices

from dircomm.engine import coarsening
from dircomm.engine.executor import Engine
from dircomm.engine.passes import community_totals
from dircomm.graph.base import entries_of
from dircomm.graph.spilled import SpilledGraph
from dircomm.store.arrays.scratch_space import Scratch
from dircomm.store.backends.local import Folder


@pytest.mark.parametrize("spare", [0, float("inf")], ids=["spilled", "in memory"])
@given(small_matrices(), st.randoms(use_true_random=False))
def test_aggregation_keeps_modularity(spare, adjacency, random):
    graph = graph_of(adjacency)
    labels = coarsening.dense(np.int32([random.randrange(6) for _ in range(graph.size)]))[0]
    with tempfile.TemporaryDirectory() as folder:
        engine = Engine(1, spare, Scratch(Folder(folder), "spill"))
        totals = community_totals(engine, graph, labels, labels.max() + 1)
        coarse = coarsening.coarsen(engine, graph, labels, totals)
        assert isinstance(coarse, SpilledGraph) == (spare == 0)
        rows = coarse.rows(np.arange(coarse.size, dtype=np.int32))
    merged = np.array([random.randrange(3) for _ in range(coarse.size)])
    nodes, others, weights = entries_of(rows)
    m = rows.strengths[:, 0].sum()
    cut = weights[merged[nodes] != merged[others]].sum() / 2
    sent, received = (np.bincount(merged, side / m) for side in rows.strengths.T)
    assert 1 - cut / m - sent @ received == pytest.approx(modularity(adjacency, merged[labels]))


def test_a_hubs_shares_are_added_up_as_they_come():
    share = coarsening.PartialRows(
        np.int32([0]), np.int32([3]), np.float64([1, 2, 3]), np.int32([1, 2, 3])
    )
    _, others, weights = entries_of(coarsening.add_up([share] * 9, 4, most=4))
    assert dict(zip(others, weights, strict=True)) == {1: 9, 2: 18, 3: 27}
