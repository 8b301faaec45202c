"""Putting a graph where the engine's tasks can read it fastest within the budget."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from dircomm import host, tuning
from dircomm.arrays import UNIT, Floats, Nodes, Offsets
from dircomm.engine.executor import Engine
from dircomm.engine.memory_plan import rows_bytes
from dircomm.graph.base import NO_NODES, Graph, blank_rows, every
from dircomm.graph.in_memory import MemoryGraph, copied_rows
from dircomm.graph.integer_weights import Scale
from dircomm.graph.spilled import SpilledGraph, write_part
from dircomm.kernels.rows import Rows, copy_rows, count_values, fill_side, fill_sources, sum_sources


def place(engine: Engine, graph: Graph) -> Graph:
    """A job's graph: cached if it fits, and on a cluster always with the workers."""
    if isinstance(graph, MemoryGraph):
        placed = graph if engine.shares_memory else engine.on_workers(_spill(engine, graph))
    else:
        placed = place_level(engine, graph) if engine.shares_memory else engine.on_workers(graph)
    placed.scale = graph.scale
    return placed


def place_level(engine: Engine, graph: Graph) -> Graph:
    """Bring a graph into this process's memory, if it fits."""
    entries = graph.entries
    size = rows_bytes(graph.size, entries, graph.weighted)
    if not engine.should_hold(graph.size, entries, size):
        return engine.on_workers(graph)
    if len(blocks := graph.cut(nodes := every(graph.size))) == 1:
        whole = graph.rows(nodes)
    else:
        whole = blank_rows(nodes, graph.degrees, graph.unit, graph.weighted)
        runner = engine.for_work(entries)
        runner.map(_load, runner.deal(blocks), graph, whole)
    host.return_freed_memory(len(whole.indices) // 8)
    cached = MemoryGraph(whole)
    engine.charge(whole.indices, size)
    return cached


def _load(blocks: Sequence[Nodes], graph: Graph, whole: Rows) -> None:
    for nodes in blocks:
        copy_rows(graph.rows(nodes), NO_NODES, whole._replace(order=nodes))


def _spill(engine: Engine, graph: MemoryGraph) -> SpilledGraph:
    assert engine.scratch
    parts = [
        write_part(engine.scratch, int(nodes[0]), copied_rows(graph.rows(nodes), NO_NODES))
        for nodes in graph.cut(every(graph.size))
    ]
    return SpilledGraph(parts, graph.size, graph.unit, graph.weighted)


def matrix_weights(matrix: Any) -> Floats:
    """A CSR matrix's weights, or none if they are all 1."""
    data = matrix.data
    return UNIT if (data == 1).all() else np.require(data, np.float64, ("C", "W"))


def from_matrix(engine: Engine, matrix: Any, weights: Floats) -> MemoryGraph:
    """The graph of a canonical CSR matrix. Each task transposes a share of the rows."""
    engine = engine.for_work(2 * matrix.nnz)
    indptr = matrix.indptr.astype(np.int64)
    indices = np.require(matrix.indices, np.int32, ("C", "W"))
    size = len(indptr) - 1
    scale = Scale.fitting(float(weights.sum()) if len(weights) else len(indices))
    count = min(engine.workers, 4)
    work = indptr + np.arange(0, tuning.ROW_WORK * len(indptr), tuning.ROW_WORK)
    bounds = [0, *work.searchsorted(np.arange(1, count) * work[-1] // count), size]
    shares = [slice(low, high) for low, high in pairwise(bounds)]

    def count_targets(share: slice) -> Nodes:
        counts = np.zeros(size, np.int32)
        count_values(indices[indptr[share.start] : indptr[share.stop]], counts)
        return counts

    counts = engine.map(count_targets, shares)
    out_degrees, in_degrees = np.diff(matrix.indptr), reduce(np.add, counts)
    whole = blank_rows(every(size), out_degrees + in_degrees, scale.unit, len(weights) > 0)
    np.add(whole.start, out_degrees, out=whole.split)
    cursors: list[Offsets] = list(accumulate(counts[:-1], np.add, initial=whole.split.copy()))

    def fill(k: int) -> None:
        rows = whole._replace(order=whole.nodes[shares[k]])
        offsets = indptr[shares[k].start : shares[k].stop + 1]
        fill_side(offsets, indices, weights, scale.factors, 0, rows)
        fill_sources(offsets, indices, weights, scale.factors, cursors[k], rows)

    engine.map(fill, range(len(shares)))
    if len(weights):
        sum_sources(whole)
    else:
        np.multiply(in_degrees, whole.unit, out=whole.strengths[:, 1])
    graph = MemoryGraph(whole)
    graph.scale = scale
    return graph
