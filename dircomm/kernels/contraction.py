"""Turning communities into the nodes of a coarser level."""

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.rows import FAR, Rows, fetch_around, look_ahead, weight_at


@kernel
def renumber(labels: Nodes, numbers: Nodes, old: Nodes, out: Nodes) -> int:
    """Number the labels from 0 in order of first use, and list them in `old`.

    `numbers`, by label, starts as -1.
    """
    count = 0
    for node in range(len(labels)):
        label = at(labels[node])
        if numbers[label] < 0:
            numbers[label], old[count] = count, label
            count += 1
        out[node] = numbers[label]
    return count


@kernel
def group_by_label(
    labels: Nodes, degrees: Nodes, bounds: Offsets, loads: Offsets, out: Nodes
) -> None:
    """List the nodes that have entries, label by label, and total each label's entries.

    `bounds` has two more places than there are labels. It and `loads` start as zeros.
    """
    for node in range(len(labels)):
        bounds[at(labels[node] + 2)] += degrees[node] > 0
        loads[at(labels[node])] += degrees[node]
    for label in range(2, len(bounds)):
        bounds[label] += bounds[label - 1]
    for node in range(len(labels)):
        if degrees[node] > 0:
            label = at(labels[node] + 1)
            out[at(bounds[label])] = node
            bounds[label] += 1


@kernel
def contract_rows(rows: Rows, labels: Nodes, links: Floats, place: int, out: Rows) -> int:
    """Merge each run of rows with one label into that label's row, written from `place` on.

    Entries inside a community are dropped. `out.nodes` receives the labels in order, and `start`
    and `stop` their ranges. Return the number of rows. `links`, by label, is and stays zeros.
    """
    made, k, total = 0, 0, len(rows.order)
    while k < total:
        own, end = labels[at(rows.nodes[at(rows.order[k])])], place
        links[at(own)] = 1.0  # never listed, as it never counts as new
        while k < total and labels[at(rows.nodes[at(rows.order[k])])] == own:
            look_ahead(rows, k)
            if len(labels) > FAR:
                fetch_around(rows, k, labels)
            row = at(rows.order[k])
            for p in range(rows.start[row], rows.stop[row]):
                label = labels[at(rows.indices[at(p)])]
                link = links[at(label)]
                out.indices[at(end)] = label
                end += link <= 0
                links[at(label)] = link + weight_at(rows, p)
            k += 1
        links[at(own)] = 0.0
        for p in range(place, end):
            label = at(out.indices[at(p)])
            out.weights[at(p)] = links[label]
            links[label] = 0.0
        out.nodes[made], out.start[made], out.stop[made] = own, place, end
        made, place = made + 1, end
    return made
