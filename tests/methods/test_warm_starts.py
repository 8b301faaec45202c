"""From any labels, the Louvain family ends about where a fresh run does."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import clique, groups, matrix, table

import dircomm

WARM = ["ilmdn", "louvain", "leiden"]
SHAPES = {
    "clique": clique,
    "fan out": lambda nodes: [(nodes[0], node) for node in nodes[1:]],
    "fan in": lambda nodes: [(node, nodes[0]) for node in nodes[1:]],
    "senders to receivers": lambda nodes: list(product(nodes[::2], nodes[1::2])),
    "cycle": lambda nodes: list(zip(nodes[:4], [*nodes[1:4], nodes[0]], strict=True)),
}


@st.composite
def starts(draw):
    """The arcs of a graph with plain communities, and labels that know nothing of them."""
    count, size = draw(st.integers(2, 12)), draw(st.integers(2, 8))
    shape = SHAPES[draw(st.sampled_from(list(SHAPES)))]
    arcs = [arc for k in range(count) for arc in shape(range(k * size, (k + 1) * size))]
    if len(arcs) >= 12 * count and draw(st.booleans()):
        arcs += [(k * size, (k + 1) % count * size + 1) for k in range(count)]
    nodes, parts = np.arange(count * size), draw(st.integers(1, 6))
    labels = draw(
        st.sampled_from(
            [
                nodes % size,
                nodes % parts,
                nodes // size // parts,
                (nodes + size // 2) // size,
                np.isin(nodes, [source for source, _ in arcs]).astype(int),
                np.random.default_rng(draw(st.integers(0, 99))).integers(parts, size=len(nodes)),
            ]
        )
    )
    return arcs, dict(enumerate(labels.tolist()))


@pytest.mark.parametrize("method", WARM)
def test_communities_that_hold_no_arc_are_no_resting_place(method):
    start = {0: "senders", 2: "senders", 1: "receivers", 3: "receivers"}
    assert groups(dircomm.detect(matrix([(0, 1), (2, 3)]), method, initial=start)) == [
        [0, 1],
        [2, 3],
    ]


@settings(max_examples=400)
@given(starts(), st.sampled_from(WARM), st.integers(0, 9))
def test_detect_ends_near_a_fresh_run(start, method, seed):
    arcs, labels = start
    graph = matrix(arcs, len(labels))
    warm = dircomm.detect(graph, method, seed=seed, initial=labels)
    assert warm.modularity >= 0.9 * dircomm.detect(graph, method, seed=seed).modularity


@settings(max_examples=40)
@given(starts(), st.sampled_from([*WARM, "seeded"]))
def test_update_ends_near_a_fresh_run(tmp_path_factory, start, method):
    """The saved partition is of another graph, whose communities are the labels."""
    arcs, labels = start
    before = [(a, b) for a, b in product(labels, repeat=2) if labels[a] == labels[b]]
    network = dircomm.Network(tmp_path_factory.mktemp("warm") / "s")
    network.run(table(before), method=method)
    network.ingest(table(before), remove=True)
    warm = network.update(table(arcs))
    assert warm.modularity >= 0.9 * network.detect(method, name="fresh").modularity
