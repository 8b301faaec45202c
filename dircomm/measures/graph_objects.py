"""Modularity and LinkRank of a graph that is held in memory."""

import math
from numbers import Real
from typing import Any

from dircomm.arrays import Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.graph_placement import from_matrix, matrix_weights
from dircomm.errors import InputError
from dircomm.graph.base import Graph
from dircomm.measures.label_inputs import labels_by_node
from dircomm.measures.quality import community_weights, link_rank
from dircomm.readers import ReadOptions, as_matrix


def modularity(
    graph: Any, labels: Any, resolution: float = 1.0, *, weight: str | None = "weight"
) -> float:
    """Directed modularity: the share of weight inside communities, less that expected by chance.

    Q = Σ over communities c of inside(c)/m − γ·Out(c)·In(c)/m²

    Here m is the weight of all arcs, inside(c) that of the arcs within c, and Out(c) and In(c) the
    out-strength and in-strength of c's nodes. With γ = 1 it is Leicht and Newman's measure [1]_.

    Parameters
    ----------
    graph : scipy sparse matrix, networkx graph or igraph graph
        In a matrix, arcs run from row to column.
    labels : sequence, dict, Partition or list of sets
        A label for each node in the graph's order, a dict from node to label, or the communities.
    resolution : float, default 1.0
        γ, from 0. A higher one favours smaller communities.
    weight : str or None, default "weight"
        The edge attribute that holds the weights. None counts every arc as 1.

    Returns
    -------
    float
        At most 1, and higher is better. A graph with no arcs scores 0.

    Examples
    --------
    >>> import networkx as nx
    >>> from dircomm.measures import modularity
    >>> modularity(nx.DiGraph(["ab", "ba", "cd", "dc"]), [{"a", "b"}, {"c", "d"}])
    0.5

    References
    ----------
    .. [1] E. A. Leicht and M. E. J. Newman, "Community structure in directed networks", Physical
       Review Letters 100, 118703, 2008.
    """
    if not (isinstance(resolution, Real) and 0 <= resolution < math.inf):
        raise InputError(f"The resolution must be a number from 0, not {resolution!r}.")
    return community_weights(*_prepared(graph, labels, weight)).modularity(resolution)


def linkrank(graph: Any, labels: Any, *, weight: str | None = "weight") -> float:
    """LinkRank modularity: how much more often than by chance a random walk stays in a community.

    Q = Σ over pairs i, j in one community of π(i)·G(i, j) − π(i)·π(j)

    Here G is the Google matrix at damping 0.85, and π its PageRank [1]_.

    Parameters
    ----------
    graph : scipy sparse matrix, networkx graph or igraph graph
        In a matrix, arcs run from row to column.
    labels : sequence, dict, Partition or list of sets
        A label for each node in the graph's order, a dict from node to label, or the communities.
    weight : str or None, default "weight"
        The edge attribute that holds the weights. None counts every arc as 1.

    Returns
    -------
    float
        Below 1, and higher is better. One community of all nodes scores 0.

    Examples
    --------
    >>> import networkx as nx
    >>> from dircomm.measures import linkrank
    >>> round(linkrank(nx.DiGraph(["ab", "ba", "cd", "dc"]), [0, 0, 1, 1]), 3)
    0.425

    References
    ----------
    .. [1] Y. Kim, S.-W. Son and H. Jeong, "Finding communities in directed networks", Physical
       Review E 81, 016103, 2010.
    """
    return link_rank(*_prepared(graph, labels, weight))


def _prepared(graph: Any, labels: Any, weight: str | None) -> tuple[Engine, Graph, Nodes]:
    named = None if weight == "weight" else weight  # the usual attribute need not be there
    loaded = as_matrix(graph, ReadOptions(weight=named, no_weight=weight is None))
    if loaded is None:
        raise InputError(
            f"Give a sparse matrix, or a networkx or igraph graph, not a {type(graph).__name__}. "
            "For a file or a data frame, ingest it and call Network.score."
        )
    (matrix, nodes), engine = loaded, Engine()
    if not matrix.shape[0]:
        raise InputError("The graph has no nodes.")
    by_node = labels_by_node(labels, range(matrix.shape[0]) if nodes is None else nodes)
    return engine, from_matrix(engine, matrix, matrix_weights(matrix)), by_node
