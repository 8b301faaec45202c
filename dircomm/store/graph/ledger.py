"""The ledger: one entry for each version, whether a batch made it or a correction."""

import hashlib
from collections.abc import Iterable
from pathlib import PurePath

from dircomm import times
from dircomm.errors import InputError
from dircomm.store.manifest import Entry, Manifest
from dircomm.store.tables import paged_list
from dircomm.store.tables.merge_policy import foldable
from dircomm.store.transactions.snapshot import Snapshot

_LOOKED_UP = ("id", "digest")


def key_of(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(ascii(value).encode(), digest_size=6).digest())


def data_time(manifest: Manifest, otherwise: str) -> str | float:
    """The newest row's time, if rows have times."""
    timeline = manifest["time"]
    if timeline is None or timeline["clock"] is None:
        return otherwise
    return times.shown(timeline["clock"], timeline["kind"])


def public(entry: Entry) -> Entry:
    """Without what only the store needs."""
    return {
        key: value for key, value in entry.items() if key not in ("newest", "readings", "digest")
    }


def batches(snapshot: Snapshot, entries: Iterable[Entry] | None = None) -> list[Entry]:
    """The batches, oldest first, each with whether it `stands`."""
    found: dict[int, Entry] = {}
    for entry in (
        paged_list.entries(snapshot, snapshot.manifest["ledger"]) if entries is None else entries
    ):
        if entry.get("undoes") in found:
            found[entry["undoes"]] |= {"stands": False, "undone_in": entry["version"]}
        if "id" in entry:
            found[entry["version"]] = {**_completed(entry), "stands": True, "undone_in": None}
    return list(found.values())


def _completed(entry: Entry) -> Entry:
    """Format 1 noted less."""
    removes = entry["id"].startswith("remove-") or entry["removed"] or entry["missing"]
    return {
        "kind": "remove" if removes else "add",
        "data_time": entry["time"],
        "gone_nodes": 0,
    } | entry


def batches_with(snapshot: Snapshot, field: str, value: str) -> list[Entry]:
    """The batches with this id or digest. The ledger's pages are read only if they have one."""
    import numpy as np

    manifest, key = snapshot.manifest, np.array([key_of(value)])
    indexes = map(snapshot.group, manifest["ledger_keys"])
    in_pages = manifest["format"] == 1 or any(index.search("keys", key)[1][0] for index in indexes)
    found = batches(snapshot, None if in_pages else manifest["ledger"]["tail"])
    return [entry for entry in found if entry.get(field) == value]


def append(snapshot: Snapshot, entry: Entry) -> None:
    index(snapshot, paged_list.append(snapshot, snapshot.manifest["ledger"], entry))


def index(snapshot: Snapshot, entries: Iterable[Entry]) -> None:
    """Note the ids and digests of entries that have moved to a page."""
    import numpy as np

    if keys := [
        key_of(entry[field]) for entry in entries for field in _LOOKED_UP if entry.get(field)
    ]:
        indexes = snapshot.manifest["ledger_keys"]
        sizes = [ref["arrays"]["keys"]["length"] for ref in indexes]
        stay = len(sizes) + 1 - foldable([*sizes, len(keys)], 0)
        group = snapshot.new_group("keys")
        folded = (snapshot.group(ref).read("keys") for ref in indexes[stay:])
        group.put_sorted("keys", np.sort(np.concatenate([*folded, keys])))
        indexes[stay:] = [group.close()]


def named(known: list[Entry], batch: object) -> Entry:
    """The batch with this version, id or file name; with None, the newest that stands.

    Of several, the newest that stands is meant.
    """
    text = str(batch)
    fitting = (
        [entry for entry in known if batch is None and entry["stands"]]
        or [entry for entry in known if text == str(entry["version"])]
        or [entry for entry in known if text == entry["id"]]
        or [entry for entry in known if entry["name"] in (text, PurePath(text).name)]
        or [entry for entry in known if len(text) >= 8 and entry["id"].startswith(text)]
    )
    if fitting:
        return max(fitting, key=lambda entry: (entry["stands"], entry["version"]))
    if batch is None:
        raise InputError("No batch stands, so there is nothing to undo.")
    raise InputError(
        f"No batch has the version, file name or id {text!r}. `dircomm batches` lists them."
    )
