"""Lists that only grow. Older entries move to immutable pages, so that manifests stay small."""

import gzip
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from dircomm.store.manifest import E, FileRef, PagedList
from dircomm.store.manifest.json_records import JsonObject, Record, dumps
from dircomm.store.tables.merge_policy import count_to_merge
from dircomm.store.transactions.snapshot import Snapshot

L = TypeVar("L", bound=PagedList[Any])

_TAIL_BYTES = 1 << 13
_LARGEST_MERGE = 1 << 18


def appended(snapshot: Snapshot, paged: L, entry: Record) -> L:
    """The list with one more entry. A tail that has grown long moves to a page as a whole."""
    tail = (*paged.tail, entry)
    if len(data := dumps(tail)) <= _TAIL_BYTES:
        return replace(paged, tail=tail)
    sizes = [page.size or _LARGEST_MERGE for page in paged.pages[-32:]]
    stay = len(paged.pages) + 1 - count_to_merge([*sizes, len(_zipped(data))], 0, _LARGEST_MERGE)
    earlier = [entry for page in paged.pages[stay:] for entry in _read(snapshot, page)]
    page = snapshot.write_file("page.json.gz", "journal", _zipped(dumps([*earlier, *tail])))
    return replace(paged, pages=(*paged.pages[:stay], page), tail=())


def _zipped(data: bytes) -> bytes:
    return gzip.compress(data, 6, mtime=0)


def _read(snapshot: Snapshot, page: FileRef) -> list[JsonObject]:
    return list(json.loads(gzip.decompress(snapshot.read_file(page))))


def entries(snapshot: Snapshot, paged: PagedList[E], backwards: bool = False) -> Iterator[E]:
    """Every entry, oldest first. Pages are read only as they are reached."""
    step = -1 if backwards else 1
    for page in [*paged.pages, None][::step]:
        part = paged.from_json({"tail": _read(snapshot, page)}) if page else paged
        yield from part.tail[::step]
