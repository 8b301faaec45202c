"""The functions that networkx dispatches to. To decline a call is to raise NotImplementedError.

Every name here is taken for an implementation of the networkx function of that name.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from inspect import signature
from itertools import islice, pairwise
from random import Random
from typing import Any

from scipy.sparse import diags_array

from dircomm import measures, oneshot, readers
from dircomm.errors import InputError

Sets = list[set[Any]]

_DEFAULT_THETA = 0.01
"""With it, networkx's refinement nearly always takes a node's best part. dircomm's always does."""


@dataclass
class Wrapped:
    """It is read at each call, so networkx's cache of converted graphs cannot go stale."""

    graph: Any
    __networkx_backend__ = "dircomm"

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Wrapped:
    return Wrapped(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, Wrapped) else result


def louvain_partitions(
    G: Wrapped,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    seed: Random | None = None,
    *more: Any,
    **named: Any,
) -> Iterator[Sets]:
    _decline_unknown(more, named)
    return _levels("ilmdn", G.graph, weight, resolution, threshold, seed)


def louvain_communities(
    G: Wrapped,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Random | None = None,
    *more: Any,
    **named: Any,
) -> Sets:
    levels = louvain_partitions(G, weight, resolution, threshold, seed, *more, **named)
    return _last(levels, max_level)


def leiden_partitions(
    G: Wrapped,
    weight: Any = "weight",
    resolution: float = 1,
    seed: Random | None = None,
    *more: Any,
    theta: float = _DEFAULT_THETA,
    **named: Any,
) -> Iterator[Sets]:
    metric = named.pop("metric", _default_metric())
    _decline_unknown(more, named)
    if metric != "modularity":
        raise NotImplementedError(
            f'dircomm optimises only modularity, not metric={metric!r}. Pass metric="modularity".'
        )
    if theta != _DEFAULT_THETA:
        raise NotImplementedError(
            f"dircomm's refinement draws nothing at random, so it cannot honour theta={theta!r}."
        )
    return _levels("leiden", G.graph, weight, resolution, 0.0, seed)


def leiden_communities(
    G: Wrapped,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Random | None = None,
    *more: Any,
    **named: Any,
) -> Sets:
    return _last(leiden_partitions(G, weight, resolution, seed, *more, **named), max_level)


def _decline_unknown(more: tuple[Any, ...], named: dict[str, Any]) -> None:
    """A later networkx may add arguments, and to ignore one could change the call's meaning."""
    if unknown := [*map(repr, more), *(f"{name}={value!r}" for name, value in named.items())]:
        raise NotImplementedError(f"dircomm does not know these arguments: {', '.join(unknown)}.")


def _default_metric() -> Any:
    """networkx fills in its defaults only if it converts the graph. Version 3.6 has no `metric`."""
    leiden = getattr(import_module("networkx").community, "leiden_partitions", None)
    metric = signature(leiden).parameters.get("metric") if leiden else None
    return metric.default if metric else "modularity"


def _last(levels: Iterator[Sets], max_level: int | None) -> Sets:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    return deque(islice(levels, max_level), maxlen=1)[0]


def _levels(
    method: str, graph: Any, weight: Any, resolution: float, threshold: float, seed: Random | None
) -> Iterator[Sets]:
    """No generator, so that a call is declined while networkx can still turn to another backend."""
    if not (nodes := list(graph)):
        return iter([[]])
    try:
        matrix = _matrix(graph, weight)
        part = oneshot.detect(matrix, method, resolution, _drawn(seed or Random()), no_loops=False)
    except InputError as error:
        raise NotImplementedError(str(error)) from error
    count = len(part.levels)
    if threshold > 0:  # as in networkx, the first level that gains too little is the last
        steps = [range(len(nodes)), *part.levels]
        scores = pairwise(measures.modularity(matrix, labels, resolution) for labels in steps)
        count = next((k for k, (a, b) in enumerate(scores, 1) if b - a <= threshold), count)
    return (
        [{nodes[k] for k in members} for members in sorted(part.communities(level), key=min)]
        for level in range(count)
    )


def _drawn(seed: Random) -> int:
    """A seed for dircomm. What networkx wraps around NumPy's RandomState has no `getrandbits`."""
    return seed.getrandbits(32) if isinstance(seed, Random) else seed.randrange(2**31)


def _matrix(graph: Any, weight: Any) -> Any:
    """As in networkx, an edge without the attribute weighs 1, and an undirected loop has 2 ends."""
    if not isinstance(weight, str | None):
        raise InputError(f"The weight must be the name of an attribute, not {weight!r}.")
    is_used = weight is not None and any(
        value is not None for *_, value in graph.edges(data=weight, default=None)
    )
    loaded = readers.as_matrix(
        graph, readers.ReadOptions(weight=weight if is_used else None, no_weight=not is_used)
    )
    assert loaded, "networkx dispatches only its own graphs"
    matrix = loaded[0]
    return matrix if graph.is_directed() else matrix + diags_array(matrix.diagonal(), dtype=float)
