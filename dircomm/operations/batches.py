"""Listing the batches in the ledger."""

from dircomm.results import BatchResult
from dircomm.store.graph import ledger
from dircomm.store.transactions.snapshot import Snapshot


def batches(snapshot: Snapshot) -> list[BatchResult]:
    oldest = snapshot.manifest.origin.version
    return [
        ledger.shown(batch, undoable=batch.stands and batch.version > oldest)
        for batch in ledger.batches(snapshot)
    ]
