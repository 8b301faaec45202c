"""Saved partitions: columns with one integer per node, small tables, and facts about the run.

A version that differs little from an earlier one stores only the nodes that differ.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dircomm.arrays import Array, Nodes
from dircomm.errors import InputError
from dircomm.store import changes, journal
from dircomm.store.manifest import Entry, Journal, Manifest, PartitionRecord, PartitionSeries
from dircomm.store.snapshot import ConflictError, Snapshot

_PATCH_SHARE = 0.05


@dataclass
class Saved:
    """The contents of a partition. Each column has one value per node."""

    columns: dict[str, Nodes]
    tables: dict[str, Array]
    facts: Entry
    patched: Nodes = field(default_factory=lambda: np.empty(0, np.int32))
    """The nodes whose columns differ from those of the last version that was stored whole."""


def newest_record(manifest: Manifest, name: str) -> PartitionRecord | None:
    series = manifest["partitions"].get(name)
    return series["kept"][-1] if series else None


def find_record(snapshot: Snapshot, name: str, version: int | None = None) -> PartitionRecord:
    """The newest record of this name, or the one of `version`. Raise InputError if absent."""
    known, place = snapshot.manifest["partitions"], snapshot.backend.location
    if name not in known:
        if not known:
            raise InputError(f"{place} has no saved partition yet. Run `dircomm detect` first.")
        raise InputError(f"{place} has no partition named {name!r}, only: {', '.join(known)}.")
    kept = known[name]["kept"]
    for record in reversed(kept):
        if version in (None, record["version"]):
            return record
    versions = ", ".join(str(record["version"]) for record in kept)
    raise InputError(
        f"{place} keeps no partition of version {version}. It keeps these versions: {versions}."
    )


def load(
    snapshot: Snapshot,
    record: PartitionRecord,
    size: int | None = None,
    columns: list[str] | None = None,
) -> Saved:
    """Read a partition. With `size`, its columns get room for that many nodes, filled with -1."""
    group = snapshot.group(record["group"])
    base = snapshot.group(record["base"]) if "base" in record else group
    saved = Saved({}, {}, dict(record["facts"]))
    if "base" in record:
        saved.patched = group.read("patched")
        patch = group.read("patch").reshape(len(record["columns"]), -1)
    for name in columns or record["columns"]:
        column = base.read(name)
        if room := (size or record["nodes"]) - len(column):
            column = np.concatenate([column, np.full(room, -1, np.int32)])
        if "base" in record:
            column[saved.patched] = patch[record["columns"].index(name)]
        saved.columns[name] = column
    for name in record["group"]["arrays"].keys() - {"patched", "patch", *record["columns"]}:
        saved.tables[name] = group.read(name)
    return saved


def read_cell(snapshot: Snapshot, record: PartitionRecord, column: str, node: int) -> int:
    """One node's value in one column, without reading the rest."""
    group = snapshot.group(record["group"])
    if "base" in record:
        places = np.flatnonzero(group.read("patched") == node)
        if len(places):
            node = record["columns"].index(column) * group.length("patched") + int(places[0])
            column = "patch"
        else:
            group = snapshot.group(record["base"])
    return int(group.read(column, node, node + 1)[0])


def save(
    snapshot: Snapshot, name: str, saved: Saved, entry: Mapping[str, object], patch: bool
) -> None:
    """Commit a partition of the snapshot's graph, with `entry` for its history.

    With `patch`, only the nodes in `saved.patched` differ from the last whole version. Raise
    ConflictError if another writer has saved under this name meanwhile.
    """
    version, nodes = snapshot.manifest["version"], snapshot.manifest["nodes"]
    previous = newest_record(snapshot.manifest, name)
    group = snapshot.new_group("partition")
    base = None
    if patch and previous and len(saved.patched) <= _PATCH_SHARE * nodes:
        base = previous.get("base", previous["group"])
        group.put("patched", saved.patched)
        group.put("patch", np.stack([column[saved.patched] for column in saved.columns.values()]))
    for key, values in (saved.tables if base else saved.columns | saved.tables).items():
        group.put(key, values)
    record = PartitionRecord(
        version=version,
        nodes=nodes,
        columns=list(saved.columns),
        group=group.close(),
        facts=saved.facts,
    )
    if base:
        record["base"] = base

    def change(manifest: Manifest) -> None:
        if newest_record(manifest, name) != previous:
            raise ConflictError
        empty = PartitionSeries(kept=[], history=Journal(pages=[], tail=[]))
        series = manifest["partitions"].setdefault(name, empty)
        series["kept"] = [*(old for old in series["kept"] if old["version"] != version), record]
        journal.append(snapshot, series["history"], dict(entry))
        retain(manifest, manifest["keep"])
        changes.trim_log(manifest)

    snapshot.commit(change)


def retain(manifest: Manifest, keep: int) -> None:
    """Forget all but the newest `keep` versions of each partition, now and from now on."""
    manifest["keep"] = keep
    for series in manifest["partitions"].values():
        del series["kept"][:-keep]
