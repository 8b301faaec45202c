"""Turning rows into a segment: sorting them, and working out each arc's new weight."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dircomm import host, progress
from dircomm.arrays import Array, Floats, Nodes, Offsets, runs_of
from dircomm.store.intake import Intake
from dircomm.store.manifest import SegmentRef
from dircomm.store.rows import BatchRows
from dircomm.store.segments import Segments, SegmentWriter, Side
from dircomm.store.snapshot import Snapshot
from dircomm.store.sorter import ArcSorter, Sorted, Spool
from dircomm.store.sums import exact_sum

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


class Drafting:
    """`numbers` gives the node for each of the intake's ids.

    Sorting goes by rank among those nodes, which keeps every vector as short as the batch.
    """

    def __init__(self, snapshot: Snapshot, intake: Intake, numbers: Nodes, threads: int) -> None:
        self.snapshot, self.intake = snapshot, intake
        self.threads = threads if intake.arcs >= _WORTH_A_THREAD else 1
        order = np.argsort(numbers)
        self.nodes, self.ranks = numbers[order], np.empty_like(numbers)
        self.ranks[order] = np.arange(len(numbers), dtype=np.int32)
        self._dense = not len(numbers) or self.nodes[-1] == len(numbers) - 1

    def numbered(self, rows: BatchRows) -> BatchRows:
        return rows if self._dense else rows.renumbered(self.nodes)

    def write(
        self,
        pieces: Iterable[BatchRows],
        rule: Rule,
        numbers: int,
        keep: Callable[[BatchRows], None] = lambda arcs: None,
    ) -> Draft:
        """Draft the segment of these rows of the intake. `keep` sees their sums, by rank."""
        intake, threads, first = self.intake, self.threads, not self.snapshot.manifest["segments"]
        group = self.snapshot.new_group("segment", packable=not first)
        self._writer = SegmentWriter(group, intake.arcs, numbers if first else None)
        self._previous = None if first else group.array("out/previous", np.float64, intake.arcs)
        self._growth = np.zeros((2, 0 if first else len(self.ranks)), np.int32)
        self._added, self._removed, self._change = 0, 0, Fraction(0)
        stored = Segments(self.snapshot)
        with (
            progress.stage("Sorting arcs", 3 * intake.arcs) as advance,
            closing(Spool(intake.folder)) as spool,
            closing(Spool(intake.folder)) as second_spool,
        ):
            by_source = self._sorter(intake.counts[0], spool)
            by_source.add_all((rows.renumbered(self.ranks)[:3] for rows in pieces), threads)
            advance(intake.arcs)
            host.return_freed_memory(intake.rows)
            by_target = self._sorter(intake.counts[1], second_spool)
            for part in by_source.buckets(threads):
                advance(len(part.rows))
                keep(BatchRows(*part))
                part = self._apply(part, rule, stored)
                self._append("out", part, self._growth[0])
                by_target.add(part.columns, part.rows, part.weights)
            spool.close()
            del by_source
            host.return_freed_memory(intake.rows)
            for part in by_target.buckets(threads):
                advance(len(part.rows))
                self._append("in", part, self._growth[1])
        return Draft(self._writer.close(), first, self._added, self._removed, self._change)

    def _sorter(self, counts: Offsets, spool: Spool) -> ArcSorter:
        by_rank = np.zeros(len(self.ranks), np.int64)
        by_rank[self.ranks] = counts[: len(self.ranks)]
        return ArcSorter(by_rank, spool)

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
