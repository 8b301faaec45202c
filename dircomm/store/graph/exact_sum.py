"""Sums of weights that do not depend on the order of their terms."""

from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from dircomm.arrays import Array, Floats, Offsets


def split(weights: Floats, peaks: Floats) -> tuple[Offsets, Offsets]:
    """Write each weight as two 31-bit integers, in units set by the largest term of its sum."""
    scaled = np.ldexp(weights, 31 - np.frexp(peaks)[1])
    high = np.floor(scaled)
    return high.astype(np.int64), np.rint((scaled - high) * 2.0**31).astype(np.int64)


def join(high: Array, low: Array, peaks: Floats) -> Floats:
    """Turn sums of the integers from `split` back into weights."""
    with np.errstate(over="ignore"):
        total: Floats = np.ldexp(high + low * 2.0**-31, np.frexp(peaks)[1] - 31)
    return total


def sum_runs(weights: Floats, bounds: Offsets) -> Floats:
    """The sum of each run `weights[bounds[k]:bounds[k + 1]]`."""
    starts = bounds[:-1]
    peaks = np.maximum.reduceat(weights, starts)
    high, low = split(weights, np.repeat(peaks, np.diff(bounds)))
    return join(np.add.reduceat(high, starts), np.add.reduceat(low, starts), peaks)


def sum_streamed(parts: Callable[[], Iterable[tuple[Array, Floats]]], count: int) -> Floats:
    """Sums of terms that do not fit in memory. Each comes with the number of its sum."""
    peaks, totals = np.zeros(count), np.zeros((2, count), np.int64)
    for places, weights in parts():
        np.maximum.at(peaks, places, weights)
    for places, weights in parts():
        for total, limb in zip(totals, split(weights, peaks[places]), strict=True):
            np.add.at(total, places, limb)
    return join(totals[0], totals[1], peaks)


def exact_sum(weights: Floats) -> Fraction:
    """The sum with no rounding at all, so that adding and removing an arc leaves no trace."""
    total = Fraction(0)
    for start in range(0, len(weights), 1 << 18):
        part = weights[start : start + (1 << 18)]
        if part.max() < 2**32 and np.array_equal(part, np.floor(part)):
            total += int(part.sum())
            continue
        exponents = np.frexp(part)[1]
        least = int(exponents.min())
        high, low = (np.bincount(exponents - least, limb) for limb in split(part, part))
        for k in np.flatnonzero(high).tolist():
            total += ((int(high[k]) << 31) + int(low[k])) * Fraction(2) ** (k + least - 62)
    return total
