"""A user's own partition to start from, and nodes pinned to communities."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Nodes
from dircomm.errors import InputError
from dircomm.incremental.identity import Lineage
from dircomm.incremental.update import warm_start
from dircomm.methods.options import Options
from dircomm.readers import read_labels
from dircomm.store.ids import keys_of, locate

log = logging.getLogger("dircomm")
AllIds = Callable[[], Iterable[pa.Array]]


class Labelling(NamedTuple):
    """Node ids and their communities' names, as a user gave them."""

    role: str
    nodes: pa.Array
    names: pa.Array

    @classmethod
    def read(cls, role: str, source: Any) -> "Labelling":
        if hasattr(source, "batches"):  # a Partition
            source = source.to_arrow()
        return cls(role, *read_labels(source))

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
    lineage: Lineage | None
    """The user's own ids to hand on, if they are all small whole numbers."""


@dataclass(frozen=True)
class UserLabels:
    initial: Labelling | None = None
    fixed: Labelling | None = None

    @classmethod
    def read(cls, options: Options, initial: Any, fixed: Any) -> "UserLabels":
        given = {"initial": initial, "fixed": fixed}
        for role, source in given.items():
            if source is not None:
                options.require(role)
        return cls(*(None if s is None else Labelling.read(role, s) for role, s in given.items()))

    def resolve(self, size: int, all_ids: AllIds) -> StartLabels:
        """Labels by node number. A name means the same community in both lists, and pins win."""
        located = [part.located(all_ids) for part in (self.initial, self.fixed) if part is not None]
        if not located:
            return StartLabels(None, None, None)
        names = np.unique(np.concatenate([keys for _, keys in located]))
        labels, pins = np.full((2, size), -1, np.int32)
        for nodes, keys in located:
            labels[nodes] = names.searchsorted(keys)
        pins[located[-1][0]] = labels[located[-1][0]]
        numeric = names[0] >= 0 and names[-1] < 2**31  # the keys of texts are hashes, far larger
        return StartLabels(
            None if self.initial is None else warm_start(labels),
            None if self.fixed is None else pins,
            Lineage(labels, names, int(names[-1]) + 1) if numeric else None,
        )
