"""Merging the communities that a batch has drawn together.

The rows of the graph of communities are built on demand, for the communities whose links grew most
against what chance predicts. Saving that whole graph would cost every update more than its batch.
"""

import numpy as np

from dircomm.arrays import Floats, Mask, Nodes
from dircomm.engine.base import Engine
from dircomm.engine.coarsening import Share, add_up, contract
from dircomm.engine.sweeps import State, settle
from dircomm.graph.base import every, where
from dircomm.graph.memory import MemoryGraph
from dircomm.kernels.rows import Rows, add_by_label
from dircomm.limits import BLOCK_ENTRIES
from dircomm.methods.base import Job
from dircomm.methods.louvain import ModularityRule

FREE_ENTRIES = 1 << 14
"""The most promising communities are examined up to this many entries, however small the growth."""
LIKELY = 0.25
"""A link that grew by this share of what a merge needs is examined up to a whole block."""


def merge_targets(
    job: Job, labels: Nodes, totals: Floats, links: tuple[Nodes, Nodes, Floats], salt: int
) -> Nodes:
    """For each label, the label that it joins, or itself. `links` are the arcs that grew."""
    graph, count = job.graph, len(totals)
    chosen = _candidates(job, labels, totals, links)
    targets = every(count)
    if not chosen.any():
        return targets
    members, scratch = where(chosen.take(labels)), np.zeros(count)
    shares = (Share.of(contract(rows, labels, scratch)) for rows in graph.blocks(members))
    rows = add_up(shares, count)
    start, stop = np.zeros((2, count), np.int64)
    start[rows.nodes], stop[rows.nodes] = rows.start, rows.stop
    nodes = every(count)
    coarse = Rows(nodes, nodes, start, stop, stop, rows.indices, rows.weights, 1.0, totals)
    # A community that another has joined stays put, so whatever merges is connected.
    state = State(targets, np.column_stack([np.zeros(count), totals]))
    rule = ModularityRule(job, only_alone=True)
    settle(Engine(), MemoryGraph(coarse), state, rule, salt, sweeps=1)
    return targets


def _candidates(
    job: Job, labels: Nodes, totals: Floats, links: tuple[Nodes, Nodes, Floats]
) -> Mask:
    """The lighter community of each promising pair."""
    these, those, growth = labels[links[0]], labels[links[1]], links[2]
    chosen, mass = np.zeros(len(totals), np.bool_), totals.sum(axis=1)
    if job.pins is not None:
        mass[labels[job.pins >= 0]] = np.inf
    swap = (mass[these] > mass[those]) | ((mass[these] == mass[those]) & (these > those))
    light, heavy = np.where(swap, those, these), np.where(swap, these, those)
    keep = (light != heavy) & (mass[light] < np.inf)
    pairs, pair = np.unique(light[keep].astype(np.int64) << 32 | heavy[keep], return_inverse=True)
    if not len(pairs):
        return chosen
    light, heavy = pairs >> 32, pairs & 0xFFFFFFFF
    chance = totals[light, 0] * totals[heavy, 1] + totals[light, 1] * totals[heavy, 0]
    needed = np.maximum(job.resolution * chance / job.whole.weight, 1.0)
    promise = np.zeros(len(totals))
    np.maximum.at(promise, light, np.bincount(pair, growth[keep]) / needed)
    order = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
    entries = np.zeros(len(totals), np.int64)
    add_by_label(labels, job.graph.degrees, entries)
    cost = np.cumsum(entries[order])
    likely = (promise[order] >= LIKELY) & (cost <= BLOCK_ENTRIES)
    chosen[order[likely | (cost <= FREE_ENTRIES)]] = True
    return chosen
