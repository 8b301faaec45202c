"""Finding some arcs among kept rows, and applying those rows in order."""

import numpy as np

from dircomm.arrays import Floats, Mask, Nodes, Offsets
from dircomm.kernels.jit import at, inline, kernel

RESIDUE = 2.0**-40
"""Less than this share of a weight is no arc: 0.1 + 0.2 − 0.3 leaves none."""


@inline
def _slot(key: int, size: int) -> int:
    return at(
        np.int64(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36)) & (size - 1)
    )


@kernel
def fill_sieve(arcs: Offsets, sieve: Mask) -> None:
    for key in arcs:
        sieve[_slot(key, len(sieve))] = True


@kernel
def find_rows(
    sources: Nodes, targets: Nodes, sieve: Mask, arcs: Offsets, rows: Nodes, places: Nodes
) -> int:
    """List the rows that are among the ascending `arcs`, and their places there. Count them."""
    count = 0
    for row in range(len(sources)):
        key = np.int64(sources[row]) << 32 | targets[row]
        if sieve[_slot(key, len(sieve))]:
            low, high = 0, len(arcs) - 1
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if arcs[at(middle)] < key else (low, middle)
            rows[count], places[count] = row, low
            count += arcs[at(low)] == key
    return count


@kernel
def apply_amounts(places: Nodes, amounts: Floats, weights: Floats) -> None:
    """Add each amount in order, as its batch did. A negative one subtracts."""
    for k in range(len(places)):
        old = weights[at(places[k])]
        new = old + amounts[k]
        weights[at(places[k])] = new if amounts[k] >= 0 or new > old * RESIDUE else 0.0
