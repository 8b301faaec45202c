"""An update that reads only the rows near the batch: move, reconnect, merge."""

import numpy as np

from dircomm.arrays import Array, Floats, Nodes
from dircomm.engine.base import Engine
from dircomm.engine.passes import community_totals
from dircomm.engine.sweeps import State, settle
from dircomm.graph.base import NO_NODES, entries_of, every, where, whole_weights
from dircomm.graph.stored import StoredGraph
from dircomm.incremental.connectivity import loose_pieces
from dircomm.incremental.merges import merge_targets
from dircomm.incremental.standing import Standing, sizes_of
from dircomm.kernels.forest import link_pairs, number_trees
from dircomm.kernels.mending import find_anchors
from dircomm.kernels.rows import add_strengths, weight_inside
from dircomm.methods.base import Job, Method, WholeGraph
from dircomm.methods.propagation import all_shares, shares_of
from dircomm.store.changes import Changes

_ANCHOR_ROUNDS = 16


class Frontier:
    """Brings `standing` up to date in place. The columns hold -1 for the nodes that are new."""

    def __init__(
        self, engine: Engine, graph: StoredGraph, standing: Standing, changes: Changes
    ) -> None:
        self.engine, self.graph, self.standing, self.changes = engine, graph, standing, changes
        self.found, self.labels = standing.found, standing.labels
        self.new = where(self.labels < 0)
        self.growth = whole_weights(changes.new, graph.scale)
        self.growth -= whole_weights(changes.old, graph.scale)
        removed = changes.new == 0
        self.cuts = changes.sources[removed], changes.targets[removed]

    def advance(self, method: Method, seed: int, salt: int) -> None:
        found, known_labels = self.found, len(self.found.totals)
        for column in (*found.levels, self.standing.component):
            self._set_apart(column, self.new, every(len(self.new)))
        self._book_batch()
        self._update_components()
        # With no arc left nothing can move, and any m other than 0 will do.
        whole = WholeGraph(self.graph.size, found.weight or 1.0)
        pins, shares = self.standing.pins, self._shares() if method.weighs_direction else None
        job = Job(self.engine, self.graph, whole, found.resolution, seed, pins, shares)

        before = self.labels.copy()
        self._move(job, method, salt)
        self._reconnect(before)
        self._book_moves(before)
        if method.by_modularity:
            self._merge(job, salt)
        self._drop_unused(known_labels)

    def _assign(self, column: Nodes, nodes: Nodes, values: Array) -> None:
        assert self.standing.patched is not None
        column[nodes] = values
        self.standing.patched[nodes] = True

    def _set_apart(self, column: Nodes, nodes: Nodes, pieces: Array) -> None:
        """Give each piece a label that has not been used."""
        if len(nodes):
            least = len(self.found.totals) if column is self.labels else 0
            self._assign(column, nodes, pieces + max(column.max() + 1, least))

    def _totals_with_room(self) -> Floats:
        room = max(int(self.labels.max()) + 1 - len(self.found.totals), 0)
        self.found.totals = np.concatenate([self.found.totals, np.zeros((room, 2))])
        return self.found.totals

    def _book_batch(self) -> None:
        """Bring the totals up to the new graph, under the old labels."""
        found, graph, totals = self.found, self.graph, self._totals_with_room()
        if self.standing.scale == graph.scale:
            ends = self.labels[self.changes.sources], self.labels[self.changes.targets]
            for side, labels in enumerate(ends):
                totals[:, side] += np.bincount(labels, self.growth, len(totals))
            found.inside += float(self.growth[ends[0] == ends[1]].sum())
        else:  # the total weight has passed a power of two, so all weights are rounded anew
            self.standing.scale, everyone = graph.scale, np.ones(graph.size, np.bool_)
            found.totals = community_totals(self.engine, graph, self.labels, len(totals))
            found.inside = sum(weight_inside(r, self.labels, everyone) for r in graph.blocks())
        found.weight = float(found.totals[:, 0].sum())

    def _book_moves(self, before: Nodes) -> None:
        """Bring the totals from the labels `before` to the present ones."""
        changed, totals = before != self.labels, self._totals_with_room()
        lost = np.zeros_like(totals)
        for rows in self.graph.blocks(where(changed)):
            add_strengths(rows, before, lost)
            add_strengths(rows, self.labels, totals)
            self.found.inside += weight_inside(rows, self.labels, changed)
            self.found.inside -= weight_inside(rows, before, changed)
        totals -= lost

    def _shares(self) -> Array:
        standing = self.standing
        if standing.shares is None:
            standing.shares = np.empty(self.graph.size, np.float32)
            self._assign(
                standing.shares, every(self.graph.size), all_shares(self.engine, self.graph)
            )
            return standing.shares
        ends = np.unique(np.concatenate([self.changes.sources, self.changes.targets, self.new]))
        for rows in self.graph.blocks(ends):
            self._assign(standing.shares, rows.nodes, shares_of(rows.strengths))
        return standing.shares

    def _update_components(self) -> None:
        component, added = self.standing.component, self.changes.old == 0
        these, those = (component[ends[added]] for ends in self.changes[:2])
        if (these != those).any():
            sizes = sizes_of(component)
            by_size = np.argsort(-sizes, kind="stable").astype(np.int32)
            rank, forest = np.argsort(by_size).astype(np.int32), every(len(sizes))
            link_pairs(forest, rank[these], rank[those])
            largest = by_size[forest == every(len(sizes))]
            number_trees(forest)
            joined = largest[forest[rank]].take(component)
            nodes = where(joined != component)
            self._assign(component, nodes, joined[nodes])
        self._set_apart(component, *loose_pieces(self.graph, component, np.concatenate(self.cuts)))

    def _move(self, job: Job, method: Method, salt: int) -> None:
        rule, totals = method.frontier_rule(job), self.found.totals
        slots = np.zeros((len(totals) + rule.spare_labels, 3 if method.by_modularity else 1))
        if method.by_modularity:
            slots[: len(totals), 1:] = totals
        awake = np.zeros(self.graph.size, np.bool_)
        # An arc that grew within a community, or shrank between two, only holds its ends in place.
        sources, targets = self.changes[:2]
        unsettling = (self.labels[sources] == self.labels[targets]) == (self.growth < 0)
        awake[sources[unsettling]] = awake[targets[unsettling]] = True
        state, movable = State(self.labels, slots), job.movable
        settled = settle(self.engine, self.graph, state, rule, salt, awake=awake, movable=movable)
        self.found.converged = settled.at_rest

    def _reconnect(self, before: Nodes) -> None:
        """Nest the nodes that moved in their new communities, and cut off what has come loose."""
        has_moved = before != self.labels
        has_moved[self.new] = True
        movers, finer = where(has_moved), self.found.levels[:-1]
        self._assign(self.labels, movers, self.labels[movers])
        seeds = self._left_behind([*finer, before], has_moved, movers[movers < self._first_new()])

        anchors = self._anchors(movers)
        anchored, adrift = movers[anchors >= 0], movers[anchors < 0]
        for level in finer:
            self._assign(level, anchored, level[anchors[anchors >= 0]])
            self._set_apart(level, adrift, every(len(adrift)))
        self._set_apart(self.labels, adrift, np.unique(self.labels[adrift], return_inverse=True)[1])
        seeds[-1] = np.concatenate([seeds[-1], adrift])
        for level, level_seeds in zip(self.found.levels, seeds, strict=True):
            pins = self.standing.pins if level is self.labels else None
            self._set_apart(level, *loose_pieces(self.graph, level, level_seeds, pins))

    def _first_new(self) -> int:
        return self.graph.size - len(self.new)

    def _left_behind(self, levels: list[Nodes], has_moved: Array, leavers: Nodes) -> list[Nodes]:
        """By level, the nodes that stayed and have lost an arc within their community."""
        seeds = [[NO_NODES] for _ in levels]

        def note(others: Nodes, nodes: Nodes) -> None:
            for level, found in zip(levels, seeds, strict=True):
                found.append(np.unique(nodes[(level[nodes] == level[others]) & ~has_moved[nodes]]))

        note(*self.cuts)
        note(*self.cuts[::-1])
        for rows in self.graph.blocks(leavers):
            note(*entries_of(rows)[:2])
        return [np.concatenate(found) for found in seeds]

    def _anchors(self, movers: Nodes) -> Nodes:
        """For each mover, a node that was in its new community and that it is joined to, or -1."""
        anchors, waiting = every(self.graph.size), movers
        anchors[movers] = -1
        for _ in range(_ANCHOR_ROUNDS):
            for rows in self.graph.blocks(waiting):
                find_anchors(rows, self.labels, anchors)
            count, waiting = len(waiting), waiting[anchors[waiting] < 0]
            if len(waiting) in (0, count):
                break
        return anchors[movers]

    def _merge(self, job: Job, salt: int) -> None:
        grew = self.growth > 0
        links = self.changes.sources[grew], self.changes.targets[grew], self.growth[grew]
        targets = merge_targets(job, self.labels, self.found.totals, links, salt)
        if (leaving := targets != every(len(targets))).any():
            before, nodes = self.labels.copy(), where(leaving.take(self.labels))
            self._assign(self.labels, nodes, targets[before[nodes]])
            self._book_moves(before)

    def _drop_unused(self, known: int) -> None:
        """Close the gaps among the labels that this update has added."""
        nodes = where(self.labels >= known)
        used, places = np.unique(self.labels[nodes], return_inverse=True)
        self.labels[nodes] = known + places
        self.found.totals = np.concatenate([self.found.totals[:known], self.found.totals[used]])
