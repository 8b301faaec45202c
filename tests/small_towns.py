"""Small stores whose figures can be worked out on paper."""

import networkx as nx
import pyarrow as pa

import dircomm

NORTH, SOUTH = ["ann", "bob", "cat", "dan"], ["eve", "fay", "gus"]
TOWNS = [
    *(("ann", other, 3.0) for other in NORTH[1:]),
    *[("bob", "cat", 2.0), ("cat", "dan", 2.5), ("dan", "ann", 2.0)],
    *[("eve", "fay", 4.0), ("fay", "gus", 3.0), ("gus", "eve", 2.0), ("gus", "gus", 0.25)],
    *[("bob", "eve", 1.0), ("fay", "cat", 0.5)],
]


def arc_table(arcs):
    return pa.table(dict(zip(("source", "target", "weight"), zip(*arcs, strict=True), strict=True)))


def detected(folder, arcs=TOWNS, **options):
    network = dircomm.Network(folder / "towns.zarr")
    network.run(arc_table(arcs), **options)
    return network


def digraph(arcs):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(arcs)
    return graph


def ring_of_triangles(count=24):
    """The finest level finds the triangles, and the next joins neighbours."""
    inside = [(3 * k + i, 3 * k + (i + 1) % 3, 2.0) for k in range(count) for i in range(3)]
    return inside + [(3 * k, 3 * (k + 1) % (3 * count) + 1, 1.5) for k in range(count)]
