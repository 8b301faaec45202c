"""Checking the kept rows, and that the graph is what they give."""

from collections.abc import Iterator

import numpy as np

from dircomm.arrays import Nodes, Offsets, distinct, pairs_of
from dircomm.limits import BLOCK_ENTRIES
from dircomm.operations.verifying.findings import Findings, expect, expect_block, expect_layers
from dircomm.store import ledger
from dircomm.store.commits import manifest_key
from dircomm.store.live import mentions_of
from dircomm.store.manifest import BlockRef
from dircomm.store.replay import replayed
from dircomm.store.rows import BatchRows, read_rows
from dircomm.store.segments import Segments
from dircomm.store.snapshot import Snapshot
from dircomm.store.window import cutoff_of


def check_mentions(snapshot: Snapshot, found: Findings) -> bool:
    """Return whether they are safe to read."""
    manifest = snapshot.manifest
    if manifest["mentions"] and found.can_read(*manifest["mentions"]):
        top = manifest["mentions"][-1]["path"]
        with found.about(top, spoils=top):
            expect_layers(mentions := mentions_of(snapshot))
            expect(np.count_nonzero(mentions.whole()) == manifest["nodes"], "miscounts the nodes")
    return found.can_read(*manifest["mentions"])


def check_batches(snapshot: Snapshot, found: Findings) -> None:
    manifest, origin = snapshot.manifest, snapshot.manifest["origin"]
    cutoff, counted = cutoff_of(manifest["time"]), np.zeros(manifest["numbers"], np.int64)
    counted[: origin["nodes"]] = 1
    standing = [origin["version"], *(b["version"] for b in ledger.batches(snapshot) if b["stands"])]
    for ref in manifest["kept"]:
        with found.about(ref["path"], spoils=ref["path"]):
            rows = _checked_rows(snapshot, ref)
            expect(np.isin(rows.version, standing).all(), "has rows of a batch that does not stand")
            rows = rows.select((rows.version > origin["version"]) & (rows.amounts >= 0))
            np.add.at(counted, np.concatenate(rows.between(cutoff)[:2]), 1)
    if found.unreadable:
        return
    with found.about(manifest_key(manifest["commit"])):
        mentions = mentions_of(snapshot).whole()
        expect(np.array_equal(mentions, counted), "has mentions that the kept rows do not give")
        del mentions, counted
        for sources, targets, weights in Segments(snapshot).arcs():
            is_law = np.array_equal(replayed(snapshot, sources, targets, cutoff), weights)
            expect(is_law, "has an arc whose weight is not what the kept batches give")
        for arcs in _absent_arcs(snapshot, cutoff):
            weights = replayed(snapshot, *_ends(arcs), cutoff)
            expect(not weights.any(), "lacks an arc that the kept batches give")


def _checked_rows(snapshot: Snapshot, ref: BlockRef) -> BatchRows:
    manifest, rows = snapshot.manifest, read_rows(snapshot, ref)
    expect_block(ref, rows._asdict())
    ends = np.concatenate(rows[:2])
    expect(ends.min() >= 0 and ends.max() < manifest["numbers"], "names a node that does not exist")
    expect((rows.weight < np.inf).all(), "has a weight that no row can have")
    expect(
        manifest["whole_weight"] is None or np.array_equal(rows.weight, np.floor(rows.weight)),
        "has fractions, but the manifest says that all weights are whole",
    )
    return rows


def _ends(arcs: Offsets) -> tuple[Nodes, Nodes]:
    return (arcs >> 32).astype(np.int32), arcs.astype(np.int32)


def _absent_arcs(snapshot: Snapshot, cutoff: int) -> Iterator[Offsets]:
    """The arcs that were once given weight and are not in the graph, in a few ascending parts."""
    manifest, graph = snapshot.manifest, Segments(snapshot)

    def given() -> Iterator[BatchRows]:
        if origin := manifest["origin"]["segments"]:
            yield from (BatchRows(*arcs) for arcs in Segments(snapshot, origin).arcs())
        yield from (read_rows(snapshot, ref).between(cutoff) for ref in manifest["kept"])

    absent = none = np.empty(0, np.int64)
    for rows in given():
        arcs = distinct(pairs_of(*rows.select(rows.amounts > 0)[:2]))
        absent = distinct(absent, arcs[graph.weights_of(*_ends(arcs)) == 0])
        if len(absent) > BLOCK_ENTRIES // 4:
            yield absent
            absent = none
    if len(absent):
        yield absent
