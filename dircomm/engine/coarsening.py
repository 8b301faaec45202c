"""Building the next level, whose nodes are this level's communities.

In memory, each task builds the rows of some communities from their members' rows. Otherwise each
block is contracted by itself into scratch space, and a second set of tasks adds those up.
"""

import weakref
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dircomm import host, tuning
from dircomm.arrays import Array, Floats, Nodes, Offsets, distinct, offsets_of
from dircomm.engine.executor import Engine
from dircomm.engine.graph_placement import place_level
from dircomm.engine.memory_plan import rows_bytes
from dircomm.engine.passes import over_blocks
from dircomm.graph.base import Graph, coarse_rows, every
from dircomm.graph.in_memory import MemoryGraph
from dircomm.graph.spilled import Part, SpilledGraph, write_part
from dircomm.kernels.contraction import contract_rows, group_by_label, renumber
from dircomm.kernels.csr import cut
from dircomm.kernels.rows import Rows
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.arrays.reader import Group
from dircomm.store.arrays.scratch_space import Scratch

_NO_STRENGTHS = np.empty((0, 2))
Ranges = Sequence[tuple[int, tuple[int, int]]]
"""Ranges of coarse nodes: the number of each, and its bounds."""


def dense(labels: Nodes) -> tuple[Nodes, Nodes]:
    """The labels numbered from 0 in order of first use, and the old label of each new one."""
    numbers, out = np.full(int(labels.max(initial=-1)) + 1, -1, np.int32), np.empty_like(labels)
    count = renumber(labels, numbers, old := np.empty_like(numbers), out)
    return out, old[:count].copy()


def coarsen(engine: Engine, graph: Graph, labels: Nodes, totals: Floats) -> Graph:
    """The graph of the communities in `labels`, which count from 0 and have these `totals`."""
    count = len(totals)
    host.return_freed_memory(graph.size)
    bounds, loads = np.zeros(count + 2, np.int64), np.zeros(count, np.int64)
    members = np.empty(graph.size, np.int32)
    group_by_label(labels, graph.degrees, bounds, loads, members)
    room = np.minimum(loads, count)
    if not isinstance(graph, MemoryGraph) or rows_bytes(count, room.sum(), True) > engine.spare:
        del members, bounds
        return place_level(engine, _through_scratch(engine, graph, labels, totals, loads))

    # Every task gets room for the worst case. What it leaves untouched takes no memory.
    runner = engine.for_work(graph.entries)
    work = loads + tuning.ROW_WORK * np.diff(bounds[:-1])
    shares = np.cumsum(work).searchsorted(np.arange(runner.workers) * work.sum() / runner.workers)
    runs = np.append(distinct(shares), count)
    places = offsets_of(room)[runs] + np.arange(len(runs))
    indices, weights = np.empty(places[-1], np.int32), np.empty(places[-1])
    start, stop = np.zeros((2, count), np.int64)

    def build(k: int) -> None:
        rows = graph.rows(members[bounds[runs[k]] : bounds[runs[k + 1]]])
        out = _room_for(runs[k + 1] - runs[k], indices, weights)
        made = _first(out, contract_rows(rows, labels, np.zeros(count), places[k], out))
        start[made.nodes], stop[made.nodes] = made.start, made.stop

    runner.map(build, range(len(runs) - 1))
    coarse = MemoryGraph(coarse_rows(every(count), start, stop, indices, weights, totals))
    engine.charge(indices, rows_bytes(count, coarse.entries, True))
    return coarse


def _room_for(rows: int, indices: Nodes, weights: Floats) -> Rows:
    start, stop = np.empty((2, rows), np.int64)
    return coarse_rows(np.empty(rows, np.int32), start, stop, indices, weights, _NO_STRENGTHS)


def _first(rows: Rows, count: int) -> Rows:
    start, stop = rows.start[:count], rows.stop[:count]
    return coarse_rows(rows.nodes[:count], start, stop, rows.indices, rows.weights, _NO_STRENGTHS)


def contract(rows: Rows, labels: Nodes, links: Floats) -> Rows:
    """One block's share of the coarse rows, end to end and by ascending label, without strengths.

    `links` is zeros, one for each label.
    """
    rows = rows._replace(order=rows.order[np.argsort(labels[rows.nodes[rows.order]])])
    entries = int((rows.stop[rows.order] - rows.start[rows.order]).sum())
    out = _room_for(len(rows.order), np.empty(entries + 1, np.int32), np.empty(entries))
    out = _first(out, contract_rows(rows, labels, links, 0, out))
    used = out.stop[-1] if len(out.stop) else 0
    return out._replace(indices=out.indices[:used], weights=out.weights[:used])


