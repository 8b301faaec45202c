"""Keeping a partition's totals and counts in step with its labels and with the graph."""

from dataclasses import replace

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, distinct, sparse_zeros
from dircomm.graph.base import NO_NODES
from dircomm.graph.stored_for_updates import NearGraph
from dircomm.incremental.connectivity import labels_at, members
from dircomm.kernels.local_connectivity import weight_inside
from dircomm.store.graph.changelog import Changes
from dircomm.store.partitions.saved import BY_LABEL, SavedPartition


class CommunityTotals:
    """The sizes and strengths of the last level's communities, and the sums behind modularity.

    Every change to that level goes through here.
    """

    def __init__(self, graph: NearGraph, saved: SavedPartition) -> None:
        self.graph, self.saved, self.labels = graph, saved, saved.labels
        facts = saved.facts
        self.inside, self.weight, self.chance = facts.inside, facts.weight, facts.chance
        self.sizes = saved.columns["sizes"]
        self.strengths = saved.columns["out_strength"], saved.columns["in_strength"]
        self._known = self.sizes.length
        self._relabelled = [NO_NODES]

    @property
    def unused(self) -> int:
        """The first label beyond all that are in use."""
        return self.sizes.length

    @property
    def relabelled(self) -> Nodes:
        return distinct(*self._relabelled)

    def strengths_of(self, labels: Array) -> Floats:
        return np.column_stack([strength[labels] for strength in self.strengths])

    def members(self, labels: Array, near: Nodes) -> Nodes:
        """The nodes of these communities, ascending. Some of each should be among `near`."""
        return members(self.graph, self.labels, labels, int(self.sizes[labels].sum()), near)

    def add_nodes(self, nodes: Nodes) -> None:
        """Give each new node a label of its own, before its arcs are added."""
        labels = np.arange(self.unused, self.unused + len(nodes))
        self.labels[nodes], self.sizes[labels] = labels, 1
        self._relabelled.append(nodes)

    def add_arcs(self, changes: Changes) -> Floats:
        """Bring the totals up to the new graph, under the old labels. Return each arc's growth."""
        scale = self.graph.scale
        growth = scale.whole(changes.new) - scale.whole(changes.old)
        if self.saved.facts.scale == scale.number:
            these, those = self.labels[changes.sources], self.labels[changes.targets]
            self._add(these, those, growth, growth)
            self.inside += float(growth[these == those].sum())
            self.weight += float(growth.sum())
        else:
            self._recount()
        return growth

    def _recount(self) -> None:
        """The total weight has halved or doubled, so all weights are rounded anew."""
        for strength in self.strengths:
            strength[np.arange(self.unused)] = 0.0
        self.inside = self.weight = self.chance = 0.0
        labels, everyone = self.labels.whole(), np.ones(self.graph.size, np.bool_)
        for rows in self.graph.blocks():
            self._add(labels[rows.nodes], labels[rows.nodes], *rows.strengths.T)
            self.inside += weight_inside(rows, *labels_at(rows, self.labels), everyone)
            self.weight += float(rows.strengths[:, 0].sum())

    def _add(self, senders: Array, receivers: Array, sent: Floats, received: Floats) -> None:
        touched = distinct(senders, receivers)
        self.chance -= float(self.strengths_of(touched).prod(axis=1).sum())
        self.strengths[0].add(senders, sent)
        self.strengths[1].add(receivers, received)
        self.chance += float(self.strengths_of(touched).prod(axis=1).sum())

    def relabel(self, nodes: Nodes, labels: Array) -> None:
        """Move ascending nodes."""
        if not len(nodes):
            return
        moving, old = sparse_zeros(self.graph.size, np.bool_), self.labels[nodes]
        moving[nodes], strengths = True, []
        for sign in (-1, 1):
            for rows in self.graph.blocks(nodes):
                self.inside += sign * weight_inside(rows, *labels_at(rows, self.labels), moving)
                strengths.append(sign * rows.strengths)
            self.labels[nodes] = labels
        both = np.concatenate([old, labels])
        self._add(both, both, *np.concatenate(strengths).T)
        self.sizes.add(both, np.repeat([-1, 1], len(nodes)))
        self._relabelled.append(nodes)

    def remove_nodes(self, nodes: Nodes) -> None:
        """Take out nodes that have no arcs left."""
        self.sizes.add(self.labels[nodes], -1)
        for level in self.saved.levels:
            level[nodes] = -1
        self._relabelled.append(nodes)

    def close(self) -> None:
        """Close the gaps among the labels that this update has added, and work out modularity."""
        nodes = self.relabelled
        nodes = nodes[self.labels[nodes] >= self._known]
        used, places = np.unique(self.labels[nodes], return_inverse=True)
        self.labels[nodes] = self._known + places
        for column in (self.sizes, *self.strengths):
            column[self._known + np.arange(len(used))] = column[used]
        for name in BY_LABEL:
            self.saved.columns[name].length = self._known + len(used)
        inside, weight, chance = self.inside, self.weight, self.chance
        facts = replace(self.saved.facts, inside=inside, weight=weight, chance=chance)
        modularity = (inside - chance / weight) / weight if weight else 0.0
        self.saved.facts = replace(facts, scale=self.graph.scale.number, modularity=modularity)
