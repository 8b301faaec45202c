"""A user's own partition to start from, and nodes pinned to communities."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Nodes
from dircomm.errors import InputError
from dircomm.message_spelling import advising
from dircomm.methods.registry import Options
from dircomm.methods.to_saved import warm_start
from dircomm.options.declaration import only
from dircomm.options.detection import Starting
from dircomm.options.with_defaults import PartitionOptions
from dircomm.readers import read_labels
from dircomm.readers.batch import LayoutRecord
from dircomm.readers.labels import RESAVE
from dircomm.store.graph.id_map import joined, keys_of, locate

log = logging.getLogger("dircomm")
AllIds = Callable[[], Iterable[pa.Array]]


class Labelling(NamedTuple):
    """Node ids and their communities' names, as a user gave them."""

    role: str
    nodes: pa.Array
    names: pa.Array

    @classmethod
    def read(
        cls, role: str, source: Any, earlier: Sequence[LayoutRecord], all_ids: AllIds
    ) -> "Labelling":
        """`earlier` are the store's readings."""
        with advising(RESAVE):
            ids, names = read_labels(source, earlier=earlier, nodes=lambda: joined(all_ids()))
        return cls(role, ids, names)

    def located(self, all_ids: AllIds) -> tuple[Nodes, Array]:
        """The numbers of the nodes that the network has, and a key for each one's community."""
        numbers = locate(self.nodes, all_ids())
        known = numbers >= 0
        if not known.any():
            example = f", such as {self.nodes[0].as_py()!r}" if len(self.nodes) else ""
            raise InputError(f"None of the nodes in --{self.role}{example} is in the network.")
        if not known.all():
            count = f"{len(known) - known.sum():,}"
            log.warning(
                "Nodes in --%s that are not in the network, and are ignored: %s.", self.role, count
            )
        return numbers[known], keys_of(self.names)[known]


class StartLabels(NamedTuple):
    start: Nodes | None
    pins: Nodes | None
    own: tuple[Nodes, Array] | None
    """The user's labels and their ids to hand on, if those are all small whole numbers."""


class UserLabels:
    """`initial` and `fixed`. They are read once, when the network's kind of id is known."""

    def __init__(self, sources: Mapping[str, Any] | None = None) -> None:
        self.sources = dict(sources or {})
        self._read: dict[str, Labelling] = {}

    @classmethod
    def of(cls, options: Options, given: PartitionOptions) -> "UserLabels":
        sources = only(Starting, vars(given))
        for role in sources:
            options.require(role)
        return cls(sources)

    def read_files(self, earlier: Sequence[LayoutRecord]) -> None:
        """Read what can be read without the graph, so that its faults show before a commit."""
        for role, source in self.sources.items():
            if isinstance(source, str | os.PathLike | Mapping):
                self._labelling(role, earlier, list)

    def _labelling(self, role: str, earlier: Sequence[LayoutRecord], all_ids: AllIds) -> Labelling:
        if role not in self._read:
            self._read[role] = Labelling.read(role, self.sources[role], earlier, all_ids)
        return self._read[role]

    def resolve(
        self, size: int, all_ids: AllIds, earlier: Sequence[LayoutRecord] = ()
    ) -> StartLabels:
        """Labels by node. A name means the same community in both lists, and pins win."""
        located = [
            self._labelling(role, earlier, all_ids).located(all_ids) for role in self.sources
        ]
        if not located:
            return StartLabels(None, None, None)
        names = np.unique(np.concatenate([keys for _, keys in located]))
        labels, pins = np.full((2, size), -1, np.int32)
        for nodes, keys in located:
            labels[nodes] = names.searchsorted(keys)
        pins[located[-1][0]] = labels[located[-1][0]]
        numeric = names[0] >= 0 and names[-1] < 2**31  # the keys of texts are hashes, far larger
        return StartLabels(
            warm_start(labels) if "initial" in self.sources else None,
            pins if "fixed" in self.sources else None,
            (labels, names) if numeric else None,
        )
