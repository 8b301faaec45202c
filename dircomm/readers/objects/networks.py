"""The edges of networkx and igraph graphs, through their public methods alone."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Floats
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.id_text import from_objects, spelled
from dircomm.readers.objects.frames import comes_from
from dircomm.readers.table import Table, quote


class Edges(NamedTuple):
    """Edges between numbered nodes. An undirected edge is listed once."""

    shape: tuple[int, int]
    nodes: Sequence[Hashable] | None
    sources: Array
    targets: Array
    weights: Floats
    directed: bool


def networkx_edges(graph: Any, options: ReadOptions) -> Edges:
    nodes = list(graph)
    number = {node: index for index, node in enumerate(nodes)}
    attribute = "weight" if options.weight is None else options.weight
    sources, targets, values = [], [], []
    for source, target, value in graph.edges(data=attribute, default=None):
        sources.append(number[source])
        targets.append(number[target])
        values.append(value)
    ends = np.array([sources, targets], np.int64)
    return _weighted(len(nodes), nodes, ends, values, graph.is_directed(), options)


def igraph_edges(graph: Any, options: ReadOptions) -> Edges:
    nodes = graph.vs["name"] if "name" in graph.vs.attributes() else None
    if nodes is not None and len(set(nodes)) < len(nodes):
        twice = Counter(nodes).most_common(1)[0][0]
        raise InputError(f"Two vertices have the name {twice!r}. Rename one, or delete the names.")
    attribute = "weight" if options.weight is None else options.weight
    values = graph.es[attribute] if attribute in graph.es.attributes() else []
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64, 2 * graph.ecount())
    ends = ends.reshape(-1, 2).T
    return _weighted(graph.vcount(), nodes, ends, values, graph.is_directed(), options)


def attribute_table(name: str, graph: Any, options: ReadOptions) -> Table:
    """A graph with the attributes that a matrix cannot hold: times and sides."""
    from dircomm.readers.formats.graphs import Edge, Nodes, graph_table

    if comes_from(graph, "networkx"):
        ids, values = list(graph), [data for _, data in graph.nodes(data=True)]
        listed = graph.edges(data=True)
    else:
        values = [vertex.attributes() for vertex in graph.vs]
        ids = [data.get("name", number) for number, data in enumerate(values)]
        listed = ((ids[edge.source], ids[edge.target], edge.attributes()) for edge in graph.es)
    distinct_ids(name, ids)
    directed = graph.is_directed()
    edges = [
        Edge(number, spelled(source), spelled(target), directed, {str(k): data[k] for k in data})
        for number, (source, target, data) in enumerate(listed, 1)
    ]
    table = graph_table(name, f"{len(ids):,} nodes", edges, Nodes.of_objects(ids, values), options)
    table.unit = "edge"
    return table


def distinct_ids(name: str, nodes: Sequence[Hashable]) -> pa.Array:
    ids = from_objects(nodes)
    if len(ids.storage.unique()) < len(ids):
        twice = Counter(ids.storage.to_pylist()).most_common(1)[0][0]
        raise InputError(f"{name}: two nodes have the id {quote(twice)} as text. Rename one.")
    return ids


def _weighted(
    node_count: int,
    nodes: Sequence[Hashable] | None,
    ends: Array,
    values: list[Any],
    directed: bool,
    options: ReadOptions,
) -> Edges:
    """An edge without the attribute has weight 1, as in both libraries' own methods."""
    (sources, targets), shape = ends, (node_count, node_count)
    if options.no_weight or all(value is None for value in values):
        if options.weight is not None and len(sources):
            raise InputError(f"No edge has the attribute {options.weight!r} to use as its weight.")
        return Edges(shape, nodes, sources, targets, np.ones(len(sources)), directed)
    weights = np.array([_as_float(value, options) for value in values], np.float64)
    if len(bad := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))):
        source, target = (nodes[end] if nodes else end for end in ends[:, bad[0]].tolist())
        raise InputError(
            f"The edge from {source!r} to {target!r} has the weight {values[bad[0]]!r}. Weights "
            "must be finite numbers and not negative. Use --no-weight to count each edge as 1."
        )
    return Edges(shape, nodes, sources, targets, weights, directed)


def _as_float(value: Any, options: ReadOptions) -> float:
    if options.missing_weight is not None and (value is None or value != value):
        return options.missing_weight
    try:
        return 1.0 if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan
