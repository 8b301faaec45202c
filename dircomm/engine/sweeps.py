"""The schedule by which nodes move: sweeps, cut into rounds of shards.

A sweep visits the nodes that are awake. In a round each shard moves its nodes one after another and
sees the other shards as the round began; their moves are then applied in shard order. Shards and
rounds depend only on the graph and the seed, never on the workers or the budget.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Mask, Nodes
from dircomm.engine.base import Engine
from dircomm.graph.base import NO_NODES, Graph, where
from dircomm.kernels.chance import short_rows_first, shuffle_runs
from dircomm.kernels.rows import Rows
from dircomm.kernels.turns import Moves, Turn, apply_moves, list_marked, undo_moves, unmark_all
from dircomm.limits import BLOCK_ENTRIES

MAX_SWEEPS = 5000
"""Generous, because a label creeps along a path by one node a sweep, at next to no cost."""
MIN_SHARD = 1 << 18
MAX_SHARDS = 32
MIN_ROUNDS = 4
_SHARED_SWEEPS = 40
_SHUFFLE_SINGLY_BELOW = 1 << 15


def salted(*parts: object) -> int:
    """A seed for one step, from the run's seed and whatever names the step."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=7).digest())


class State(NamedTuple):
    """Each node's label, and each label's slot (see `kernels.turns`)."""

    labels: Nodes
    slots: Floats


class Rule(ABC):
    """How a node chooses its label."""

    short_rows_first = False
    spare_labels = 0
    """The last so many labels are kept for nodes that leave to stand alone."""
    capacity = float("inf")
    """The most members that a label may have, if the slots count them."""
    density = 0.0
    """resolution / m, if the slots hold strengths and a move must raise modularity."""

    @abstractmethod
    def move(self, rows: Rows, state: State, turn: Turn) -> tuple[int, float]:
        """Move the rows' nodes in order. Return how many moved, and what that gained."""


class Shard(NamedTuple):
    nodes: Nodes
    salt: int
    spare: Nodes


class Outcome(NamedTuple):
    moves: list[Moves]
    gains: list[float]
    wake: Array


@dataclass
class Settled:
    gain: float = 0.0
    sweeps: int = 0
    at_rest: bool = False
    """False if the limit on sweeps ended the work."""


def settle(
    engine: Engine,
    graph: Graph,
    state: State,
    rule: Rule,
    salt: int,
    *,
    awake: Mask | None = None,
    movable: Mask | None = None,
    tolerance: float = 0.0,
    sweeps: int = MAX_SWEEPS,
) -> Settled:
    """Move nodes, changing `state`, until none is awake or a sweep gains less than `tolerance`.

    At first the nodes in `awake`, or all, are awake. A move wakes the neighbours that it concerns.
    """
    allowed = np.packbits(graph.degrees > 0, bitorder="little")
    if movable is not None:
        allowed &= np.packbits(movable, bitorder="little")
    bits = allowed.copy() if awake is None else np.packbits(awake, bitorder="little") & allowed
    settled, room = Settled(), np.empty(graph.size + 8, np.int32)
    while bits.any():
        if settled.sweeps == sweeps:
            return settled
        settled.sweeps += 1
        nodes = room[: list_marked(bits, room)]
        gain, waking = 0.0, sweeps > 1
        rounds = _rounds(graph, nodes, salted(salt, settled.sweeps))
        if settled.sweeps > _SHARED_SWEEPS:  # one shard at a time, every move is a true gain
            rounds = [[shard] for shards in rounds for shard in shards]
        for number, shards in enumerate(rounds):
            round_salt = salted(salt, settled.sweeps, number)
            gain += _play(engine, graph, state, rule, shards, round_salt, bits, waking)
        bits &= allowed
        settled.gain += gain
        if gain < tolerance:
            break
    settled.at_rest = True
    return settled


