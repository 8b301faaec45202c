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
    """Directed modularity: Σ over communities c of inside(c)/m − γ·Out(c)·In(c)/m².

    `graph` is a scipy sparse matrix (row → column), or a networkx or igraph graph. `labels` is a
    label for each node in the graph's order, a dict, a Partition or a list of sets. `weight` names
    the edge attribute to use, and None counts every arc as 1. A graph with no arcs scores 0.

    >>> import networkx as nx
    >>> modularity(nx.DiGraph(["ab", "ba", "cd", "dc"]), [{"a", "b"}, {"c", "d"}])
    0.5
    """
    if not (isinstance(resolution, Real) and 0 <= resolution < math.inf):
        raise InputError(f"The resolution must be a number from 0, not {resolution!r}.")
    return community_weights(*_prepared(graph, labels, weight)).modularity(resolution)


def linkrank(graph: Any, labels: Any, *, weight: str | None = "weight") -> float:
    """LinkRank modularity: Σ over pairs i, j in one community of π(i)·G(i, j) − π(i)·π(j).

    G is the Google matrix at damping 0.85, and π its PageRank (Kim, Son and Jeong 2010). The
    arguments are as for `modularity`.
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
