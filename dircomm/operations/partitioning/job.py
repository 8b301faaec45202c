"""Detecting and updating: from a store's graph to a saved partition."""

import copy
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dircomm import community_ids, host
from dircomm.engine.graph_placement import place
from dircomm.engine.memory_plan import Shape
from dircomm.engine.resources import Resources
from dircomm.engine.start_engine import open_engine
from dircomm.errors import InputError
from dircomm.graph.base import NO_NODES
from dircomm.graph.stored import StoredGraph
from dircomm.incremental.local_update import Frontier
from dircomm.methods import trials_and_resolution
from dircomm.methods.label_propagation import all_shares
from dircomm.methods.registry import METHODS, Options
from dircomm.methods.to_saved import as_saved, option_facts, warm_start
from dircomm.operations.partitioning import restore_labels
from dircomm.operations.partitioning.save import save, stamp
from dircomm.operations.partitioning.user_labels import StartLabels, UserLabels
from dircomm.operations.queries import load_partition
from dircomm.options.declaration import spelled
from dircomm.options.detection import DEFAULT_NAME
from dircomm.partition import Partition
from dircomm.store.backends.base import Backend
from dircomm.store.graph.changelog import Changes, changes_since
from dircomm.store.graph.remembered_readings import readings_of
from dircomm.store.manifest import Entry, Manifest, PartitionRecord, empty_manifest
from dircomm.store.migration import migrate
from dircomm.store.partitions.saved import Saved, open_saved
from dircomm.store.partitions.series import check_level, newest_record
from dircomm.store.transactions.commit_chain import newest_manifest
from dircomm.store.transactions.snapshot import ConflictError, Snapshot
from dircomm.store.writing import write

DEFAULT_DRIFT = 0.05


class _PassDueError(Exception):
    """Leaves a commit that has nothing to do."""


def options_of(record: PartitionRecord) -> Options:
    """The options of a saved partition, with the resolution that it came to."""
    return Options.of(record["facts"])


def options_for_update(record: PartitionRecord | None, given: Mapping[str, Any]) -> Options:
    """The saved partition's, if there is one. Refuse those that an update would have to ignore."""
    if not record:
        return Options(**given)
    saved, asked = options_of(record), Options(**given)
    for key in given:
        fitted = getattr(asked, key) == "auto" and record["facts"]["auto_resolution"]
        if getattr(asked, key) != getattr(saved, key) and not fitted:
            value = getattr(saved, key)
            kept = f"no {spelled(key)}" if value is None else f"{spelled(key)}={value}"
            raise InputError(
                f"An update keeps the options, and the saved partition has {kept}. To change "
                "that, run `dircomm detect`, or keep a second partition with --name."
            )
    return replace(saved, trials=1)


