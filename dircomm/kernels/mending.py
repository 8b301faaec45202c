"""The local searches by which an update keeps communities nested and connected."""

from dircomm.arrays import Mask, Nodes
from dircomm.kernels.forest import unite
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import Rows, weight_at


@kernel
def find_anchors(rows: Rows, labels: Nodes, anchors: Nodes) -> None:
    """Give each node the anchor of its heaviest neighbour that has one and shares its label.

    `anchors` holds -1 for none, 0 for a node that is its own, and else the anchor plus 1.
    """
    for row in rows.order:
        node, best, heaviest = rows.nodes[row], -1, 0.0
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[p]
            fits = labels[other] == labels[node] and anchors[other] >= 0
            if fits and weight_at(rows, p) > heaviest:
                best, heaviest = anchors[other] or other + 1, weight_at(rows, p)
        anchors[node] = best


@kernel
def reach_out(rows: Rows, labels: Nodes, forest: Nodes, seen: Mask, found: Nodes) -> int:
    """Join each node to its neighbours of the same label. List those not yet `seen` in `found`."""
    count = 0
    for row in rows.order:
        node = rows.nodes[row]
        for p in range(rows.start[row], rows.stop[row]):
            other = rows.indices[at(p)]
            if labels[at(other)] == labels[at(node)]:
                if not seen[at(other)]:
                    seen[at(other)] = True
                    found[count] = forest[at(other)] = other
                    count += 1
                unite(forest, 0, node, other)
    return count
