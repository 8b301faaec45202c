"""Local expansion's last stages: joining a community, leaving one, and merging two."""

from typing import NamedTuple

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.kernels.jit import at, kernel
from dircomm.kernels.move_steps import (
    MoveContext,
    collect_links,
    record,
    scan,
    unmark,
    wake_neighbours,
)
from dircomm.kernels.rows import Rows, look_ahead, weight_at
from dircomm.kernels.seeded_random import draw


class Affiliation(NamedTuple):
    """What steers `move_by_affiliation`."""

    free: int
    """The label of the nodes that are in no community, or -1."""
    least: float
    """The affiliation that a move needs."""
    bars: Floats
    """The share of its weight that a member must have inside: by label, or one for all."""


@kernel
def move_by_affiliation(
    rows: Rows, labels: Nodes, slots: Floats, rule: Affiliation, context: MoveContext
) -> int:
    """Move free nodes, and members below their bar, to where their affiliation is highest.

    Affiliation is a node's weight into a community over its weight elsewhere. On a tie it stays.
    """
    moved = 0
    for k in range(len(rows.order)):
        look_ahead(rows, k)
        row = at(rows.order[k])
        node = rows.nodes[row]
        own = labels[at(node)]
        unmark(context.wake, node)
        outside, abroad, at_home = scan(rows, row, labels, context)
        strength = abroad + at_home
        if own != rule.free and at_home >= rule.bars[min(own, len(rule.bars) - 1)] * strength:
            continue

        best, best_link, best_lot = own, float(at_home) * (own != rule.free), -1
        collect_links(slots, context, outside, 0.0 if len(rows.weights) else rows.unit)
        for label in context.others[:outside]:
            link, slots[at(label), 0] = slots[at(label), 0], 0.0
            if link and link >= best_link and label != rule.free:
                lot = draw(context.seed, node, label)
                if link > best_link or lot < best_lot:
                    best, best_link, best_lot = label, link, lot
        if best != own and best_link >= rule.least * (strength - best_link):
            record(context.moves, moved, labels, node, best, 1.0)
            moved += 1
            wake_neighbours(rows, row, labels, best, context.wake)
    return moved


@kernel
def most_similar(rows: Rows, sizes: Offsets, inside: Floats, totals: Floats, out: Nodes) -> None:
    """For the k-th visited row of a coarse level, the larger community to merge into, or itself.

    Similarity is the link over the smaller size, which is the row's own, so the heaviest link wins.
    It must exceed the weight `inside`, and what chance gives. `totals` are the strengths over √m.
    """
    for k, row in enumerate(rows.order):
        own = rows.nodes[row]
        best, best_link = own, 0.0
        for p in range(rows.start[row], rows.stop[row]):
            other, link = rows.indices[p], weight_at(rows, p)
            if link > inside[own] and (link, other) > (best_link, best):
                chance = totals[own, 0] * totals[other, 1] + totals[own, 1] * totals[other, 0]
                if link > chance and (sizes[other], other) > (sizes[own], own):
                    best, best_link = other, link
        out[k] = best
