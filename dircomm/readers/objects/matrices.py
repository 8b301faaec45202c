"""Matrices and graph objects as one clean sparse matrix."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.ids import declared_ids, numbered_ids
from dircomm.readers.columns.unusual_row_counts import notice_loops
from dircomm.readers.formats.arrow import column_table
from dircomm.readers.objects.frames import comes_from
from dircomm.readers.objects.networks import (
    Edges,
    attribute_table,
    distinct_ids,
    igraph_edges,
    networkx_edges,
)
from dircomm.readers.table import PIECE_ROWS, Table

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NodeList = Sequence[Hashable] | None


def as_matrix(
    graph: object, options: ReadOptions | None = None, *, notices: bool = False
) -> "tuple[csr_array, NodeList] | None":
    """A matrix or a graph object as a CSR matrix and its nodes; None for any other input.

    The matrix is square, sorted and free of repeats and zeros, with finite positive entries: floats
    or integers of 32 or 64 bits. It shares memory with `graph` if that is such a matrix already, so
    it must not be changed. The nodes are None where they are just the row numbers.

    Sides, times and a type of ids need a store, so those options give None too.
    """
    options = options or ReadOptions()
    if not is_graph(graph) or options.bipartite or options.ids or options.time is not None:
        return None
    if options.table is not None or options.query is not None:  # opening a batch refuses them
        return None
    matrix, nodes, undirected = _one_way(graph, options)
    if options.no_loops:
        entries = matrix.tocoo()
        weights = np.where(entries.row == entries.col, 0, entries.data).astype(np.float64)
        matrix = _from_edges(Edges(matrix.shape, None, entries.row, entries.col, weights, True))
    elif notices and options.no_loops is None and (loops := matrix.diagonal()).any():
        notice_loops("the graph", loops.sum(dtype=float), matrix.data.sum(dtype=float))
    return _both_ways(matrix) if undirected or options.undirected else matrix, nodes


def is_graph(value: object) -> bool:
    """Whether `value` is a matrix, a networkx graph or an igraph graph."""
    is_object = comes_from(value, "networkx") or comes_from(value, "igraph")
    return _is_matrix(value) or (is_object and hasattr(value, "is_directed"))


def matrix_table(name: str, graph: object, options: ReadOptions) -> Table:
    """A matrix or a graph object as a table of arcs."""
    if not _is_matrix(graph) and (options.bipartite or options.time is not None):
        return attribute_table(name, graph, options)
    matrix, nodes, undirected = _one_way(graph, options)
    ids = None if nodes is None else distinct_ids(name, nodes)
    weighted = not (matrix.data == 1).all() or (_is_matrix(graph) and not options.no_weight)

    def pieces(columns: list[int]) -> Iterator[list[pa.Array]]:
        for start in range(0, matrix.nnz, PIECE_ROWS):
            entries = np.arange(start, min(start + PIECE_ROWS, matrix.nnz))
            rows = np.searchsorted(matrix.indptr, entries.astype(matrix.indptr.dtype), "right") - 1
            ends = [from_numpy(end.astype(np.int64)) for end in (rows, matrix.indices[entries])]
            arrays = ends if ids is None else [ids.take(end) for end in ends]
            arrays.append(from_numpy(matrix.data[entries]))
            yield [arrays[column] for column in columns]

    form = f"{matrix.shape[0]:,} nodes"
    table = column_table(name, form, ["source", "target", "weight"][: 2 + weighted], pieces)
    table.fixed, table.undirected = True, undirected
    table.nodes = numbered_ids(0, matrix.shape[0]) if ids is None else declared_ids(name, ids)
    if options.bipartite:
        table.target_nodes = numbered_ids(0, matrix.shape[1])
    return table


def _is_matrix(graph: object) -> bool:
    if isinstance(graph, np.ndarray):
        return True
    return comes_from(graph, "scipy") and hasattr(graph, "tocsr")


def _one_way(graph: object, options: ReadOptions) -> "tuple[csr_array, NodeList, bool]":
    """The matrix with each edge in it once, the nodes, and whether the edges are undirected."""
    if _is_matrix(graph):
        return _from_matrix(graph, options), None, False
    edges = (networkx_edges if comes_from(graph, "networkx") else igraph_edges)(graph, options)
    return _from_edges(edges), edges.nodes, not edges.directed


def _from_edges(edges: Edges) -> "csr_array":
    from scipy.sparse import csr_array

    matrix = csr_array((edges.weights, (edges.sources, edges.targets)), shape=edges.shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _from_matrix(given: Any, options: ReadOptions) -> "csr_array":
    from scipy.sparse import csr_array

    no_weight = options.no_weight
    if given.ndim != 2 or (given.shape[0] != given.shape[1] and not options.bipartite):
        raise InputError(
            f"The matrix has the shape {given.shape}, but a graph's matrix is square. "
            "Give a list of arcs as a data frame, or use --bipartite for two kinds of node."
        )
    if given.dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {given.dtype}, but weights are real numbers.")
    if getattr(given, "format", None) in ("csr", "csc"):
        _check_indices(given)
        matrix = csr_array(given)
        is_canonical = (given if given.format == "csr" else matrix).has_canonical_format
        if is_canonical and _smallest_weight(matrix) > 0:
            if no_weight:
                matrix.data = np.ones(matrix.nnz)
            elif matrix.dtype not in (np.float64, np.float32, np.int64, np.int32):
                matrix.data = matrix.data.astype(np.float64)
            return matrix
    # Entries are checked before repeats add up, and widened so that their sum cannot overflow.
    entries = _entries(given)
    weights = (entries.data != 0 if no_weight else entries.data).astype(np.float64)
    if len(bad := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))):
        raise InputError(
            f"The matrix has the weight {weights[bad[0]]:g} in row {entries.row[bad[0]]}, column "
            f"{entries.col[bad[0]]}. Weights must be finite and not negative. "
            "Use --no-weight to count each entry as 1."
        )
    return _from_edges(Edges(given.shape, None, entries.row, entries.col, weights, True))


def _entries(given: Any) -> Any:
    from scipy.sparse import coo_array

    return coo_array(given.astype(np.float64) if isinstance(given, np.ndarray) else given)


def _smallest_weight(matrix: "csr_array") -> float:
    """Not a number if any weight is not finite."""
    if not matrix.nnz:
        return 1.0
    is_finite = matrix.dtype.kind != "f" or matrix.data.max() < np.inf
    return float(matrix.data.min()) if is_finite else np.nan


def _check_indices(matrix: "csr_array") -> None:
    """scipy does not check the indices that it is handed, and neither do the kernels."""
    size = matrix.shape[matrix.format == "csr"]
    unsigned = matrix.indices.view(f"u{matrix.indices.itemsize}")
    if (matrix.nnz and unsigned.max() >= size) or (np.diff(matrix.indptr) < 0).any():
        raise InputError("The matrix is malformed: its indices point outside it.")


def _both_ways(matrix: "csr_array") -> "csr_array":
    entries = matrix.tocoo()
    back = entries.row != entries.col
    sources = np.concatenate([entries.row, entries.col[back]])
    targets = np.concatenate([entries.col, entries.row[back]])
    weights = np.concatenate([entries.data, entries.data[back]], dtype=np.float64)
    return _from_edges(Edges(matrix.shape, None, sources, targets, weights, True))
