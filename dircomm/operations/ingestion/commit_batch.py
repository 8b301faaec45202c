"""Committing a batch that has been read."""

import logging
from collections.abc import Callable

from dircomm.errors import InputError
from dircomm.operations.compact import merge_if_quick
from dircomm.operations.ingestion.admission import Arrival
from dircomm.plurals import counted
from dircomm.store.graph import ledger
from dircomm.store.graph.remembered_readings import remember
from dircomm.store.ingest import time_window
from dircomm.store.ingest.add_batch import Addition, Numbering
from dircomm.store.ingest.next_version import Revision
from dircomm.store.ingest.retract_rows import withdraw
from dircomm.store.ingest.staging import Intake
from dircomm.store.manifest import Entry, Manifest, Timeline
from dircomm.store.migration import migrate
from dircomm.store.transactions import commit_chain
from dircomm.store.transactions.snapshot import ConflictError, Snapshot
from dircomm.store.writing import write

log = logging.getLogger("dircomm")
LONG_FROM = 1 << 17
"""A batch of so many rows is drafted ahead of its commit. A smaller one is redone if it loses."""
Sequel = Callable[[Snapshot], object]
"""More work for the same commit, on the graph with the batch in it."""


class Ingest:
    def __init__(self, arrival: Arrival, intake: Intake, sequel: Sequel | None = None) -> None:
        self.arrival, self.intake, self.sequel = arrival, intake, sequel
        self.threads = arrival.resources.threads

    def run(self) -> Entry:
        """Return the batch's entry. The arrival is left with the newest manifest."""
        if not self.arrival.manifest["version"]:
            self._plan(self.arrival.manifest, list)  # what is refused now leaves no empty store
            commit_chain.create(self.arrival.backend)
        entry = write(self.arrival.backend, self._store)
        if not entry["skipped"]:
            _note(entry)
        return entry

    def _store(self, snapshot: Snapshot) -> Entry:
        arrival = self.arrival
        arrival.manifest = snapshot.manifest
        if snapshot.manifest["version"] and arrival.is_stored(snapshot):
            return dict(arrival.skipped or {})
        timeline = self._plan(snapshot.manifest, lambda: self._standing(snapshot))
        migrate(snapshot)
        ahead = self._draft(snapshot, timeline, True) if self.intake.rows >= LONG_FROM else None

        def change(manifest: Manifest) -> Entry:
            nonlocal timeline
            if manifest["version"] != version:
                if any(twin["stands"] for twin in ledger.batches_with(snapshot, "id", arrival.id)):
                    raise ConflictError
                timeline = self._plan(manifest, lambda: self._standing(snapshot))
            entry = self._enter(snapshot, ahead or self._draft(snapshot, timeline, False), timeline)
            merge_if_quick(snapshot)
            if self.sequel:
                self.sequel(snapshot)
            return entry

        version = arrival.manifest["version"]
        try:
            entry, arrival.manifest = snapshot.commit(change), snapshot.manifest
        except ConflictError:
            if ahead:
                ahead.give_back()
            raise
        return {
            **ledger.public(entry),
            "skipped": False,
            "skipped_rows": arrival.batch.skipped_rows,
        }

    def _standing(self, snapshot: Snapshot) -> list[Entry]:
        return [
            b
            for b in ledger.batches(snapshot)
            if b["stands"] and b["version"] != self.arrival.replaces
        ]

    def _plan(self, manifest: Manifest, standing: Callable[[], list[Entry]]) -> Timeline | None:
        arrival, intake, given = self.arrival, self.intake, self.arrival.given
        if arrival.remove:
            time_window.refuse_removal(manifest, given.get("window"))
        newest = intake.newest.time if intake.newest else None
        kind = arrival.batch.time_kind if intake.newest else None
        timeline = time_window.next_timeline(
            manifest["time"],
            kind,
            newest,
            given.get("window"),
            standing,
            undoing=bool(arrival.replaces),
        )
        if timeline and timeline["window"] and intake.rows and not intake.newest:
            raise InputError(f"{arrival.batch.name} has no times, but the store has a window.")
        if not given.get("allow_gap"):
            time_window.refuse_gap(manifest["time"], timeline, intake)
        return timeline

    def _draft(self, snapshot: Snapshot, timeline: Timeline | None, ahead: bool) -> Addition:
        remove = self.arrival.remove
        if ahead and snapshot.manifest["segments"] and not remove:
            numbering = Numbering.reserved(snapshot, self.intake)
        else:
            numbering = Numbering.of(snapshot, self.intake, remove)
        cutoff = time_window.cutoff_of(timeline)
        return Addition(snapshot, self.intake, numbering, remove, cutoff, self.threads, ahead)

    def _enter(self, snapshot: Snapshot, addition: Addition, timeline: Timeline | None) -> Entry:
        arrival = self.arrival
        manifest = snapshot.manifest
        revision = Revision(snapshot, self.threads)
        if time_window.cutoff_of(timeline) < addition.cutoff:
            raise ConflictError  # a rival has moved the clock back
        replaced = arrival.replaced(snapshot)
        addition.enter(revision)
        facts = withdraw(revision, replaced, timeline, addition.cutoff, arrival.remove)
        manifest["state"] ^= ledger.key_of(revision.version)
        facts["readings"] = remember(manifest, arrival.batch.readings, replaced)
        named = {"id": arrival.id, "name": arrival.batch.name, "digest": arrival.digest}
        return revision.close("remove" if arrival.remove else "add", named | addition.facts | facts)


def _note(entry: Entry) -> None:
    if entry["missing"]:
        log.warning("Arcs to remove that were not there: %s.", f"{entry['missing']:,}")
    if entry["overdrawn"]:
        count = f"{entry['overdrawn']:,}"
        log.warning("Arcs removed that had less weight than was subtracted: %s.", count)
    if late := entry.get("late_rows"):
        log.warning(
            "%s of %s: too old for the window, and not in the graph.",
            counted(late, "row"),
            entry["name"],
        )
