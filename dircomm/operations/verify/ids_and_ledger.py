"""Checking the node ids, the ledger and the log of recent batches."""

from collections import Counter

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy
from dircomm.operations.verify.findings import (
    BreachError,
    Findings,
    expect,
    expect_arrays,
    expect_fences,
)
from dircomm.store.graph import ledger
from dircomm.store.graph.id_map import keys_of
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.manifest import IdRun, Ledger
from dircomm.store.tables import paged_list
from dircomm.store.transactions.commit_chain import manifest_key
from dircomm.store.transactions.snapshot import Snapshot

_SUSPECTS = 1 << 12


def check_ids(snapshot: Snapshot, found: Findings) -> None:
    manifest, runs = snapshot.manifest, snapshot.manifest.ids
    for run in runs:
        if found.can_read(run.group):
            with found.about(run.group.path, spoils=run.group.path):
                _check_run(snapshot, run)
                _check_index(snapshot, run)
    ids = StoredIds.of(snapshot)
    with found.about(manifest_key(manifest.commit)):
        counts = f"counts {manifest.numbers:,} nodes, but lists {ids.count:,} ids"
        expect(ids.count == manifest.numbers, counts)
        if found.can_read(*(run.group for run in runs)):
            repeated = _repeated_id(ids)
            expect(repeated is None, f"gives the id {repeated!r} to several nodes")


def _check_run(snapshot: Snapshot, run: IdRun) -> None:
    group = snapshot.group(run.group)
    if "text" not in group:
        return expect_arrays(group.ref, {"integers": ("int64", run.count)})
    expect_arrays(group.ref, {"offsets": ("int64", run.count + 1), "text": ("uint8", None)})
    offsets = group.read("offsets")
    spans = offsets[0] == 0 and offsets[-1] == group.length("text")
    expect(spans and (offsets[1:] >= offsets[:-1]).all(), "has offsets that do not cut its text")
    try:
        for piece in StoredIds.of(snapshot, [run]).pieces():
            piece.validate(full=True)
    except pa.ArrowInvalid:
        raise BreachError("has an id that is not UTF-8") from None


def _check_index(snapshot: Snapshot, run: IdRun) -> None:
    if "keys" in (group := snapshot.group(run.group)):
        keys, places = group.read("keys"), group.read("places")
        actual = np.concatenate([keys[:0], *map(keys_of, StoredIds.of(snapshot, [run]).pieces())])
        is_order = np.array_equal(np.sort(places), np.arange(run.count))
        fits = is_order and np.array_equal(actual[places], keys) and (keys[1:] >= keys[:-1]).all()
        expect(fits, "has an index that does not fit its ids")
        expect_fences(group, "keys")


def _repeated_id(ids: StoredIds) -> str | None:
    """Only the ids that share a key are held as text. Two may share one by chance."""
    keys = np.concatenate([np.empty(0, np.int64), *map(keys_of, ids.pieces())])
    keys.sort()
    shared = np.unique(keys[1:][keys[1:] == keys[:-1]])
    for start in range(0, len(shared), _SUSPECTS):
        seen: Counter[str] = Counter()
        for piece in ids.pieces():
            places = np.flatnonzero(np.isin(keys_of(piece), shared[start : start + _SUSPECTS]))
            seen.update(map(str, piece.take(from_numpy(places)).to_pylist()))
        name, count = seen.most_common(1)[0]
        if count > 1:
            return name
    return None


def check_ledger(snapshot: Snapshot, found: Findings) -> None:
    manifest, version = snapshot.manifest, snapshot.manifest.version
    place = manifest_key(manifest.commit)
    logged = [batch.version for batch in manifest.changelog]
    if logged != list(range(version - len(logged) + 1, version + 1)):
        found.add(place, "has a log that does not run up to its version")
    if any(page.path in found.unreadable for page in manifest.ledger.pages):
        return
    count, nodes, arcs = 0, 0, 0
    with found.about(place):
        for count, entry in enumerate(paged_list.entries(snapshot, manifest.ledger), 1):
            expect(entry.version == count, f"has no version {count} in its ledger")
            nodes += entry.new_nodes - entry.gone_nodes
            arcs += entry.added - entry.removed
        standing = Counter(batch.id for batch in ledger.standing(snapshot))
        for name, times in standing.most_common(1):
            expect(times == 1, f"has the batch {name!r} in its ledger twice")
        expect(
            (count, nodes, arcs) == (version, manifest.nodes, manifest.arcs),
            f"has a ledger that adds up to version {count}, {nodes:,} nodes and {arcs:,} arcs",
        )
        if manifest.format > 1 and found.can_read(*manifest.ledger_keys):
            _check_ledger_keys(snapshot)


def _check_ledger_keys(snapshot: Snapshot) -> None:
    """A batch whose key is missing would be taken a second time."""
    manifest, listed = snapshot.manifest, set()
    for index in map(snapshot.group, manifest.ledger_keys):
        keys = index.read("keys")
        expect((keys[1:] >= keys[:-1]).all(), "has ledger keys that do not ascend")
        expect_fences(index, "keys")
        listed.update(keys.tolist())
    for entry in paged_list.entries(snapshot, Ledger(pages=manifest.ledger.pages)):
        expect(
            listed.issuperset(ledger.keys_of(entry)),
            f"lacks a ledger key of version {entry.version}",
        )
