"""Detecting and updating: from a snapshot to a saved partition."""

import time
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dircomm import host
from dircomm.engine.plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.engine.starting import open_engine
from dircomm.errors import InputError
from dircomm.graph.stored import StoredGraph
from dircomm.incremental.identity import Lineage, Succession, largest_first, succeed
from dircomm.incremental.standing import Standing, sizes_of
from dircomm.incremental.update import (
    DEFAULT_DRIFT,
    changed_weight,
    full_run,
    near_batch,
    warm_start,
)
from dircomm.methods.options import METHODS, Options
from dircomm.operations.user_labels import UserLabels
from dircomm.partition import Partition
from dircomm.store import partitions
from dircomm.store.changes import changes_since
from dircomm.store.ids import StoredIds
from dircomm.store.manifest import Entry, PartitionRecord, graph_facts
from dircomm.store.snapshot import Snapshot

_HISTORY = (
    *("version", "nodes", "arcs", "total_weight", "method", "resolution", "communities"),
    *("components", "modularity", "levels", "converged", "seconds"),
)


def options_of(record: PartitionRecord) -> Options:
    """The options of a saved partition, with the resolution that it came to."""
    return Options(*(record["facts"][key] for key in ("method", "resolution", "seed", "trials")))


def load_partition(
    snapshot: Snapshot, name: str, version: int | None, resources: Resources
) -> Partition:
    record = partitions.find_record(snapshot, name, version)
    needed = Shape.of(snapshot.manifest).needs_to_export()
    require(resources.budget, needed, f"for {record['nodes']:,} nodes")
    return Partition(partitions.load(snapshot, record), StoredIds(snapshot).read(record["nodes"]))


def check_unchanged(record: PartitionRecord, given: dict[str, Any]) -> None:
    """Refuse options that an update would have to ignore."""
    saved = options_of(record)
    asked = Options(**given)
    for key in given:
        fitted = getattr(asked, key) == "auto" and record["facts"]["auto_resolution"]
        if getattr(asked, key) != getattr(saved, key) and not fitted:
            raise InputError(
                f"An update keeps the saved partition's --{key} {getattr(saved, key)}. To change "
                "it, run `dircomm detect`, or keep a second partition with --name."
            )


def first_ids(standing: Standing, own: Lineage | None) -> None:
    """Number the communities largest first, unless the user's own numbers can be handed on."""
    labels, count = standing.labels, len(standing.found.totals)
    standing.ids, standing.next_id = largest_first(sizes_of(labels, count)), count
    if own:
        named = own.labels >= 0
        order = np.concatenate([labels[named], labels[~named]])
        pins = None if standing.pins is None else standing.pins[named]
        heirs = succeed(own._replace(labels=own.labels[named]), order, count, pins)
        standing.ids, standing.next_id = heirs.ids, heirs.next_id


def option_facts(options: Options) -> Entry:
    return {**asdict(options), "auto_resolution": options.resolution == "auto"}


