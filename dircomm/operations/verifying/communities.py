"""Checking saved partitions: each by itself, and those of the current version against the graph."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dircomm.arrays import Nodes
from dircomm.kernels.forest import link_pairs, number_trees
from dircomm.methods.base import ties
from dircomm.operations.verifying.arcs import ascends_below
from dircomm.operations.verifying.findings import Findings, expect, expect_arrays
from dircomm.store import partitions
from dircomm.store.manifest import PartitionRecord
from dircomm.store.segments import Segments
from dircomm.store.snapshot import Snapshot, manifest_key

_TOLERANCE = 1e-9
_ROUNDING = 2.0**-46  # for each arc: the engine moves a weight by up to 2^-49 of the total


def check_partitions(snapshot: Snapshot, found: Findings, against_graph: bool) -> None:
    manifest = snapshot.manifest
    for name, series in manifest["partitions"].items():
        versions = np.array([record["version"] for record in series["kept"]])
        if not ascends_below(versions, manifest["version"] + 1):
            fault = f"lists versions of the partition {name!r} out of order"
            found.add(manifest_key(manifest["commit"]), fault)
        for record in series["kept"]:
            if found.can_read(record["group"], record.get("base", record["group"])):
                with found.about(record["group"]["path"]):
                    _check_shapes(snapshot, record)
                    _check_labels(snapshot, record)
                    if against_graph and record["version"] == manifest["version"]:
                        _check_connected(snapshot, record)
                        _check_modularity(snapshot, record)


def _levels(record: PartitionRecord) -> list[str]:
    return [f"level_{k}" for k in range(record["facts"]["levels"])]


def _column(snapshot: Snapshot, record: PartitionRecord, name: str) -> Nodes:
    """One column at a time, so that memory does not grow with the number of levels."""
    return partitions.load(snapshot, record, columns=[name]).columns[name]


def _in_use(labels: Nodes) -> int:
    return int(np.count_nonzero(np.bincount(labels)))


def _check_shapes(snapshot: Snapshot, record: PartitionRecord) -> None:
    group, length, manifest = snapshot.group(record["group"]), record["nodes"], snapshot.manifest
    current = record["version"] == manifest["version"]
    fits = length == manifest["nodes"] if current else length <= manifest["nodes"]
    expect(fits, f"has {length:,} nodes in a graph of {manifest['nodes']:,}")
    expect({*_levels(record), "component"} <= {*record["columns"]}, "lacks a level or components")
    expect_arrays(group.ref, {"ids": ("int64", None)})
    expect_arrays(group.ref, {"totals": ("float64", 2 * group.length("ids"))})
    if "base" in record:
        expect_arrays(group.ref, {"patched": ("int32", None)})
        expect(ascends_below(group.read("patched"), length), "patches nodes that it does not have")
        expect_arrays(record["base"], dict.fromkeys(record["columns"], ("int32", None)))
        longest = max(record["base"]["arrays"][name]["length"] for name in record["columns"])
        expect(longest <= length, "has fewer nodes than its base")
        values = group.length("patched") * len(record["columns"])
        expect_arrays(group.ref, {"patch": ("int32", values)})
    else:
        expect_arrays(group.ref, dict.fromkeys(record["columns"], ("int32", length)))
    if "changed" in group:
        changed = np.sort(group.read("changed"))
        expect(ascends_below(changed, record["nodes"]), "lists unknown nodes as changed")


def _checked_columns(snapshot: Snapshot, record: PartitionRecord) -> Iterator[tuple[str, Nodes]]:
    """The columns that must nest, finest first. Pins may tie components together."""
    for name in (*_levels(record), "component"):
        labels = _column(snapshot, record, name)
        expect(labels.min() >= 0, f"has a node without a label in {name}")
        if name != "component" or "pins" not in record["columns"]:
            yield name, labels


def _dense(labels: Nodes) -> Nodes:
    """Labels that can index a vector of about one value per node. Updates leave gaps in them."""
    if labels.max() < 2 * len(labels):
        return labels
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def _check_labels(snapshot: Snapshot, record: PartitionRecord) -> None:
    facts = record["facts"]
    for (name, finer), (above, coarser) in pairwise(_checked_columns(snapshot, record)):
        finer = _dense(finer)
        parents = np.empty(int(finer.max()) + 1, np.int32)
        parents[finer] = coarser
        expect(np.array_equal(parents[finer], coarser), f"has {name} not nested in {above}")
    labels = _column(snapshot, record, _levels(record)[-1])
    ids = snapshot.group(record["group"]).read("ids")
    expect(labels.max() < len(ids), "has a label without a community id")
    used = np.bincount(labels, minlength=len(ids)) > 0
    expect(np.array_equal(used, ids >= 0), "has community ids for other labels than those in use")
    distinct = ascends_below(np.sort(ids[used]), facts["next_id"])
    expect(distinct, "has community ids that repeat, or that are yet to be given out")
    expect(used.sum() == facts["communities"], "miscounts its communities")
    components = _in_use(_dense(_column(snapshot, record, "component")))
    expect(components == facts["components"], "miscounts its components")


def _check_connected(snapshot: Snapshot, record: PartitionRecord) -> None:
    """Each label of each level is one piece, and no arc leaves a component."""
    pins = _column(snapshot, record, "pins") if "pins" in record["columns"] else None
    for name in (*_levels(record), "component"):
        labels = _column(snapshot, record, name)
        forest = np.arange(len(labels), dtype=np.int32)
        if pins is not None and name != "component":
            pinned, firsts = ties(pins)
            together = labels[pinned] == labels[firsts]
            last = name == _levels(record)[-1]
            expect(together.all() or not last, "parts nodes that are pinned together")
            link_pairs(forest, pinned[together], firsts[together])
        for sources, targets, _ in Segments(snapshot).arcs():
            inside = labels[sources] == labels[targets]
            expect(name != "component" or inside.all(), "has an arc between two components")
            link_pairs(forest, sources[inside], targets[inside])
        pieces = number_trees(forest)
        expect(pieces == _in_use(_dense(labels)), f"has a label in {name} that is not connected")


def _check_modularity(snapshot: Snapshot, record: PartitionRecord) -> None:
    """Also the totals, on which the next update builds. All weights are shares of the whole."""
    manifest, facts = snapshot.manifest, record["facts"]
    labels = _column(snapshot, record, _levels(record)[-1])
    saved = snapshot.group(record["group"]).read("totals").reshape(-1, 2)
    totals, inside = np.zeros((2, len(saved))), 0.0
    for sources, targets, weights in Segments(snapshot).arcs():
        shares, ends = weights / (manifest["total_weight"] or 1), (labels[sources], labels[targets])
        inside += shares[ends[0] == ends[1]].sum()
        for total, end in zip(totals, ends, strict=True):
            np.add.at(total, end, shares)
    modularity = float(inside - totals[0] @ totals[1])
    tolerance = _TOLERANCE + _ROUNDING * manifest["arcs"]
    expect(
        abs(modularity - facts["modularity"]) <= tolerance,
        f"has modularity {modularity:.9f}, not the {facts['modularity']:.9f} that was saved",
    )
    agree = np.allclose(saved.T / (facts["weight"] or 1), totals, rtol=0, atol=tolerance)
    expect(agree, "has totals that are not its communities' strengths")
