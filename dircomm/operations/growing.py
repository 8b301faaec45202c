"""The verbs that add a batch, find communities, or do both."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from dircomm.engine.memory_plan import Shape
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.methods.registry import Options
from dircomm.operations.compact import compact_if_due
from dircomm.operations.ingestion import time_steps
from dircomm.operations.ingestion.admission import Arrival, Opener, Wariness, nothing_stored
from dircomm.operations.ingestion.commit_batch import LONG_FROM, Ingest
from dircomm.operations.partitioning.job import Partitioning, options_for_update
from dircomm.operations.partitioning.user_labels import UserLabels
from dircomm.options.declaration import only, spelled
from dircomm.options.detection import Choosing
from dircomm.options.reading import Reading, ReadOptions
from dircomm.partition import Partition
from dircomm.readers import open_batch
from dircomm.store.backends.base import Backend
from dircomm.store.ingest.time_window import has_window
from dircomm.store.manifest import Entry, graph_facts
from dircomm.store.partitions.prefetch import prefetch_for_batch
from dircomm.store.partitions.series import newest_record
from dircomm.store.transactions.commit_chain import newest_manifest
from dircomm.store.transactions.snapshot import open_if_any
from dircomm.store.transactions.visits import in_one_visit

Given = Mapping[str, Any]
_ABOUT_A_BATCH = ("remove", "batch_id", "replace", "step")


@in_one_visit
def ingest(
    backend: Backend,
    resources: Resources,
    inputs: Sequence[Any],
    given: Given,
    wariness: Wariness | None = None,
) -> Entry:
    with nothing_stored():
        arrival = Arrival(backend, resources, _opener(inputs, given), given, wariness=wariness)
        if not (entry := arrival.skipped):
            with arrival.read() as intake:
                entry = Ingest(arrival, intake).run()
    compact_if_due(backend, arrival.manifest)
    return {**graph_facts(arrival.manifest), "batch": entry}


def detect(backend: Backend, resources: Resources, given: Given) -> Partition:
    options = Options(**only(Choosing, given))
    return Partitioning(backend, resources, given).detect(options, UserLabels.of(options, given))


@in_one_visit
def run(backend: Backend, resources: Resources, inputs: Sequence[Any], given: Given) -> Partition:
    job, options = Partitioning(backend, resources, given), Options(**only(Choosing, given))
    labels, opener = UserLabels.of(options, given), _opener(inputs, given)
    resources.check_scheduler(wait=True)
    if "step" in given:
        return _in_steps(job, options, opener, labels)
    return _run(job, options, labels, opener)


def _run(job: Partitioning, options: Options, labels: UserLabels, opener: Opener) -> Partition:
    # Only the result shows which levels there are. To refuse one in time, commit both at once.
    sequel = (
        partial(job.detect_within, options, labels) if job.given.get("level", -1) != -1 else None
    )
    with nothing_stored():
        arrival = Arrival(job.backend, job.resources, opener, job.given, _needs(job, options))
        if not (entry := arrival.skipped):
            with arrival.read() as intake:
                labels.read_files([*arrival.earlier, *arrival.batch.readings])
                entry = Ingest(arrival, intake, sequel).run()
    return _finish(job, arrival, entry, lambda: job.detect(options, labels))


@in_one_visit
def update(
    backend: Backend, resources: Resources, inputs: Sequence[Any], given: Given
) -> Partition:
    job = Partitioning(backend, resources, given)
    has_batch = any(one is not None for one in _flat(inputs))
    with open_if_any(backend) as snapshot:
        record = newest_record(snapshot.manifest, job.name) if snapshot else None
        options = options_for_update(record, only(Choosing, given))
        if snapshot and has_batch:
            prefetch_for_batch(snapshot, job.name, record)
    if not has_batch:
        if named := [name for name in _ABOUT_A_BATCH if given.get(name) not in (None, False)]:
            raise InputError(f"{spelled(named[0])} describes a batch, but no file is given.")
        if "window" in given and not has_window(newest_manifest(backend), given["window"]):
            raise InputError("A new --window takes effect with a batch, but no file is given.")
        ReadOptions(**only(Reading, given))
        return _catch_up(job, options, None)
    resources.check_scheduler()
    if "step" in given:
        return _in_steps(job, options, _opener(inputs, given))
    return _update(job, options, _opener(inputs, given))


def _update(job: Partitioning, options: Options, opener: Opener) -> Partition:
    with nothing_stored():
        arrival = Arrival(job.backend, job.resources, opener, job.given, _needs(job, options))
        if not (entry := arrival.skipped):
            with arrival.read() as intake:
                is_quick = intake.rows < LONG_FROM and not job.given.get("refresh")
                entry = Ingest(arrival, intake, job.follow if is_quick else None).run()
    return _finish(job, arrival, entry, lambda: job.update(options))


def _finish(
    job: Partitioning, arrival: Arrival, entry: Entry, rest: Callable[[], Partition]
) -> Partition:
    """Do the `rest` unless the batch's own commit has saved the partition."""
    part, manifest = job.saved_with(entry), arrival.manifest
    if part is None:
        compact_if_due(job.backend, manifest)
        part, manifest = rest(), job.manifest
    compact_if_due(job.backend, manifest)
    return part.with_facts(batch=entry, seconds=job.seconds)


def _in_steps(
    job: Partitioning, options: Options, opener: Opener, labels: UserLabels | None = None
) -> Partition:
    """Each step is a batch with an id of its own, so a second try skips the steps that are done.

    With `labels`, the first step is a full run.
    """
    with ExitStack() as stack:
        with nothing_stored():
            steps = stack.enter_context(
                time_steps.cut_into_steps(job, opener, _needs(job, options))
            )
        part, count = None, 0
        for step in steps:
            own, count = Partitioning(job.backend, step.resources, step.given), count + 1
            if step.number and part is None:
                _catch_up(own, options, labels)
            if labels and not step.number:
                part = _run(own, options, labels, step.opener)
            else:
                part = _update(own, options, step.opener)
    part = _catch_up(job, options, labels) if part is None else part
    return part.with_facts(steps=count, seconds=job.seconds)


def _catch_up(job: Partitioning, options: Options, labels: UserLabels | None) -> Partition:
    """Save the partition of the batches that are in, as a job that was cut short has not."""
    is_first = labels and not newest_record(newest_manifest(job.backend), job.name)
    part = job.detect(options, labels) if labels and is_first else job.update(options)
    compact_if_due(job.backend, job.manifest)
    return part


def _needs(job: Partitioning, options: Options) -> Callable[[Shape], int]:
    def needs(shape: Shape) -> int:
        shape = replace(shape, extra_per_node=options.extra_per_node(warm=True))
        return shape.needs(1, processes=job.resources.scheduler == "local")

    return needs


def _opener(inputs: Sequence[Any], given: Given) -> Opener:
    reading = ReadOptions(**only(Reading, given))
    return partial(open_batch, _flat(inputs), reading, removing=bool(given.get("remove")))


def _flat(inputs: Sequence[Any]) -> list[Any]:
    return list(inputs[0] if len(inputs) == 1 and isinstance(inputs[0], list) else inputs)
