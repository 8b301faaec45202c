"""Randomness as a pure function of the seed, and the visiting orders drawn from it."""

import numpy as np

from dircomm.arrays import Nodes, Offsets
from dircomm.kernels.jit import at, bit_length, inline, kernel, lesser

_NO_RANGES = np.empty(0, np.int64)


@inline
def draw(seed: int, a: int, b: int) -> int:
    """A scrambled number below 2^63 (SplitMix64's finaliser).

    Numba takes a literal from 2^63 up as unsigned, and a shift keeps its operand's type.
    """
    x = np.uint64(seed) + (np.uint64(a) << 32 | np.uint64(b))
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9
    x = (x ^ x >> 27) * 0x94D049BB133111EB
    return int(np.int64((x ^ x >> 31) >> 1))


@kernel
def _shuffle(
    rows: Nodes,
    start: Offsets,
    stop: Offsets,
    run: int,
    short_first: bool,
    seed: int,
    room: Nodes,
    out: Nodes,
) -> None:
    """Shuffle `rows` in runs of `run`. `room` has 64 places, and two more for each row.

    With `short_first`, rows whose lengths have fewer binary digits come before the others.
    """
    count, runs = len(rows), (len(rows) + run - 1) // run
    digits, drawn = 64, 64 + count  # where these lists begin in `room`
    for k in range(runs):
        other = at(drawn + (((draw(seed, k, 0) >> 31) * (k + 1)) >> 32))
        room[at(drawn + k)] = room[other]
        room[other] = k
    for rank in range(64):
        room[rank] = 0
    for k in range(count * short_first):
        room[at(digits + k)] = rank = bit_length(stop[at(rows[k])] - start[at(rows[k])])
        room[at(rank + 1)] += 1
    for rank in range(1, 64):
        room[rank] += room[rank - 1]
    filled = 0
    for k in range(runs):
        first = room[at(drawn + k)] * run
        for p in range(first, lesser(first + run, count)):
            if short_first:
                filled = room[at(room[at(digits + p)])]
                room[at(room[at(digits + p)])] += 1
            out[at(filled)] = rows[at(p)]
            filled += 1


def shuffled(
    rows: Nodes, seed: int, run: int = 1, ranges: tuple[Offsets, Offsets] | None = None
) -> Nodes:
    """In random runs of so many. Given the `ranges` of their entries, short rows come first."""
    out, room = np.empty_like(rows), np.empty(2 * len(rows) + 64, np.int32)
    _shuffle(rows, *(ranges or (_NO_RANGES, _NO_RANGES)), run, ranges is not None, seed, room, out)
    return out
