"""Compaction: by itself after a batch, or in full on request."""

from contextlib import suppress

from dircomm.engine.plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.store import partitions
from dircomm.store.backend import Backend
from dircomm.store.compaction import compact
from dircomm.store.snapshot import ConflictError, collect_garbage, open_snapshot


def compact_store(backend: Backend, fully: bool) -> None:
    while True:
        with suppress(ConflictError), open_snapshot(backend, writing=True) as snapshot:
            return compact(snapshot, fully)


def compact_fully(backend: Backend, resources: Resources, keep: int | None) -> None:
    with open_snapshot(backend, writing=True) as snapshot:
        require(resources.budget, Shape.of(snapshot.manifest).needs_to_compact(), "to compact")
        if keep is not None and keep != snapshot.manifest["keep"]:
            snapshot.commit(lambda manifest: partitions.retain(manifest, int(keep)))
    compact_store(backend, fully=True)
    collect_garbage(backend)
