"""Giving the nodes near a batch their turns to move."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Nodes, distinct, sparse_zeros
from dircomm.engine.sweeps import MAX_SWEEPS, Rule, State, in_visiting_order, salted
from dircomm.graph.base import NO_NODES, entries_of, where
from dircomm.incremental.books import Books
from dircomm.kernels.rows import Rows
from dircomm.kernels.turns import Moves, Turn

_NO_WAKING = np.empty(0, np.uint8)


class Wishes(NamedTuple):
    """Ascending nodes, and the other labels at which they came to rest."""

    nodes: Nodes
    labels: Nodes
    at_rest: bool


class Moving:
    """Sweeps over a list of the nodes that are awake. The books are left as they were found."""

    def __init__(self, books: Books, rule: Rule, with_totals: bool) -> None:
        self.books, self.graph, self.labels, self.rule = books, books.graph, books.labels, rule
        count = books.unused + rule.spare_labels
        self.slots = sparse_zeros((count, 3 if with_totals else 1), np.float64)
        self._filled = sparse_zeros(count, np.bool_)
        self._filled[books.unused :] = True
        self._movers, self._origins = [NO_NODES], [NO_NODES]

    def settle(self, awake: Nodes, pinned: Nodes, salt: int) -> Wishes:
        for sweep in range(MAX_SWEEPS):
            if not len(awake := awake[~np.isin(awake, pinned)]):
                break
            blocks = enumerate(self.graph.blocks(awake))
            awake = distinct(*(self._turns(rows, salted(salt, sweep, k)) for k, rows in blocks))
        nodes, first = np.unique(np.concatenate(self._movers), return_index=True)
        origins, labels = np.concatenate(self._origins)[first], self.labels[nodes]
        self.labels[nodes] = origins
        return Wishes(nodes[labels != origins], labels[labels != origins], not len(awake))

    def _turns(self, rows: Rows, salt: int) -> Nodes:
        """Let each node move, and return the neighbours that this concerns."""
        around = np.concatenate([rows.nodes, rows.indices])
        labels, slots, count = self.labels.loaded(around), self.slots, len(rows.nodes)
        before, spare = labels[rows.nodes], NO_NODES
        if "shares" in self.books.saved.columns:
            self.books.saved.columns["shares"].loaded(around)
        if slots.shape[1] > 1:
            wanted = labels.take(around)
            wanted = distinct(wanted[~self._filled.take(wanted)])
            slots[wanted, 1:], self._filled[wanted] = self.books.totals(wanted), True
            spare = where(slots[self.books.unused :].sum(axis=1) == 0) + np.int32(self.books.unused)
        longest = int((rows.stop - rows.start).max()) + 1
        loads = np.empty((count, slots.shape[1] - 1))
        moves = Moves(np.empty_like(before), np.empty_like(before), loads, np.ones(count))
        room = np.empty(longest, np.int32), np.empty(longest, np.int64)
        turn = Turn(salt, spare, *room, _NO_WAKING, moves)
        self.rule.move(in_visiting_order(rows, count, self.rule, salt), State(labels, slots), turn)
        moved = where(labels[rows.nodes] != before)
        self._movers.append(rows.nodes[moved])
        self._origins.append(before[moved])
        movers, others, _ = entries_of(rows._replace(order=moved))
        return others.compress(labels[movers] != labels[others])
