"""The local searches by which an update keeps communities nested and connected.

Labels come by row, as `own`, and by entry, as `around`: an update knows no others.
"""

from dircomm.arrays import Mask, Nodes
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import Rows, weight_at
from dircomm.kernels.union_find import unite


@kernel
def find_anchors(rows: Rows, own: Nodes, around: Nodes, anchors: Nodes) -> None:
    """Give each node the anchor of its heaviest neighbour that has one and shares its label.

    `anchors` holds -1 for none, 0 for a node that is its own, and else the anchor plus 1.
    """
    for row in rows.order:
        node, best, heaviest = rows.nodes[row], -1, 0.0
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[p]
            fits = around[p] == own[row] and anchors[other] >= 0
            if fits and weight_at(rows, p) > heaviest:
                best, heaviest = anchors[other] or other + 1, weight_at(rows, p)
        anchors[node] = best


@kernel
def reach_out(
    rows: Rows, own: Nodes, around: Nodes, forest: Nodes, seen: Mask, found: Nodes
) -> int:
    """Join each node to its neighbours of the same label. List those not yet `seen` in `found`."""
    count = 0
    for row in rows.order:
        node = rows.nodes[row]
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[at(p)]
            if around[at(p)] == own[row]:
                if not seen[at(other)]:
                    seen[at(other)] = True
                    found[count] = forest[at(other)] = other
                    count += 1
                unite(forest, 0, node, other)
    return count


@kernel
def weight_inside(rows: Rows, own: Nodes, around: Nodes, counted: Mask) -> float:
    """The weight within communities of the arcs at these rows' nodes.

    `counted` marks every node whose row is part of the sum. An arc between two of them counts once.
    """
    total = 0.0
    for row in rows.order:
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[p]
            if around[p] == own[row] and (p < rows.split[row] or not counted[other]):
                total += weight_at(rows, p)
    return total


@kernel
def number_locally(nodes: Nodes, indices: Nodes, local: Nodes, sieve: Mask) -> None:
    """An entry's place among the ascending `nodes`, or else their count plus its own position.

    `sieve` is false, and as long as a power of two. It spares most entries the search.
    """
    for node in nodes:
        sieve[at(node & len(sieve) - 1)] = True
    for p in range(len(indices)):
        low, size = 0, len(nodes) if sieve[at(indices[p] & len(sieve) - 1)] else 1
        while size > 1:
            half = size >> 1
            low += half & -int(nodes[at(low + half)] <= indices[p])
            size -= half
        local[p] = low if nodes[at(low)] == indices[p] else len(nodes) + p
