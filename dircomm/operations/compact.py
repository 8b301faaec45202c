"""Merging all of a store's segments, and freeing what nobody needs."""

from functools import partial

from dircomm.engine.memory_plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.store.backends.base import Backend
from dircomm.store.maintenance import compaction
from dircomm.store.manifest import edits
from dircomm.store.transactions.garbage_collection import collect_garbage
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit, write


def compact(backend: Backend, resources: Resources, keep: int | None) -> None:
    def prepare(snapshot: Snapshot) -> None:
        old = snapshot.manifest
        require(resources.budget, Shape.of(old).needs_to_compact(), "to compact")
        if keep not in (None, old.keep) or old.format == 1:
            commit(snapshot, lambda: snapshot.apply(edits.set_keep, int(keep or old.keep)))

    write(backend, prepare)
    write(backend, partial(compaction.compact, fully=True))
    collect_garbage(backend)
