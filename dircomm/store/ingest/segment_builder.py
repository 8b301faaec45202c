"""Turning rows into a segment: sorting them, and working out each arc's new weight."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyarrow as pa

from dircomm import host, progress
from dircomm.arrays import Array, Floats, Nodes, Offsets, pairs_of, runs_of
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.graph.exact_sum import exact_sum
from dircomm.store.graph.segments import Segments, SegmentWriter, Side
from dircomm.store.ingest.external_sort import ArcSorter, Sorted, runs_for
from dircomm.store.ingest.pipelining import ahead
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.manifest import SegmentRef
from dircomm.store.transactions.snapshot import Snapshot

Rule = Callable[[BatchRows, Floats], Floats]
"""From sorted, distinct arcs with their rows' summed weights, and their old weights, to the new."""
_WORTH_A_THREAD = 1 << 17


def adding(arcs: BatchRows, old: Floats) -> Floats:
    return old + arcs.amounts


@dataclass
class Draft:
    """A segment that no manifest names yet, and what it does to the graph's figures."""

    segment: SegmentRef
    is_first: bool
    added: int
    removed: int
    weight_change: Fraction


class SegmentBuilder:
    """`numbers` gives the node for each of the staged batch's ids.

    Sorting goes by rank among those nodes, which keeps every vector as short as the batch.
    """

    def __init__(
        self, snapshot: Snapshot, staged: StagedBatch, numbers: Nodes, threads: int
    ) -> None:
        self.snapshot, self.staged = snapshot, staged
        self.threads = threads if staged.arcs >= _WORTH_A_THREAD else 1
        self._dense = numbers.max(initial=-1) == len(numbers) - 1
        self.nodes, self.ranks = np.arange(len(numbers), dtype=np.int32), numbers
        if not self._dense:
            order, self.ranks = np.argsort(numbers), np.empty_like(numbers)
            self.ranks[order], self.nodes = self.nodes, numbers[order]

    def numbered(self, rows: BatchRows) -> BatchRows:
        return rows if self._dense else rows.renumbered(self.nodes)

    def write(
        self,
        pieces: Iterable[BatchRows],
        rule: Rule,
        numbers: int,
        keep: Callable[[BatchRows], None] = lambda arcs: None,
    ) -> Draft:
        """Draft the segment of these rows of the staged batch.

        `keep` sees their sums, by rank and in order, perhaps on another thread.
        """
        staged, first = self.staged, not self.snapshot.manifest.segments
        group = self.snapshot.new_group("segment", packable=not first)
        self._writer = SegmentWriter(group, staged.arcs, numbers if first else None)
        self._previous = None if first else group.array("out/previous", np.float64, staged.arcs)
        self._growth = np.zeros((2, 0 if first else len(self.ranks)), np.int32)
        self._added, self._removed, self._change = 0, 0, Fraction(0)
        with (
            progress.stage("Sorting arcs", 3 * staged.arcs) as self._advance,
            closing(self._sorter(staged.counts[1], None)) as by_target,
        ):
            self._write_out(pieces, rule, keep, by_target)
            self._give_back_buffers()
            self._writer.finish("out")
            with by_target.parts(self.threads) as parts:
                for part in parts:
                    self._advance(len(part.rows))
                    self._append("in", part, self._growth[1])
        del by_target, self._growth
        self._give_back_buffers()
        return Draft(self._writer.close(), first, self._added, self._removed, self._change)

    def _give_back_buffers(self) -> None:
        if self.staged.rows > BLOCK_ENTRIES:
            pa.default_memory_pool().release_unused()
            host.return_freed_memory(self.staged.rows)

    def _write_out(
        self,
        pieces: Iterable[BatchRows],
        rule: Rule,
        keep: Callable[[BatchRows], None],
        by_target: ArcSorter,
    ) -> None:
        """Write the rows by source, and pass the arcs on in that order."""

        def keyed(rows: BatchRows) -> tuple[Offsets, Floats]:
            return pairs_of(*rows.renumbered(self.ranks)[:2]), rows.weight

        def kept(part: Sorted) -> Sorted:
            keep(BatchRows(*part))
            return part

        stored, threads = Segments(self.snapshot), self.threads
        with closing(self._sorter(self.staged.counts[0], len(self.ranks))) as by_source:
            with ahead(map(keyed, pieces), threads) as keyed_pieces:
                for keys, weights in keyed_pieces:
                    by_source.add(keys, weights)
                    self._advance(len(keys))
            with by_source.parts(threads) as sums, ahead(map(kept, sums), threads) as parts:
                for part in parts:
                    self._advance(len(part.rows))
                    part = self._apply(part, rule, stored)
                    self._append("out", part, self._growth[0])
                    by_target.add(pairs_of(part.columns, part.rows), part.weights)

    def _sorter(self, counts: Offsets, columns: int | None) -> ArcSorter:
        by_rank = np.empty(len(self.ranks), np.int64)
        by_rank[self.ranks] = counts[: len(self.ranks)]
        return ArcSorter(runs_for(by_rank), columns, self.staged.folder)

    def _apply(self, part: Sorted, rule: Rule, stored: Segments) -> Sorted:
        """The arcs that this part changes, with their new weights."""
        rows, columns, amounts = part
        if self._previous is None:  # a first segment only ever adds
            self._added += len(rows)
            self._change += exact_sum(amounts) if len(amounts) else len(rows)
            return part
        arcs = self.numbered(BatchRows(*part))
        old = stored.weights_of(arcs.source, arcs.target)
        new = rule(arcs, old)
        rows, columns, old, new = (values[new != old] for values in (rows, columns, old, new))
        self._added += int((old == 0).sum())
        self._removed += int((new == 0).sum())
        self._change += exact_sum(new) - exact_sum(old)
        self._previous.append(old)
        growth = (new > 0).astype(np.int32) - (old > 0)
        np.add.at(self._growth[0], rows, growth)
        np.add.at(self._growth[1], columns, growth)
        return Sorted(rows, columns, new)

    def _append(self, side: Side, part: Sorted, growth: Array) -> None:
        bounds = runs_of(part.rows)
        rows, lengths = part.rows[bounds[:-1]], np.diff(bounds)
        growth = lengths if self._previous is None else growth[rows]
        rows, columns = self.numbered(BatchRows(rows, part.columns))[:2]
        self._writer.append(side, rows, lengths, growth, columns, part.weights)
