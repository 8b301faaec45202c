"""Moving nodes between communities: by modularity, or by the heaviest label around.

A `slots` array has one row per label. Column 0 collects the weight that links the current node to
the label, and is zero between nodes. The other columns are the community's totals. Keeping them
side by side costs one cache miss per candidate instead of two.
"""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, Offsets
from dircomm.kernels.chance import draw
from dircomm.kernels.jit import at, inline, kernel, prefetch
from dircomm.kernels.rows import FAR, Rows, fetch_around, look_ahead, weight_at

_NO_SHARES = np.empty(0, np.float32)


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
    others: Nodes
    weights: Offsets
    """These two are room for the labels and the weights of the longest row."""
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
def _fetch_ahead(rows: Rows, k: int, labels: Nodes, slots: Floats) -> None:
    """The loop waits on memory, so ask early: for rows, then their labels, then those slots."""
    look_ahead(rows, k)
    if len(labels) > FAR:
        fetch_around(rows, k, labels, 1)
    if len(slots) > FAR and k + 1 < len(rows.order):
        row, width = at(rows.order[at(k + 1)]), slots.shape[1]
        for p in range(rows.start[row], min(rows.stop[row], rows.start[row] + 64)):
            prefetch(slots, labels[at(rows.indices[at(p)])] * width)


@inline
def by_direction(weight: float, source_share: float, target_share: float) -> int:
    """An arc's weight in DLPA. One that would count 0 still offers its label, below all others."""
    return max(int(weight * (1.0 - source_share * (1.0 - target_share))), 1)


@inline
def _scan(rows: Rows, row: int, labels: Nodes, shares: Array, turn: Turn) -> tuple[int, int, int]:
    """List a row's foreign entries. Return their number and weight, and the weight at home.

    No branch depends on a label: every entry is written down, and only foreign ones are kept.
    """
    node, start, stop = rows.nodes[row], rows.start[row], rows.stop[row]
    own, outside, abroad, total = labels[at(node)], 0, 0, 0
    if not len(rows.weights) and not len(shares):
        for p in range(start, stop):
            other = rows.indices[at(p)]
            turn.others[at(outside)] = label = labels[at(other)]
            outside += label != own
            total += other != node
        return outside, outside * int(rows.unit), (total - outside) * int(rows.unit)
    for p in range(start, stop):
        other = rows.indices[at(p)]
        if len(shares):
            source, target = (node, other) if p < rows.split[row] else (other, node)
            weight = by_direction(weight_at(rows, p), shares[at(source)], shares[at(target)])
        else:
            weight = int(weight_at(rows, p))
        turn.others[at(outside)] = label = labels[at(other)]
        turn.weights[at(outside)] = weight
        outside += label != own
        abroad += weight & -int(label != own)
        total += weight & -int(other != node)
    return outside, abroad, total - abroad


@inline
def _collect_links(slots: Floats, turn: Turn, outside: int, unit: float) -> int:
    """Add the listed weights, or `unit` unless it is 0, to their labels' slots.

    Leave each label in the list once, and return how many there are.
    """
    count = 0
    for t in range(outside):
        label = turn.others[at(t)]
        link = slots[at(label), 0]
        turn.others[at(count)] = label
        count += link <= 0
        slots[at(label), 0] = link + (unit if unit else turn.weights[at(t)])
    return count


@kernel
def move_by_modularity(
    rows: Rows, labels: Nodes, slots: Floats, rule: Modularity, turn: Turn
) -> tuple[int, float]:
    """Move each node in turn to where it gains most. Return the count and the gain times m."""
    salt, spare, others, _, wake, moves = turn
    unit = 0.0 if len(rows.weights) else rows.unit
    moved, total_gain, spares = 0, 0.0, 0
    for k in range(len(rows.order)):
        _fetch_ahead(rows, k, labels, slots)
        row = at(rows.order[k])
        node = rows.nodes[row]
        own = labels[at(node)]
        out_strength, in_strength = rows.strengths[row, 0], rows.strengths[row, 1]
        if len(wake):
            _unmark(wake, node)
        own_out, own_in = slots[at(own), 1] - out_strength, slots[at(own), 2] - in_strength
        if rule.only_alone and own_out + own_in > 0:
            continue

        outside, abroad, at_home = _scan(rows, row, labels, _NO_SHARES, turn)
        pull_out, pull_in = rule.density * out_strength, rule.density * in_strength
        stay = at_home - (pull_out * own_in + pull_in * own_out)
        best, best_gain = own, stay + rule.margin * (out_strength + in_strength)
        if best_gain >= abroad:  # not even all the others together could outbid its community
            continue
        for t in range(_collect_links(slots, turn, outside, unit)):
            label = others[at(t)]
            link = slots[at(label), 0]
            slots[at(label), 0] = 0.0
            gain = link - (pull_out * slots[at(label), 2] + pull_in * slots[at(label), 1])
            if gain < best_gain:
                continue
            if len(rule.node_fence) and rule.label_fence[at(label)] != rule.node_fence[at(node)]:
                continue
            tied = gain == best_gain
            if not tied or (best != own and draw(salt, node, label) < draw(salt, node, best)):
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


@kernel
def move_by_majority(
    rows: Rows, labels: Nodes, slots: Floats, shares: Array, capacity: float, turn: Turn
) -> int:
    """Give each node in turn the heaviest label around it. On a tie it keeps its own.

    `shares`, unless empty, holds out / (out + in) by node, and arcs are weighed by direction. If
    the slots count members, a label with `capacity` of them takes no more.
    """
    salt, _, others, _, wake, moves = turn
    unit = 0.0 if len(rows.weights) or len(shares) else rows.unit
    moved, counting = 0, slots.shape[1] > 1
    for k in range(len(rows.order)):
        _fetch_ahead(rows, k, labels, slots)
        if len(shares) > FAR:
            fetch_around(rows, k, shares, 1)
        row = at(rows.order[k])
        node = rows.nodes[row]
        own = labels[at(node)]
        if len(wake):
            _unmark(wake, node)

        outside, abroad, at_home = _scan(rows, row, labels, shares, turn)
        best, best_link, best_draw = own, float(at_home), -1
        if best_link >= abroad:
            continue
        for t in range(_collect_links(slots, turn, outside, unit)):
            label = others[at(t)]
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
