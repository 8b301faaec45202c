"""Randomness as a pure function of the seed, and the visiting orders drawn from it."""

import numpy as np

from dircomm.arrays import Nodes, Offsets
from dircomm.kernels.jit import at, inline, kernel


@inline
def draw(salt: int, a: int, b: int) -> int:
    """A scrambled number below 2^63 (SplitMix64's finaliser)."""
    x = np.uint64(salt) + (np.uint64(a) << np.uint64(32) | np.uint64(b))
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(1)))


@kernel
def shuffle_runs(order: Nodes, run: int, salt: int, runs: Nodes, out: Nodes) -> None:
    """Shuffle `order` in runs of `run` elements. `runs` has one place for each."""
    for k in range(len(runs)):
        other = ((draw(salt, k, 0) >> 31) * (k + 1)) >> 32
        runs[k] = runs[other]
        runs[other] = k
    filled = 0
    for k in runs:
        for p in range(k * run, min((k + 1) * run, len(order))):
            out[filled] = order[p]
            filled += 1


@inline
def _length_class(length: int) -> int:
    """Lengths within a factor of two share a class."""
    rank = 0
    while length > 1:
        length >>= 1
        rank += 1
    return rank


@kernel
def short_rows_first(
    order: Nodes, start: Offsets, stop: Offsets, classes: Nodes, places: Offsets, out: Nodes
) -> None:
    """Sort rows by class of length, keeping their order within a class. `places` is 64 zeros."""
    for k in range(len(order)):
        row = at(order[k])
        classes[k] = _length_class(stop[row] - start[row])
        places[at(classes[k] + 1)] += 1
    for rank in range(1, len(places)):
        places[rank] += places[rank - 1]
    for k in range(len(order)):
        out[at(places[at(classes[k])])] = order[k]
        places[at(classes[k])] += 1
