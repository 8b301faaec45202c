"""Ingesting a batch: check the ledger, read, check the budget, commit, compact."""

import logging
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from dircomm import host
from dircomm.engine.plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.errors import BudgetError, InputError, UnavailableError
from dircomm.operations.compacting import compact_store
from dircomm.readers import ReadOptions, open_batch
from dircomm.readers.batch import Batch
from dircomm.store import snapshot as store
from dircomm.store.backend import Backend
from dircomm.store.compaction import is_due
from dircomm.store.folder import Folder
from dircomm.store.ids import StoredIds
from dircomm.store.ingest import WHOLE_ARC, commit_batch, in_ledger
from dircomm.store.intake import Intake
from dircomm.store.manifest import Entry, empty_manifest, graph_facts
from dircomm.store.snapshot import ConflictError, open_snapshot

log = logging.getLogger("dircomm")
Needs = Callable[[Shape], int]


def ingest(
    backend: Backend,
    inputs: Any,
    reading: ReadOptions,
    resources: Resources,
    *,
    remove: bool = False,
    batch_id: str | None = None,
    afterwards: Needs = lambda shape: 0,
) -> Entry:
    """Store one batch. `afterwards` is the memory that the next step needs, to refuse it early."""
    try:
        batch = open_batch(inputs, reading)
        if batch_id is None:
            batch_id = ("remove-" if remove else "") + batch.fingerprint()
        entry = _Ingest(backend, batch, str(batch_id), remove, resources, afterwards).run()
    except InputError as error:
        error.args = (f"{error} Nothing was stored.",)
        raise
    if not entry["skipped"]:
        _note_removal(entry)
    manifest = store.newest_manifest(backend)
    try:  # also after a skip: the run that stored the batch may have died before this step
        if is_due(manifest):
            compact_store(backend, fully=False)
    except (OSError, UnavailableError) as error:
        log.warning("The batch is stored, but compaction has to wait for the next: %s", error)
    pa.default_memory_pool().release_unused()
    host.return_freed_memory(entry["rows"])
    return {**graph_facts(manifest), "batch": entry}


def _note_removal(entry: Entry) -> None:
    if entry["missing"]:
        log.warning("Arcs to remove that were not there: %s.", f"{entry['missing']:,}")
    if entry["overdrawn"]:
        count = f"{entry['overdrawn']:,}"
        log.warning("Arcs removed that had less weight than was subtracted: %s.", count)


class _Ingest:
    def __init__(
        self,
        backend: Backend,
        batch: Batch,
        batch_id: str,
        remove: bool,
        resources: Resources,
        afterwards: Needs,
    ) -> None:
        self.backend, self.batch, self.batch_id, self.remove = backend, batch, batch_id, remove
        self.budget, self.threads, self.afterwards = resources.budget, resources.threads, afterwards
        self.stored = Shape.of(empty_manifest())

    def run(self) -> Entry:
        if store.exists(self.backend) or self.remove:
            with open_snapshot(self.backend) as snapshot:
                if done := in_ledger(snapshot, self.batch_id):
                    return self._skipped(done)
                self.stored = Shape.of(snapshot.manifest)
        if self.remove and not self.stored.nodes:
            raise InputError(f"{self.backend.location} has no arcs to remove.")
        unweighted = WHOLE_ARC if self.remove else 1.0
        with closing(Intake(self._spool_folder(), unweighted, self._might_fit)) as intake:
            intake.take(self.batch.read(), self.threads)
            if not intake.rows and not self.stored.nodes:
                raise InputError(f"{self.batch.name} has no arcs, so there is no network yet.")
            self._check_budget(intake)
            store.create(self.backend)
            return self._commit(intake)

    def _commit(self, intake: Intake) -> Entry:
        while True:
            with suppress(ConflictError), open_snapshot(self.backend, writing=True) as snapshot:
                if done := in_ledger(snapshot, self.batch_id):
                    return self._skipped(done)
                name, threads = self.batch.name, self.threads
                entry = commit_batch(snapshot, intake, self.batch_id, name, self.remove, threads)
                return {**entry, "skipped": False, "skipped_rows": self.batch.skipped_rows}

    def _skipped(self, entry: Entry) -> Entry:
        log.warning(
            "Skipped %s: a batch with the same id is already in the store (%s, version %d). "
            "To add this one as well, give it a new --batch-id.",
            self.batch.name,
            entry["name"],
            entry["version"],
        )
        return {**entry, "skipped": True}

    def _spool_folder(self) -> Path | None:
        """Beside the store: the system's temporary folder is often small, or lies in memory."""
        if not isinstance(self.backend, Folder):
            return None
        return next(
            path for path in (self.backend.path, *self.backend.path.parents) if path.is_dir()
        )

    def _needs(self, intake: Intake, new_nodes: int, longest_row: int) -> int:
        batch = Shape(intake.nodes, intake.arcs, longest_row, intake.id_bytes)
        stored = self.stored
        after = replace(
            stored,
            nodes=stored.nodes + new_nodes,
            arcs=stored.arcs + intake.arcs,
            longest_row=stored.longest_row + longest_row,
            id_bytes=stored.id_bytes + intake.id_bytes * new_nodes // max(intake.nodes, 1),
        )
        return max(batch.needs_to_ingest(), after.needs_to_compact(), self.afterwards(after))

    def _might_fit(self, intake: Intake) -> bool:
        return self._needs(intake, max(intake.nodes - self.stored.nodes, 0), 0) <= self.budget

    def _check_budget(self, intake: Intake) -> None:
        job = f"for a batch of {intake.rows:,} rows"
        try:
            require(self.budget, self._needs(intake, intake.nodes, intake.longest_row), job)
        except BudgetError:
            if intake.census or not self.stored.nodes:
                raise
            with open_snapshot(self.backend) as snapshot:  # not all of its nodes need be new
                new = int((intake.ids.places_in(StoredIds(snapshot).pieces()) < 0).sum())
            require(self.budget, self._needs(intake, new, intake.longest_row), job)
