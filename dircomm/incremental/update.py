"""Choosing how to update: near the batch, or by a warm pass once enough has drifted."""

from dataclasses import replace

import numpy as np

from dircomm.arrays import Nodes
from dircomm.engine.base import Engine
from dircomm.engine.coarsening import dense
from dircomm.engine.placement import place
from dircomm.engine.sweeps import salted
from dircomm.graph.base import Graph, every, where
from dircomm.graph.stored import StoredGraph
from dircomm.incremental.frontier import Frontier
from dircomm.incremental.standing import Standing
from dircomm.methods.options import METHODS, Options
from dircomm.methods.search import detect
from dircomm.store.changes import Changes

DEFAULT_DRIFT = 0.05


def full_run(
    engine: Engine,
    graph: Graph,
    scale: float,
    options: Options,
    start: Nodes | None = None,
    pins: Nodes | None = None,
) -> Standing:
    found, parts = detect(engine, place(engine, graph), options, start, pins)
    return Standing(found, parts.labels, scale, pins)


def changed_weight(changes: Changes) -> float:
    return float(np.abs(changes.new - changes.old).sum())


def warm_start(labels: Nodes) -> Nodes:
    """Dense labels to start from, with each node that has none (-1) by itself."""
    start, new = labels.copy(), where(labels < 0)
    start[new] = labels.max() + 1 + every(len(new))
    return dense(start)[0]


def near_batch(
    engine: Engine,
    graph: StoredGraph,
    standing: Standing,
    changes: Changes,
    options: Options,
    version: int,
) -> Standing:
    """The partition after `changes`. On a cluster one worker does it all, as it reads little."""
    standing = replace(standing, changed_weight=standing.changed_weight + changed_weight(changes))
    work = graph, changes, options, salted(options.seed, version)
    if engine.shares_memory:
        return _advance(standing, *work, engine)
    return engine.map(_advance, [standing], *work, Engine())[0]


def _advance(
    standing: Standing,
    graph: StoredGraph,
    changes: Changes,
    options: Options,
    salt: int,
    engine: Engine,
) -> Standing:
    Frontier(engine, graph, standing, changes).advance(METHODS[options.method], options.seed, salt)
    return standing
