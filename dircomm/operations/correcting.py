"""Taking things back: undoing a batch, and forgetting nodes."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from dircomm.arrays import Nodes
from dircomm.engine.memory_plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations import export
from dircomm.operations.compact import compact_if_due, merge_if_quick
from dircomm.operations.partitioning.job import Partitioning, options_of
from dircomm.plurals import counted
from dircomm.readers import as_stored, read_nodes
from dircomm.store.backends.base import Backend
from dircomm.store.graph import ledger
from dircomm.store.graph.id_map import IdTable
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.remembered_readings import readings_of, remember
from dircomm.store.ingest import time_window
from dircomm.store.ingest.next_version import Revision
from dircomm.store.ingest.retract_rows import check_undoable, withdraw
from dircomm.store.maintenance import forget_nodes
from dircomm.store.manifest import Entry, Manifest, graph_facts
from dircomm.store.migration import migrate
from dircomm.store.partitions import move_log
from dircomm.store.transactions import garbage_collection
from dircomm.store.transactions.commit_chain import exists, list_commits
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import write

log = logging.getLogger("dircomm")
_NAMED = 5


class _Correction:
    """Brings every partition up to date: in the correction's own commit, or by a pass after it."""

    def __init__(self, backend: Backend, resources: Resources) -> None:
        self.backend, self.resources = backend, resources
        self.summaries: dict[str, Entry | None] = {}

    def require_memory(self, manifest: Manifest) -> None:
        records = [series["kept"][-1] for series in manifest["partitions"].values()]
        extra = max((options_of(record).extra_per_node(warm=True) for record in records), default=0)
        shape, job = Shape.of(manifest, extra), f"for {manifest['nodes']:,} nodes"
        require(self.resources.budget, max(shape.needs(1), shape.needs_to_ingest()), job)

    def follow(self, snapshot: Snapshot, since: int | None = None) -> None:
        for name in snapshot.manifest["partitions"]:
            part = self._job(name).follow(snapshot, since)
            self.summaries[name] = None if part is None else part.summary()

    def finish(self, manifest: Manifest, facts: Entry) -> Entry:
        result = graph_facts(manifest) | facts
        for name, summary in self.summaries.items():
            if summary is None:
                job, options = self._job(name), options_of(manifest["partitions"][name]["kept"][-1])
                self.summaries[name], manifest = job.update(options).summary(), job.manifest
        compact_if_due(self.backend, manifest)
        return result | {"partitions": self.summaries}

    def _job(self, name: str) -> Partitioning:
        return Partitioning(self.backend, self.resources, {"name": name})


def undo(backend: Backend, resources: Resources, batch: Any) -> Entry:
    correction = _Correction(backend, resources)

    def chosen(snapshot: Snapshot) -> tuple[Entry, list[Entry]]:
        nonlocal batch
        known = ledger.batches(snapshot)
        undone = ledger.named(known, batch)
        check_undoable(snapshot, undone)
        batch = undone["version"]  # a rival's newer batch must not take its place
        return undone, [entry for entry in known if entry["stands"] and entry is not undone]

    def work(snapshot: Snapshot) -> tuple[Manifest, Entry]:
        def change(manifest: Manifest) -> tuple[Manifest, Entry]:
            undone, standing = chosen(snapshot)
            timeline = time_window.next_timeline(
                manifest["time"], None, None, None, lambda: standing, undoing=True
            )
            revision = Revision(snapshot, resources.threads)
            facts = withdraw(revision, undone, timeline)
            remember(manifest, [], undone)
            entry = revision.close("undo", facts)
            merge_if_quick(snapshot)
            last = max((entry["version"] for entry in standing), default=0)
            correction.follow(snapshot, last if last < undone["version"] else None)
            undone |= {"stands": False, "undone_in": entry["version"]}
            return manifest, {"undone": ledger.public(undone), "change": ledger.public(entry)}

        chosen(snapshot)
        correction.require_memory(snapshot.manifest)
        migrate(snapshot)
        return snapshot.commit(change)

    return correction.finish(*_unchanged_if_refused(lambda: write(backend, work)))


def forget(
    backend: Backend, resources: Resources, nodes: Sequence[Any], given: Mapping[str, Any]
) -> Entry:
    correction = _Correction(backend, resources)
    exported: list[str] = []

    def work(snapshot: Snapshot) -> tuple[Manifest, Entry]:
        def change(manifest: Manifest) -> tuple[Manifest, Entry]:
            numbers = _numbers(snapshot, ids)
            entry = forget_nodes.drop_nodes(
                Revision(snapshot, resources.threads), numbers, ids.count
            )
            correction.follow(snapshot)
            forget_nodes.erase(snapshot, numbers, ids)
            return manifest, {"forgotten": ids.count, "change": ledger.public(entry)}

        ids = ids_to_forget(snapshot, nodes, given.get("from_"))
        _numbers(snapshot, ids)
        correction.require_memory(snapshot.manifest)
        migrate(snapshot)
        exported[:] = backend.names("exports")
        return snapshot.commit(change)

    try:
        manifest, facts = _unchanged_if_refused(lambda: write(backend, work, alone=True))
    except InputError:
        if exists(backend):  # the node may be unknown because a killed job has half forgotten it
            garbage_collection.tidy(backend)
            garbage_collection.sync_folders(backend)
        raise
    result = correction.finish(manifest, facts)
    garbage_collection.collect_garbage(backend)
    garbage_collection.sync_folders(backend)
    result["erased"] = list_commits(backend)[0] >= manifest["forgot"]
    if not result["erased"]:
        garbage_collection.remove_exports(backend)
        log.warning(
            "Another job is still reading an earlier version, whose files hold %s. The first "
            "write after it ends removes them, and so does `dircomm compact`.",
            "the node" if facts["forgotten"] == 1 else "the nodes",
        )
    export.renew_exports(backend, resources, exported)
    return result


def _unchanged_if_refused(work: Callable[[], tuple[Manifest, Entry]]) -> tuple[Manifest, Entry]:
    try:
        return work()
    except InputError as error:
        error.args = (f"{error} Nothing was changed.",)
        raise


def ids_to_forget(snapshot: Snapshot, nodes: Sequence[Any], source: Any) -> IdTable:
    earlier, table = readings_of(snapshot.manifest), IdTable()
    if len(nodes) == 1 and isinstance(nodes[0], list | set | frozenset | range | np.ndarray):
        nodes = list(nodes[0])
    table.add(as_stored(nodes, earlier))
    if source is not None:
        table.add(read_nodes(source, earlier))
    if not table.count:
        raise InputError("Name the nodes to forget, or a file of them with --from.")
    return table


def _numbers(snapshot: Snapshot, ids: IdTable) -> Nodes:
    """Ascending. A node that went long ago has no number, but the moves still name it."""
    numbers = StoredIds.of(snapshot).find(ids)
    unknown = numbers < 0
    for series in snapshot.manifest["partitions"].values() if unknown.any() else ():
        unknown &= ~move_log.named_in(snapshot, series, ids)
    if unknown.any():
        named = ", ".join(
            repr(str(id)) for id in ids.take(np.flatnonzero(unknown)[:_NAMED]).to_pylist()
        )
        more = (
            f", nor {counted(int(unknown.sum()) - _NAMED, 'other')}"
            if unknown.sum() > _NAMED
            else ""
        )
        raise InputError(f"{snapshot.backend.location} has no node {named}{more}.")
    return np.sort(numbers[numbers >= 0])
