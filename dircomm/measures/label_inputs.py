"""The forms in which users hold a partition, as one label for each node."""

from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from typing import Any

import numpy as np

from dircomm.arrays import Nodes
from dircomm.errors import InputError
from dircomm.measures.comparison import numbered

_FORMS = "a label for each node, a dict from node to label, a Partition or a list of sets"


def labels_by_node(given: Any, nodes: Sequence[Hashable]) -> Nodes:
    """Labels from 0, in the order of `nodes`."""
    if hasattr(given, "labels") and hasattr(given, "nodes"):  # a Partition
        given = dict(zip(given.nodes.tolist(), given.labels.tolist(), strict=True))
    given = getattr(given, "membership", given)  # igraph's clustering
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"Give {_FORMS}, not an object of type {type(given).__name__}.")
    if hasattr(given, "items"):  # a dict or a pandas Series
        given = _looked_up(dict(given.items()), nodes)
    elif not isinstance(given, np.ndarray):
        given = list(given)
        if given and all(isinstance(members, Set | list) for members in given):
            given = _looked_up(dict(_memberships(given)), nodes)
    labels = numbered(given)
    if len(labels) != len(nodes):
        raise InputError(
            f"The graph has {len(nodes):,} nodes, but there are {len(labels):,} labels. "
            f"Give {_FORMS}."
        )
    return labels.astype(np.int32)


def _memberships(communities: list[Iterable[Hashable]]) -> Iterator[tuple[Hashable, int]]:
    seen = set()
    for label, members in enumerate(communities):
        for node in members:
            if node in seen:
                raise InputError(f"Node {node!r} is listed twice. Give each node one community.")
            seen.add(node)
            yield node, label


def _looked_up(labels: dict[Hashable, Hashable], nodes: Sequence[Hashable]) -> list[Hashable]:
    """A store gives ids back as text, so a node may also go by its text."""
    try:
        return [labels[node] if node in labels else labels[str(node)] for node in nodes]
    except KeyError as error:
        raise InputError(f"Node {error} has no community. Give one to every node.") from None
