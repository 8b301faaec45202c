"""Finding a store's partitions by name, their history, and their levels by number."""

from dataclasses import replace

from dircomm.errors import InputError
from dircomm.store.graph import ledger
from dircomm.store.manifest import PartitionSeries
from dircomm.store.manifest.entries import HistoryEntry
from dircomm.store.tables import paged_list
from dircomm.store.transactions.snapshot import Snapshot


def find_series(snapshot: Snapshot, name: str) -> PartitionSeries:
    known, place = snapshot.manifest.partitions, snapshot.backend.location
    if not known:
        raise InputError(f"{place} has no saved partition yet. Run `dircomm detect` first.")
    if name not in known:
        raise InputError(f"{place} has no partition named {name!r}, only: {', '.join(known)}.")
    return known[name]


def history(snapshot: Snapshot, name: str) -> list[HistoryEntry]:
    """Every save of a partition, oldest first."""
    saves = list(paged_list.entries(snapshot, find_series(snapshot, name).history))
    if saves[0].data_time is not None:
        return saves
    ingested = {batch.version: batch.time for batch in ledger.batches(snapshot)}
    return [  # format 1 noted the time of an ingest in the ledger alone
        replace(save, data_time=ingested.get(save.version)) if save.data_time is None else save
        for save in saves
    ]


def check_level(level: int, count: int) -> None:
    if not -count <= level < count:
        raise InputError(
            f"There is no level {level}. The finest is 0, and the last is {count - 1}."
        )
