"""The manifest: the one document that says what a store holds."""

import json
import zlib
from collections.abc import Iterator
from typing import Any, NotRequired, TypedDict, cast

from dircomm.errors import DamagedStoreError, InputError

FORMAT = 1
DEFAULT_KEEP = 20
Entry = dict[str, Any]


class ArrayRef(TypedDict):
    dtype: str
    length: int
    chunk: int
    first_page: int


class GroupRef(TypedDict):
    path: str
    arrays: dict[str, ArrayRef]
    checksum: int


class SegmentRef(TypedDict):
    group: GroupRef
    entries: int
    longest_row: int
    unit: bool


class IdRun(TypedDict):
    group: GroupRef
    count: int


class LoggedBatch(TypedDict):
    version: int
    segment: SegmentRef


class PageRef(TypedDict):
    path: str
    checksum: int


class Journal(TypedDict):
    pages: list[PageRef]
    tail: list[Entry]


class PartitionRecord(TypedDict):
    version: int
    nodes: int
    columns: list[str]
    group: GroupRef
    base: NotRequired[GroupRef]
    facts: Entry


class PartitionSeries(TypedDict):
    kept: list[PartitionRecord]
    history: Journal


class Manifest(TypedDict):
    format: int
    commit: int
    version: int
    nodes: int
    arcs: int
    total_weight: float
    exact_weight: str
    keep: int
    segments: list[SegmentRef]
    ids: list[IdRun]
    log: list[LoggedBatch]
    ledger: Journal
    partitions: dict[str, PartitionSeries]


def empty_manifest() -> Manifest:
    return Manifest(
        format=FORMAT,
        commit=0,
        version=0,
        nodes=0,
        arcs=0,
        total_weight=0.0,
        exact_weight="0",
        keep=DEFAULT_KEEP,
        segments=[],
        ids=[],
        log=[],
        ledger=Journal(pages=[], tail=[]),
        partitions={},
    )


def encode(manifest: Manifest) -> bytes:
    """JSON whose first member is the CRC-32 of all the bytes after the first comma."""
    rest = json.dumps(manifest, separators=(",", ":"), allow_nan=False).encode()[1:]
    return b'{"checksum":%d,%s' % (zlib.crc32(rest), rest)


def decode(data: bytes, place: str) -> Manifest:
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
    return cast(Manifest, document)


def graph_facts(manifest: Manifest) -> Entry:
    return {key: manifest[key] for key in ("nodes", "arcs", "total_weight", "version")}


def groups(manifest: Manifest) -> Iterator[GroupRef]:
    """Every group that the manifest names, some more than once."""
    for segment in (*manifest["segments"], *(batch["segment"] for batch in manifest["log"])):
        yield segment["group"]
    for run in manifest["ids"]:
        yield run["group"]
    for series in manifest["partitions"].values():
        for record in series["kept"]:
            yield record["group"]
            if "base" in record:
                yield record["base"]


def journals(manifest: Manifest) -> list[Journal]:
    return [manifest["ledger"], *(s["history"] for s in manifest["partitions"].values())]


def named_paths(manifest: Manifest) -> set[str]:
    """The folders and journal pages without which the manifest is not whole."""
    pages = (page for journal in journals(manifest) for page in journal["pages"])
    return {group["path"] for group in groups(manifest)} | {page["path"] for page in pages}
