"""Moving nodes between communities: by modularity, or by the heaviest label around.

A `slots` array has one row per label. Column 0 collects the weight that links the current node to
the label, and is zero between nodes. The other columns are the community's totals. Keeping them
side by side costs one cache miss per candidate instead of two.
"""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Nodes
from dircomm.kernels.chance import draw
from dircomm.kernels.jit import at, inline, kernel, prefetch
from dircomm.kernels.rows import Rows, look_ahead, weight_at

LEAST_FACTOR = 2.0**-30
"""An arc that DLPA weighs at 0 still offers its label, below every other offer."""
_FAR = 1 << 15  # with more labels than this, they no longer fit the processor's near caches


class Moves(NamedTuple):
    """The k-th move takes `nodes[k]`, and `loads[k]` of the totals, to `targets[k]`."""

    nodes: Nodes
    targets: Nodes
    loads: Floats


class Turn(NamedTuple):
    """What a kernel needs for one shard, besides the rows and the state."""

    salt: int
    spare: Nodes
    """Unused labels, for nodes that are better off alone."""
    touched: Nodes
    """Room to list every label."""
    wake: Array
    """Unless empty, gets a bit for every node whose neighbourhood changed after its turn."""
    moves: Moves


class Modularity(NamedTuple):
    """What steers `move_by_modularity`."""

    density: float
    """resolution / m"""
    margin: float
    """A move must gain more than this share of the node's strength."""
    node_fence: Nodes
    label_fence: Nodes
    """Unless these are empty, a node joins only labels whose fence equals its own."""
    only_alone: bool
    """Whether only nodes that stand alone may move."""


@inline
def _mark(bits: Array, node: int, value: bool) -> None:
    bits[at(node >> 3)] |= np.uint8(value) << np.uint8(node & 7)


@inline
def _unmark(bits: Array, node: int) -> None:
    bits[at(node >> 3)] &= ~(np.uint8(1) << np.uint8(node & 7))


@inline
def _wake_neighbours(rows: Rows, row: int, labels: Nodes, label: int, wake: Array) -> None:
    for p in range(rows.start[row], rows.stop[row]):
        other = rows.indices[at(p)]
        _mark(wake, other, labels[at(other)] != label)


@inline
def _fetch_neighbours(rows: Rows, k: int, labels: Nodes, slots: Floats) -> None:
    """Start fetching the labels around the node after next, and the slots around the next."""
    if k + 2 < len(rows.order):
        row = at(rows.order[at(k + 2)])
        for p in range(rows.start[row], min(rows.stop[row], rows.start[row] + 64)):
            prefetch(labels, rows.indices[at(p)])


@kernel
def move_by_modularity(
    rows: Rows,
    labels: Nodes,
    slots: Floats,
    rule: Modularity,
    turn: Turn,
) -> tuple[int, float]:
    """Move each node in turn to where it gains most. Return the count and the gain times m."""
    salt, spare, touched, wake, moves = turn
    moved, total_gain, spares = 0, 0.0, 0
    for k in range(len(rows.order)):
        look_ahead(rows, k)
        if len(labels) > _FAR:
            _fetch_neighbours(rows, k, labels, slots)
        row = at(rows.order[k])
        node = rows.nodes[row]
        own = labels[at(node)]
        out_strength, in_strength = rows.strengths[row, 0], rows.strengths[row, 1]
        if len(wake):
            _unmark(wake, node)
        own_out, own_in = slots[at(own), 1] - out_strength, slots[at(own), 2] - in_strength
        if rule.only_alone and own_out + own_in > 0:
            continue

        count = 0
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[at(p)]
            label = labels[at(other)]
            link = slots[at(label), 0]
            touched[at(count)] = label
            count += link == 0 and other != node
            slots[at(label), 0] = link + (weight_at(rows, p) if other != node else 0.0)

        pull_out, pull_in = rule.density * out_strength, rule.density * in_strength
        stay = slots[at(own), 0] - (pull_out * own_in + pull_in * own_out)
        slots[at(own), 0] = 0.0
        best, best_gain = own, stay + rule.margin * (out_strength + in_strength)
        for t in range(count):
            label = touched[t]
            link = slots[at(label), 0]
            slots[at(label), 0] = 0.0
            gain = link - (pull_out * slots[at(label), 2] + pull_in * slots[at(label), 1])
            if gain < best_gain or label == own:
                continue
            if len(rule.node_fence) and rule.label_fence[at(label)] != rule.node_fence[at(node)]:
                continue
            if gain > best_gain or (
                best != own and draw(salt, node, label) < draw(salt, node, best)
            ):
                best, best_gain = label, gain
        if best_gain < 0 and spares < len(spare):
            best, best_gain = spare[spares], 0.0
            spares += 1
        if best == own:
            continue

        labels[at(node)] = best
        slots[at(own), 1], slots[at(own), 2] = own_out, own_in
        slots[at(best), 1] += out_strength
        slots[at(best), 2] += in_strength
        moves.nodes[moved], moves.targets[moved] = node, best
        moves.loads[moved, 0], moves.loads[moved, 1] = out_strength, in_strength
        moved += 1
        total_gain += best_gain - stay
        if len(wake):
            _wake_neighbours(rows, row, labels, best, wake)
    return moved, total_gain


