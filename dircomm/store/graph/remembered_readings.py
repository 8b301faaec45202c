"""The store's memory of how its standing batches were read."""

import json

from dircomm.store.graph.ledger import key_of
from dircomm.store.manifest import Entry, Manifest, Remembered


def _key(reading: Entry) -> int:
    return key_of(json.dumps(reading, sort_keys=True))


def readings_of(manifest: Manifest, without: Entry | None = None) -> list[Entry]:
    """Oldest first, as they would be once the batch `without` is undone."""
    return [item["reading"] for item in _without(manifest["readings"], without)]


def _without(remembered: list[Remembered], batch: Entry | None) -> list[Remembered]:
    if not batch:
        return remembered
    keys = batch.get("readings", [])
    left = (
        Remembered(reading=i["reading"], batches=i["batches"] - (_key(i["reading"]) in keys))
        for i in remembered
    )
    return [item for item in left if item["batches"]]


def remember(manifest: Manifest, readings: list[Entry], undone: Entry | None) -> list[int]:
    """Note a batch's readings, and drop those of an undone one. Return keys for the ledger."""
    known = {_key(item["reading"]): item for item in _without(manifest["readings"], undone)}
    new = {_key(reading): reading for reading in readings}
    for key, reading in new.items():
        known.setdefault(key, Remembered(reading=reading, batches=0))["batches"] += 1
    manifest["readings"] = list(known.values())
    return list(new)
