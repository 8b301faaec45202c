"""The levels of a saved partition, laid over the store's newest graph."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Nodes
from dircomm.engine.base import Engine
from dircomm.engine.plan import Shape
from dircomm.engine.resources import Resources
from dircomm.engine.starting import open_engine
from dircomm.errors import InputError
from dircomm.graph.base import every
from dircomm.incremental.identity import largest_first
from dircomm.incremental.standing import sizes_of
from dircomm.outputs.summaries import counted
from dircomm.store import partitions
from dircomm.store.snapshot import Snapshot

log = logging.getLogger("dircomm")


class Level(NamedTuple):
    labels: Nodes
    """From 0, largest first. Nodes that are newer than the partition come last, each alone."""
    ids: Array
    """The id that exports give to each label. The newer nodes have none."""
    sizes: Nodes


class SavedLevels:
    """The store keeps only the newest graph, so a partition may be behind it. A notice says so."""

    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self.snapshot, self.record = snapshot, partitions.find_record(snapshot, name)
        self.count: int = self.record["facts"]["levels"]
        self.unseen = snapshot.manifest["nodes"] - self.record["nodes"]
        self.notice = ""
        if behind := snapshot.manifest["version"] - self.record["version"]:
            alone = f", with {counted(self.unseen, 'new node')} standing alone"
            self.notice = (
                f"The partition is {counted(behind, 'batch', 'batches')} behind. It is measured on "
                f"the newest graph{alone if self.unseen else ''}."
            )
            log.warning("%s `dircomm update` brings it up to date.", self.notice)

    def number(self, level: int) -> int:
        """The level counted from 0, where -1 is the last."""
        if not -self.count <= level < self.count:
            raise InputError(
                f"There is no level {level!r}. Choose from 0, the finest, to {self.count - 1}."
            )
        return int(level) % self.count

    def load(self, level: int) -> Level:
        column, last = f"level_{self.number(level)}", self.number(level) == self.count - 1
        saved = partitions.load(self.snapshot, self.record, columns=[column])
        sizes = sizes_of(saved.columns[column])
        places = largest_first(sizes).astype(np.int32)
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        labels = np.concatenate([places[saved.columns[column]], len(by_size) + every(self.unseen)])
        ids = saved.tables["ids"][by_size] if last else np.arange(len(by_size))
        return Level(labels, ids, sizes[by_size])


@contextmanager
def measuring_engine(
    snapshot: Snapshot, resources: Resources, extra_bytes: int, id_copies: int
) -> Iterator[Engine]:
    """An engine whose plan leaves room for `extra_bytes`, and for so many copies of the ids."""
    shape = Shape.of(snapshot.manifest)
    if not shape.nodes:
        raise InputError(f"{snapshot.backend.location} is empty. Ingest a batch first.")
    extra_per_node = -(-(extra_bytes + id_copies * shape.id_bytes) // shape.nodes)
    with open_engine(resources, Shape.of(snapshot.manifest, extra_per_node), snapshot) as engine:
        yield engine
