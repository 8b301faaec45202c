"""Saved partitions: columns by node, by label and by component, and facts about the run."""

from dataclasses import dataclass, field

import numpy as np

from dircomm.arrays import Array, Nodes
from dircomm.store.arrays.reader import Group
from dircomm.store.manifest import GroupRef, PartitionRecord, edits
from dircomm.store.manifest.entries import Facts
from dircomm.store.partitions import format1, move_log
from dircomm.store.tables.layered_column import Column, write_layer
from dircomm.store.transactions.snapshot import Snapshot

BY_LABEL = {
    "ids": np.int64,
    "sizes": np.int32,
    "out_strength": np.float64,
    "in_strength": np.float64,
    "born": np.int32,
    "last_changed": np.int32,
}
"""For each label of the last level. The strengths are in the weights that kernels see."""
_TYPES = {**BY_LABEL, "shares": np.float32, "agreement": np.float32}


def is_by_node(name: str) -> bool:
    return name not in BY_LABEL and name != "component_sizes"


def new_column(name: str, length: int, layers: list[Group] | None = None) -> Column:
    return Column(name, _TYPES.get(name, np.int32), _fill(name), length, layers or [])


def _fill(name: str) -> int:
    return -1 if is_by_node(name) or name == "ids" else 0


@dataclass
class SavedPartition:
    """A partition as the store holds it, on its way there or back. A gone node's labels are -1.

    Labels are places in tables, not the ids that users see. Updates leave some unused.
    """

    columns: dict[str, Column]
    facts: Facts
    layers: list[GroupRef] = field(default_factory=list)
    changed: Nodes | None = None
    """The nodes that are new or have moved since the partition before, once that is known."""

    @classmethod
    def of(cls, arrays: dict[str, Array], facts: Facts) -> "SavedPartition":
        """Few nodes are pinned, so pins are listed, and can be read without reading all nodes."""
        columns = {name: Column.of(name, values, _fill(name)) for name, values in arrays.items()}
        if "pins" in arrays:
            pinned = np.flatnonzero(arrays["pins"] >= 0)
            columns["pins"] = new_column("pins", len(arrays["pins"]))
            columns["pins"][pinned] = arrays["pins"][pinned]
        return cls(columns, facts)

    @property
    def levels(self) -> list[Column]:
        return [self.columns[f"level_{k}"] for k in range(self.facts.levels)]

    @property
    def labels(self) -> Column:
        return self.levels[-1]

    def ids_of(self, labels: Array) -> Array:
        """The community ids of labels, of which some may be -1."""
        return np.where(labels < 0, -1, self.columns["ids"][np.maximum(labels, 0)])

    def pinned(self) -> tuple[Nodes, Nodes]:
        """The pinned nodes, ascending, and their groups."""
        nodes, groups = self.columns.get("pins", new_column("pins", 0)).listed()
        return nodes[groups >= 0], groups[groups >= 0]

    def with_room(self, numbers: int) -> "SavedPartition":
        """Lengthen its columns by node, with -1 for the nodes that have been numbered since."""
        for name in filter(is_by_node, self.columns):
            self.columns[name].length = numbers
        return self


def open_saved(snapshot: Snapshot, name: str, record: PartitionRecord) -> SavedPartition:
    """Nothing is read until a column is asked for."""
    if record.format1_columns:
        arrays, facts, changed = format1.load(snapshot, name, record)
        return SavedPartition(SavedPartition.of(arrays, facts).columns, facts, changed=changed)
    refs = [snapshot.manifest.partitions[name].layers[path] for path in record.layers]
    layers = list(map(snapshot.group, refs))
    columns = {key: new_column(key, length, layers) for key, length in record.lengths.items()}
    return SavedPartition(columns, record.facts, refs)


def read_changed(snapshot: Snapshot, saved: SavedPartition) -> SavedPartition:
    """Read its list of `changed` nodes too, if it has one."""
    if saved.layers and "changed" in (top := snapshot.group(saved.layers[-1])):
        saved.changed = top.read("changed")
    return saved


def rewinder(snapshot: Snapshot, name: str) -> move_log.Rewinder:
    """What finds the communities of a partition's earlier versions."""
    series = snapshot.manifest.partitions[name]
    newest = open_saved(snapshot, name, series.newest).with_room(snapshot.manifest.numbers)
    return move_log.Rewinder(snapshot, series, newest.ids_of(newest.labels.whole()))


def write_record(snapshot: Snapshot, name: str, saved: SavedPartition) -> None:
    """Inside a commit: make this the record of its version."""
    for key in BY_LABEL:
        saved.columns[key].length = saved.columns["sizes"].length
    extras = {} if saved.changed is None else {"changed": saved.changed}
    layers = write_layer(snapshot, "partition", saved.layers, saved.columns, extras)
    record = PartitionRecord(
        version=saved.facts.version,
        layers=tuple(layer.path for layer in layers),
        lengths={key: column.length for key, column in saved.columns.items()},
        facts=saved.facts,
    )
    snapshot.apply(edits.put_record, name, record, layers)
