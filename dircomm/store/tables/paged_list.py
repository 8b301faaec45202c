"""Lists that only grow. Older entries move to immutable pages, so that manifests stay small."""

import gzip
import json
from collections.abc import Iterator

from dircomm.store.manifest import Entry, Journal, PageRef
from dircomm.store.tables.merge_policy import foldable
from dircomm.store.transactions.snapshot import Snapshot

_TAIL_BYTES = 1 << 13
_LARGEST_FOLD = 1 << 18


def append(snapshot: Snapshot, journal: Journal, entry: Entry) -> list[Entry]:
    """Return the entries that have thereby moved to a page."""
    tail, pages = journal["tail"], journal["pages"]
    tail.append(entry)
    if len(json.dumps(tail)) <= _TAIL_BYTES:
        return []
    data = _encoded(tail)
    sizes = [page.get("bytes", _LARGEST_FOLD) for page in pages[-32:]]
    stay = len(pages) + 1 - foldable([*sizes, len(data)], 0, _LARGEST_FOLD)
    if earlier := [entry for page in pages[stay:] for entry in _read(snapshot, page)]:
        data = _encoded(earlier + tail)
    pages[stay:], journal["tail"] = [snapshot.write_file("page.json.gz", "journal", data)], []
    return tail


def _encoded(entries: list[Entry]) -> bytes:
    return gzip.compress(json.dumps(entries, separators=(",", ":")).encode(), 6, mtime=0)


def _read(snapshot: Snapshot, page: PageRef) -> list[Entry]:
    return list(json.loads(gzip.decompress(snapshot.read_file(page))))


def entries(snapshot: Snapshot, journal: Journal, backwards: bool = False) -> Iterator[Entry]:
    """Every entry, oldest first. Pages are read only as they are reached."""
    step = -1 if backwards else 1
    for page in [*journal["pages"], None][::step]:
        yield from (_read(snapshot, page) if page else journal["tail"])[::step]
