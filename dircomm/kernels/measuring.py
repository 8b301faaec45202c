"""Sums over the arcs of a graph that has directions, for scoring and describing a partition."""

from dircomm.arrays import Floats, Nodes
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import Rows, weight_at


@kernel
def add_community_weights(rows: Rows, labels: Nodes, table: Floats) -> None:
    """Add each node's weight inside, out-strength and in-strength to its label's row of `table`."""
    for row in rows.order:
        label = labels[at(rows.nodes[row])]
        inside = 0.0
        for p in range(rows.start[row], rows.split[row]):
            if labels[at(rows.indices[at(p)])] == label:
                inside += weight_at(rows, p)
        table[label, 0] += inside
        table[label, 1] += rows.strengths[row, 0]
        table[label, 2] += rows.strengths[row, 1]


@kernel
def pull(rows: Rows, offers: Floats, labels: Nodes, received: Floats) -> None:
    """For the k-th visited row, the sum of weight × offer over its sources.

    Unless `labels` is empty, only sources in the node's own community count.
    """
    for k in range(len(rows.order)):
        row = at(rows.order[k])
        total = 0.0
        for p in range(rows.split[row], rows.stop[row]):
            source = at(rows.indices[at(p)])
            if not len(labels) or labels[source] == labels[at(rows.nodes[row])]:
                total += weight_at(rows, p) * offers[source]
        received[k] = total


@kernel
def list_crossings(
    rows: Rows, labels: Nodes, sources: Nodes, targets: Nodes, weights: Floats
) -> int:
    """List the arcs between different labels by label, and count them. Label -1 takes no part."""
    count = 0
    for row in rows.order:
        source = labels[at(rows.nodes[row])]
        for p in range(rows.start[row], rows.split[row]):
            target = labels[at(rows.indices[at(p)])]
            if source != target and min(source, target) >= 0:
                sources[count], targets[count], weights[count] = source, target, weight_at(rows, p)
                count += 1
    return count


@kernel
def first_members(order: Nodes, labels: Nodes, filled: Nodes, members: Nodes) -> None:
    """Fill each label's row of `members` with its first nodes in `order`. `filled` starts as 0."""
    for node in order:
        label = labels[node]
        if 0 <= label < len(filled) and filled[label] < members.shape[1]:
            members[label, filled[label]] = node
            filled[label] += 1