def _rounds(graph: Graph, nodes: Nodes, salt: int) -> list[list[Nodes]]:
    """Cut a sweep into rounds. One that is too short to share has one shard a round."""
    entries = int(graph.degrees.take(nodes).sum())
    if entries <= BLOCK_ENTRIES:
        return [[nodes]]
    fitting = entries // (MIN_ROUNDS * max(MIN_SHARD, graph.size // 4))
    if fitting < 2:
        return [[shard] for shard in graph.cut(nodes)]
    width = min(MAX_SHARDS, 1 << (fitting.bit_length() - 1))
    rounds = max(MIN_ROUNDS, -(-entries // (width * BLOCK_ENTRIES)))
    shards = graph.cut(nodes, min(BLOCK_ENTRIES, int(1.02 * entries / (width * rounds))))
    # A new draw each sweep, so that two shards cannot keep undoing each other's moves.
    order = sorted(range(len(shards)), key=lambda k: salted(salt, k))
    return [
        [shards[k] for k in order[first : first + width]] for first in range(0, len(order), width)
    ]


def _play(
    engine: Engine,
    graph: Graph,
    state: State,
    rule: Rule,
    node_lists: list[Nodes],
    salt: int,
    bits: Array,
    waking: bool,
) -> float:
    """Play one round, and return its gain."""
    spare = NO_NODES
    if rule.spare_labels:
        first = len(state.slots) - rule.spare_labels
        spare = where(state.slots[first:, 1] + state.slots[first:, 2] == 0) + np.int32(first)
    count = len(node_lists)
    shards = [Shard(nodes, salt + k, spare[k::count].copy()) for k, nodes in enumerate(node_lists)]
    in_place = count == 1 and engine.shares_memory
    if in_place:
        outcomes = [_move_shards(shards, graph, state, rule, waking, False)]
    else:
        outcomes = engine.map(_move_shards, engine.deal(shards), graph, state, rule, waking, True)
    for shard in shards:
        unmark_all(bits, shard.nodes)
    gains = []
    for outcome in outcomes:
        if waking:
            bits |= outcome.wake
        for moves in () if in_place else outcome.moves:
            gains.append(apply_moves(moves, rule.density, rule.capacity, *state, bits))
    return outcomes[0].gains[0] if count == 1 else sum(gains)


def _move_shards(
    shards: Sequence[Shard], graph: Graph, shared: State, rule: Rule, waking: bool, on_copy: bool
) -> Outcome:
    state = State(shared.labels.copy(), shared.slots.copy()) if on_copy else shared
    outcome = Outcome([], [], np.zeros((graph.size + 7) // 8 * waking, np.uint8))
    others, weights = np.empty(2 * graph.size, np.int32), np.empty(2 * graph.size, np.int64)
    for nodes, salt, spare in shards:
        if outcome.moves:
            undo_moves(outcome.moves[-1], *shared, *state)
        loads = np.empty((len(nodes), state.slots.shape[1] - 1))
        moves = Moves(np.empty_like(nodes), np.empty_like(nodes), loads, np.ones(len(nodes)))
        turn = Turn(salt, spare, others, weights, np.zeros_like(outcome.wake), moves)
        rows = in_visiting_order(graph.rows(nodes), graph.size, rule, salt)
        count, gain = rule.move(rows, state, turn)
        outcome.moves.append(Moves._make(column[:count] for column in moves))
        outcome.gains.append(gain)
        outcome.wake[:] |= turn.wake
    return outcome


def in_visiting_order(rows: Rows, size: int, rule: Rule, salt: int) -> Rows:
    """Random, but on a large graph in short runs of adjacent rows, which memory serves faster."""
    run = 1 if size < _SHUFFLE_SINGLY_BELOW else size >> 10
    order = np.empty_like(rows.order)
    shuffle_runs(rows.order, run, salt, np.empty(-(-len(order) // run), np.int32), order)
    if rule.short_rows_first:
        shuffled, order = order, np.empty_like(order)
        classes, places = np.empty_like(order), np.zeros(64, np.int64)
        short_rows_first(shuffled, rows.start, rows.stop, classes, places, order)
    return Rows(order, *rows[1:])
