"""Sums over the arcs of a graph that has directions, for scoring and describing a partition."""

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import FAR, Rows, fetch_around, weight_at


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
def add_level_weights(
    rows: Rows, finest: Nodes, labels: Nodes, places: Nodes, inside: Floats, between: Floats
) -> None:
    """Book each arc at all levels at once.

    `labels`, `places` and `inside` have a row for each label of the `finest` level, and a column
    for each level. `between` has a last column for the place -1, so no branch depends on a target.
    """
    for k in range(len(rows.order)):
        if len(finest) > FAR:
            fetch_around(rows, k, finest, 1)
        row = at(rows.order[k])
        own = at(finest[at(rows.nodes[row])])
        for level in range(labels.shape[1]):
            label, place, within = labels[own, level], places[own, level], 0
            for p in range(rows.start[row], rows.split[row]):
                other = at(finest[at(rows.indices[at(p)])])
                within += int(weight_at(rows, p)) & -int(labels[other, level] == label)
                if place >= 0:
                    between[level, at(place), places[other, level]] += weight_at(rows, p)
            inside[own, level] += within


@kernel
def find_ties(
    rows: Rows, labels: Nodes, ids: Offsets, links: Floats, met: Nodes, second: Nodes, ties: Floats
) -> None:
    """For the k-th visited row, the other label with which it has most weight, or -1.

    `ties` gets its weight with its own label and with that one. Of equals the lowest of the `ids`
    wins, and a label that has none is never second. `links` is zeros, and `met` room, by label.
    """
    for k in range(len(rows.order)):
        if len(labels) > FAR:
            fetch_around(rows, k, labels, 1)
        row, count = at(rows.order[k]), 0
        for p in range(rows.start[row], rows.stop[row]):
            met[at(count)] = label = labels[at(rows.indices[at(p)])]
            count += links[at(label)] == 0
            links[at(label)] += weight_at(rows, p)
        own, best, most = labels[at(rows.nodes[row])], -1, 0.0
        ties[k, 0] = links[at(own)]
        for label in met[:count]:
            link, links[at(label)] = links[at(label)], 0.0
            if link < most or label == own or label >= len(ids):
                continue
            if link > most or ids[at(label)] < ids[at(best)]:
                best, most = label, link
        second[k], ties[k, 1] = best, most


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