class Partitioning:
    """One run on a snapshot. Raises ConflictError if another saves under its name first."""

    def __init__(self, snapshot: Snapshot, name: str, resources: Resources, began: float) -> None:
        self.snapshot, self.name, self.resources, self.began = snapshot, name, resources, began
        self.manifest, self.graph = snapshot.manifest, StoredGraph(snapshot)
        self.record = partitions.newest_record(self.manifest, name)
        self.extra: Entry = {}
        """Facts for the caller alone, which are not saved."""
        if not self.graph.size:
            raise InputError(f"{snapshot.backend.location} is empty. Ingest a batch first.")

    def detect(self, options: Options, steering: UserLabels, drift: float | None) -> Partition:
        shape = Shape.of(self.manifest, options.extra_per_node(steering.initial is not None))
        with open_engine(self.resources, shape, self.snapshot) as engine:
            start, pins, own = steering.resolve(self.graph.size, StoredIds(self.snapshot).pieces)
            standing = full_run(engine, self.graph, self.graph.scale, options, start, pins)
        host.return_freed_memory(self.graph.size)
        facts = {**option_facts(options), "drift": self._drift(drift)}
        if not self.record:
            first_ids(standing, own)
        return self._save(standing, facts, "detect", self._lineage(self.record))

    def update(self, refresh: bool, drift: float | None) -> Partition:
        record, size = self.record, self.graph.size
        assert record
        drift, options = self._drift(drift), replace(options_of(record), trials=1)
        if record["version"] == self.manifest["version"] and not refresh:
            self.extra |= {"moved": 0, "events": [], "refreshed": False}
            return self._result(partitions.load(self.snapshot, record))
        shape = Shape.of(self.manifest, options.extra_per_node(warm=True))
        with open_engine(self.resources, shape, self.snapshot) as engine:
            changes = None if refresh else changes_since(self.snapshot, record["version"])
            standing = Standing.from_saved(partitions.load(self.snapshot, record, size))
            allowed = drift * self.manifest["total_weight"] - standing.changed_weight
            earlier = None
            if changes is not None and changed_weight(changes) < allowed:
                labels = standing.labels[: record["nodes"]].copy()
                earlier = Lineage(labels, standing.ids, standing.next_id)
                version = self.manifest["version"]
                standing = near_batch(engine, self.graph, standing, changes, options, version)
            else:
                warm, pins = METHODS[options.method].warm_passes, standing.pins
                start = warm_start(standing.labels) if warm else None
                del standing, changes
                standing = full_run(engine, self.graph, self.graph.scale, options, start, pins)
        kept = ("method", "seed", "trials", "auto_resolution")
        facts = {**{key: record["facts"][key] for key in kept}, "drift": drift}
        self.extra["refreshed"] = earlier is None
        action = "refresh" if earlier is None else "update"
        return self._save(standing, facts, action, earlier or self._lineage(record))

    def _drift(self, given: float | None) -> float:
        saved = self.record["facts"]["drift"] if self.record else DEFAULT_DRIFT
        return float(min(saved if given is None else given, 1e9))  # JSON has no infinity

    def _lineage(self, record: PartitionRecord | None) -> Lineage | None:
        if not record:
            return None
        last = f"level_{record['facts']['levels'] - 1}"
        saved = partitions.load(self.snapshot, record, columns=[last])
        return Lineage(saved.columns[last], saved.tables["ids"], saved.facts["next_id"])

    def _save(
        self, standing: Standing, facts: Entry, action: str, earlier: Lineage | None
    ) -> Partition:
        heirs = Succession(standing.ids, standing.next_id, np.empty(0, np.int32), [], {})
        if earlier:
            heirs = succeed(earlier, standing.labels, len(standing.found.totals), standing.pins)
            standing.ids, standing.next_id = heirs.ids, heirs.next_id
        facts = {**graph_facts(self.manifest), **facts, "name": self.name}
        saved = standing.to_saved({**facts, "seconds": time.perf_counter() - self.began})
        if earlier:
            new = np.arange(len(earlier.labels), self.graph.size, dtype=np.int32)
            saved.tables["changed"] = np.concatenate([heirs.moved, new])
        news = {"moved": len(heirs.moved), "event_counts": heirs.counts, "events": heirs.events}
        entry = {
            "action": action,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            **{key: saved.facts[key] for key in _HISTORY},
            **news,
        }
        partitions.save(self.snapshot, self.name, saved, entry, patch=standing.patched is not None)
        self.extra |= news
        return self._result(saved)

    def _result(self, saved: partitions.Saved) -> Partition:
        ids = StoredIds(self.snapshot).read(len(saved.columns["component"]))
        facts = {**saved.facts, **self.extra, "seconds": time.perf_counter() - self.began}
        return Partition(replace(saved, facts=facts), ids)
