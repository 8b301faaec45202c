"""The compaction and renumbering that a store does by itself, once they are due."""

import logging

from dircomm.errors import UnavailableError
from dircomm.store.backends.base import Backend
from dircomm.store.maintenance import renumber_nodes
from dircomm.store.maintenance.compaction import Merge, compact
from dircomm.store.manifest import Manifest
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit, write

log = logging.getLogger("dircomm")

_QUICK = 1 << 18


def merge_if_quick(snapshot: Snapshot) -> None:
    """Inside a commit, where a small merge costs less than a commit of its own would."""
    if (merge := Merge(snapshot.manifest, is_committing=True)).is_due and merge.size <= _QUICK:
        merge.write(snapshot)()


def compact_if_due(backend: Backend, manifest: Manifest) -> None:
    """Also after a job that did nothing: the one before may have died ahead of this step."""
    try:
        if renumber_nodes.is_due(manifest):
            write(backend, _renumber, alone=True)
        elif Merge(manifest).is_due:
            write(backend, compact)
    except (OSError, UnavailableError) as error:
        log.warning("The batch is stored, but compaction has to wait for the next: %s", error)


def _renumber(snapshot: Snapshot) -> None:
    if renumber_nodes.is_due(snapshot.manifest):
        commit(snapshot, lambda: renumber_nodes.renumber(snapshot))
