"""The schedule by which nodes move: sweeps, cut into rounds of shards.

A sweep visits the nodes that are awake. In a round each shard moves its nodes one after another and
sees the other shards as the round began; their moves are then applied in shard order. Shards and
rounds depend only on the graph and the seed, never on the workers or the budget.
"""

import hashlib
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from dircomm import tuning
from dircomm.arrays import Mask, Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.replicas import Replicas
from dircomm.engine.shard_moves import Mover, Rule, Shard, State, move_shards
from dircomm.graph.base import NO_NODES, Graph
from dircomm.kernels.move_steps import list_marked, unmark_all
from dircomm.size_constants import BLOCK_ENTRIES

__all__ = ["Rule", "Settled", "State", "derive_seed", "salted", "settle"]


def derive_seed(*parts: object) -> int:
    """A seed for one step, from the run's seed and whatever names the step."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=7).digest())


salted = derive_seed
"""The name under which `derive_seed` was released."""


@dataclass
class Settled:
    """What a call of `settle` gained, and in how many sweeps."""

    gain: float = 0.0
    sweeps: int = 0
    at_rest: bool = False
    """False if the limit on sweeps ended the work."""


def settle(
    engine: Engine,
    graph: Graph,
    state: State,
    rule: Rule,
    seed: int,
    *,
    movable: Mask | None = None,
    tolerance: float = 0.0,
    fading: float = 0.0,
    sweeps: int = tuning.MAX_SWEEPS,
) -> Settled:
    """Move nodes, changing `state`, until none is awake or a sweep gains less than `tolerance`.

    A sweep also ends the work if it brings less than the share `fading` of the gain so far.
    At first all `movable` nodes are awake. A move wakes the neighbours that it concerns.
    """
    allowed = np.packbits(graph.degrees > 0, bitorder="little")
    if movable is not None:
        allowed &= np.packbits(movable, bitorder="little")
    awake, room = allowed.copy(), np.empty(graph.size + 8, np.int32)
    replicas = engine.replicate(mover := Mover(graph, state, rule, awake), graph)
    settled = Settled()
    waking = sweeps > 1
    while (listed := list_marked(awake, allowed, graph.degrees, room))[0]:
        if settled.sweeps == sweeps:
            return settled
        settled.sweeps += 1
        count, entries = listed
        wanted = tuning.ROUNDS
        if rule.short_rows_first and settled.sweeps == 1:
            fitting = entries // (tuning.SHORT_FIRST_SHARDS * _least_shard(graph))
            wanted = min(wanted, max(fitting, 1))
        rounds = _rounds(graph, room[:count], entries, wanted, derive_seed(seed, settled.sweeps))
        if settled.sweeps > tuning.PARALLEL_SWEEPS:
            rounds = [[shard] for shards in rounds for shard in shards if len(shard)]
        runner = engine.for_work(entries // len(rounds), graph)
        for number, shards in enumerate(rounds):
            _run_round(runner, replicas, shards, derive_seed(seed, settled.sweeps, number), waking)
        replicas.current()
        moved, gain = mover.moved, mover.gain
        mover.moved, mover.gain = 0, 0.0
        settled.gain += gain
        if gain < max(tolerance, fading * settled.gain) or sweeps == 1 or not moved:
            break
    settled.at_rest = True
    return settled


def _least_shard(graph: Graph) -> int:
    """The fewest entries that repay a shard of this graph."""
    by_nodes = graph.size // tuning.NODES_PER_SHARD_ENTRY
    return min(max(tuning.MIN_SHARD_ENTRIES, by_nodes), BLOCK_ENTRIES)


def _rounds(graph: Graph, nodes: Nodes, entries: int, rounds: int, seed: int) -> list[list[Nodes]]:
    """Cut a sweep into lanes of adjacent shards. A round takes one shard from each lane.

    It has so many `rounds`, or as many as it takes for no shard to exceed a block.
    So a worker that has the same lanes in each round keeps to about the same rows.
    """
    if entries < tuning.SHARD_FROM_ENTRIES:
        return [[nodes]]
    fitting = entries // (rounds * _least_shard(graph))
    width = min(tuning.MAX_SHARDS, 1 << (max(fitting, 2).bit_length() - 1))
    shards = graph.share_out(nodes, width * rounds, width)
    # A new draw each sweep, so that two shards cannot keep undoing each other's moves.
    lanes = [
        [shards[k] for k in sorted(lane, key=lambda k: derive_seed(seed, k))]
        for lane in Engine(width).deal(range(len(shards)))
    ]
    return [list(shards) for shards in zip_longest(*lanes, fillvalue=NO_NODES)]


def _run_round(
    engine: Engine, replicas: Replicas[Mover], nodes: list[Nodes], seed: int, waking: bool
) -> None:
    shards = [Shard(part, seed + k, k, len(nodes), waking) for k, part in enumerate(nodes)]
    if len(shards) == 1 and (mover := replicas.exclusive()):
        mover.move_directly(shards[0])
        return
    outcomes = replicas.map(engine.map, move_shards, engine.deal(shards))
    for part in nodes if waking else ():
        unmark_all(replicas.original.awake, part)
    for proposals, wake in outcomes:
        replicas.publish(proposals)
        wake.mark_in(replicas.original.awake)