@inline
def _direction_factor(source_share: float, target_share: float) -> float:
    return max(1.0 - source_share * (1.0 - target_share), LEAST_FACTOR)


@kernel
def move_by_majority(
    rows: Rows,
    labels: Nodes,
    slots: Floats,
    shares: Array,
    capacity: float,
    turn: Turn,
) -> int:
    """Give each node in turn the heaviest label around it. On a tie it keeps its own.

    `shares`, unless empty, holds out / (out + in) by node, and arcs are weighed by direction. If
    the slots count members, a label with `capacity` of them takes no more.
    """
    salt, _, touched, wake, moves = turn
    moved, counting = 0, slots.shape[1] > 1
    for k in range(len(rows.order)):
        look_ahead(rows, k)
        if len(labels) > _FAR:
            _fetch_neighbours(rows, k, labels, slots)
        row = at(rows.order[k])
        node = rows.nodes[row]
        own = labels[at(node)]
        if len(wake):
            _unmark(wake, node)

        count, split = 0, rows.split[row]
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[at(p)]
            weight = weight_at(rows, p) if other != node else 0.0
            if len(shares):
                here, there = np.float64(shares[at(node)]), np.float64(shares[at(other)])
                weight *= _direction_factor(*((here, there) if p < split else (there, here)))
            label = labels[at(other)]
            link = slots[at(label), 0]
            touched[at(count)] = label
            count += link == 0 and other != node
            slots[at(label), 0] = link + weight

        best, best_link, best_draw = own, slots[at(own), 0] * (1 + 1e-12), -1
        for t in range(count):
            label = touched[t]
            link = slots[at(label), 0]
            slots[at(label), 0] = 0.0
            if link < best_link or (counting and slots[at(label), 1] >= capacity):
                continue
            lot = draw(salt, node, label)
            if link > best_link or lot < best_draw:
                best, best_link, best_draw = label, link, lot
        if best == own:
            continue

        labels[at(node)] = best
        moves.nodes[moved], moves.targets[moved] = node, best
        if counting:
            slots[at(own), 1] -= 1
            slots[at(best), 1] += 1
            moves.loads[moved, 0] = 1
        moved += 1
        if len(wake):
            _wake_neighbours(rows, row, labels, best, wake)
    return moved


@kernel
def apply_moves(moves: Moves, capacity: float, labels: Nodes, slots: Floats, awake: Array) -> None:
    """Repeat a shard's moves on the shared state. A node that finds its target full stays awake."""
    width, last = slots.shape[1], len(moves.nodes) - 1
    for k in range(len(moves.nodes)):
        ahead = min(k + 8, last)
        prefetch(slots, moves.targets[ahead] * width)
        prefetch(slots, labels[at(moves.nodes[ahead])] * width)
        node, target = moves.nodes[k], at(moves.targets[k])
        if width > 1 and slots[target, 1] >= capacity:
            _mark(awake, node, True)
            continue
        for column in range(1, width):
            slots[at(labels[at(node)]), column] -= moves.loads[k, column - 1]
            slots[target, column] += moves.loads[k, column - 1]
        labels[at(node)] = target


@kernel
def undo_moves(
    moves: Moves, old_labels: Nodes, old_slots: Floats, labels: Nodes, slots: Floats
) -> None:
    """Make a task's own copy of the state equal to the shared state again."""
    for k in range(len(moves.nodes)):
        node, target = at(moves.nodes[k]), at(moves.targets[k])
        source = labels[node] = old_labels[node]
        for column in range(1, slots.shape[1]):
            slots[at(source), column] = old_slots[at(source), column]
            slots[target, column] = old_slots[target, column]


@kernel
def unmark_all(bits: Array, nodes: Nodes) -> None:
    for node in nodes:
        _unmark(bits, node)
