"""The second half of an ingest: turning a batch's rows into a segment, and committing it."""

import sys
from contextlib import closing
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np

from dircomm import host, progress
from dircomm.arrays import Array, Floats, Nodes, Offsets, runs_of
from dircomm.errors import InputError
from dircomm.limits import MAX_NODES
from dircomm.store import changes, journal
from dircomm.store.ids import StoredIds, write_run
from dircomm.store.intake import MAX_TOTAL_WEIGHT, Intake, too_heavy
from dircomm.store.manifest import Entry, IdRun, LoggedBatch, Manifest, SegmentRef
from dircomm.store.segments import Segments, SegmentWriter, Side
from dircomm.store.snapshot import ConflictError, Snapshot
from dircomm.store.sorter import ArcSorter, Sorted, Spool
from dircomm.store.sums import exact_sum

WHOLE_ARC = sys.float_info.max
"""The weight to subtract for a removal that names none."""
_RESIDUE = 2.0**-40  # 0.1 + 0.2 − 0.3 leaves no arc


@dataclass
class Tally:
    """What a batch did, in distinct arcs."""

    added: int = 0
    removed: int = 0
    missing: int = 0
    """Arcs to remove that were not there."""
    overdrawn: int = 0
    """Arcs that had less weight than was to be subtracted."""


def in_ledger(snapshot: Snapshot, batch_id: str) -> Entry | None:
    ledger = journal.entries(snapshot.backend, snapshot.manifest["ledger"])
    return next((entry for entry in ledger if entry["id"] == batch_id), None)


def commit_batch(
    snapshot: Snapshot, intake: Intake, batch_id: str, name: str, remove: bool, threads: int
) -> Entry:
    """Store the batch and return its ledger entry. Raise ConflictError if another came first."""
    before = snapshot.manifest
    numbers, run = _number_nodes(snapshot, intake, remove)
    nodes = before["nodes"] + (run["count"] if run else 0)
    draft = _Draft(snapshot, intake.arcs, nodes, remove)
    segment = draft.write(intake, numbers, threads)
    weight = Fraction(before["exact_weight"]) + draft.weight_change
    if weight > MAX_TOTAL_WEIGHT:
        raise too_heavy()
    entry = {
        "id": batch_id,
        "name": name,
        "version": before["version"] + 1,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "rows": intake.rows,
        "new_nodes": nodes - before["nodes"],
        **asdict(draft.tally),
    }

    def change(manifest: Manifest) -> None:
        if manifest["version"] != before["version"]:
            raise ConflictError
        manifest["version"] += 1
        manifest["nodes"] = nodes
        manifest["arcs"] += draft.tally.added - draft.tally.removed
        manifest["total_weight"], manifest["exact_weight"] = float(weight), str(weight)
        manifest["segments"].append(segment)
        manifest["ids"] += [run] if run else []
        manifest["log"].append(LoggedBatch(version=manifest["version"], segment=segment))
        changes.trim_log(manifest)
        journal.append(snapshot, manifest["ledger"], entry)

    snapshot.commit(change)
    return entry


def _number_nodes(snapshot: Snapshot, intake: Intake, remove: bool) -> tuple[Nodes, IdRun | None]:
    """The node number for each provisional one, and the run that holds the new nodes' ids."""
    stored, table = StoredIds(snapshot), intake.ids
    numbers = table.places_in(stored.pieces())
    table.rest()
    host.return_freed_memory(intake.rows)
    new = table.in_order(np.flatnonzero(numbers < 0))
    if stored.count + len(new) > MAX_NODES:
        raise InputError(f"A network can have at most {MAX_NODES:,} nodes.")
    numbers[new] = np.arange(stored.count, stored.count + len(new), dtype=np.int32)
    if remove or not len(new):  # a removal's unknown nodes have empty rows, and are not kept
        return numbers, None
    return numbers, write_run(snapshot, table.pieces(new), len(new), table.any_text(new))


