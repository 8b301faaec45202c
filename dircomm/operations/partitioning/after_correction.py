"""Bringing every saved partition up to date after an undo or a forget."""

from typing import cast

from dircomm.engine.memory_plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.methods.to_saved import options_of
from dircomm.operations.partitioning.job import Partitioning
from dircomm.options.with_defaults import PartitionOptions
from dircomm.partition_data import PartitionData
from dircomm.results import Change, CorrectionResult
from dircomm.store.backends.base import Backend
from dircomm.store.maintenance.after_each_batch import compact_if_due
from dircomm.store.manifest import Manifest
from dircomm.store.manifest.entries import LedgerEntry
from dircomm.store.transactions.snapshot import Snapshot


def corrected(manifest: Manifest, entry: LedgerEntry) -> CorrectionResult:
    """A correction's result, without its partitions yet."""
    return cast(
        CorrectionResult, {**manifest.figures(), "change": entry.shown_as(Change), "partitions": {}}
    )


class Correction:
    """Each partition follows in the correction's own commit, or else by a pass after it."""

    def __init__(self, backend: Backend, resources: Resources) -> None:
        self.backend, self.resources = backend, resources
        self._followed: dict[str, PartitionData | None] = {}

    def require_memory(self, manifest: Manifest) -> None:
        options = [options_of(series.newest.facts) for series in manifest.partitions.values()]
        extra = max((one.extra_per_node(warm=True) for one in options), default=0)
        shape, job = Shape.of(manifest, extra), f"for {manifest.nodes:,} nodes"
        require(self.resources.budget, max(shape.needs(1), shape.needs_to_ingest()), job)

    def follow(self, snapshot: Snapshot, since: int | None = None) -> None:
        for name in snapshot.manifest.partitions:
            self._followed[name] = self._job(name).follow(snapshot, since)

    def finish(self, manifest: Manifest, entry: LedgerEntry) -> CorrectionResult:
        result = corrected(manifest, entry)
        for name, part in self._followed.items():
            if part is None:
                job = self._job(name)
                part = job.update(options_of(manifest.partitions[name].newest.facts))
                manifest = job.manifest
            result["partitions"][name] = part.summary
        compact_if_due(self.backend, manifest)
        return result

    def _job(self, name: str) -> Partitioning:
        return Partitioning(self.backend, self.resources, PartitionOptions(name))
