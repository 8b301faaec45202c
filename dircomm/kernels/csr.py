"""Building and combining rows in CSR form. Empty `weights` mean that every weight is 1."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, Offsets
from dircomm.kernels.jit import at, copy, kernel


class Csr(NamedTuple):
    """Some rows of one side of a graph, each with ascending `indices`."""

    indptr: Offsets
    indices: Nodes
    weights: Floats


@kernel
def _cut(lengths: Array, limit: int, bounds: Offsets) -> int:
    count, held = 0, 0
    for k in range(len(lengths)):
        if k == 0 or held + lengths[k] > limit:
            bounds[count] = k
            count, held = count + 1, 0
        held += lengths[k]
    bounds[count] = len(lengths)
    return count


def cut(lengths: Array, limit: int) -> Offsets:
    """Bounds of runs of rows with at most `limit` entries. A longer row is a run by itself."""
    if (total := int(lengths.sum())) <= limit and len(lengths):
        return np.array([0, len(lengths)])
    bounds = np.empty(2 * total // limit + 3, np.int64)
    return bounds[: _cut(lengths, limit, bounds) + 1]


@kernel
def deal(
    keys: Offsets,
    weights: Floats,
    base: int,
    shift: int,
    mask: int,
    groups: Array,
    bounds: Offsets,
    dealt_keys: Offsets,
    dealt_weights: Floats,
) -> None:
    """Group keys by their digit `key - base >> shift & mask`, and keep the order within a group.

    `groups` gives each digit's group, unless it is empty. `bounds` starts as zeros, two more than
    there are groups.
    """
    for key in keys:
        digit = (key - base) >> shift & mask
        bounds[at((groups[at(digit)] if len(groups) else digit) + 2)] += 1
    for group in range(2, len(bounds)):
        bounds[group] += bounds[group - 1]
    for k in range(len(keys)):
        digit = (keys[k] - base) >> shift & mask
        slot = at((groups[at(digit)] if len(groups) else digit) + 1)
        place = at(bounds[slot])
        bounds[slot] += 1
        dealt_keys[place] = keys[k]
        if len(weights):
            dealt_weights[place] = weights[k]


@kernel
def intersect(these: Nodes, those: Nodes, here: Offsets, there: Offsets) -> int:
    """List the positions, in two ascending lists, of the values that both have. Return how many."""
    a, b, count = 0, 0, 0
    while a < len(these) and b < len(those):
        while b + 64 < len(those) and those[at(b + 64)] < these[at(a)]:
            b += 64
        this, that = these[at(a)], those[at(b)]
        here[at(count)], there[at(count)] = a, b
        count += this == that
        a += this <= that
        b += that <= this
    return count


@kernel
def overlay(old: Csr, new: Csr, keep_zeros: bool, out: Csr) -> None:
    """Merge the same rows of two segments. A new weight replaces an old one; 0 means removed."""
    filled = 0
    for row in range(len(old.indptr) - 1):
        p, old_stop = old.indptr[row], old.indptr[row + 1]
        for q in range(new.indptr[row], new.indptr[row + 1] + 1):
            last = q == new.indptr[row + 1]
            stop = old_stop if last else p
            while stop < old_stop and old.indices[at(stop)] < new.indices[q]:
                stop += 1
            copy(old.indices, p, out.indices, filled, stop - p)
            if len(old.weights):
                copy(old.weights, p, out.weights, filled, stop - p)
            elif len(out.weights):
                for k in range(filled, filled + stop - p):
                    out.weights[at(k)] = 1.0
            filled += stop - p
            if last:
                break
            p = stop + (stop < old_stop and old.indices[stop] == new.indices[q])
            weight = new.weights[q] if len(new.weights) else 1.0
            if weight > 0 or keep_zeros:
                out.indices[filled] = new.indices[q]
                if len(out.weights):
                    out.weights[filled] = weight
                filled += 1
        out.indptr[row + 1] = filled


@kernel
def look_up(csr: Csr, asked: Offsets, columns: Nodes, found: Floats) -> None:
    """Find the weights at `columns[asked[r]:asked[r + 1]]`, which ascend, in each row r."""
    for row in range(len(asked) - 1):
        p, stop = csr.indptr[row], csr.indptr[row + 1]
        for q in range(asked[row], asked[row + 1]):
            while p < stop and csr.indices[p] < columns[q]:
                p += 1
            if p < stop and csr.indices[p] == columns[q]:
                found[q] = csr.weights[p] if len(csr.weights) else 1.0
            else:
                found[q] = 0.0
