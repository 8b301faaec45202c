"""Taking kept rows out of the graph, because their batch is undone or their time is up."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dircomm.arrays import UNIT, Floats
from dircomm.errors import InputError
from dircomm.store.graph import ledger
from dircomm.store.graph.batch_rows import BatchRows, read_rows, rewrite_rows
from dircomm.store.graph.replay_batches import replayed
from dircomm.store.ingest.next_version import NextVersion
from dircomm.store.ingest.segment_builder import adding
from dircomm.store.ingest.time_window import cutoff_of
from dircomm.store.manifest import ParquetRef, Timeline, edits
from dircomm.store.manifest.entries import BatchEntry
from dircomm.store.tables.parquet_files import overlapping
from dircomm.store.transactions.snapshot import Snapshot


def check_undoable(snapshot: Snapshot, batch: BatchEntry) -> None:
    called = f"{batch.name} (version {batch.version})"
    if not batch.stands:
        raise InputError(f"{called} was already undone, in version {batch.undone_in}.")
    if batch.version <= snapshot.manifest.origin.version:
        raise InputError(
            f"{called} came in under store format 1, which kept no batch by itself, so it cannot "
            "be undone. Subtract it with --remove, or ingest the other files into a new store."
        )


def withdraw(
    revision: NextVersion,
    undone: BatchEntry | None,
    timeline: Timeline | None,
    entered: int | None = None,
    removes: bool = False,
) -> None:
    """Undo a batch, if one is given, and move on to `timeline`.

    The revision's own batch, if any, `removes` arcs or has `entered` its rows later than that.
    """
    snapshot, own = revision.snapshot, revision.version
    manifest = snapshot.manifest
    before, after = cutoff_of(manifest.timeline), cutoff_of(timeline)
    # Whole numbers can be subtracted exactly, unless a removal has since stopped at 0.
    exact = manifest.whole_weight is not None
    taken: list[ParquetRef] = []
    if undone:
        version = undone.version
        later = (b for b in ledger.standing(snapshot) if b.version >= version)
        exact &= not removes and all(batch.kind == "add" for batch in later)
        taken = overlapping(manifest.batch_rows, "version", version, version)
        rewrite_rows(snapshot, taken, lambda rows: rows.select(rows.version != version))
        snapshot.apply(edits.toggle_state, ledger.key_of(version))

    def rows_of_undone() -> Iterator[BatchRows]:
        for rows in (read_rows(snapshot, ref) for ref in taken):
            yield rows.select(rows.version == version).between(before)

    def rows_between(low: int, high: int, are_own: bool) -> Iterator[BatchRows]:
        for ref in (
            overlapping(snapshot.manifest.batch_rows, "time", low + 1, high) if low < high else ()
        ):
            rows = read_rows(snapshot, ref).between(low, high)
            yield rows.select((rows.version == own) == are_own)

    def replaying(arcs: BatchRows, old: Floats) -> Floats:
        return replayed(snapshot, arcs.source, arcs.target, after)

    leaving = _subtracting if exact else replaying
    if undone and undone.kind == "remove":
        revision.reweigh((rows._replace(weight=UNIT) for rows in rows_of_undone()), replaying)
    elif undone:
        revision.reweigh(rows_of_undone(), leaving, -1)
    if timeline and timeline.window:
        own_rows = () if entered is None else rows_between(entered, after, True)
        expired = chain(rows_between(before, after, False), own_rows)
        revision.expired_rows = revision.reweigh(expired, leaving, -1)
        returning = rows_between(after, before, False)
        revision.returned_rows = revision.reweigh(returning, adding if exact else replaying, 1)
        unfreed = overlapping(snapshot.manifest.batch_rows, "time", timeline.freed + 1, np.inf)
        snapshot.apply(edits.set_batch_rows, unfreed)
    if manifest.timeline and timeline and manifest.timeline.window != timeline.window:
        snapshot.apply(edits.toggle_state, ledger.key_of(("window", own)))
    snapshot.apply(edits.set_timeline, timeline)


def _subtracting(arcs: BatchRows, old: Floats) -> Floats:
    return old - arcs.amounts
