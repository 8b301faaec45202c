"""Checking the kept rows, and that the graph is what they give."""

import numpy as np

from dircomm.operations.verifying.findings import Findings, expect
from dircomm.store import ledger
from dircomm.store.live import mentions_of
from dircomm.store.replay import replayed
from dircomm.store.rows import read_rows
from dircomm.store.segments import Segments
from dircomm.store.snapshot import Snapshot
from dircomm.store.window import cutoff_of


def check_batches(snapshot: Snapshot, found: Findings, place: str) -> None:
    manifest, origin = snapshot.manifest, snapshot.manifest["origin"]
    cutoff, counted = cutoff_of(manifest["time"]), np.zeros(manifest["numbers"], np.int64)
    counted[: origin["nodes"]] = 1
    standing = [origin["version"], *(b["version"] for b in ledger.batches(snapshot) if b["stands"])]
    for ref in manifest["kept"]:
        with found.about(ref["path"], spoils=ref["path"]):
            rows = read_rows(snapshot, ref)
            ends = np.concatenate(rows[:2])
            expect(
                ends.min() >= 0 and ends.max() < len(counted), "names a node that does not exist"
            )
            expect(np.isin(rows.version, standing).all(), "has rows of a batch that does not stand")
            for name, (low, high) in ref["ranges"].items():
                values = getattr(rows, name)
                expect(
                    low <= values.min() and values.max() <= high, f"has a {name} outside its range"
                )
            rows = rows.select((rows.version > origin["version"]) & (rows.amounts >= 0)).between(
                cutoff
            )
            np.add.at(counted, np.concatenate(rows[:2]), 1)
    if found.unreadable:
        return
    with found.about(place):
        mentions = mentions_of(snapshot).whole()
        expect(np.array_equal(mentions, counted), "has mentions that the kept rows do not give")
        expect(np.count_nonzero(mentions) == manifest["nodes"], "miscounts its nodes")
        for sources, targets, weights in Segments(snapshot).arcs():
            is_law = np.array_equal(replayed(snapshot, sources, targets, cutoff), weights)
            expect(is_law, "has an arc whose weight is not what the kept batches give")
