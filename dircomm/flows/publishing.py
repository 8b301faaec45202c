"""Keeping the partition and its export level with the graph, whatever an earlier run left."""

from pathlib import Path
from typing import Any

from dircomm.flows import tasks
from dircomm.flows.block import DircommStore, absolute
from dircomm.flows.locations import is_url, stamp_of
from dircomm.flows.receipts import Receipts
from dircomm.flows.task_policy import store_task
from dircomm.operations.exporting import own_export
from dircomm.operations.faults import explained
from dircomm.store.commits import newest_manifest
from dircomm.store.manifest import Manifest, empty_manifest
from dircomm.store.records import newest_record


def default_out(store: DircommStore) -> str:
    return absolute(f"{store.location}/{own_export(store.name)}")


def _manifest(store: DircommStore) -> Manifest:
    network = store.network()
    with explained(store.location):
        return newest_manifest(network.backend) if network.exists() else empty_manifest()


@store_task
def is_behind(store: DircommStore) -> bool:
    """Whether the graph has batches that the partition has not seen."""
    manifest = _manifest(store)
    record = newest_record(manifest, store.name)
    return manifest["nodes"] > 0 and (not record or record["version"] < manifest["version"])


@store_task
def publish(store: DircommStore, out: str) -> bool:
    """Export the newest partition unless `out` holds it. Return whether anything was written."""
    receipts, written = Receipts(store.network(), out), None

    def receipt(partition: str) -> dict[str, Any]:
        return {"partition": partition, "stamp": stamp_of(out, store.storage())}

    # An overlapping run may publish a newer partition just before this one's file replaces it.
    while record := newest_record(_manifest(store), store.name):
        partition = f"{record['version']} {record['facts']['seconds']}"
        if partition == written or (not written and receipts.read() == receipt(partition)):
            break
        if out == default_out(store) and not is_url(out):
            with explained(out):
                Path(out).parent.mkdir(exist_ok=True)
        tasks.export.fn(store, out)
        receipts.write(receipt(partition))
        written = partition
    return written is not None