class Partitioning:
    """One job on the partition of one name."""

    def __init__(self, backend: Backend, resources: Resources, given: Mapping[str, Any]) -> None:
        self.backend, self.resources, self.given = backend, resources, given
        self.name: str = given.get("name", DEFAULT_NAME)
        self.manifest = empty_manifest()
        """The last that this job has committed or seen."""
        self._began = time.perf_counter()
        self._within: Partition | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def saved_with(self, entry: Entry) -> Partition | None:
        """What `follow` or `detect_within` saved in the commit that made this entry."""
        part = None if entry.get("skipped") else self._within
        return part if part is not None and part.version == entry["version"] else None

    def detect(self, options: Options, labels: UserLabels) -> Partition:
        return write(self.backend, lambda snapshot: self._detect(snapshot, options, labels))

    def detect_within(self, options: Options, labels: UserLabels, snapshot: Snapshot) -> None:
        """The same inside another's commit."""
        saved = self._find(snapshot, options, labels, option_facts(options))
        self._within = self._save_whole(snapshot, saved, "detect")

    def update(self, options: Options) -> Partition:
        """`options` count only if there is no saved partition yet."""
        return write(self.backend, lambda snapshot: self._update(snapshot, options))

    def follow(self, snapshot: Snapshot, since: int | None = None) -> Partition | None:
        """Inside a commit: bring the partition up to date, unless that needs a pass.

        If the graph is one that was seen before, the labels of that time return. With `since`,
        they are sought as far back as that version.
        """
        self._within, manifest = None, snapshot.manifest
        if not (record := newest_record(manifest, self.name)):
            return None
        before = open_saved(snapshot, self.name, record).with_room(manifest["numbers"])
        if after := restore_labels.seen_before(snapshot, self.name, self.resources, since):
            self._stamp(snapshot, after)
            news = community_ids.hand_on(
                before, after, restore_labels.suspects(before, after), has_ids=True
            )
            action = "restore"
        elif changes := self._affordable(snapshot, record):
            after = open_saved(snapshot, self.name, record)
            (frontier := Frontier(snapshot, after, changes)).advance()
            self._stamp(snapshot, after)
            news = community_ids.hand_on(
                before, after, (frontier.books.relabelled, NO_NODES), frontier.members
            )
            action = "update"
        else:
            return None
        facts = save(snapshot, self.name, after, news, action, self.seconds)
        self._within = load_partition.when_asked(snapshot, self.name, facts | {"refreshed": False})
        return self._within

    def _affordable(self, snapshot: Snapshot, record: PartitionRecord) -> Changes | None:
        """The changes since the record, if the drift budget has room for them."""
        changes, manifest = changes_since(snapshot, record["version"]), snapshot.manifest
        allowed = (
            self._drift(manifest) * manifest["total_weight"] - record["facts"]["changed_weight"]
        )
        return changes if changes and changes.weight < allowed else None

    def _update(self, snapshot: Snapshot, options: Options) -> Partition:
        self.manifest = snapshot.manifest
        if not (record := newest_record(snapshot.manifest, self.name)):
            return self._detect(snapshot, options, UserLabels())
        if record["version"] == snapshot.manifest["version"] and not self.given.get("refresh"):
            return self._unchanged(snapshot, record)

        def change(manifest: Manifest) -> Partition:
            self.manifest, newest = manifest, newest_record(manifest, self.name)
            if newest and newest["version"] == manifest["version"]:
                raise ConflictError  # a rival has done it
            if (part := self.follow(snapshot)) is None:
                raise _PassDueError
            return part

        migrate(snapshot)
        try:
            if not self.given.get("refresh"):
                return snapshot.commit(change)
        except _PassDueError:
            pass
        return self._pass(snapshot)

    def _unchanged(self, snapshot: Snapshot, record: PartitionRecord) -> Partition:
        def change(manifest: Manifest) -> None:
            manifest["partitions"][self.name]["kept"][-1]["facts"]["drift"] = self._drift(manifest)

        if self._drift(snapshot.manifest) != record["facts"]["drift"]:
            migrate(snapshot)
            snapshot.commit(change)
        facts = {"moved": 0, "events": [], "refreshed": False, "seconds": self.seconds}
        return load_partition.when_asked(snapshot, self.name, facts)

    def _pass(self, snapshot: Snapshot) -> Partition:
        record = snapshot.manifest["partitions"][self.name]["kept"][-1]
        options, graph = replace(options_of(record), trials=1), StoredGraph(snapshot)
        columns = open_saved(snapshot, self.name, record).with_room(graph.live.total)
        pins, start = columns.columns.get("pins"), None
        if METHODS[options.method].warm_passes:
            start = warm_start(graph.live.select(columns.labels.whole()))
        labels = StartLabels(start, graph.live.select(pins.whole()) if pins else None, None)
        kept = option_facts(options_of(record))
        kept |= {key: record["facts"].get(key) for key in ("auto_resolution", "run")}
        del columns, pins, start
        return self._commit_whole(snapshot, self._find(snapshot, options, labels, kept), "refresh")

    def _detect(self, snapshot: Snapshot, options: Options, labels: UserLabels) -> Partition:
        if not snapshot.manifest["nodes"]:
            raise InputError(f"{self.backend.location} is empty. Ingest a batch first.")
        migrate(snapshot)
        saved = self._find(snapshot, options, labels, option_facts(options))
        return self._commit_whole(snapshot, saved, "detect")

    def _find(
        self, snapshot: Snapshot, options: Options, labels: UserLabels | StartLabels, facts: Entry
    ) -> Saved:
        """A run over the whole graph. Its ids hold only if it is the first under its name."""
        manifest, stored = snapshot.manifest, StoredGraph(snapshot)
        is_warm = isinstance(labels, StartLabels) or "initial" in labels.sources
        is_update, shares = isinstance(labels, StartLabels), None
        with open_engine(
            self.resources, Shape.of(manifest, options.extra_per_node(is_warm)), snapshot
        ) as engine:
            if isinstance(labels, UserLabels):
                labels = labels.resolve(stored.size, stored.live.id_pieces, readings_of(manifest))
            graph = place(engine, stored) if stored.size else stored
            found, parts = trials_and_resolution.detect(
                engine, graph, options, labels.start, labels.pins, is_update
            )
            if METHODS[options.method].weighs_direction and self.backend.durable:
                shares = all_shares(engine, graph)
            del graph
        host.return_freed_memory(stored.size)
        check_level(self.given.get("level", -1), len(found.levels))
        by_node = {"component": parts.labels, "pins": labels.pins, "shares": shares}
        facts = {
            "run": snapshot.token,
            **facts,
            "scale": stored.scale.number,
            "version": manifest["version"],
        }
        saved = as_saved(found, by_node, facts, stored.live.spread)
        own = labels.own and (stored.live.spread(labels.own[0]), labels.own[1])
        community_ids.first_ids(saved, own)
        self._stamp(snapshot, saved)
        return saved

    def _commit_whole(self, snapshot: Snapshot, saved: Saved, action: str) -> Partition:
        """If the graph has moved on meanwhile, the result follows it, as an update would."""
        found_at, version = snapshot.manifest, saved.facts["version"]

        def change(manifest: Manifest) -> Partition:
            self.manifest, current = manifest, saved
            if manifest["renumbered"] != found_at["renumbered"]:
                raise ConflictError
            is_behind, record = manifest["version"] > version, newest_record(manifest, self.name)
            if action == "refresh" and record and record["facts"].get("run") != saved.facts["run"]:
                raise ConflictError  # a rival's `detect` has chosen the options anew
            if is_behind and (changes := changes_since(snapshot, version, found_at["commit"])):
                current = copy.deepcopy(saved)
                Frontier(snapshot, current, changes).advance()
                self._stamp(snapshot, current)
                if not record:
                    community_ids.hand_on(saved.with_room(manifest["numbers"]), current, None)
                    current.changed = None
            elif record and record["version"] > version:
                raise ConflictError
            return self._save_whole(snapshot, current, action)

        if newest_manifest(self.backend)["commit"] != found_at["commit"]:
            snapshot.take_turn()
        return snapshot.commit(change)

    def _save_whole(self, snapshot: Snapshot, saved: Saved, action: str) -> Partition:
        news = None
        if record := newest_record(snapshot.manifest, self.name):
            before = open_saved(snapshot, self.name, record).with_room(snapshot.manifest["numbers"])
            news = community_ids.hand_on(
                before, saved.with_room(snapshot.manifest["numbers"]), None
            )
            del before
        facts = save(snapshot, self.name, saved, news, action, self.seconds)
        if action == "refresh":
            facts["refreshed"] = True
        return load_partition.in_memory(snapshot, saved, facts)

    def _stamp(self, snapshot: Snapshot, saved: Saved) -> None:
        stamp(snapshot, saved, self.name, self._drift(snapshot.manifest))

    def _drift(self, manifest: Manifest) -> float:
        record = newest_record(manifest, self.name)
        saved = record["facts"]["drift"] if record else DEFAULT_DRIFT
        return float(min(self.given.get("drift", saved), 1e9))  # JSON has no infinity
