"""Compaction: by itself after a batch, or in full on request."""

import logging
from functools import partial

from dircomm.engine.memory_plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.errors import UnavailableError
from dircomm.store.backends.base import Backend
from dircomm.store.maintenance import renumber_nodes
from dircomm.store.maintenance.compaction import Merge, keep_origin
from dircomm.store.manifest import Manifest
from dircomm.store.migration import migrate
from dircomm.store.partitions.series import retain
from dircomm.store.transactions.garbage_collection import collect_garbage
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import write

log = logging.getLogger("dircomm")
_QUICK = 1 << 18
_TINY = 1 << 8
"""On S3 every part, however small, costs each later update a request."""


def merge_if_quick(snapshot: Snapshot) -> None:
    """Inside a commit, where a small merge costs less than a commit of its own would."""
    tiny = _TINY if snapshot.backend.fetcher else 0
    if (merge := Merge(snapshot.manifest, tiny=tiny)).is_due and merge.size <= _QUICK:
        merge.write(snapshot).enter(snapshot.manifest)


def compact_if_due(backend: Backend, manifest: Manifest) -> None:
    """Also after a job that did nothing: the one before may have died ahead of this step."""
    try:
        if renumber_nodes.is_due(manifest):
            write(backend, _renumber, alone=True)
        elif Merge(manifest).is_due:
            write(backend, _merge)
    except (OSError, UnavailableError) as error:
        log.warning("The batch is stored, but compaction has to wait for the next: %s", error)


def _renumber(snapshot: Snapshot) -> None:
    if renumber_nodes.is_due(snapshot.manifest):
        snapshot.commit(lambda manifest: renumber_nodes.renumber(snapshot))


def _merge(snapshot: Snapshot, fully: bool = False) -> None:
    migrate(snapshot)
    if (merge := Merge(snapshot.manifest, fully)).is_due:
        snapshot.commit(merge.write(snapshot).enter)
    origin, first = snapshot.manifest["origin"]["segments"], snapshot.manifest["segments"][:1]
    if origin and origin[:1] != first:  # the graph no longer shares them
        snapshot.commit(lambda manifest: keep_origin(snapshot))


def compact_fully(backend: Backend, resources: Resources, keep: int | None) -> None:
    def prepare(snapshot: Snapshot) -> None:
        require(resources.budget, Shape.of(snapshot.manifest).needs_to_compact(), "to compact")
        migrate(snapshot)
        if keep is not None and keep != snapshot.manifest["keep"]:
            snapshot.commit(lambda manifest: retain(manifest, int(keep)))

    write(backend, prepare)
    write(backend, partial(_merge, fully=True))
    collect_garbage(backend)
