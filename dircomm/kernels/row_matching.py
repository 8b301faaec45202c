"""Hashing rows by their value, and adding up a feed of changes in its order."""

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, Offsets
from dircomm.kernels.jit import at, inline, kernel
from dircomm.kernels.replay_batches import RESIDUE


@inline
def _mixed(state: int, word: int) -> int:
    mixed = (np.uint64(state) ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return mixed ^ mixed >> np.uint64(32)  # type: ignore[return-value]


@kernel
def hash_rows(
    sources: Nodes, targets: Nodes, weight_bits: Offsets, times: Offsets, out: Array
) -> None:
    """A hash of each row. The weights and the times may be empty, which stands for 1 and for 0."""
    for k in range(len(sources)):
        weight = weight_bits[k] if len(weight_bits) else 0x3FF0000000000000
        ends = _mixed(_mixed(1, sources[k]), targets[k])
        out[k] = _mixed(_mixed(ends, weight), times[k] if len(times) else 0)


@kernel
def add_to_buckets(hashes: Array, parts: Nodes, sign: int, buckets: Array) -> None:
    """Add each row, with its part, to the bucket that its hash chooses, or take it away."""
    mask = np.uint64(len(buckets) - 1)
    for k in range(len(hashes)):
        term = _mixed(hashes[k], parts[k] if len(parts) else 0)
        buckets[at(hashes[k] & mask)] += np.uint64(term) * np.uint64(sign)


@kernel
def net_changes(weights: Floats, bounds: Offsets, taken: Floats, added: Floats) -> None:
    """For each run of signed weights: what it takes from an arc's earlier weight, and then adds.

    No weight goes below 0, so the order within a run matters.
    """
    for run in range(len(bounds) - 1):
        lack = weight = 0.0
        for k in range(bounds[run], bounds[run + 1]):
            change = weights[at(k)]
            left = weight + change
            if left < change * RESIDUE:
                lack -= left
            weight = left if left > weight * RESIDUE else 0.0
        taken[run], added[run] = lack, weight
