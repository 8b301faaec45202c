"""Moving the nodes of a shard, in one copy of the labels."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dircomm import tuning
from dircomm.arrays import Array, Floats, Nodes
from dircomm.graph.base import Graph, where
from dircomm.kernels.move_steps import (
    IN_STRENGTH,
    OUT_STRENGTH,
    MoveContext,
    Moves,
    Penalty,
    apply_moves,
    undo_moves,
)
from dircomm.kernels.rows import Rows
from dircomm.kernels.seeded_random import shuffled

NO_BITS = np.empty(0, np.uint8)


class State(NamedTuple):
    """Each node's label, and each label's slot (see `kernels.move_steps`)."""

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
    masses = (OUT_STRENGTH, IN_STRENGTH)
    """These two are the objective's, if the slots hold strengths and a move must raise it."""

    @abstractmethod
    def move(self, rows: Rows, state: State, context: MoveContext) -> tuple[int, float]:
        """Move the rows' nodes in order. Return how many moved, and what that gained."""


class Shard(NamedTuple):
    """The nodes of one of the `lanes` of a round."""

    nodes: Nodes
    seed: int
    lane: int
    lanes: int
    waking: bool
    """Whether a move wakes the neighbours that it concerns."""


class Proposal(NamedTuple):
    """The moves that one shard would make, before they are checked against the other shards'."""

    moves: Moves
    gain: float | None
    """Known only if the shard had its round to itself."""


class Woken(NamedTuple):
    """The bits of some nodes. If few bytes are set, just these travel, with their `places`."""

    bits: Array
    places: Nodes | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.places is not None or 5 * np.count_nonzero(self.bits) >= len(self.bits):
            return Woken, tuple(self)
        places = where(self.bits != 0)
        return Woken, (self.bits[places], places)

    def mark_in(self, bits: Array) -> None:
        bits[slice(len(self.bits)) if self.places is None else self.places] |= self.bits


class Mover:
    """One replica of the state, which makes or replays moves and counts them and their gain.

    Only the original has the bits of the `awake` nodes.
    """

    def __init__(self, graph: Graph, state: State, rule: Rule, awake: Array = NO_BITS) -> None:
        self.graph, self.state, self.rule, self.awake = graph, state, rule, awake
        self.moved, self.gain = 0, 0.0
        self._room = np.empty(2 * graph.size, np.int32), np.empty(2 * graph.size, np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return Mover, (self.graph, self.state, self.rule)

    def copy(self) -> "Mover":
        return Mover(self.graph, copy.deepcopy(self.state), self.rule)

    def replay(self, changes: Sequence[Proposal]) -> None:
        penalty, capacity = Penalty(self.rule.density, *self.rule.masses), self.rule.capacity
        for moves, known in changes:
            gain = apply_moves(moves, penalty, capacity, *self.state, self.awake)
            self.gain += gain if known is None else known
            self.moved += len(moves.nodes)

    def move_directly(self, shard: Shard) -> None:
        moves, gain = self.move(shard, self.awake if shard.waking else NO_BITS)
        self.moved += len(moves.nodes)
        self.gain += gain

    def move(self, shard: Shard, wake: Array) -> tuple[Moves, float]:
        rows = self.graph.rows(shard.nodes)
        rows = in_visiting_order(rows, self.graph.size, self.rule, shard.seed)
        moves = room_for_moves(len(shard.nodes), self.state.slots)
        spare = len(self.state.slots) - self.rule.spare_labels + shard.lane
        context = MoveContext(shard.seed, spare, shard.lanes, *self._room, wake, moves)
        count, gain = self.rule.move(rows, self.state, context)
        return Moves._make([column[:count] for column in moves]), gain


def move_shards(shards: Sequence[Shard], mover: Mover) -> tuple[list[Proposal], Woken]:
    """The moves that each shard would make by itself, and the nodes that they wake."""
    proposals = list[Proposal]()
    woken = np.zeros((mover.graph.size + 7) // 8 * shards[0].waking, np.uint8)
    for shard in shards:
        wake = np.zeros_like(woken) if proposals else woken
        moves, gain = mover.move(shard, wake)
        undo_moves(moves, *mover.state)
        proposals.append(Proposal(moves, gain if shard.lanes == 1 else None))
        woken |= wake
    return proposals, Woken(woken)


def room_for_moves(count: int, slots: Floats) -> Moves:
    nodes, sources, targets = np.empty((3, count), np.int32)
    return Moves(nodes, sources, targets, np.empty((count, slots.shape[1] - 1)), np.empty(count))


def in_visiting_order(rows: Rows, size: int, rule: Rule, seed: int) -> Rows:
    """Random, but on a large graph in short runs of adjacent rows, which memory serves faster."""
    run = 1 if size < tuning.SHUFFLE_RUNS_FROM_NODES else size // tuning.SHUFFLED_RUNS
    ranges = (rows.start, rows.stop) if rule.short_rows_first else None
    return Rows(shuffled(rows.order, seed, run, ranges), *rows[1:])
