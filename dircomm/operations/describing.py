"""What a store holds, and how its communities came to be."""

from dircomm.engine.plan import Shape
from dircomm.engine.resources import Resources
from dircomm.store import journal, partitions
from dircomm.store.manifest import Entry, Manifest, graph_facts, groups
from dircomm.store.snapshot import Snapshot

_SHOWN = ("method", "resolution", "seed", "communities", "components", "modularity", "levels")
_BYTES = {"uint8": 1, "int32": 4, "float32": 4, "int64": 8, "float64": 8}


def stored_bytes(manifest: Manifest) -> int:
    arrays = {group["path"]: group["arrays"].values() for group in groups(manifest)}
    return sum(
        -(-array["length"] // array["chunk"]) * array["chunk"] * _BYTES[array["dtype"]]
        for group in arrays.values()
        for array in group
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
        "memory": {
            "least": shape.needs(1),
            "workers": workers,
            "streaming": uncached,
            "cached": uncached + shape.cached(weighted) + shape.cached(weighted=True),
            "budget": resources.budget,
        },
        "partitions": {
            name: {
                **{key: series["kept"][-1]["facts"][key] for key in ("version", *_SHOWN)},
                "kept_versions": [record["version"] for record in series["kept"]],
            }
            for name, series in manifest["partitions"].items()
        },
    }


def history(snapshot: Snapshot, name: str) -> list[Entry]:
    partitions.find_record(snapshot, name)
    log = snapshot.manifest["partitions"][name]["history"]
    return list(journal.entries(snapshot.backend, log))


def batches(snapshot: Snapshot) -> list[Entry]:
    return list(journal.entries(snapshot.backend, snapshot.manifest["ledger"]))
