"""Degrees and community sizes that follow truncated power laws and meet exact totals."""

import math

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, Offsets
from dircomm.errors import InputError

_GRID = 1 << 16
_MAX_FORCED_SHARE = 0.01
"""The share of the arcs between communities that may be there for lack of room inside."""


def degree_sequence(nodes: int, mean: float, largest: int, exponent: float) -> Nodes:
    """Falling degrees from 1 to `largest` that have the given mean.

    They are evenly spaced quantiles rather than a sample, so small graphs have the right tail too.
    The law's lower end is what sets the mean, and is found by bisection.
    """

    def degrees_from(count: int, smallest: float) -> Floats:
        shares = (np.arange(count) + 0.5) / count
        return np.maximum(_quantiles(shares, smallest, largest, exponent), 1)

    grid = min(nodes, _GRID)
    low, high = 1e-9, float(largest)
    if degrees_from(grid, low).mean() > 1.001 * mean:
        raise InputError(
            f"Degrees of up to {largest} with exponent {exponent:g} cannot have a mean as low as "
            f"{mean:g}. Lower --max-degree or raise --degree-exponent."
        )
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if degrees_from(grid, middle).mean() < mean else (low, middle)
    degrees = _round_keeping_sum(degrees_from(nodes, high)).clip(1, largest).astype(np.int32)
    return np.sort(degrees)[::-1].copy()


def community_sizes(
    degrees: Nodes,
    mixing: float,
    smallest: int,
    largest: int,
    exponent: float,
    rng: np.random.Generator,
) -> Offsets:
    """Falling sizes within the bounds that add up to the number of nodes.

    While the communities are too small for the inner arcs of nodes with these falling `degrees`,
    the smallest are shared out among the others.
    """
    nodes = len(degrees)
    fewest, most = math.ceil(nodes / largest), nodes // smallest
    drawn = _quantiles(rng.random(most), smallest - 0.5, largest + 0.5, exponent)
    sizes = drawn.round().clip(smallest, largest).astype(np.int64)
    count = int(np.clip(np.searchsorted(sizes.cumsum(), nodes) + 1, fewest, most))
    while True:
        sizes = np.sort(_fit_to_total(sizes[:count], nodes, smallest, largest))[::-1]
        forced_outside = ((1 - mixing) * degrees - (sizes - 1).repeat(sizes)).clip(0).sum()
        if count == fewest or forced_outside <= _MAX_FORCED_SHARE * mixing * degrees.sum():
            return sizes
        count = max(count - max(count // 50, 1), fewest)


def _quantiles(shares: Array, low: float, high: float, exponent: float) -> Floats:
    """The inverse distribution function of the density x^−exponent on [low, high]."""
    power = 1 - exponent
    if abs(power) < 1e-6:
        return np.asarray(low * (high / low) ** shares)
    return np.asarray(low * (1 + shares * ((high / low) ** power - 1)) ** (1 / power))


def _fit_to_total(sizes: Offsets, total: int, smallest: int, largest: int) -> Offsets:
    """Make `sizes` add up to `total`, changing each in proportion to the room it has."""
    gap = total - int(sizes.sum())
    if not gap:
        return sizes
    room = largest - sizes if gap > 0 else sizes - smallest
    change = np.diff(room.cumsum() * abs(gap) // room.sum(), prepend=0)
    return np.asarray(sizes + np.sign(gap) * change)


def _round_keeping_sum(values: Floats) -> Floats:
    return np.diff(values.cumsum().round(), prepend=0)
