"""The next version of the graph, while a commit builds it."""

from collections.abc import Iterable
from contextlib import closing
from fractions import Fraction

import numpy as np

from dircomm import times
from dircomm.arrays import Array, Nodes
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph import changelog, ledger
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.graph.live_nodes import mentions_of
from dircomm.store.ingest.segment_builder import Draft, Drafting, Rule
from dircomm.store.ingest.spill_files import spool_folder
from dircomm.store.ingest.staging import MAX_TOTAL_WEIGHT, Intake, too_heavy
from dircomm.store.manifest import Entry, LoggedVersion, SegmentRef
from dircomm.store.tables.layered_column import Column, write_layer
from dircomm.store.transactions.snapshot import Snapshot


class Revision:
    """Make one inside `Snapshot.commit`. Each step changes the manifest at once."""

    def __init__(self, snapshot: Snapshot, threads: int) -> None:
        self.snapshot, self.manifest, self.threads = snapshot, snapshot.manifest, threads
        self.version = self.manifest["version"] + 1
        self.mentions = mentions_of(snapshot)
        self.tally = dict.fromkeys(("new_nodes", "gone_nodes", "added", "removed"), 0)
        self._segments: list[SegmentRef] = []
        self._flipped: list[Nodes] = []

    def enter(self, draft: Draft) -> None:
        manifest = self.manifest
        weight = Fraction(manifest["exact_weight"]) + draft.weight_change
        if weight > MAX_TOTAL_WEIGHT:
            raise too_heavy()
        manifest["total_weight"], manifest["exact_weight"] = float(weight), str(weight)
        manifest["arcs"] += draft.added - draft.removed
        self.tally["added"] += draft.added
        self.tally["removed"] += draft.removed
        if draft.segment["entries"] or draft.is_first:
            manifest["segments"].append(draft.segment)
            self._segments.append(draft.segment)

    def reweigh(self, pieces: Iterable[BatchRows], rule: Rule, mentions: int = 0) -> int:
        """Give the arcs of these rows the weights that `rule` finds. Return the number of rows.

        With `mentions` 1 the rows come into the graph, and with -1 they leave it.
        """
        with closing(Intake(spool_folder(self.snapshot.backend))) as intake:
            intake.take_numbered(pieces)
            if intake.rows:
                numbers = intake.ids.keys.astype(np.int32)
                drafting = Drafting(self.snapshot, intake, numbers, self.threads)
                self.enter(drafting.write(intake.arcs_after(), rule, self.manifest["numbers"]))
            if intake.rows and mentions:
                self.mention(
                    numbers, mentions * np.add(*(c[: len(numbers)] for c in intake.counts))
                )
            return intake.rows

    def mention(self, nodes: Nodes, counts: Array) -> None:
        """Distinct nodes are named by so many more rows, or fewer. One that none names is gone."""
        self.mentions.length = self.manifest["numbers"]
        if 4 * len(nodes) > self.mentions.length:
            self.mentions = Column.of("mentions", self.mentions.whole(), 0)
        for start in range(0, max(len(nodes), 1), BLOCK_ENTRIES):
            part = slice(start, start + BLOCK_ENTRIES)
            self._mention(nodes[part], counts[part])

    def _mention(self, nodes: Nodes, counts: Array) -> None:
        before = self.mentions[nodes]
        self.mentions[nodes] = before + counts
        new, gone = (before == 0) & (counts > 0), (before > 0) & (before + counts == 0)
        self.tally["new_nodes"] += int(new.sum())
        self.tally["gone_nodes"] += int(gone.sum())
        self._flipped.append(nodes[new | gone])

    def close(self, kind: str, facts: Entry) -> Entry:
        """Raise the version, and return its entry in the ledger."""
        manifest = self.manifest
        logged = LoggedVersion(version=self.version, segments=self._segments)
        manifest["version"] = self.version
        manifest["nodes"] += self.tally["new_nodes"] - self.tally["gone_nodes"]
        manifest["swept"] = min(manifest["swept"], manifest["numbers"] - manifest["nodes"])
        flipped = np.concatenate([np.empty(0, np.int32), *self._flipped])
        loggable = len(flipped) <= changelog.log_limit(manifest)
        if self._flipped:
            extras = {"flipped": flipped} if loggable and len(flipped) else {}
            columns = {"mentions": self.mentions}
            layers = write_layer(self.snapshot, "mentions", manifest["mentions"], columns, extras)
            manifest["mentions"] = layers
            if extras:
                logged["flipped"] = layers[-1]
        is_later = all("out/previous" in s["group"]["arrays"] for s in self._segments)
        manifest["log"] = [*manifest["log"], logged] if loggable and is_later else []
        changelog.trim_log(manifest)
        entry = {"kind": kind, "version": self.version, "time": times.now(), **self.tally, **facts}
        entry["data_time"] = ledger.data_time(manifest, entry["time"])
        ledger.append(self.snapshot, entry)
        return entry
