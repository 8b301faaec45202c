"""Taking a batch back."""

from dataclasses import replace

from dircomm.engine.resources import Resources
from dircomm.errors import left_as_it_was
from dircomm.operations.partitioning.after_correction import Correction
from dircomm.results import CorrectionResult
from dircomm.store.backends.base import Backend
from dircomm.store.graph import ledger
from dircomm.store.graph.remembered_readings import remember
from dircomm.store.ingest import time_window
from dircomm.store.ingest.next_version import NextVersion
from dircomm.store.ingest.retract_rows import check_undoable, withdraw
from dircomm.store.maintenance.after_each_batch import merge_if_quick
from dircomm.store.manifest.entries import BatchEntry, LedgerEntry
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit, write


def undo(backend: Backend, resources: Resources, batch: object) -> CorrectionResult:
    correction = Correction(backend, resources)

    def chosen(snapshot: Snapshot) -> tuple[BatchEntry, list[BatchEntry]]:
        nonlocal batch
        known = ledger.batches(snapshot)
        undone = ledger.named(known, batch)
        check_undoable(snapshot, undone)
        batch = undone.version  # a rival's newer batch must not take its place
        return undone, [entry for entry in known if entry.stands and entry is not undone]

    def work(snapshot: Snapshot) -> tuple[LedgerEntry, BatchEntry]:
        def change() -> tuple[LedgerEntry, BatchEntry]:
            undone, standing = chosen(snapshot)
            timeline = time_window.next_timeline(
                snapshot.manifest.timeline, None, None, None, lambda: standing, undoing=True
            )
            revision = NextVersion(snapshot, resources.threads)
            withdraw(revision, undone, timeline)
            remember(snapshot, [], undone)
            entry = revision.close(LedgerEntry(kind="undo", undoes=undone.version))
            merge_if_quick(snapshot)
            last = max((entry.version for entry in standing), default=0)
            correction.follow(snapshot, last if last < undone.version else None)
            return entry, replace(undone, undone_in=entry.version)

        chosen(snapshot)
        correction.require_memory(snapshot.manifest)
        return commit(snapshot, change)

    with left_as_it_was("Nothing was changed."):
        (entry, undone), manifest = write(backend, work)
    result = correction.finish(manifest, entry)
    result["undone"] = ledger.shown(undone)
    return result
