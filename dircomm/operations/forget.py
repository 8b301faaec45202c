"""Removing nodes from a store and from its whole past."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from dircomm.arrays import Nodes
from dircomm.engine.resources import Resources
from dircomm.errors import InputError, left_as_it_was
from dircomm.operations import export
from dircomm.operations.partitioning.after_correction import Correction
from dircomm.plurals import counted
from dircomm.readers import as_stored, read_nodes
from dircomm.results import CorrectionResult
from dircomm.store.backends.base import Backend
from dircomm.store.graph.id_map import IdMap
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.remembered_readings import readings_of
from dircomm.store.ingest.next_version import NextVersion
from dircomm.store.maintenance import forget_nodes
from dircomm.store.manifest.entries import LedgerEntry
from dircomm.store.partitions import move_log
from dircomm.store.transactions import garbage_collection
from dircomm.store.transactions.commit_chain import exists, list_commits
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit, write

log = logging.getLogger("dircomm")

_NAMED = 5


def forget(
    backend: Backend, resources: Resources, nodes: Sequence[Any], source: Any
) -> CorrectionResult:
    """`source` is a file or a table of more nodes."""
    correction = Correction(backend, resources)

    def work(snapshot: Snapshot) -> tuple[LedgerEntry, list[str]]:
        def change() -> LedgerEntry:
            numbers = _numbers(snapshot, ids)
            entry = forget_nodes.drop_nodes(
                NextVersion(snapshot, resources.threads), numbers, ids.count
            )
            correction.follow(snapshot)
            forget_nodes.erase(snapshot, numbers, ids)
            return entry

        ids = ids_to_forget(snapshot, nodes, source)
        _numbers(snapshot, ids)
        correction.require_memory(snapshot.manifest)
        exported = backend.names("exports")
        return commit(snapshot, change), exported

    try:
        with left_as_it_was("Nothing was changed."):
            (entry, exported), manifest = write(backend, work, alone=True)
    except InputError:
        if exists(backend):  # the node may be unknown because a killed job has half forgotten it
            garbage_collection.tidy(backend)
            garbage_collection.sync_folders(backend)
        raise
    result = correction.finish(manifest, entry) | {"forgotten": entry.forgotten or 0}
    garbage_collection.collect_garbage(backend)
    garbage_collection.sync_folders(backend)
    result["erased"] = list_commits(backend)[0] >= manifest.forgot
    if not result["erased"]:
        garbage_collection.remove_exports(backend)
        log.warning(
            "Another job is still reading an earlier version, whose files hold %s. The first "
            "write after it ends removes them, and so does `dircomm compact`.",
            "the node" if entry.forgotten == 1 else "the nodes",
        )
    export.renew_exports(backend, resources, exported)
    return result


def ids_to_forget(snapshot: Snapshot, nodes: Sequence[Any], source: Any) -> IdMap:
    earlier, table = readings_of(snapshot.manifest), IdMap()
    if len(nodes) == 1 and isinstance(nodes[0], list | set | frozenset | range | np.ndarray):
        nodes = list(nodes[0])
    table.add(as_stored(nodes, earlier))
    if source is not None:
        table.add(read_nodes(source, earlier))
    if not table.count:
        raise InputError("Name the nodes to forget, or a file of them with --from.")
    return table


def _numbers(snapshot: Snapshot, ids: IdMap) -> Nodes:
    """Ascending. A node that went long ago has no number, but the moves still name it."""
    numbers = StoredIds.of(snapshot).find(ids)
    unknown = numbers < 0
    for series in snapshot.manifest.partitions.values() if unknown.any() else ():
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
