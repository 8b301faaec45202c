"""Other libraries, each called as fairly as its interface allows, and one judge for all.

Each function builds the library's own graph, which is not timed, and returns the call to time.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

Run = Callable[[], np.ndarray]


def modularity(matrix: sparse.csr_array, labels: np.ndarray) -> float:
    arcs, labels = matrix.tocoo(), np.asarray(labels, np.int64)
    m, count = arcs.data.sum(), labels.max() + 1
    sent, received = (np.bincount(labels[end], arcs.data, count) for end in (arcs.row, arcs.col))
    return float(arcs.data[labels[arcs.row] == labels[arcs.col]].sum() / m - sent @ received / m**2)


def ours(matrix: sparse.csr_array, method: str = "ilmdn") -> Run:
    import dircomm

    return lambda: dircomm.detect(matrix, method).labels


def scikit_network(matrix: sparse.csr_array) -> Run:
    from sknetwork.clustering import Louvain

    matrix = sparse.csr_matrix((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
    return lambda: Louvain(return_probs=False, return_aggregate=False).fit_predict(matrix)


def _igraph(matrix: sparse.csr_array):
    import igraph

    return igraph.Graph(matrix.shape[0], np.column_stack(matrix.nonzero()), directed=True)


def igraph_leiden(matrix: sparse.csr_array) -> Run:
    """CPM with these node weights is directed modularity, which igraph's own objective is not."""
    graph = _igraph(matrix)
    weights = {"node_weights": graph.outdegree(), "node_in_weights": graph.indegree()}
    resolution = 1 / graph.ecount()
    return lambda: graph.community_leiden("CPM", resolution=resolution, **weights).membership


def leidenalg(matrix: sparse.csr_array) -> Run:
    from leidenalg import ModularityVertexPartition, find_partition

    graph = _igraph(matrix)
    return lambda: find_partition(graph, ModularityVertexPartition, seed=0).membership


def networkx(matrix: sparse.csr_array) -> Run:
    import networkx as nx

    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph)

    def run() -> np.ndarray:
        labels = np.empty(len(graph), np.int64)
        for label, members in enumerate(nx.community.louvain_communities(graph, seed=0)):
            labels[list(members)] = label
        return labels

    return run


def networkit(matrix: sparse.csr_array, algorithm: str) -> Run:
    """NetworKit's methods are undirected, so they get A + Aᵀ."""
    import networkit as nk

    edges = sparse.triu(matrix + matrix.T, format="coo")
    ends = edges.row.astype(np.uint64), edges.col.astype(np.uint64)
    graph = nk.GraphFromCoo((edges.data, ends), matrix.shape[0], weighted=True)
    return lambda: getattr(nk.community, algorithm)(graph).run().getPartition().getVector()


CONTENDERS: dict[str, Callable[[sparse.csr_array], Run]] = {
    "dircomm": ours,
    "scikit-network": scikit_network,
    "igraph Leiden": igraph_leiden,
    "leidenalg": leidenalg,
    "networkx": networkx,
    "NetworKit PLM": lambda matrix: networkit(matrix, "PLM"),
    "dircomm dlpa": lambda matrix: ours(matrix, "dlpa"),
    "NetworKit PLP": lambda matrix: networkit(matrix, "PLP"),
}
