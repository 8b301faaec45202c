"""The store's memory of how its standing batches were read."""

import json
from collections.abc import Sequence
from dataclasses import replace

from dircomm.store.graph.ledger import key_of
from dircomm.store.manifest import Manifest, Remembered, edits
from dircomm.store.manifest.entries import BatchEntry
from dircomm.store.manifest.json_records import JsonObject
from dircomm.store.transactions.snapshot import Snapshot


def _key(reading: JsonObject) -> int:
    return key_of(json.dumps(reading, sort_keys=True))


def readings_of(manifest: Manifest, without: BatchEntry | None = None) -> list[JsonObject]:
    """Oldest first, as they would be once the batch `without` is undone."""
    return [item.reading for item in _without(manifest, without)]


def _without(manifest: Manifest, batch: BatchEntry | None) -> Sequence[Remembered]:
    if not batch:
        return manifest.readings
    left = (
        replace(item, batches=item.batches - (_key(item.reading) in batch.readings))
        for item in manifest.readings
    )
    return [item for item in left if item.batches]


def remember(
    snapshot: Snapshot, readings: list[JsonObject], undone: BatchEntry | None
) -> tuple[int, ...]:
    """Note a batch's readings, and drop those of an undone one. Return keys for the ledger."""
    known = {_key(item.reading): item for item in _without(snapshot.manifest, undone)}
    new = {_key(reading): reading for reading in readings}
    for key, reading in new.items():
        known[key] = Remembered(
            reading=reading, batches=known[key].batches + 1 if key in known else 1
        )
    snapshot.apply(edits.set_readings, known.values())
    return tuple(new)
