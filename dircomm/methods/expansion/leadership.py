"""Stage 1: ranking the nodes by cross-degree times efficiency."""

import numpy as np

from dircomm import tuning
from dircomm.arrays import Floats, Nodes
from dircomm.engine.passes import community_totals, components
from dircomm.engine.sweeps import derive_seed
from dircomm.graph.base import every
from dircomm.kernels.expansion_leaders import reach_further
from dircomm.kernels.seeded_random import shuffled
from dircomm.methods.base import Job
from dircomm.methods.expansion.by_node import by_node


def ranks(job: Job) -> Nodes:
    """A different rank from 0 for each node, highest for the greatest leadership."""
    lots = _shuffled(job, "ties")
    leadership = np.maximum(cross_degree(job) * efficiency(job), 1e-300)
    steps = np.floor(np.log(leadership) / tuning.LEADERSHIP_STEP).astype(np.int32)
    ranked = np.empty_like(lots)
    ranked[lots[np.argsort(steps[lots], kind="stable")]] = every(len(lots))
    return ranked


def cross_degree(job: Job) -> Floats:
    """√((in + 1)(out + 1)) − 1, where an arc of the mean weight counts 1."""
    graph = job.graph
    strengths = community_totals(job.engine, graph, every(graph.size), graph.size)
    strengths *= graph.entries / strengths.sum()
    strengths += 1
    crossed: Floats = np.sqrt(strengths[:, 0] * strengths[:, 1]) - 1
    return crossed


def efficiency(job: Job) -> Floats:
    """The mean of 1 / hops, either way along the arcs, to the sources in a node's component."""
    graph = job.graph
    words = max(1, min(tuning.EXACT_EFFICIENCY_NODES**2 // (64 * graph.size), -(-graph.size // 64)))
    sources, bits, in_reach = _sources(job, 64 * words)
    reached = np.zeros((graph.size, words), np.uint64)
    reached[sources, bits // 64] = np.uint64(1) << (bits % 64).astype(np.uint64)
    counts, total = np.zeros(graph.size, np.int16), np.zeros(graph.size)
    counts[sources] = 1
    others = np.maximum(in_reach - counts, 1)
    for hops in range(1, tuning.HORIZON + 1):
        if not (waiting := counts < in_reach).any():
            break
        by_node(job.engine, graph, waiting, reach_further, reached, reached)
        before, counts = counts, np.bitwise_count(reached).sum(axis=1, dtype=np.int16)
        total += (counts - before) / hops
    total /= others
    return total


def _sources(job: Job, limit: int) -> tuple[Nodes, Nodes, Nodes]:
    """Up to `limit` nodes of each component, their bits, and each node's number of sources.

    No search leaves its component, so all components use the same bits.
    """
    component = components(job.engine, job.graph).labels
    nodes = _shuffled(job, "sources")
    nodes = nodes[np.argsort(component[nodes], kind="stable")]
    sizes = np.bincount(component).astype(np.int32)
    places = every(len(nodes)) - np.repeat(np.cumsum(sizes, dtype=np.int32) - sizes, sizes)
    drawn = places < limit
    return nodes[drawn], places[drawn], np.minimum(sizes, limit)[component]


def _shuffled(job: Job, purpose: str) -> Nodes:
    nodes = every(job.graph.size)
    return shuffled(nodes, derive_seed(job.seed, purpose))
