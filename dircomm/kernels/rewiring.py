"""Random graphs with the degrees of a given one, a block at a time.

Each arc's end is a numbered stub. The stubs are shuffled by a keyed permutation that can be
worked out for any one of them, so no list of arcs is held.
"""

from typing import NamedTuple

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.kernels.jit import at, inline, kernel
from dircomm.kernels.rows import Rows, weight_at
from dircomm.kernels.seeded_random import draw

_ROUNDS = 4


class Stubs(NamedTuple):
    """By node, the number of its first stub of each kind, and at the end their count."""

    sent: Offsets
    received: Offsets
    mutual: Offsets
    """One for each neighbour with an arc in both directions, which the other two leave out."""


@inline
def _shuffled(stub: int, count: int, seed: int, backwards: bool) -> int:
    """A Feistel network over the next power of four, applied until it lands below `count`."""
    bits = 1
    while 1 << 2 * bits < count:
        bits += 1
    mask = (1 << bits) - 1
    while True:
        high, low = stub >> bits, stub & mask
        for step in range(_ROUNDS):
            high, low = (
                low,
                high ^ draw(seed, _ROUNDS - 1 - step if backwards else step, low) & mask,
            )
        stub = low << bits | high
        if stub < count:
            return stub


@inline
def _owner(firsts: Offsets, stub: int) -> int:
    low, high = 0, len(firsts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if firsts[at(middle)] <= stub else (low, middle)
    return low


@inline
def _seek(rows: Rows, row: int, place: int, other: int) -> tuple[int, bool]:
    """Move on through a row's ascending sources to `other`, and say whether it is one."""
    while place < rows.stop[row] and rows.indices[at(place)] < other:
        place += 1
    return place, place < rows.stop[row] and rows.indices[at(place)] == other


@kernel
def count_stubs(rows: Rows, counts: Nodes) -> None:
    """Fill in a row of `counts` for each kind of stub. A loop has none."""
    for row in rows.order:
        node, back, both, mutual = rows.nodes[row], rows.split[row], 0, 0
        for p in range(rows.start[row], rows.split[row]):
            back, is_mutual = _seek(rows, row, back, rows.indices[at(p)])
            both += is_mutual
            mutual += is_mutual and rows.indices[at(p)] != node
        counts[0, node] = rows.split[row] - rows.start[row] - both
        counts[1, node] = rows.stop[row] - rows.split[row] - both
        counts[2, node] = mutual


@kernel
def rewire(rows: Rows, stubs: Stubs, seed: int, ends: Nodes, weights: Floats) -> int:
    """List the arcs that take the place of these rows', and count them. Loops stay.

    Mutual stubs are paired off, and the first of each pair brings the weights of both arcs.
    """
    count = 0
    for row in rows.order:
        node, back = rows.nodes[row], rows.split[row]
        sent, mutual = stubs.sent[node], stubs.mutual[node]
        for p in range(rows.start[row], rows.split[row]):
            other = int(rows.indices[at(p)])
            back, is_mutual = _seek(rows, row, back, other)
            if not is_mutual:
                other = _owner(stubs.received, _shuffled(sent, stubs.sent[-1], seed, False))
                sent += 1
            elif other != node:
                place = _shuffled(mutual, stubs.mutual[-1], seed, False)
                mutual += 1
                if place & 1:
                    continue
                other = _owner(stubs.mutual, _shuffled(place + 1, stubs.mutual[-1], seed, True))
                ends[0, count], ends[1, count], weights[count] = other, node, weight_at(rows, back)
                count += 1
            ends[0, count], ends[1, count], weights[count] = node, other, weight_at(rows, p)
            count += 1
    return count