class PartialRows(NamedTuple):
    """Parts of coarse rows, end to end. A node may come more than once."""

    nodes: Nodes
    lengths: Nodes
    weights: Floats
    indices: Nodes

    @classmethod
    def of(cls, rows: Rows) -> "PartialRows":
        lengths = (rows.stop - rows.start).astype(np.int32)
        return cls(rows.nodes, lengths, rows.weights, rows.indices)


def add_up(shares: Iterable[PartialRows], count: int, most: int = BLOCK_ENTRIES) -> Rows:
    """Whole coarse rows from their shares, adding up early so that a hub's shares never pile up."""
    identity, links = every(count), np.zeros(count)

    def summed(held: list[PartialRows]) -> Rows:
        nodes, lengths, weights, indices = map(np.concatenate, zip(*held, strict=True))
        held.clear()
        indptr = offsets_of(lengths)
        rows = coarse_rows(nodes, indptr[:-1], indptr[1:], indices, weights, _NO_STRENGTHS)
        return contract(rows, identity, links)

    nothing = np.empty(0, np.int32)
    held, entries = [PartialRows(nothing, nothing, np.empty(0), nothing)], 0
    for share in shares:
        if entries > most:
            held, entries = [PartialRows.of(summed(held))], 0
        held.append(share)
        entries += len(share.indices)
    return summed(held)


class ContractedBlock(NamedTuple):
    """One block's shares in scratch space, with one section for each range of coarse nodes."""

    group: Group
    rows: Offsets
    entries: Offsets

    def section(self, k: int) -> PartialRows:
        rows, entries = self.rows[k : k + 2], self.entries[k : k + 2]
        data = self.group.read("sections", *(8 * rows + 12 * entries))
        ends = np.cumsum([4, 4, 0]) * np.diff(rows) + [0, 0, 8] * np.diff(entries)
        columns = zip(np.split(data, ends), ("i4", "i4", "f8", "i4"), strict=True)
        return PartialRows._make(column.view(kind) for column, kind in columns)


def _through_scratch(
    engine: Engine, graph: Graph, labels: Nodes, totals: Floats, loads: Offsets
) -> SpilledGraph:
    scratch, count = engine.scratch, len(totals)
    assert scratch
    # Every range reads from every contracted block, so both are as large as the memory plan allows.
    engine = engine.for_work(graph.entries, graph)
    most = int(np.clip(graph.entries // (4 * engine.workers), BLOCK_ENTRIES, engine.task_entries))
    ranges = cut(loads + 1, most).astype(np.int32)
    written = over_blocks(engine, graph, _contract_blocks, labels, ranges, scratch, most=most)
    contracted = [block for run in written for block in run]
    runs = engine.deal(list(enumerate(pairwise(ranges.tolist()))))
    joined = engine.map(_join_blocks, runs, contracted, totals, most, scratch)
    _discard(scratch, [block.group for block in contracted])
    coarse = SpilledGraph([part for run in joined for part in run], count, 1.0, weighted=True)
    weakref.finalize(coarse, _discard, scratch, [part.group for part in coarse.parts])
    return coarse


def _discard(scratch: Scratch, groups: list[Group]) -> None:
    for group in groups:
        scratch.discard(group)


def _contract_blocks(
    blocks: Sequence[Nodes], graph: Graph, labels: Nodes, ranges: Nodes, scratch: Scratch
) -> list[ContractedBlock]:
    contracted, links = [], np.zeros(ranges[-1])
    for nodes in blocks:
        share = PartialRows.of(contract(graph.rows(nodes), labels, links))
        rows = share.nodes.searchsorted(ranges)
        entries = offsets_of(share.lengths)[rows]
        sections: list[Array] = []
        for by_row, by_entry in zip(pairwise(rows), pairwise(entries), strict=True):
            sections += [c[slice(*by_row)].view(np.uint8) for c in (share.nodes, share.lengths)]
            sections += [c[slice(*by_entry)].view(np.uint8) for c in (share.weights, share.indices)]
        group = scratch.new_group()
        group.put("sections", np.concatenate(sections))
        contracted.append(ContractedBlock(scratch.close(group), rows, entries))
    return contracted


def _join_blocks(
    ranges: Ranges, contracted: list[ContractedBlock], totals: Floats, most: int, scratch: Scratch
) -> list[Part]:
    parts = []
    for k, (first, last) in ranges:
        holders = (block for block in contracted if block.rows[k] < block.rows[k + 1])
        rows = add_up((block.section(k) for block in holders), len(totals), most)
        lengths = np.zeros(last - first, np.int64)
        lengths[rows.nodes - first] = rows.stop - rows.start
        indptr = offsets_of(lengths)
        rows = rows._replace(start=indptr[:-1], split=indptr[1:], stop=indptr[1:])
        parts.append(write_part(scratch, first, rows._replace(strengths=totals[first:last])))
    return parts
