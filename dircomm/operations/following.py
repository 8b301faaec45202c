"""Following one node or one community through the versions."""

from typing import Any

import pyarrow as pa

from dircomm.errors import InputError
from dircomm.operations.describing import history
from dircomm.store import partitions
from dircomm.store.ids import StoredIds, locate
from dircomm.store.manifest import Entry
from dircomm.store.snapshot import Snapshot


def follow(snapshot: Snapshot, name: str, node: Any, community: int | None) -> list[Entry]:
    if community is None:
        return node_history(snapshot, name, node)
    if node is not None:
        raise InputError("Follow either --node or --community, not both.")
    return community_history(snapshot, name, community)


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
