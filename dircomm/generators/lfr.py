"""A directed benchmark graph in the manner of Lancichinetti, Fortunato and Radicchi."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Nodes, Offsets
from dircomm.errors import InputError
from dircomm.generators.power_laws import community_sizes, degree_sequence
from dircomm.kernels import lfr as kernels

_MAX_NODES = 2**31 - 1
_PIECE_ARCS = 1 << 20
_MIN_PILE = 1 << 16
_MIXING_TOLERANCE = 0.01


class _Bounds(NamedTuple):
    """The degrees and community sizes, with their defaults filled in."""

    mean_degree: float
    max_degree: int
    min_community: int
    max_community: int


class _Plan(NamedTuple):
    """The communities and degrees of a graph, with nodes numbered community by community."""

    starts: Offsets
    degrees: Nodes
    inner: Nodes
    ids: Nodes


@dataclass(frozen=True)
class LFR:
    """A directed graph with planted communities, power-law degrees and power-law community sizes.

    Each node sends the share `mixing` of its arcs out of its community, and receives that share
    from outside. The in-degrees of a community are its out-degrees in another order. Tails are
    joined to heads at random, as in the configuration model, with no loop and no repeated arc.
    Out-degrees and the number of arcs are exact. Where the last free heads of a crowded community
    would repeat an arc, another member takes it, so in-degrees can stray a little.

    The defaults for 1,000 nodes are the customary benchmark: mean degree 20, largest degree 50 and
    communities of 20 to 100. The model follows Lancichinetti and Fortunato [1]_.

    Parameters
    ----------
    nodes : int
        The number of nodes, from 4. Ids run from 0 to `nodes` − 1, and every node has an arc.
    mixing : float
        The share of arcs that join two communities, from 0 to 1. Above 0 the graph is weakly
        connected, unless it is very sparse.
    mean_degree : float, optional
        Arcs per node. By default 20, or a fifth of the nodes if that is less.
    max_degree : int, optional
        The largest degree in either direction. By default a twentieth of the nodes, but from 1.5 to
        10 times the mean, and small enough for `max_community`.
    degree_exponent : float, default 2
        The chance of degree k is proportional to k^−degree_exponent.
    min_community : int, optional
        The fewest nodes in a community. By default the mean degree.
    max_community : int, optional
        The most nodes in a community. By default a tenth of the nodes up to 1,000, but at least
        twice `max_degree` and at most half the nodes.
    size_exponent : float, default 1
        The chance that a community has s nodes is proportional to s^−size_exponent.
    seed : int, default 0
        Equal options and seed give the same arcs in the same order.
    shuffle : bool, default True
        Give out ids at random. Otherwise each community is a run of ids.

    Examples
    --------
    >>> from dircomm.generators import LFR
    >>> graph = LFR(nodes=1000, mixing=0.3)
    >>> graph.arc_count, round(graph.measured_mixing, 2)
    (20000, 0.3)

    References
    ----------
    .. [1] A. Lancichinetti and S. Fortunato, "Benchmarks for testing community detection algorithms
       on directed and weighted graphs with overlapping communities", Physical Review E 80, 016118,
       2009.
    """

    nodes: int
    mixing: float
    mean_degree: float | None = None
    max_degree: int | None = None
    degree_exponent: float = 2
    min_community: int | None = None
    max_community: int | None = None
    size_exponent: float = 1
    seed: int = 0
    shuffle: bool = True

    def __post_init__(self) -> None:
        _check("nodes", self.nodes, 4, _MAX_NODES, whole=True)
        _check("mixing", self.mixing, 0, 1)
        _check("degree-exponent", self.degree_exponent, 0, 10)
        _check("size-exponent", self.size_exponent, 0, 10)
        _check("seed", self.seed, 0, 2**64 - 1, whole=True)
        for option, value, low, whole in [
            ("mean-degree", self.mean_degree, 1, False),
            ("max-degree", self.max_degree, 1, True),
            ("min-community", self.min_community, 2, True),
            ("max-community", self.max_community, 2, True),
        ]:
            if value is not None:
                _check(option, value, low, self.nodes - 1, whole=whole)
        _check_together(self.nodes, self.mixing, self._bounds)

    @property
    def arc_count(self) -> int:
        """The number of arcs."""
        return int(self._plan.degrees.sum())

    @property
    def community_count(self) -> int:
        """The number of planted communities."""
        return len(self._plan.starts) - 1

    @property
    def measured_mixing(self) -> float:
        """The share of the arcs that join two communities. It is within 0.01 of `mixing`."""
        return _outer_share(self._plan)

    def truth(self) -> Nodes:
        """The planted community of each node.

        Returns
        -------
        numpy.ndarray of int32
            A community for each id. Communities are numbered from 0, largest first.

        Examples
        --------
        >>> from dircomm.generators import LFR
        >>> graph = LFR(nodes=8, mixing=0, min_community=4, max_community=4, shuffle=False)
        >>> graph.truth().tolist()
        [0, 0, 0, 0, 1, 1, 1, 1]
        """
        labels = np.empty(self.nodes, np.int32)
        communities = np.arange(self.community_count, dtype=np.int32)
        labels[self._plan.ids] = communities.repeat(np.diff(self._plan.starts))
        return labels

    def arcs(self) -> Iterator[tuple[Nodes, Nodes]]:
        """Generate the arcs, about a million at a time, community by community.

        Yields
        ------
        source, target : numpy.ndarray of int32
            The ids of the two ends of each arc.

        Examples
        --------
        >>> from dircomm.generators import LFR
        >>> sum(len(source) for source, target in LFR(nodes=1000, mixing=0.3).arcs())
        20000
        """
        starts, degrees, inner, ids = self._plan
        wiring = self._start_wiring()
        step = max(_PIECE_ARCS * self.nodes // self.arc_count, 1)
        for first, last in pairwise([*range(0, self.nodes, step), self.nodes]):
            targets = kernels.wire(first, last, degrees, inner, starts, wiring)
            yield ids[first:last].repeat(degrees[first:last]), ids[targets]

    @cached_property
    def _bounds(self) -> _Bounds:
        half = math.ceil(self.nodes / 2)
        mean = self.mean_degree or max(min(20, self.nodes / 5, self.max_degree or 20), 1)
        limit = self.max_community or half
        usual_degree = max(min(self.nodes // 20, limit // 2, 10 * mean), 1.5 * mean)
        max_degree = self.max_degree or math.ceil(max(min(usual_degree, limit - 1), mean))
        usual_size = max(min(self.nodes // 10, 1000), 2 * max_degree, 2 * (self.min_community or 2))
        max_community = self.max_community or min(usual_size, half)
        min_community = self.min_community or max(min(math.ceil(mean), max_community // 2), 2)
        return _Bounds(mean, max_degree, min_community, max_community)

    @cached_property
    def _plan(self) -> _Plan:
        mean, max_degree, smallest, largest = self._bounds
        mixing = float(self.mixing)
        rng = np.random.default_rng([self.seed, 0])
        degrees = degree_sequence(self.nodes, mean, max_degree, self.degree_exponent)
        sizes = community_sizes(degrees, mixing, smallest, largest, self.size_exponent, rng)
        starts = np.concatenate([[0], sizes.cumsum()])
        degrees = kernels.place(degrees, starts, mixing, _random_state(rng))
        ids = np.arange(self.nodes, dtype=np.int32)
        if self.shuffle:
            rng.shuffle(ids)
        plan = _Plan(starts, degrees, kernels.inner_degrees(degrees, starts, mixing), ids)
        if abs(_outer_share(plan) - mixing) > max(_MIXING_TOLERANCE, 1 / degrees.sum()):
            raise InputError(
                f"With communities of {smallest} to {largest} nodes and a mean degree of {mean:g}, "
                f"the nearest mixing to {mixing:g} is {_outer_share(plan):.2f}. "
                "Lower --mean-degree, or change --min-community and --max-community."
            )
        return plan

    def _start_wiring(self) -> kernels.Wiring:
        starts, degrees, inner, _ = self._plan
        state = _random_state(np.random.default_rng([self.seed, 1]))
        shuffled = kernels.shuffle_within(starts, state)
        in_degrees, inner_in = degrees[shuffled], inner[shuffled]
        return kernels.Wiring(
            inner=_stubs(inner_in, span=int(starts[1])),
            outer=_stubs(in_degrees - inner_in, span=self.nodes),
            spare=np.subtract(self._bounds.max_degree, in_degrees, dtype=np.int32),
            last_source=np.full(self.nodes, -1, np.int32),
            state=state,
        )


def _stubs(reserve: Nodes, span: int) -> kernels.Stubs:
    """A refill visits `span` nodes, so a pile of that length keeps the cost per arc constant."""
    pile = np.empty(max(span, _MIN_PILE), np.int32)
    return kernels.Stubs(reserve, pile, np.array([0, reserve.sum()], np.int64))


def _random_state(rng: np.random.Generator) -> Array:
    return rng.integers(2**64, size=1, dtype=np.uint64)


def _outer_share(plan: _Plan) -> float:
    arcs = int(plan.degrees.sum())
    return (arcs - int(plan.inner.sum())) / arcs


def _check(option: str, value: object, low: int, high: int, *, whole: bool = False) -> None:
    typed = isinstance(value, Integral) or not whole
    if not (typed and isinstance(value, Real) and value <= high and not value < low):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"--{option} must be {kind} from {low:,} to {high:,}, not {value!r}.")


def _check_together(nodes: int, mixing: float, bounds: _Bounds) -> None:
    mean, max_degree, smallest, largest = bounds
    if mean > max_degree:
        raise InputError(f"--mean-degree={mean:g} is above --max-degree={max_degree}.")
    if smallest > largest:
        raise InputError(f"--min-community={smallest} is above --max-community={largest}.")
    if math.ceil(nodes / largest) > nodes // smallest:
        raise InputError(
            f"Communities of {smallest} to {largest} nodes cannot add up to {nodes:,} nodes. "
            "Lower --min-community or raise --max-community."
        )
    if (1 - mixing) * max_degree > largest:
        raise InputError(
            f"At mixing {mixing:g} a node of degree {max_degree} needs a community of "
            f"{math.ceil((1 - mixing) * max_degree) + 1}, but the largest has {largest} nodes. "
            "Lower --max-degree and --mean-degree, or raise --max-community."
        )
