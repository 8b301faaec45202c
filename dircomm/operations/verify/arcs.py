"""Checking each segment's rows, and the graph that the segments make together."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from dircomm.arrays import Floats, Nodes, Offsets
from dircomm.kernels.csr import cut
from dircomm.operations.verify.findings import (
    Findings,
    ascends_below,
    expect,
    expect_arrays,
    expect_fences,
)
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.arrays.reader import Group
from dircomm.store.graph.exact_sum import exact_sum
from dircomm.store.graph.segments import SIDES, Segments, Side
from dircomm.store.manifest import SegmentRef
from dircomm.store.transactions.commit_chain import manifest_key
from dircomm.store.transactions.snapshot import Snapshot


def check_segments(snapshot: Snapshot, found: Findings) -> bool:
    """Return whether the graph is safe to read: the kernels that read it check no bounds."""
    manifest = snapshot.manifest
    segments, origin = manifest.segments, manifest.origin.segments
    logged = [ref for item in manifest.changelog for ref in item.segments]
    for ref in {ref.group.path: ref for ref in (*segments, *origin, *logged)}.values():
        group = snapshot.group(ref.group)
        if found.can_read(group.ref):
            with found.about(group.ref.path, spoils=group.ref.path):
                if ref in logged:
                    expect_arrays(group.ref, {"out/previous": ("float64", ref.entries)})
                _check_segment(group, ref, manifest.numbers, first=ref in segments[:1] + origin[:1])
    return found.can_read(*(ref.group for ref in segments))


def _check_segment(group: Group, ref: SegmentRef, nodes: int, first: bool) -> None:
    digests, longest = dict.fromkeys(SIDES, 0), 0
    for side in SIDES:
        rows, indptr = _checked_rows(group, side, ref.entries, nodes, first)
        longest += int(np.diff(indptr).max(initial=0))
        for own, others, weights in _entries(group, side, rows, indptr):
            known = (others >= 0) & (others < (len(rows) if first else nodes))
            expect(known.all(), f"names a node that does not exist in {side}/indices")
            in_order = (own[1:] != own[:-1]) | (others[1:] > others[:-1])
            expect(in_order.all(), f"has a row of {side}/indices that does not ascend")
            valid = np.isfinite(weights) & ((weights > 0) if first else (weights >= 0))
            expect(valid.all(), f"has a weight in {side}/data that no arc can have")
            expect(not ref.unit or (weights == 1).all(), "has weights, but is listed with none")
            ends = (own, others) if side == "out" else (others, own)
            digests[side] = (digests[side] + _digest(*ends, weights)) % 2**64
    expect(digests["out"] == digests["in"], "holds other arcs by source than by target")
    expect(longest <= ref.longest_row, "has a longer row than the manifest allows for")


def _checked_rows(
    group: Group, side: Side, entries: int, nodes: int, first: bool
) -> tuple[Nodes, Offsets]:
    shapes: dict[str, tuple[str, int | None]] = {
        f"{side}/indptr": ("int32 int64", None),
        f"{side}/indices": ("int32", entries),
        f"{side}/data": ("uint8 float32 float64", entries),
    }
    expect_arrays(group.ref, shapes)
    indptr = group.read(f"{side}/indptr").astype(np.int64, copy=False)
    spans = len(indptr) and indptr[0] == 0 and indptr[-1] == entries
    expect(
        spans and (indptr[1:] >= indptr[:-1]).all(),
        f"has an {side}/indptr that does not rise from 0 to {entries}",
    )
    count = len(indptr) - 1
    if first:
        expect(f"{side}/rows" not in group, "is the first segment, but lists its rows")
        rows = np.arange(count, dtype=np.int32)
    else:
        expect_arrays(group.ref, {f"{side}/{n}": ("int32", count) for n in ("rows", "growth")})
        rows = group.read(f"{side}/rows")
    expect(ascends_below(rows, nodes), f"has {side} rows that are not nodes in ascending order")
    expect_fences(group, f"{side}/rows")
    return rows, indptr


def _entries(
    group: Group, side: Side, rows: Nodes, indptr: Offsets
) -> Iterator[tuple[Nodes, Nodes, Floats]]:
    lengths = np.diff(indptr)
    for first, last in pairwise(cut(lengths, BLOCK_ENTRIES // 2)):
        span = int(indptr[first]), int(indptr[last])
        yield (
            np.repeat(rows[first:last], lengths[first:last]),
            group.read(f"{side}/indices", *span),
            group.read(f"{side}/data", *span).astype(np.float64),
        )


def _digest(sources: Nodes, targets: Nodes, weights: Floats) -> int:
    """A hash of a set of arcs that ignores their order, so that two sides compare unsorted."""
    mixed = np.zeros(len(sources), np.uint64)
    for part in (sources.astype(np.uint64), targets.astype(np.uint64), weights.view(np.uint64)):
        mixed += part
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= np.uint64(0xD6E8FEB86659FD93)
    return int(mixed.sum())


def check_graph(snapshot: Snapshot, found: Findings) -> None:
    """Compare the overlaid segments with the figures that were kept batch by batch."""
    manifest, segments = snapshot.manifest, Segments(snapshot)
    place, arcs, weight = manifest_key(manifest.commit), 0, Fraction(0)
    for side in SIDES:
        degrees = segments.degrees(side)
        for nodes, (indptr, indices, weights) in segments.blocks(side):
            degrees[nodes] -= np.diff(indptr).astype(np.int32)
            if side == "out":
                arcs += len(indices)
                weight += exact_sum(weights) if len(weights) else len(indices)
        if degrees.any():
            found.add(place, f"lists segments whose {side}/growth does not give the rows' lengths")
    if arcs != manifest.arcs:
        found.add(place, f"counts {manifest.arcs:,} arcs, but the segments hold {arcs:,}")
    if weight != Fraction(manifest.exact_weight) or float(weight) != manifest.total_weight:
        found.add(place, f"has another total weight than the segments' {float(weight)!r}")
