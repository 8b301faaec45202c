"""Which versions of its partitions a store keeps whole."""

from dircomm.errors import InputError
from dircomm.store.manifest import Manifest, PartitionRecord, PartitionSeries
from dircomm.store.transactions.snapshot import Snapshot


def newest_record(manifest: Manifest, name: str) -> PartitionRecord | None:
    series = manifest["partitions"].get(name)
    return series["kept"][-1] if series else None


def find_series(snapshot: Snapshot, name: str) -> PartitionSeries:
    known, place = snapshot.manifest["partitions"], snapshot.backend.location
    if not known:
        raise InputError(f"{place} has no saved partition yet. Run `dircomm detect` first.")
    if name not in known:
        raise InputError(f"{place} has no partition named {name!r}, only: {', '.join(known)}.")
    return known[name]


def retain(manifest: Manifest, keep: int) -> None:
    """Keep the newest `keep` versions of each partition whole, now and from now on."""
    manifest["keep"] = keep
    for series in manifest["partitions"].values():
        del series["kept"][:-keep]
        used = {path for record in series["kept"] for path in record["layers"]}
        series["layers"] = {path: ref for path, ref in series["layers"].items() if path in used}


def check_level(level: int, count: int) -> None:
    if not -count <= level < count:
        raise InputError(
            f"There is no level {level}. The finest is 0, and the last is {count - 1}."
        )
