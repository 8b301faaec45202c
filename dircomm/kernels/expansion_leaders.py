"""Local expansion's first stages: distances, leaders, and how closely a node follows one.

A kernel whose last argument is `out` fills `out[k]` for the k-th visited row.
"""

from dircomm.arrays import Array, Floats, Mask, Nodes
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import Rows, weight_at


@kernel
def reach_further(rows: Rows, reached: Array, out: Array) -> None:
    """One hop of many breadth-first searches. `reached` has a bit by node and source."""
    for k, row in enumerate(rows.order):
        for word in range(reached.shape[1]):
            out[k, word] = reached[rows.nodes[row], word]
        for p in range(rows.start[row], rows.stop[row]):
            other = at(rows.indices[at(p)])
            for word in range(reached.shape[1]):
                out[k, word] |= reached[other, word]


@kernel
def outrank_neighbours(rows: Rows, ranks: Nodes, out: Mask) -> None:
    """Whether no neighbour has a higher rank."""
    for k, row in enumerate(rows.order):
        own, out[k] = ranks[rows.nodes[row]], True
        for p in range(rows.start[row], rows.stop[row]):
            if ranks[at(rows.indices[at(p)])] > own:
                out[k] = False
                break


@kernel
def choose_leaders(rows: Rows, ranks: Nodes, out: Nodes) -> None:
    """The leader at the heaviest arc, then of the highest rank, or -1. Others have rank -1."""
    for k, row in enumerate(rows.order):
        best, out[k] = (0.0, ranks[rows.nodes[row]]), -1
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[at(p)]
            offer = weight_at(rows, p), ranks[at(other)]
            if offer[1] >= 0 and offer > best:
                best, out[k] = offer, other


@kernel
def share_neighbours(
    leaders: Rows, rows: Rows, followed: Nodes, led: Floats, own: Floats, out: Floats
) -> None:
    """The weight that each visited row has in common with the row of `followed[k]`.

    A common neighbour counts the lighter of its two links. `followed` ascends as `leaders` do, so
    a hub's row is spread out once for all its followers. `led` and `own`, by node, stay zeros.
    """
    k = 0
    for head in leaders.order:
        leader = leaders.nodes[head]
        for p in range(leaders.start[head], leaders.stop[head]):
            led[at(leaders.indices[at(p)])] += weight_at(leaders, p)
        led[leader] = 0.0
        while k < len(followed) and followed[k] == leader:
            row, out[k] = rows.order[k], 0.0
            for p in range(rows.start[row], rows.stop[row]):
                own[at(rows.indices[at(p)])] += weight_at(rows, p)
            own[rows.nodes[row]] = 0.0
            for p in range(rows.start[row], rows.stop[row]):
                other = at(rows.indices[at(p)])
                out[k] += min(own[other], led[other])
                own[other] = 0.0
            k += 1
        for p in range(leaders.start[head], leaders.stop[head]):
            led[at(leaders.indices[at(p)])] = 0.0
