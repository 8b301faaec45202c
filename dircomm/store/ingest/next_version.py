"""The next version of the graph, while a commit builds it."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from dircomm import times
from dircomm.arrays import Array, Nodes
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph import ledger
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.graph.live_nodes import mentions_of, write_mentions
from dircomm.store.ingest.segment_builder import Draft, Rule, SegmentBuilder
from dircomm.store.ingest.spill_files import spool_folder
from dircomm.store.ingest.staging import MAX_TOTAL_WEIGHT, StagedBatch, too_heavy
from dircomm.store.manifest import LoggedVersion, SegmentRef, edits
from dircomm.store.manifest.entries import LedgerEntry
from dircomm.store.tables.layered_column import Column
from dircomm.store.transactions.snapshot import Snapshot

Made = TypeVar("Made", bound=LedgerEntry)


class NextVersion:
    """Make one inside a commit. Each step changes the snapshot's manifest at once."""

    def __init__(self, snapshot: Snapshot, threads: int) -> None:
        self.snapshot, self.threads = snapshot, threads
        self.version = snapshot.manifest.version + 1
        self.mentions = mentions_of(snapshot)
        self.new_nodes = self.gone_nodes = self.added = self.removed = 0
        self.expired_rows: int | None = None
        self.returned_rows: int | None = None
        self._segments: list[SegmentRef] = []
        self._flipped: list[Nodes] = []

    def enter(self, draft: Draft) -> None:
        weight = Fraction(self.snapshot.manifest.exact_weight) + draft.weight_change
        if weight > MAX_TOTAL_WEIGHT:
            raise too_heavy()
        self.added += draft.added
        self.removed += draft.removed
        if draft.segment.entries or draft.is_first:
            self.snapshot.apply(
                edits.add_segment, draft.segment, draft.added - draft.removed, weight
            )
            self._segments.append(draft.segment)

    def reweigh(self, pieces: Iterable[BatchRows], rule: Rule, mentions: int = 0) -> int:
        """Give the arcs of these rows the weights that `rule` finds. Return the number of rows.

        With `mentions` 1 the rows come into the graph, and with -1 they leave it.
        """
        with closing(StagedBatch(spool_folder(self.snapshot.backend))) as staged:
            staged.take_numbered(pieces)
            if staged.rows:
                numbers = staged.ids.keys.astype(np.int32)
                builder = SegmentBuilder(self.snapshot, staged, numbers, self.threads)
                self.enter(builder.write(staged.arcs_after(), rule, self.snapshot.manifest.numbers))
            if staged.rows and mentions:
                self.mention(
                    numbers, mentions * np.add(*(c[: len(numbers)] for c in staged.counts))
                )
            return staged.rows

    def mention(self, nodes: Nodes, counts: Array) -> None:
        """Distinct nodes are named by so many more rows, or fewer. One that none names is gone."""
        self.mentions.length = self.snapshot.manifest.numbers
        if 4 * len(nodes) > self.mentions.length:
            self.mentions = Column.of("mentions", self.mentions.whole(), 0)
        for start in range(0, max(len(nodes), 1), BLOCK_ENTRIES):
            part = slice(start, start + BLOCK_ENTRIES)
            self._mention(nodes[part], counts[part])

    def _mention(self, nodes: Nodes, counts: Array) -> None:
        before = self.mentions[nodes]
        self.mentions[nodes] = before + counts
        new, gone = (before == 0) & (counts > 0), (before > 0) & (before + counts == 0)
        self.new_nodes += int(new.sum())
        self.gone_nodes += int(gone.sum())
        self._flipped.append(nodes[new | gone])

    def close(self, entry: Made) -> Made:
        """Raise the version. Return `entry` as the ledger gets it, with what the version did."""
        snapshot, now = self.snapshot, times.now()
        snapshot.apply(edits.raise_version, self.new_nodes - self.gone_nodes, self._logged())
        entry = replace(
            entry,
            version=self.version,
            time=now,
            data_time=ledger.data_time(snapshot.manifest, now),
            new_nodes=self.new_nodes,
            gone_nodes=self.gone_nodes,
            added=self.added,
            removed=self.removed,
            expired_rows=self.expired_rows,
            returned_rows=self.returned_rows,
        )
        ledger.append(snapshot, entry)
        return entry

    def _logged(self) -> LoggedVersion | None:
        """Save the mentions. Return the changelog's item, unless it would be too large."""
        flipped = np.concatenate([np.empty(0, np.int32), *self._flipped])
        is_small = len(flipped) <= self.snapshot.manifest.changelog_limit
        extras = {"flipped": flipped} if is_small and len(flipped) else {}
        if self._flipped:
            write_mentions(self.snapshot, self.mentions, extras)
        if not is_small or not all("out/previous" in one.group.arrays for one in self._segments):
            return None
        listing = self.snapshot.manifest.mentions[-1] if extras else None
        return LoggedVersion(version=self.version, segments=tuple(self._segments), flipped=listing)
