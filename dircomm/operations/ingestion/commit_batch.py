"""Committing a batch that has been read."""

import logging
from collections.abc import Callable

from dircomm.errors import InputError
from dircomm.operations.ingestion.admission import Admission
from dircomm.plurals import counted
from dircomm.results import BatchResult
from dircomm.store.graph import ledger
from dircomm.store.graph.remembered_readings import remember
from dircomm.store.ingest import time_window
from dircomm.store.ingest.add_batch import Addition, Numbering
from dircomm.store.ingest.next_version import NextVersion
from dircomm.store.ingest.retract_rows import withdraw
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.maintenance.after_each_batch import merge_if_quick
from dircomm.store.manifest import Manifest, Timeline, edits
from dircomm.store.manifest.edits import ConflictError
from dircomm.store.manifest.entries import BatchEntry
from dircomm.store.transactions import commit_chain
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit, write

log = logging.getLogger("dircomm")
LONG_FROM = 1 << 17
"""A batch of so many rows is drafted ahead of its commit. A smaller one is redone if it loses."""
Sequel = Callable[[Snapshot], object]
"""More work for the same commit, on the graph with the batch in it."""


def store_batch(
    admission: Admission, prepare: Callable[[StagedBatch], Sequel | None] = lambda staged: None
) -> BatchResult:
    """Read and commit it, unless it is skipped. `prepare` runs between the two."""
    if admission.skipped:
        return admission.skipped
    with admission.read() as staged:
        return _BatchCommit(admission, staged, prepare(staged)).run()


class _BatchCommit:
    def __init__(self, admission: Admission, staged: StagedBatch, sequel: Sequel | None) -> None:
        self.admission, self.staged, self.sequel = admission, staged, sequel
        self.threads = admission.resources.threads

    def run(self) -> BatchResult:
        """Store it. The admission is left with the newest manifest."""
        admission = self.admission
        if not admission.manifest.version:
            self._plan(admission.manifest, list)  # what is refused now leaves no empty store
            commit_chain.create(admission.backend)
        result, admission.manifest = write(admission.backend, self._store)
        return result

    def _store(self, snapshot: Snapshot) -> BatchResult:
        admission, version = self.admission, snapshot.manifest.version
        if version and admission.is_stored(snapshot) and admission.skipped:
            return admission.skipped
        timeline = self._plan(snapshot.manifest, lambda: self._standing(snapshot))
        ahead = self._draft(snapshot, timeline, True) if self.staged.rows >= LONG_FROM else None

        def change() -> BatchEntry:
            nonlocal timeline
            if snapshot.manifest.version != version:
                if ledger.standing_with(snapshot, "id", admission.id):
                    raise ConflictError
                timeline = self._plan(snapshot.manifest, lambda: self._standing(snapshot))
            entry = self._enter(snapshot, ahead or self._draft(snapshot, timeline, False), timeline)
            merge_if_quick(snapshot)
            if self.sequel:
                self.sequel(snapshot)
            return entry

        try:
            entry = commit(snapshot, change)
        except ConflictError:
            if ahead:
                ahead.give_back()
            raise
        _note(entry)
        return entry.shown_as(BatchResult, skipped=False, skipped_rows=admission.batch.skipped_rows)

    def _standing(self, snapshot: Snapshot) -> list[BatchEntry]:
        return [b for b in ledger.standing(snapshot) if b.version != self.admission.replaces]

    def _plan(
        self, manifest: Manifest, standing: Callable[[], list[BatchEntry]]
    ) -> Timeline | None:
        admission, staged, given = self.admission, self.staged, self.admission.given
        if admission.remove:
            time_window.refuse_removal(manifest, given.window)
        newest = staged.newest.time if staged.newest else None
        kind = admission.batch.time_kind if staged.newest else None
        timeline = time_window.next_timeline(
            manifest.timeline,
            kind,
            newest,
            given.window,
            standing,
            undoing=bool(admission.replaces),
        )
        if timeline and timeline.window and staged.rows and not staged.newest:
            raise InputError(f"{admission.batch.name} has no times, but the store has a window.")
        if not given.allow_gap:
            time_window.refuse_gap(manifest.timeline, timeline, staged)
        return timeline

    def _draft(self, snapshot: Snapshot, timeline: Timeline | None, ahead: bool) -> Addition:
        remove = self.admission.remove
        if ahead and snapshot.manifest.segments and not remove:
            numbering = Numbering.reserved(snapshot, self.staged)
        else:
            numbering = Numbering.of(snapshot, self.staged, remove)
        cutoff = time_window.cutoff_of(timeline)
        return Addition(snapshot, self.staged, numbering, remove, cutoff, self.threads, ahead)

    def _enter(
        self, snapshot: Snapshot, addition: Addition, timeline: Timeline | None
    ) -> BatchEntry:
        admission = self.admission
        revision = NextVersion(snapshot, self.threads)
        if time_window.cutoff_of(timeline) < addition.cutoff:
            raise ConflictError  # a rival has moved the clock back
        replaced = admission.replaced(snapshot)
        addition.enter(revision)
        withdraw(revision, replaced, timeline, addition.cutoff, admission.remove)
        snapshot.apply(edits.toggle_state, ledger.key_of(revision.version))
        entry = BatchEntry(
            kind="remove" if admission.remove else "add",
            id=admission.id,
            name=admission.batch.name,
            digest=admission.digest,
            rows=self.staged.rows,
            missing=addition.missing,
            overdrawn=addition.overdrawn,
            newest=self.staged.newest.time if self.staged.newest else None,
            late_rows=addition.late_rows,
            undoes=replaced.version if replaced else None,
            readings=remember(snapshot, admission.batch.readings, replaced),
            positions=admission.batch.positions or None,
        )
        return revision.close(entry)


def _note(entry: BatchEntry) -> None:
    if entry.missing:
        log.warning("Arcs to remove that were not there: %s.", f"{entry.missing:,}")
    if entry.overdrawn:
        count = f"{entry.overdrawn:,}"
        log.warning("Arcs removed that had less weight than was subtracted: %s.", count)
    if late := entry.late_rows:
        log.warning(
            "%s of %s: too old for the window, and not in the graph.",
            counted(late, "row"),
            entry.name,
        )
