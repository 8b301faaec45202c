"""Graphs for tests, and checks of a partition that get there another way."""

from itertools import pairwise, permutations

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dircomm.engine.executor import Engine
from dircomm.engine.graph_placement import from_matrix, matrix_weights

METHODS = ["ilmdn", "louvain", "leiden", "seeded", "lpa", "dlpa", "cdlpa", "dle-nl"]
BRIDGE = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)]


def table(arcs):
    """Pairs or triples as an Arrow table."""
    columns = map(list, zip(*arcs, strict=True))
    return pa.table(dict(zip(["source", "target", "weight"], columns, strict=False)))


def matrix(arcs, size=None):
    sources, targets, *weights = zip(*arcs, strict=True)
    size = size or max(*sources, *targets) + 1
    data = np.array(weights[0], float) if weights else np.ones(len(sources))
    return sparse.csr_array((data, (sources, targets)), shape=(size, size))


def clique(nodes):
    return list(permutations(nodes, 2))


def cliques(count, size):
    return [arc for k in range(count) for arc in clique(range(k * size, (k + 1) * size))]


def planted(nodes, arcs, size=50, mixing=0.3, seed=0):
    """Sources and targets with shuffled ids, some repeated."""
    random = np.random.default_rng(seed)
    sources = random.integers(nodes, size=arcs)
    near = sources // size * size + random.integers(size, size=arcs)
    targets = np.where(
        random.random(arcs) < mixing, random.integers(nodes, size=arcs), near % nodes
    )
    names = random.permutation(nodes)
    return names[sources], names[targets]


def graph_of(adjacency):
    return from_matrix(Engine(), adjacency, matrix_weights(adjacency))


@st.composite
def small_matrices(draw):
    size = draw(st.integers(2, 14))
    node, weight = st.integers(0, size - 1), st.sampled_from([1, 1, 1, 2, 0.1, 37.5])
    return matrix(draw(st.lists(st.tuples(node, node, weight), min_size=1, max_size=40)), size)


def modularity(adjacency, labels, resolution=1.0):
    arcs, labels = sparse.coo_array(adjacency), np.unique(labels, return_inverse=True)[1]
    m, count = arcs.data.sum(), labels.max() + 1
    if not m:
        return 0.0
    inside = arcs.data[labels[arcs.row] == labels[arcs.col]].sum()
    sent, received = (
        np.bincount(labels[end], arcs.data / m, count) for end in (arcs.row, arcs.col)
    )
    return inside / m - resolution * sent @ received


def pieces(adjacency, labels):
    """How many connected pieces the communities have in all."""
    arcs = sparse.coo_array(adjacency)
    keep = labels[arcs.row] == labels[arcs.col]
    inner = sparse.coo_array((arcs.data[keep], (arcs.row[keep], arcs.col[keep])), arcs.shape)
    return connected_components(inner, connection="weak")[0]


def check_partition(part, adjacency):
    """`adjacency` is by position in `part.nodes`."""
    summary = part.summary()
    assert part.modularity == pytest.approx(modularity(adjacency, part.labels), abs=1e-9)
    assert summary["communities"] == len(np.unique(part.labels))
    count, component = connected_components(adjacency, connection="weak")
    assert summary["components"] == count == len(set(zip(component, part.component, strict=True)))
    assert summary["levels"] == len(part.levels)
    for level in part.levels:
        assert pieces(adjacency, level) == len(np.unique(level))
    for finer, coarser in pairwise(part.levels):
        assert len(np.unique(np.stack([finer, coarser]), axis=1).T) == len(np.unique(finer))


def check_limits(part, least=1, most=np.inf):
    sizes = np.bincount(part.labels)[part.labels]
    assert sizes.max() <= most
    assert (sizes >= np.minimum(least, np.bincount(part.component)[part.component])).all()


def groups(part):
    return sorted(sorted(members) for members in part.communities())


def label_of(part):
    return dict(zip(part.nodes.tolist(), part.labels.tolist(), strict=True))
