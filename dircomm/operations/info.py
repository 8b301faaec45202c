"""What a store holds, and how its communities came to be."""

from dircomm.engine.memory_plan import Shape
from dircomm.engine.resources import Resources
from dircomm.options.declaration import members
from dircomm.options.detection import Choosing
from dircomm.store.graph import ledger
from dircomm.store.manifest import (
    Entry,
    Manifest,
    PartitionRecord,
    bytes_in,
    graph_facts,
    groups,
    single_files,
)
from dircomm.store.partitions.series import find_series
from dircomm.store.tables import paged_list
from dircomm.store.transactions.snapshot import Snapshot

_SHOWN = ("method", "resolution", "seed", "communities", "components", "modularity", "levels")
_SHOWN_IF_SET = (*members(Choosing), "auto_resolution")


def stored_bytes(manifest: Manifest) -> int:
    distinct = {group["path"]: group for group in groups(manifest)}.values()
    return sum(map(bytes_in, distinct)) + sum(
        file.get("bytes", 0) for file in single_files(manifest)
    )


def info(snapshot: Snapshot, resources: Resources) -> Entry:
    manifest, workers = snapshot.manifest, resources.threads
    shape, weighted = Shape.of(manifest), not all(s["unit"] for s in manifest["segments"])
    # The first coarse level is held beside the graph, and may have nearly as many entries.
    uncached = shape.needs(workers)
    return {
        "store": snapshot.backend.location,
        "format": manifest["format"],
        **graph_facts(manifest),
        "segments": len(manifest["segments"]),
        "bytes": stored_bytes(manifest),
        "keep": manifest["keep"],
        "window": manifest["time"] and manifest["time"]["window"],
        "data_time": ledger.data_time(manifest, "") or None,
        "memory": {
            "least": shape.needs(1),
            "workers": workers,
            "streaming": uncached,
            "cached": uncached + shape.cached(weighted) + shape.cached(weighted=True),
            "budget": resources.budget,
        },
        "partitions": {
            name: _partition_facts(series["kept"])
            for name, series in manifest["partitions"].items()
        },
    }


def _partition_facts(kept: list[PartitionRecord]) -> Entry:
    facts = kept[-1]["facts"]
    return {
        **{key: facts[key] for key in ("version", *_SHOWN)},
        **{key: facts[key] for key in _SHOWN_IF_SET if facts.get(key)},
        "pinned": "pins" in kept[-1].get("lengths", ()),
        "kept_versions": [record["version"] for record in kept],
    }


def history(snapshot: Snapshot, name: str) -> list[Entry]:
    entries = list(paged_list.entries(snapshot, find_series(snapshot, name)["history"]))
    if "data_time" not in entries[0]:  # format 1 noted the time of an ingest in the ledger alone
        ingested = {batch["version"]: batch["time"] for batch in ledger.batches(snapshot)}
        entries = [{"data_time": ingested.get(entry["version"])} | entry for entry in entries]
    return [{key: value for key, value in entry.items() if key != "state"} for entry in entries]


def batches(snapshot: Snapshot) -> list[Entry]:
    oldest = snapshot.manifest["origin"]["version"]
    return [
        ledger.public(batch) | {"undoable": batch["stands"] and batch["version"] > oldest}
        for batch in ledger.batches(snapshot)
    ]
