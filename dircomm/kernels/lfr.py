"""Placing and wiring the nodes of a directed LFR graph.

Nodes are numbered so that community c is `starts[c]:starts[c + 1]`, the largest first. `state` is
one unsigned 64-bit word, which every draw advances.
"""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Nodes, Offsets
from dircomm.kernels.jit import allocating_kernel, inline

_TRIES = 32


class Stubs(NamedTuple):
    """Heads of arcs that await a tail, drawn at random without replacement.

    A list of them all would be as long as the arcs. So only a sample lies in `pile`, which is
    topped up from the counts in `reserve`.
    """

    reserve: Nodes
    """For each node, its stubs that are neither drawn nor in the pile."""
    pile: Nodes
    counts: Offsets
    """The numbers of stubs in the pile and in reserve."""


class Wiring(NamedTuple):
    """What `wire` carries from one run of sources to the next."""

    inner: Stubs
    """For arcs within the community of the current source."""
    outer: Stubs
    spare: Nodes
    """How many unplanned arcs each node may receive before it passes the largest degree."""
    last_source: Nodes
    """The latest node to send each node an arc."""
    state: Array


@inline
def _below(state: Array, bound: int) -> int:
    """A random integer in [0, bound), from SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int((bits >> np.uint64(11)) * 2.0**-53 * bound)


@allocating_kernel
def place(degrees: Nodes, starts: Offsets, mixing: float, state: Array) -> Nodes:
    """Give each of the falling `degrees` to a random node whose community can hold its inner arcs.

    Where there is none, it goes to the largest community that has a node left.
    """
    free = np.arange(len(degrees), dtype=np.int32)
    placed = np.empty_like(degrees)
    roomy = 0
    for rank, degree in enumerate(degrees):
        need = (1 - mixing) * degree
        while roomy < len(starts) - 1 and starts[roomy + 1] - starts[roomy] - 1 >= need:
            roomy += 1
        pick = rank + _below(state, max(starts[roomy] - rank, 1))
        placed[free[pick]] = degree
        free[pick] = free[rank]
    return placed


@allocating_kernel
def inner_degrees(degrees: Nodes, starts: Offsets, mixing: float) -> Nodes:
    """How many of each node's arcs stay in its community.

    What one node loses to rounding or to lack of room, the next ones make up.
    """
    inner = np.empty_like(degrees)
    owed = 0.0
    for community in range(len(starts) - 1):
        size = starts[community + 1] - starts[community]
        for node in range(starts[community], starts[community + 1]):
            degree = degrees[node]
            owed += (1 - mixing) * degree
            fewest = max(degree - (len(degrees) - size), 0)
            inner[node] = max(min(round(owed), degree, size - 1), fewest)
            owed -= inner[node]
    return inner


@allocating_kernel
def shuffle_within(starts: Offsets, state: Array) -> Nodes:
    """A random permutation that keeps every node in its community."""
    order = np.arange(starts[-1], dtype=np.int32)
    for community in range(len(starts) - 1):
        stop = starts[community + 1]
        for node in range(starts[community], stop):
            other = node + _below(state, stop - node)
            order[node], order[other] = order[other], order[node]
    return order


@allocating_kernel
def wire(
    first: int, last: int, degrees: Nodes, inner: Nodes, starts: Offsets, wiring: Wiring
) -> Nodes:
    """The targets of the sources `first:last`, source by source. Calls must go in order from 0."""
    targets = np.empty(degrees[first:last].sum(), np.int32)
    community = np.searchsorted(starts, first, side="right") - 1
    filled = 0
    for source in range(first, last):
        if source == starts[community + 1]:
            community += 1
        start, stop = starts[community], starts[community + 1]
        if source == start:
            wiring.inner.counts[0] = 0
            wiring.inner.counts[1] = wiring.inner.reserve[start:stop].sum()
        wiring.last_source[source] = source  # no loop
        for arc in range(degrees[source]):
            inside = arc < inner[source]
            target = _draw(wiring, source, start, stop, inside)
            if target < 0:
                target = _substitute(wiring, source, start, stop, inside)
            wiring.last_source[target] = source
            targets[filled] = target
            filled += 1
    return targets


@inline
def _draw(wiring: Wiring, source: int, start: int, stop: int, inside: bool) -> int:
    """Take a stub that `source` may join, in or out of `start:stop`; -1 if none turns up."""
    stubs = wiring.inner if inside else wiring.outer
    first, last = (start, stop) if inside else (0, len(stubs.reserve))
    reserve, pile, counts = stubs
    for _ in range(_TRIES):
        if counts[1] and 2 * counts[0] < len(pile):
            _top_up(stubs, first, last, wiring.state)
        if not counts[0]:
            break
        pick = _below(wiring.state, counts[0])
        target: int = pile[pick]
        fits = (start <= target < stop) == inside and wiring.last_source[target] != source
        if fits or counts[1]:
            counts[0] -= 1
            pile[pick] = pile[counts[0]]
            if fits:
                return target
            reserve[target] += 1  # misfits would otherwise clog the pile
            counts[1] += 1
    return -1


@inline
def _top_up(stubs: Stubs, first: int, last: int, state: Array) -> None:
    """Fill the pile with the same share of the reserve of each node in `first:last`."""
    reserve, pile, counts = stubs
    wanted = min(len(pile) - counts[0], counts[1])
    carry = _below(state, counts[1])
    for node in range(first, last):
        carry += reserve[node] * wanted
        while carry >= counts[1]:
            carry -= counts[1]
            reserve[node] -= 1
            pile[counts[0]] = node
            counts[0] += 1
    counts[1] -= wanted


@inline
def _substitute(wiring: Wiring, source: int, start: int, stop: int, inside: bool) -> int:
    """Some node that `source` may join although it has no stub, if possible one with room."""
    nodes = len(wiring.spare)
    first, count = (start, stop - start) if inside else (stop, nodes - (stop - start))
    offset = _below(wiring.state, count)
    best = -1
    for step in range(count):
        node = (first + (offset + step) % count) % nodes
        if wiring.last_source[node] != source:
            if best < 0 or wiring.spare[node] > wiring.spare[best]:
                best = node
            if wiring.spare[best] > 0 or step > 8 * _TRIES:
                break
    wiring.spare[best] -= 1
    return best
