"""A manifest as the bytes of its file, and back from any released format."""

import json
import zlib
from functools import lru_cache

from dircomm.errors import DamagedStoreError, InputError
from dircomm.store.manifest import FORMAT, Manifest
from dircomm.store.manifest.json_records import JsonObject, dumps


def encode(manifest: Manifest) -> bytes:
    """JSON whose first member is the CRC-32 of all the bytes after the first comma."""
    assert manifest.format == FORMAT, "a commit migrates first"
    rest = dumps(manifest)[1:]
    return b'{"checksum":%d,%s' % (zlib.crc32(rest), rest)


@lru_cache(maxsize=1)  # an update reads the same manifest several times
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
    if document["format"] == 1:
        _complete_format1(document)
    return Manifest.from_json(document)


def _complete_format1(old: JsonObject) -> None:
    """Give it the members that readers expect. Its `format` stays 1 until it is migrated."""
    old["numbers"] = old["nodes"]
    old["origin"] = {"version": old["version"], "nodes": old["nodes"]}
    old["log"] = [
        {"version": item["version"], "segments": [item["segment"]]} for item in old["log"]
    ]
    if old["version"]:
        old["readings"] = [{"reading": {"released": True}, "batches": old["version"]}]
    for series in old["partitions"].values():
        series |= {"layers": {}, "moves_from": series["kept"][-1]["version"]}
        for record in series["kept"]:
            layers = {
                record[key]["path"]: record[key] for key in ("base", "group") if key in record
            }
            series["layers"] |= layers
            record |= {"layers": list(layers), "lengths": {}}
            record["facts"]["state"] = 0 if record["version"] == old["version"] else None
