"""Storing a batch."""

from dircomm.engine.resources import Resources
from dircomm.errors import left_as_it_was
from dircomm.operations.ingestion.admission import Admission, Opener
from dircomm.operations.ingestion.commit_batch import store_batch
from dircomm.options.with_defaults import BatchOptions
from dircomm.results import IngestResult
from dircomm.store.backends.base import Backend
from dircomm.store.maintenance.after_each_batch import compact_if_due
from dircomm.store.transactions.snapshot import with_one_lease


@with_one_lease
def ingest(
    backend: Backend, resources: Resources, opener: Opener, given: BatchOptions
) -> IngestResult:
    with left_as_it_was():
        admission = Admission(backend, resources, opener, given)
        batch = store_batch(admission)
    compact_if_due(backend, admission.manifest)
    return {**admission.manifest.figures(), "batch": batch}
