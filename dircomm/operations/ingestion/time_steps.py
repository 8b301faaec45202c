"""Cutting a dated input, whose rows may come in any order, into one batch for each step."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dircomm import progress
from dircomm.engine.memory_plan import INGEST_PER_NODE, Shape
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations.ingestion.admission import Arrival, Opener
from dircomm.operations.partitioning.job import Partitioning
from dircomm.plurals import counted
from dircomm.readers import TimedArcs
from dircomm.readers.batch import LayoutRecord, Position, TimeKind
from dircomm.store.graph import ledger
from dircomm.store.graph.batch_rows import BatchRows
from dircomm.store.ingest import time_window
from dircomm.store.ingest.staging import Intake
from dircomm.store.transactions.snapshot import open_snapshot
from dircomm.times import Span, shown

log = logging.getLogger("dircomm")


class Step(NamedTuple):
    opener: Opener
    given: Mapping[str, Any]
    resources: Resources
    number: int


@dataclass
class _StepBatch:
    """Some rows that have been read already, as a `Batch`."""

    name: str
    whole_digest: str
    intake: Intake
    pieces: Iterator[BatchRows]
    readings: list[LayoutRecord]
    time_kind: TimeKind | None
    skipped_rows: int = 0
    positions: dict[str, Position] = field(default_factory=dict)
    cut_off: pa.Array | None = None

    def open(self, earlier: Sequence[LayoutRecord]) -> "_StepBatch":
        return self

    def fingerprint(self) -> str:
        return self.name

    def digest(self) -> str:
        return self.whole_digest

    def estimate_rows(self) -> int:
        return 0

    def read(self) -> Iterator[TimedArcs]:
        for rows in self.pieces:
            source, target = map(self.intake.ids.take, rows[:2])
            yield TimedArcs(
                source, target, rows.weight if len(rows.weight) else None, rows.time, self.name
            )


class Steps:
    """Iterating gives the steps that are still to do. A step without rows is none."""

    def __init__(self, arrival: Arrival, intake: Intake) -> None:
        self.arrival, self.intake, given = arrival, intake, arrival.given
        if not intake.newest:
            raise InputError("--step needs to know when each row happened. Add --time=COLUMN.")
        self.kind = str(arrival.batch.time_kind)
        self.span = span = Span.of(given["step"], self.kind, "--step")
        first, starts = min(int(times[0]) for times in intake.times()), set()
        for times in intake.times():
            place = 0
            while place < len(times):
                starts.add(start := span.start_of(int(times[place]), first))
                place = int(times.searchsorted(span.end_of(start)))
        self.starts, self.count = sorted(starts), len(starts)
        intake.ids.rest()

    def __iter__(self) -> Iterator[Step]:
        arrival, intake, batch = self.arrival, self.intake, self.arrival.batch
        held = INGEST_PER_NODE // 2 * intake.nodes + intake.id_bytes
        resources = replace(arrival.resources, memory=arrival.resources.budget - held)
        done, cuts = self._done(), np.array([*self.starts, self.span.end_of(self.starts[-1])])
        with progress.stage("Steps", self.count) as advance:
            for number, (start, pieces) in enumerate(
                zip(self.starts, intake.between(cuts), strict=True)
            ):
                if self._id(start) not in done:
                    begins = str(shown(start, self.kind)).removesuffix("T00:00:00+00:00")
                    name = f"{batch.name} from {begins}"
                    rows = _StepBatch(
                        name, batch.digest(), intake, pieces, batch.readings, batch.time_kind
                    )
                    given = {
                        **arrival.given,
                        "batch_id": self._id(start),
                        "is_step": True,
                        "allow_gap": True,
                    }
                    yield Step(rows.open, given, resources, number)
                advance(1)

    def _id(self, start: int) -> str:
        return f"{self.arrival.id}@{self.span}@{start}"

    def _done(self) -> set[str]:
        if not self.arrival.manifest["version"]:
            return set()
        with open_snapshot(self.arrival.backend) as snapshot:
            standing = {batch["id"] for batch in ledger.batches(snapshot) if batch["stands"]}
        if done := standing.intersection(map(self._id, self.starts)):
            log.warning(
                "Skipped %s of %d that the store has already.",
                counted(len(done), "step"),
                self.count,
            )
        elif any(id.startswith(f"{self.arrival.id}@") for id in standing):
            raise InputError(
                f"{self.arrival.batch.name} is in the store already, in other steps. To add it "
                "as well, give it a new --batch-id."
            )
        return done


@contextmanager
def cut_into_steps(
    job: Partitioning, opener: Opener, needs: Callable[[Shape], int]
) -> Iterator[Iterable[Step]]:
    """Read the whole input first, so that a bad row or a mistyped year stores nothing."""
    given = job.given
    if given.get("remove") or "replace" in given:
        raise InputError("--step adds a history, so it cannot go with --remove or --replace.")

    def with_ids(shape: Shape) -> int:
        return needs(shape) + INGEST_PER_NODE // 2 * shape.nodes + shape.id_bytes

    arrival = Arrival(job.backend, job.resources, opener, given, with_ids)
    if arrival.skipped:
        yield ()
        return
    with arrival.read() as intake:
        steps, before = Steps(arrival, intake), arrival.manifest["time"]
        if intake.newest and not given.get("allow_gap"):
            after = time_window.next_timeline(
                before, steps.kind, intake.newest.time, given.get("window"), list
            )
            time_window.refuse_gap(before, after, intake)
        yield steps
