"""Searching over runs: for the resolution that fits the graph, and for the best seed."""

import logging
import math
from dataclasses import replace

import numpy as np

from dircomm import tuning
from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.engine.executor import Engine
from dircomm.engine.passes import Components, components
from dircomm.graph.base import Graph
from dircomm.methods import size_limits
from dircomm.methods.base import Found, Job, Method
from dircomm.methods.registry import METHODS, Options
from dircomm.methods.run_by_component import better, run

log = logging.getLogger("dircomm")
FLOOD_SHARE = 0.85
FLOOD_FROM = 30
"""Fewer nodes than this may well be one community."""


def detect(
    engine: Engine,
    graph: Graph,
    options: Options,
    start: Nodes | None = None,
    pins: Nodes | None = None,
    must_answer: bool = False,
) -> tuple[Found, Components]:
    """Find the communities of a whole graph, warm from `start` if it is given.

    If it `must_answer`, as in an update, limits that conflict give a notice and no error.
    """
    method, parts = METHODS[options.method], components(engine, graph)
    if not graph.size:  # every batch is undone, or every row has expired
        resolution = 1.0 if options.resolution == "auto" else options.resolution
        return Found([parts.labels], True, resolution=resolution), parts
    whole = method.survey(graph, parts.weight)._replace(scale=graph.scale)
    job = replace(options.job(engine, graph, whole), pins=pins)
    start = size_limits.start_within(job, start)
    if options.resolution == "auto":
        best = _fit_resolution(job, method, parts, start)
    else:
        best = run(job, method, parts, start)
    if options.trials > 1:
        job = replace(job, resolution=best.resolution)
        best = _best_of(options.trials, best, job, method, parts, start)
    if not best.converged:
        log.warning("The run met its limit on sweeps before it came to rest.")
    size_limits.tell_stranded(best.stranded, job.limits, must_answer)
    if method.may_flood:
        _notice_flood(best, graph, options.method)
    return best, parts


def _notice_flood(found: Found, graph: Graph, method: str) -> None:
    largest, linked = int(sizes_of(found.levels[-1]).max()), np.count_nonzero(graph.degrees)
    if largest >= max(FLOOD_SHARE * linked, FLOOD_FROM):
        log.warning(
            f"{method} flooded the graph: one community has {largest:,} of the {graph.size:,} "
            "nodes. Label propagation does that around a dense core. Use --method=ilmdn or leiden."
        )


def fitted_resolution(found: Found) -> float | None:
    """The resolution at which modularity is the likelihood of this planted partition.

    After Newman (2016). None if the communities are no denser than chance, or no arc leaves them.
    """
    m, inside, expected = found.weight, found.inside, found.expected
    if not 0 < expected < inside < m:
        return None
    within, between = inside / expected, (m - inside) / (m - expected)
    return (within - between) / (math.log(within) - math.log(between))


def _fit_resolution(job: Job, method: Method, parts: Components, start: Nodes | None) -> Found:
    tried = []
    for _ in range(tuning.MAX_FITS):
        found = run(job, method, parts, start)
        tried.append(job.resolution)
        fitted = fitted_resolution(found)
        if fitted is None or any(abs(fitted / old - 1) < tuning.FIT_TOLERANCE for old in tried):
            return found
        job = replace(job, resolution=float(f"{fitted:.{tuning.FIT_DIGITS}g}"))
    return replace(found, converged=False)


def _best_of(
    trials: int, best: Found, job: Job, method: Method, parts: Components, start: Nodes | None
) -> Found:
    labellings, scores = [best.levels[-1].copy()], [best.modularity()]
    for trial in range(1, trials):
        found = run(replace(job, seed=job.seed + trial), method, parts, start)
        labellings.append(found.levels[-1].copy())
        scores.append(found.modularity())
        best = better(job, best, found)
    overlap = sum(_jaccard(best.levels[-1], labels) for labels in labellings)
    agreement = np.asarray(overlap / trials, np.float32)
    return replace(best, agreement=agreement, trial_modularities=tuple(scores))


def _jaccard(these: Nodes, those: Nodes) -> Array:
    """For each node, the overlap of its two communities as a share of their union."""
    keys = these.astype(np.int64) << 32 | those
    pairs, counts = np.unique(keys, return_counts=True)
    common = counts[pairs.searchsorted(keys)]
    shares: Array = common / (np.bincount(these)[these] + np.bincount(those)[those] - common)
    return shares