class _Draft:
    """The segment of one batch, while it is written."""

    def __init__(self, snapshot: Snapshot, arcs: int, nodes: int, remove: bool) -> None:
        self.first = not snapshot.manifest["segments"]
        self.stored, self.remove = Segments(snapshot), remove
        group = snapshot.new_group("segment")
        self.writer = SegmentWriter(group, arcs, nodes if self.first else None)
        self.previous = None if self.first else group.array("out/previous", np.float64, arcs)
        self.tally, self.weight_change = Tally(), Fraction(0)

    def write(self, intake: Intake, numbers: Nodes, threads: int) -> SegmentRef:
        # Sorting by rank among the batch's nodes keeps every vector as short as the batch.
        nodes = np.sort(numbers)
        ranks = np.empty_like(numbers)
        ranks[np.argsort(numbers)] = np.arange(len(numbers), dtype=np.int32)

        def sorter(counts: Offsets, spool: Spool) -> ArcSorter:
            by_rank = np.zeros(len(ranks), np.int64)
            by_rank[ranks] = counts[: len(ranks)]
            return ArcSorter(by_rank, spool)

        self.nodes = None if not len(nodes) or nodes[-1] == len(nodes) - 1 else nodes
        del nodes
        self.growth = np.zeros((2, 0 if self.first else len(ranks)), np.int32)
        with (
            progress.stage("Sorting arcs", 3 * intake.arcs) as advance,
            closing(Spool(intake.folder)) as spool,
            closing(Spool(intake.folder)) as second_spool,
        ):
            by_source = sorter(intake.counts[0], spool)
            by_source.add_all(intake.pieces(ranks), threads)
            advance(intake.arcs)
            host.return_freed_memory(intake.rows)
            by_target = sorter(intake.counts[1], second_spool)
            for part in by_source.buckets(threads):
                advance(len(part.rows))
                part = self._apply(part)
                self._append("out", part, self.growth[0])
                by_target.add(part.columns, part.rows, part.weights)
            spool.close()
            del by_source
            host.return_freed_memory(intake.rows)
            for part in by_target.buckets(threads):
                advance(len(part.rows))
                self._append("in", part, self.growth[1])
        return self.writer.close()

    def _numbered(self, ranks: Nodes) -> Nodes:
        return ranks if self.nodes is None else self.nodes[ranks]

    def _apply(self, part: Sorted) -> Sorted:
        """The arcs that this part changes, with their new weights."""
        rows, columns, amounts = part
        if self.previous is None:
            self.tally.added += len(rows)
            self.weight_change += exact_sum(amounts) if len(amounts) else len(rows)
            return part
        amounts = amounts if len(amounts) else np.ones(len(rows))
        old = self.stored.weights_of(self._numbered(rows), self._numbered(columns))
        new = self._subtract(old, amounts) if self.remove else old + amounts
        rows, columns, old, new = (values[new != old] for values in (rows, columns, old, new))
        self.tally.added += int((old == 0).sum())
        self.tally.removed += int((new == 0).sum())
        self.weight_change += exact_sum(new) - exact_sum(old)
        self.previous.append(old)
        growth = (new > 0).astype(np.int32) - (old > 0)
        np.add.at(self.growth[0], rows, growth)
        np.add.at(self.growth[1], columns, growth)
        return Sorted(rows, columns, new)

    def _subtract(self, old: Floats, amounts: Floats) -> Floats:
        new = old - amounts
        self.tally.missing += int((old == 0).sum())
        overdrawn = (old > 0) & (new < -old * _RESIDUE) & (amounts < WHOLE_ARC)
        self.tally.overdrawn += int(overdrawn.sum())
        return np.where(new > old * _RESIDUE, new, 0.0)

    def _append(self, side: Side, part: Sorted, growth: Array) -> None:
        bounds = runs_of(part.rows)
        rows, lengths = part.rows[bounds[:-1]], np.diff(bounds)
        growth = lengths if self.first else growth[rows]
        columns = self._numbered(part.columns)
        self.writer.append(side, self._numbered(rows), lengths, growth, columns, part.weights)
