"""The manifest: the one document that says what a store holds."""

import json
import marshal
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NotRequired, TypedDict, cast

from dircomm.errors import DamagedStoreError, InputError

FORMAT = 2
DEFAULT_KEEP = 20
Entry = dict[str, Any]


class ArrayRef(TypedDict):
    dtype: str
    length: int
    chunk: NotRequired[int]
    first_page: NotRequired[int]
    offset: NotRequired[int]
    """In a pack, in place of the two above."""


class GroupRef(TypedDict):
    path: str
    arrays: dict[str, ArrayRef]
    checksum: int
    salt: NotRequired[int]
    pages: NotRequired[int]
    """Only a pack has this."""


class BlockRef(TypedDict):
    path: str
    checksum: int
    rows: int
    bytes: int
    ranges: dict[str, list[int]]
    """The least and the greatest value of some columns."""
    alone: bool
    """Whether it is one of several that were written together, which are never folded."""


class SegmentRef(TypedDict):
    group: GroupRef
    entries: int
    longest_row: int
    unit: bool


class IdRun(TypedDict):
    group: GroupRef
    count: int


class LoggedVersion(TypedDict):
    version: int
    segments: list[SegmentRef]
    flipped: NotRequired[GroupRef]
    """Its array `flipped` lists the nodes that came or went."""


class PageRef(TypedDict):
    path: str
    checksum: int
    bytes: NotRequired[int]


class Journal(TypedDict):
    pages: list[PageRef]
    tail: list[Entry]


class PartitionRecord(TypedDict):
    version: int
    layers: list[str]
    lengths: dict[str, int]
    """Its columns, and how many values each has."""
    facts: Entry


class PartitionSeries(TypedDict):
    kept: list[PartitionRecord]
    layers: dict[str, GroupRef]
    history: Journal
    moves: list[BlockRef]
    moves_from: int
    """The oldest version to which the moves lead back."""


class Origin(TypedDict):
    """What format 1 held: one batch, which cannot be undone."""

    version: int
    nodes: int
    segments: list[SegmentRef]


class Timeline(TypedDict):
    kind: str
    clock: int | None
    window: str | None
    cutoffs: list[int]
    """As of the latest batches, oldest first. The rows later than the last are in the graph."""
    freed: int


class Remembered(TypedDict):
    reading: Entry
    batches: int


class Manifest(TypedDict):
    format: int
    commit: int
    version: int
    state: int
    nodes: int
    numbers: int
    renumbered: int
    swept: int
    arcs: int
    total_weight: float
    exact_weight: str
    whole_weight: float | None
    keep: int
    forgot: int
    segments: list[SegmentRef]
    ids: list[IdRun]
    mentions: list[GroupRef]
    kept: list[BlockRef]
    origin: Origin
    time: Timeline | None
    readings: list[Remembered]
    log: list[LoggedVersion]
    ledger: Journal
    ledger_keys: list[GroupRef]
    partitions: dict[str, PartitionSeries]


def empty_manifest() -> Manifest:
    counts = "commit version state nodes numbers renumbered swept arcs forgot"
    lists = "segments ids mentions kept readings log ledger_keys"
    return cast(
        Manifest,
        {
            "format": FORMAT,
            **dict.fromkeys(counts.split(), 0),
            **{name: [] for name in lists.split()},
            "total_weight": 0.0,
            "exact_weight": "0",
            "whole_weight": 0.0,
            "keep": DEFAULT_KEEP,
            "origin": Origin(version=0, nodes=0, segments=[]),
            "time": None,
            "ledger": Journal(pages=[], tail=[]),
            "partitions": {},
        },
    )


def encode(manifest: Manifest) -> bytes:
    """JSON whose first member is the CRC-32 of all the bytes after the first comma."""
    rest = json.dumps(manifest, separators=(",", ":"), allow_nan=False).encode()[1:]
    return b'{"checksum":%d,%s' % (zlib.crc32(rest), rest)


def decode(data: bytes, place: str) -> Manifest:
    """A copy that the caller may change."""
    return cast(Manifest, marshal.loads(_decoded(data, place)))


@lru_cache(maxsize=1)
def _decoded(data: bytes, place: str) -> bytes:
    """An update reads the same manifest several times, and marshal is quicker than JSON."""
    try:
        document = json.loads(data)
        newer = document["format"] > FORMAT
        whole = newer or document.pop("checksum") == zlib.crc32(data.partition(b",")[2])
    except (ValueError, KeyError, TypeError):
        newer = whole = False
    if newer:
        raise InputError(
            f"{place} has store format {document['format']}, and this dircomm reads up to "
            f"{FORMAT}. Upgrade dircomm."
        )
    if not whole:
        raise DamagedStoreError(f"{place} is damaged: it fails its checksum.")
    return marshal.dumps(document if document["format"] == FORMAT else _as_current(document))


def _as_current(old: Entry) -> Entry:
    """A manifest of format 1 with the members that readers expect. Its `format` stays 1."""
    new: Entry = {**empty_manifest(), **old, "numbers": old["nodes"]}
    new["origin"] = Origin(version=old["version"], nodes=old["nodes"], segments=[])
    new["log"] = [
        {"version": item["version"], "segments": [item["segment"]]} for item in old["log"]
    ]
    if old["version"]:
        new["readings"] = [Remembered(reading={"released": True}, batches=old["version"])]
    for series in new["partitions"].values():
        groups = [record[k] for record in series["kept"] for k in ("base", "group") if k in record]
        series |= {"layers": {group["path"]: group for group in groups}, "moves": []}
        series["moves_from"] = series["kept"][-1]["version"]
        for record in series["kept"]:
            record["facts"]["state"] = 0 if record["version"] == old["version"] else None
    return new


def graph_facts(manifest: Manifest) -> Entry:
    return {key: manifest[key] for key in ("nodes", "arcs", "total_weight", "version")}


def groups(manifest: Manifest) -> Iterator[GroupRef]:
    """Every group that the manifest names, some more than once."""
    logged = (segment for item in manifest["log"] for segment in item["segments"])
    for segment in (*manifest["segments"], *manifest["origin"]["segments"], *logged):
        yield segment["group"]
    yield from (item["flipped"] for item in manifest["log"] if "flipped" in item)
    yield from (run["group"] for run in manifest["ids"])
    yield from (*manifest["mentions"], *manifest["ledger_keys"])
    for series in manifest["partitions"].values():
        yield from series["layers"].values()


def single_files(manifest: Manifest) -> Iterator[BlockRef | PageRef]:
    """The blocks and journal pages, each of which has one checksum."""
    yield from manifest["kept"]
    yield from manifest["ledger"]["pages"]
    for series in manifest["partitions"].values():
        yield from series["moves"]
        yield from series["history"]["pages"]


def named_paths(manifest: Manifest) -> set[str]:
    """The folders and files without which the manifest is not whole."""
    return {ref["path"] for ref in groups(manifest)} | {f["path"] for f in single_files(manifest)}


def bytes_in(group: GroupRef) -> int:
    """Without padding. A type's name ends in its number of bits."""
    arrays = group["arrays"].values()
    return sum(array["length"] * int(array["dtype"].lstrip("afilnotu")) // 8 for array in arrays)
