"""The levels of a saved partition, laid over the store's newest graph."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.community_ids import largest_first
from dircomm.engine.executor import Engine
from dircomm.engine.memory_plan import Shape
from dircomm.engine.resources import Resources
from dircomm.engine.start_engine import open_engine
from dircomm.graph.base import every
from dircomm.graph.integer_weights import Scale
from dircomm.measures.quality import CommunityWeights
from dircomm.plurals import counted
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.partitions.saved import SavedPartition, open_saved
from dircomm.store.partitions.series import check_level, find_series
from dircomm.store.transactions.snapshot import Snapshot

log = logging.getLogger("dircomm")
COMMUNITY_BYTES = 80
"""What the figures of one community take."""
_AGES = ("born", "last_changed")


class Level(NamedTuple):
    labels: Nodes
    """From 0, largest first. Nodes that are newer than the partition come last, each alone."""
    ids: Array
    """The id that exports give to each label. The newer nodes have none."""
    sizes: Nodes
    ages: dict[str, Array]
    """`born` and `last_changed`. They are -1 at the finer levels, whose ids do not last."""


def figures_of(level: Level, weights: CommunityWeights, scale: Scale) -> dict[str, Array]:
    """The community table's numeric columns, in the user's own weights."""
    count = len(level.ids)
    inside, out_strength, in_strength = (column[:count] for column in weights)
    return {
        "community": level.ids,
        "size": level.sizes.astype(np.int64),
        "weight_inside": scale.undone(inside),
        "weight_in": scale.undone(in_strength - inside),
        "weight_out": scale.undone(out_strength - inside),
        "conductance": weights.conductance()[:count],
    }


class SavedLevels:
    """The store keeps only the newest graph, so a partition may be behind it. A notice says so."""

    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self.snapshot, self.name, self.live = snapshot, name, LiveNodes(snapshot)
        self.record = find_series(snapshot, name).newest
        self.count: int = self.record.facts.levels
        self.unseen = 0
        self.notice = ""
        if behind := snapshot.manifest.version - self.record.version:
            self.unseen = int((self._labels(self.count - 1)[1] < 0).sum())
            alone = f", with {counted(self.unseen, 'new node')} standing alone"
            self.notice = (
                f"The partition is {counted(behind, 'batch', 'batches')} behind. It is measured on "
                f"the newest graph{alone if self.unseen else ''}."
            )
            log.warning("%s `dircomm update` brings it up to date.", self.notice)

    def number(self, level: int) -> int:
        """The level counted from 0, where -1 is the last."""
        check_level(level, self.count)
        return int(level) % self.count

    def _labels(self, level: int) -> tuple[SavedPartition, Nodes]:
        saved = open_saved(self.snapshot, self.name, self.record).with_room(self.live.total)
        return saved, self.live.select(saved.levels[level].whole())

    def load(self, level: int) -> Level:
        saved, column = self._labels(self.number(level))
        sizes = sizes_of(column)
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        labels = np.append(largest_first(sizes), 0).astype(np.int32)[column]
        labels[column < 0] = len(by_size) + every(self.unseen)
        ids, ages = np.arange(len(by_size)), dict.fromkeys(_AGES, np.full(len(by_size), -1))
        if self.number(level) == self.count - 1:
            ids, ages = saved.ids_of(by_size), {key: saved.columns[key][by_size] for key in _AGES}
        return Level(labels, ids, sizes[by_size], ages)


@contextmanager
def measuring_engine(
    snapshot: Snapshot, resources: Resources, extra_bytes: int, id_copies: int, per_worker: int = 0
) -> Iterator[Engine]:
    """An engine whose plan leaves room for `extra_bytes`, and for so many copies of the ids."""
    shape = Shape.of(snapshot.manifest)
    per_node = -(-(extra_bytes + id_copies * shape.id_bytes) // max(shape.nodes, 1))
    shape = replace(Shape.of(snapshot.manifest, per_node), extra_per_worker=per_worker)
    with open_engine(resources, shape, snapshot) as engine:
        yield engine
