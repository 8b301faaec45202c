"""Lists that only grow. Older entries move to immutable pages, so that manifests stay small."""

import gzip
import json
import zlib
from collections.abc import Iterator

from dircomm.errors import DamagedStoreError
from dircomm.store.backend import Backend
from dircomm.store.manifest import Entry, Journal, PageRef
from dircomm.store.snapshot import Snapshot

_TAIL_BYTES = 1 << 15


def append(snapshot: Snapshot, journal: Journal, entry: Entry) -> None:
    journal["tail"].append(entry)
    text = json.dumps(journal["tail"], separators=(",", ":")).encode()
    if len(text) > _TAIL_BYTES:
        path, data = snapshot.new_path("page.json.gz", "journal"), gzip.compress(text, 3, mtime=0)
        snapshot.backend.create(path, data)
        journal["pages"].append(PageRef(path=path, checksum=zlib.crc32(data)))
        journal["tail"] = []


def entries(backend: Backend, journal: Journal) -> Iterator[Entry]:
    """Every entry, oldest first."""
    for page in journal["pages"]:
        damaged = f"{backend.location} is damaged: {page['path']}"
        try:
            data = bytes(backend.read(page["path"]))
        except FileNotFoundError:
            raise DamagedStoreError(f"{damaged} is missing.") from None
        if zlib.crc32(data) != page["checksum"]:
            raise DamagedStoreError(f"{damaged} fails its checksum.")
        yield from json.loads(gzip.decompress(data))
    yield from journal["tail"]
