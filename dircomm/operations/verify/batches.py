"""Checking the kept rows, and that the graph is what they give."""

from collections.abc import Iterator

import numpy as np

from dircomm.arrays import Nodes, Offsets, distinct, pairs_of
from dircomm.operations.verify.findings import Findings, expect, expect_layers, expect_parquet
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph import ledger
from dircomm.store.graph.batch_rows import BatchRows, read_rows
from dircomm.store.graph.live_nodes import mentions_of
from dircomm.store.graph.replay_batches import replayed
from dircomm.store.graph.segments import Segments
from dircomm.store.ingest.time_window import cutoff_of
from dircomm.store.manifest import ParquetRef
from dircomm.store.transactions.commit_chain import manifest_key
from dircomm.store.transactions.snapshot import Snapshot

_PART = BLOCK_ENTRIES // 4


def check_mentions(snapshot: Snapshot, found: Findings) -> bool:
    """Return whether they are safe to read."""
    manifest = snapshot.manifest
    if manifest.mentions and found.can_read(*manifest.mentions):
        top = manifest.mentions[-1].path
        with found.about(top, spoils=top):
            expect_layers(mentions := mentions_of(snapshot))
            expect(np.count_nonzero(mentions.whole()) == manifest.nodes, "miscounts the nodes")
    return found.can_read(*manifest.mentions)


def check_batches(snapshot: Snapshot, found: Findings) -> None:
    manifest, origin = snapshot.manifest, snapshot.manifest.origin
    cutoff, counted = cutoff_of(manifest.timeline), np.zeros(manifest.numbers, np.int64)
    counted[: origin.nodes] = 1
    batches = ledger.standing(snapshot)
    standing = [origin.version, *(batch.version for batch in batches)]
    syncs = [batch.version for batch in batches if batch.kind == "sync"]

    def count(rows: BatchRows) -> None:
        expect(np.isin(rows.version, standing).all(), "has rows of a batch that does not stand")
        until = rows.filled("until")
        is_due = (until == 0) | (np.isin(until, syncs) & (until > rows.version))
        expect(is_due.all(), "has rows that no later standing sync has withdrawn")
        rows = rows.select((rows.version > origin.unmentioned) & (rows.amounts >= 0))
        for ends in rows.counting(cutoff)[:2]:
            np.add.at(counted, ends, 1)

    for ref in manifest.batch_rows:
        with found.about(ref.path, spoils=ref.path):
            count(_checked_rows(snapshot, ref))
    if not found.unreadable:
        with found.about(manifest_key(manifest.commit)):
            agree = np.array_equal(mentions_of(snapshot).whole(), counted)
            expect(agree, "has mentions that the kept rows do not give")
            _check_weights(snapshot, cutoff)
            for arcs in _absent_arcs(snapshot, cutoff):
                weights = replayed(snapshot, *_ends(arcs), cutoff)
                expect(not weights.any(), "lacks an arc that the kept batches give")


def _check_weights(snapshot: Snapshot, cutoff: int) -> None:
    for sources, targets, weights in Segments(snapshot).arcs():
        is_law = np.array_equal(replayed(snapshot, sources, targets, cutoff), weights)
        expect(is_law, "has an arc whose weight is not what the kept batches give")


def _checked_rows(snapshot: Snapshot, ref: ParquetRef) -> BatchRows:
    manifest, rows = snapshot.manifest, read_rows(snapshot, ref)
    expect_parquet(ref, rows._asdict())
    ends = np.concatenate(rows[:2])
    expect(ends.min() >= 0 and ends.max() < manifest.numbers, "names a node that does not exist")
    expect((rows.weight < np.inf).all(), "has a weight that no row can have")
    expect(
        manifest.whole_weight is None or np.array_equal(rows.weight, np.floor(rows.weight)),
        "has fractions, but the manifest says that all weights are whole",
    )
    return rows


def _ends(arcs: Offsets) -> tuple[Nodes, Nodes]:
    return (arcs >> 32).astype(np.int32), arcs.astype(np.int32)


def _absent_arcs(snapshot: Snapshot, cutoff: int) -> Iterator[Offsets]:
    """The arcs that were once given weight and are not in the graph, in a few ascending parts."""
    manifest, graph = snapshot.manifest, Segments(snapshot)

    def weighted(rows: BatchRows) -> Offsets:
        return pairs_of(*rows[:2])[rows.amounts > 0]

    def given() -> Iterator[Offsets]:
        if origin := manifest.origin.segments:
            yield from (weighted(BatchRows(*arcs)) for arcs in Segments(snapshot, origin).arcs())
        yield from (
            weighted(read_rows(snapshot, ref).between(cutoff)) for ref in manifest.batch_rows
        )

    absent = np.empty(0, np.int64)
    for arcs in given():
        for start in range(0, len(arcs), _PART):
            part = distinct(arcs[start : start + _PART])
            absent = distinct(absent, part[graph.weights_of(*_ends(part)) == 0])
            if len(absent) > _PART:
                yield absent
                absent = np.empty(0, np.int64)
    if len(absent):
        yield absent
