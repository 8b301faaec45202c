"""A batch on its way into the store: drafted against one version, and entered on top of any."""

from dataclasses import dataclass

import numpy as np

from dircomm import host
from dircomm.arrays import Floats, Nodes
from dircomm.errors import InputError
from dircomm.kernels.replay_batches import RESIDUE
from dircomm.kernels.rows import count_values
from dircomm.size_constants import MAX_NODES
from dircomm.store.graph.batch_rows import BatchRows, RowKeeper
from dircomm.store.graph.changelog import changes_since
from dircomm.store.graph.node_ids import StoredIds, write_run
from dircomm.store.graph.replay_batches import Replay
from dircomm.store.ingest.next_version import NextVersion
from dircomm.store.ingest.segment_builder import SegmentBuilder, adding
from dircomm.store.ingest.staging import WHOLE_ARC, StagedBatch
from dircomm.store.manifest import IdRun, ParquetRef, edits
from dircomm.store.manifest.edits import ConflictError
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.store.writing import commit


@dataclass
class Numbering:
    """The node number for each of a staged batch's ids, and the run of those that are new."""

    numbers: Nodes
    first_new: int
    total: int
    run: IdRun | None

    @classmethod
    def of(cls, snapshot: Snapshot, staged: StagedBatch, remove: bool) -> "Numbering":
        stored, table = StoredIds.of(snapshot), staged.ids
        numbers = stored.find(table)
        table.rest()
        host.return_freed_memory(staged.rows)
        new = table.in_order(numbers < 0)
        total = stored.count + len(new)
        if total > MAX_NODES:
            raise InputError(f"A network can have at most {MAX_NODES:,} nodes.")
        numbers[new] = np.arange(stored.count, total, dtype=np.int32)
        if remove or not len(new):  # a removal's unknown nodes have empty rows, and are not kept
            return cls(numbers, stored.count, total, None)
        run = write_run(
            snapshot, table.pieces(new), len(new), table.any_text(new), not stored.count
        )
        return cls(numbers, stored.count, total, run)

    @classmethod
    def reserved(cls, snapshot: Snapshot, staged: StagedBatch) -> "Numbering":
        """Commit a long batch's new ids first, as holes, so that no rival takes their numbers."""

        def change() -> Numbering:
            numbering = cls.of(snapshot, staged, remove=False)
            numbering.enter(snapshot, as_holes=True)
            return cls(numbering.numbers, numbering.total, numbering.total, None)

        return commit(snapshot, change)

    def enter(self, snapshot: Snapshot, as_holes: bool = False) -> None:
        if self.total > self.first_new != snapshot.manifest.numbers:
            raise ConflictError
        if self.run:
            snapshot.apply(edits.add_ids, self.run, as_holes)


class Addition:
    """The long work: the batch's segment and its kept rows. Rows up to `cutoff` are only kept.

    If it may `spend` the staged's rows, the disk never holds those and the segment at once.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        staged: StagedBatch,
        numbering: Numbering,
        remove: bool,
        cutoff: int,
        threads: int,
        spend: bool,
    ) -> None:
        self.snapshot = snapshot
        self.numbering = numbering
        self.remove = remove
        self.cutoff = cutoff
        self.base = snapshot.manifest
        self.missing = self.overdrawn = 0
        self.late_rows: int | None = None
        self.whole_weight: float | None = 0.0
        self._keeper, self._inside = RowKeeper(snapshot), 0
        self._builder = builder = SegmentBuilder(snapshot, staged, numbering.numbers, threads)
        self._mentions = np.zeros(len(builder.nodes), np.int64)
        self._spends = spend and not remove  # a removal's kept rows lack those of unknown nodes
        rule = self._subtracting if remove else adding
        arcs = staged.arcs_after(cutoff, self._spends)
        if staged.newest or staged.has_parts:  # such rows are kept one by one
            for rows in staged.by_time() if staged.newest else staged.in_pieces():
                self._keep(rows.renumbered(builder.ranks))
            self.draft = builder.write(arcs, rule, numbering.total)
            self.late_rows = staged.rows - self._inside if staged.newest else None
        else:
            self.draft = builder.write(arcs, rule, numbering.total, self._keep)
            for rows in () if remove else staged.weightless():
                self._keep(rows.renumbered(builder.ranks))
        self._keeper.finish()

    def give_back(self) -> None:
        """Before it is redone: the kept rows say all that the spent ones did."""
        if self._spends:
            assert self.snapshot.backend.durable, "a temporary store has no rivals"
            numbers = self.numbering.numbers
            places = np.empty(self.numbering.total, np.int32)
            places[numbers] = np.arange(len(numbers), dtype=np.int32)
            self._builder.staged.refill(rows.renumbered(places) for rows in self._keeper.rows())

    def _keep(self, ranked: BatchRows) -> None:
        rows = self._builder.numbered(ranked)
        self._weigh(rows)
        if self.remove:
            rows = rows.select(np.maximum(rows.source, rows.target) < self.numbering.first_new)
            rows = rows._replace(weight=-rows.amounts)
        else:
            inside = ranked.between(self.cutoff)
            self._inside += inside.size
            for ends in inside[:2]:
                count_values(ends, self._mentions)
        if self.snapshot.backend.durable or len(rows.time):  # a temporary store has no undo
            self._keeper.add(rows)

    def _weigh(self, rows: BatchRows) -> None:
        weights = rows.weight[rows.weight < WHOLE_ARC] if self.remove else rows.weight
        if self.whole_weight is not None and np.array_equal(weights, np.floor(weights)):
            self.whole_weight += float(weights.sum()) if len(rows.weight) else rows.size
        else:
            self.whole_weight = None

    def _subtracting(self, arcs: BatchRows, old: Floats) -> Floats:
        new = old - arcs.amounts
        self.missing += int((old == 0).sum())
        overdrawn = (old > 0) & (new < -old * RESIDUE) & (arcs.amounts < WHOLE_ARC)
        self.overdrawn += int(overdrawn.sum())
        return np.where(new > old * RESIDUE, new, 0.0)

    def enter(self, revision: NextVersion) -> None:
        """Raise ConflictError if it must be redone."""
        manifest = self.snapshot.manifest
        if manifest.renumbered != self.base.renumbered:
            raise ConflictError
        self.numbering.enter(self.snapshot)
        freed = manifest.timeline.freed if manifest.timeline else -np.inf
        earlier, own = self._keeper.joined_to(manifest.batch_rows, revision.version, freed)
        self.snapshot.apply(edits.set_batch_rows, [*earlier, *own])
        if manifest.version == self.base.version:
            revision.enter(self.draft)
        else:
            self._graft(revision, own)
        if not self.remove:
            revision.mention(self._builder.nodes, self._mentions)
        self.snapshot.apply(edits.add_whole_weight, self.whole_weight)

    def _graft(self, revision: NextVersion, files: list[ParquetRef]) -> None:
        """Set the arcs that rivals changed back, enter the draft, and work those few out anew."""
        changes = changes_since(self.snapshot, self.base.version, self.base.commit)
        if changes is None or self.draft.is_first:
            raise ConflictError
        arcs, before = BatchRows(changes.sources, changes.targets), self.snapshot.manifest.arcs
        replay = Replay(self.snapshot, arcs.source, arcs.target, self.cutoff, revision.version)
        revision.reweigh([arcs], replay.giving(changes.old))
        revision.enter(self.draft)
        revision.reweigh([arcs], replay.giving(replay.onto(changes.new.copy(), files)))
        growth = self.snapshot.manifest.arcs - before
        revision.added, revision.removed = max(growth, 0), max(-growth, 0)
