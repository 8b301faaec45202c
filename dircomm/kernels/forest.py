"""Connectivity by union-find. In a forest no parent is larger than its child."""

from dircomm.arrays import Floats, Nodes
from dircomm.kernels.jit import at, inline, kernel, prefetch
from dircomm.kernels.rows import Rows, weight_at


@inline
def unite(forest: Nodes, base: int, a: int, b: int) -> None:
    """Join two trees of the forest that starts at `forest[base]` (Rem's method, with splicing)."""
    above_a, above_b = forest[at(base + a)], forest[at(base + b)]
    while above_a != above_b:
        if above_a < above_b:
            a, b, above_a, above_b = b, a, above_b, above_a
        forest[at(base + a)] = above_b
        if a == above_a:
            return
        a = above_a
        above_a = forest[at(base + a)]


@kernel
def link_all(rows: Rows, forest: Nodes) -> float:
    """Join each node to its targets. Return the rows' total out-strength."""
    total, last = 0.0, len(rows.indices) - 1
    for row in rows.order:
        node = rows.nodes[at(row)]
        total += rows.strengths[at(row), 0]
        for p in range(rows.start[at(row)], rows.split[at(row)]):
            prefetch(forest, rows.indices[at(min(p + 32, last))])
            unite(forest, 0, node, rows.indices[at(p)])
    return total


@kernel
def link_levels(rows: Rows, levels: Nodes, forests: Nodes, inside: Floats) -> None:
    """Join each node to its targets at the finest level from which on they share every label.

    `levels` has a row per node, finest level first. `forests` holds one forest per level, end to
    end. `inside` collects the weight that was joined at each level.
    """
    size, depth = levels.shape
    for k in range(len(rows.order)):
        if k + 2 < len(rows.order):
            row = at(rows.order[k + 2])
            for p in range(rows.start[row], min(rows.split[row], rows.start[row] + 64)):
                prefetch(levels, rows.indices[at(p)] * depth)
        row = at(rows.order[k])
        node = rows.nodes[row]
        for p in range(rows.start[row], rows.split[row]):
            other, level = rows.indices[at(p)], depth
            while level and levels[at(other), at(level - 1)] == levels[at(node), at(level - 1)]:
                level -= 1
            if level < depth:
                inside[at(level)] += weight_at(rows, p)
                unite(forests, level * size, node, other)


@kernel
def link_pairs(forest: Nodes, these: Nodes, those: Nodes) -> None:
    for k in range(len(these)):
        unite(forest, 0, these[k], those[k])


@kernel
def absorb(forest: Nodes, other: Nodes) -> None:
    """Add the connections of another forest over the same nodes."""
    for node in range(len(forest)):
        if other[node] != node:
            unite(forest, 0, node, other[node])


@kernel
def number_trees(forest: Nodes) -> int:
    """Replace each parent by the number of its tree, counted in order of first node."""
    count = 0
    for node in range(len(forest)):
        if forest[node] == node:
            forest[node] = count
            count += 1
        else:
            forest[node] = forest[at(forest[node])]
    return count


@kernel
def find_roots(forest: Nodes, nodes: Nodes, roots: Nodes) -> None:
    for k in range(len(nodes)):
        node = nodes[k]
        while forest[node] != node:
            forest[node] = forest[forest[node]]
            node = forest[node]
        roots[k] = node
