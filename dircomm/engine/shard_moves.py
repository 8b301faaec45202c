"""Moving the nodes of a shard, in one copy of the labels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Nodes
from dircomm.graph.base import Graph, where
from dircomm.kernels.move_steps import (
    IN_STRENGTH,
    OUT_STRENGTH,
    Moves,
    Penalty,
    Turn,
    apply_moves,
    undo_moves,
)
from dircomm.kernels.rows import Rows
from dircomm.kernels.seeded_random import shuffled

NO_BITS = np.empty(0, np.uint8)
_SHUFFLE_SINGLY_BELOW = 1 << 15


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
    masses = (OUT_STRENGTH, IN_STRENGTH)
    """These two are the objective's, if the slots hold strengths and a move must raise it."""

    @abstractmethod
    def move(self, rows: Rows, state: State, turn: Turn) -> tuple[int, float]:
        """Move the rows' nodes in order. Return how many moved, and what that gained."""


class Shard(NamedTuple):
    """The nodes of one of the `lanes` of a round."""

    nodes: Nodes
    salt: int
    lane: int
    lanes: int
    waking: bool
    """Whether a move wakes the neighbours that it concerns."""


class Wishes(NamedTuple):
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
    """It counts moves and their gain. Only the original has the bits of the `awake` nodes."""

    def __init__(self, graph: Graph, state: State, rule: Rule, awake: Array = NO_BITS) -> None:
        self.graph, self.state, self.rule = graph, state, rule
        self.awake, self.moved, self.gain = awake, 0, 0.0
        self._room = np.empty(2 * graph.size, np.int32), np.empty(2 * graph.size, np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return Mover, (self.graph, self.state, self.rule)

    def copy(self) -> "Mover":
        return Mover(
            self.graph, State(self.state.labels.copy(), self.state.slots.copy()), self.rule
        )

    def catch_up(self, news: Sequence[Wishes]) -> None:
        penalty, capacity = Penalty(self.rule.density, *self.rule.masses), self.rule.capacity
        for moves, known in news:
            gain = apply_moves(moves, penalty, capacity, *self.state, self.awake)
            self.gain += gain if known is None else known
            self.moved += len(moves.nodes)

    def move_for_good(self, shard: Shard) -> None:
        moves, gain = self.move(shard, self.awake if shard.waking else NO_BITS)
        self.moved, self.gain = self.moved + len(moves.nodes), self.gain + gain

    def move(self, shard: Shard, wake: Array) -> tuple[Moves, float]:
        rows = in_visiting_order(
            self.graph.rows(shard.nodes), self.graph.size, self.rule, shard.salt
        )
        moves = room_for_moves(len(shard.nodes), self.state.slots)
        spare = len(self.state.slots) - self.rule.spare_labels + shard.lane
        turn = Turn(shard.salt, spare, shard.lanes, *self._room, wake, moves)
        count, gain = self.rule.move(rows, self.state, turn)
        return Moves._make([column[:count] for column in moves]), gain


def move_shards(shards: Sequence[Shard], mover: Mover) -> tuple[list[Wishes], Woken]:
    """The moves that each shard would make by itself, and the nodes that they wake."""
    wishes = list[Wishes]()
    woken = np.zeros((mover.graph.size + 7) // 8 * shards[0].waking, np.uint8)
    for shard in shards:
        wake = np.zeros_like(woken) if wishes else woken
        moves, gain = mover.move(shard, wake)
        undo_moves(moves, *mover.state)
        wishes.append(Wishes(moves, gain if shard.lanes == 1 else None))
        woken |= wake
    return wishes, Woken(woken)


def room_for_moves(count: int, slots: Floats) -> Moves:
    nodes, sources, targets = np.empty((3, count), np.int32)
    return Moves(nodes, sources, targets, np.empty((count, slots.shape[1] - 1)), np.empty(count))


def in_visiting_order(rows: Rows, size: int, rule: Rule, salt: int) -> Rows:
    """Random, but on a large graph in short runs of adjacent rows, which memory serves faster."""
    run = 1 if size < _SHUFFLE_SINGLY_BELOW else size >> 10
    ranges = (rows.start, rows.stop) if rule.short_rows_first else None
    return Rows(shuffled(rows.order, salt, run, ranges), *rows[1:])
