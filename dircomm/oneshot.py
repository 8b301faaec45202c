"""Finding communities in one call, with no store to keep."""

import tempfile
import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from dircomm.buffers import from_numpy
from dircomm.engine.placement import from_matrix, matrix_weights
from dircomm.engine.plan import Shape
from dircomm.engine.resources import Resources, open_engine
from dircomm.errors import InputError
from dircomm.incremental.update import full_run
from dircomm.methods.options import Options
from dircomm.network import Network
from dircomm.operations.faults import explained
from dircomm.operations.ingesting import read_options
from dircomm.operations.partitioning import first_ids, option_facts
from dircomm.operations.steering import Steering
from dircomm.partition import Partition
from dircomm.readers import as_matrix
from dircomm.store.backend import Folder


def detect(
    graph: Any,
    method: str = "ilmdn",
    resolution: float | Literal["auto"] = 1.0,
    seed: int = 0,
    *,
    trials: int = 1,
    initial: Any = None,
    fixed: Any = None,
    memory: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    **reading: Any,
) -> Partition:
    """Find the communities of a directed graph.

    `graph` is a scipy sparse matrix (row → column), a networkx or igraph graph, a data frame, an
    Arrow table or a file. A higher `resolution` gives smaller communities. The other arguments are
    as for `Network.detect`, and `reading` takes the options of `ReadOptions`.

    >>> import networkx as nx
    >>> graph = nx.DiGraph(["ab", "bc", "ca", "cd", "de", "ef", "fd"])
    >>> [sorted(members) for members in detect(graph).communities()]
    [['a', 'b', 'c'], ['d', 'e', 'f']]
    """
    began, options = time.perf_counter(), Options(method, resolution, seed, trials)
    resources = Resources(memory, workers, scheduler)
    if loaded := as_matrix(graph, read_options(reading)):
        steering = Steering.read(options, initial, fixed)
        with explained(tempfile.gettempdir()):
            return _from_matrix(*loaded, options, steering, resources, began)
    with temporary_network(resources) as network:
        given = {"method": method, "resolution": resolution, "seed": seed, "trials": trials}
        return network.run(graph, initial=initial, fixed=fixed, batch_id="all", **given, **reading)


@contextmanager
def temporary_network(resources: Resources) -> Iterator[Network]:
    """A network whose store goes when the block ends."""
    with tempfile.TemporaryDirectory(prefix="dircomm-") as folder:
        network = Network(folder)
        network.backend, network.resources = Folder(folder, durable=False), resources
        yield network


def _from_matrix(
    matrix: Any,
    nodes: Sequence[Hashable] | None,
    options: Options,
    steering: Steering,
    resources: Resources,
    began: float,
) -> Partition:
    size, weights = matrix.shape[0], matrix_weights(matrix)
    if not size:
        raise InputError("The graph has no nodes.")
    ids = from_numpy(np.arange(size, dtype=np.int64)) if nodes is None else nodes
    start, pins, own = steering.resolve(
        size, lambda: [ids if nodes is None else pa.array([str(node) for node in nodes])]
    )
    held = Shape(size, matrix.nnz, 0).cached(len(weights) > 0)  # a matrix's rows never stream
    shape = Shape(
        size, matrix.nnz, 0, extra_per_node=options.extra_per_node(warm=True) + -(-held // size)
    )
    with open_engine(resources, shape) as engine:
        standing = full_run(engine, from_matrix(engine, matrix, weights), 1.0, options, start, pins)
    first_ids(standing, own)
    total = float(weights.sum()) if len(weights) else float(matrix.nnz)
    facts = {"nodes": size, "arcs": int(matrix.nnz), "total_weight": total, **option_facts(options)}
    return Partition(standing.to_saved({**facts, "seconds": time.perf_counter() - began}), ids)
