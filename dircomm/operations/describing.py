"""What a store holds, and how its communities came to be."""

from typing import Any

import pyarrow as pa

from dircomm.engine.plan import Shape
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations.ingesting import graph_facts
from dircomm.store import journal, partitions
from dircomm.store.ids import StoredIds, locate
from dircomm.store.manifest import Entry, Manifest, groups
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


def node_history(snapshot: Snapshot, name: str, node: Any) -> list[Entry]:
    """The node's community in each kept version that has the node."""
    partitions.find_record(snapshot, name)
    number = int(locate(pa.array([str(node)]), StoredIds(snapshot).pieces())[0])
    if number < 0:
        raise InputError(f"{snapshot.backend.location} has no node {str(node)!r}.")
    steps = []
    for record in snapshot.manifest["partitions"][name]["kept"]:
        if number < record["nodes"]:
            last = f"level_{record['facts']['levels'] - 1}"
            label = partitions.read_cell(snapshot, record, last, number)
            community = snapshot.group(record["group"]).read("ids", label, label + 1)[0]
            steps.append({"version": record["version"], "community": int(community)})
    return steps


def community_history(snapshot: Snapshot, name: str, community: int) -> list[Entry]:
    """The community's events in every version, and its size in the kept ones."""
    if not 0 <= community < partitions.find_record(snapshot, name)["facts"]["next_id"]:
        raise InputError(f"There has never been a community {community}.")
    steps: dict[int, Entry] = {}

    def step(version: int) -> Entry:
        return steps.setdefault(version, {"version": version, "size": None, "events": []})

    for entry in history(snapshot, name):
        for event in entry["events"]:
            if community in (event["community"], event.get("other")):
                step(entry["version"])["events"].append(event)
    for record in snapshot.manifest["partitions"][name]["kept"]:
        last = f"level_{record['facts']['levels'] - 1}"
        saved = partitions.load(snapshot, record, columns=[last])
        size = int((saved.tables["ids"] == community)[saved.columns[last]].sum())
        if size or record["version"] in steps:
            step(record["version"])["size"] = size
    return [steps[version] for version in sorted(steps)]
