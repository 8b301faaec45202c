"""Storing an input and saving the partition that goes with it, at once or step by step."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from dircomm.engine.memory_plan import Shape
from dircomm.errors import left_as_it_was
from dircomm.methods.registry import Options
from dircomm.operations.ingestion import time_steps
from dircomm.operations.ingestion.admission import Admission, Opener
from dircomm.operations.ingestion.commit_batch import LONG_FROM, Sequel, store_batch
from dircomm.operations.partitioning.job import Partitioning
from dircomm.operations.partitioning.user_labels import UserLabels
from dircomm.options.with_defaults import BatchOptions
from dircomm.partition_data import PartitionData
from dircomm.store.ingest.staging import StagedBatch
from dircomm.store.maintenance.after_each_batch import compact_if_due
from dircomm.store.transactions.commit_chain import newest_manifest


def store_and_partition(
    job: Partitioning,
    options: Options,
    opener: Opener,
    given: BatchOptions,
    labels: UserLabels | None = None,
) -> PartitionData:
    """With `labels`, the partition comes from a full run. Without, it is updated."""
    part = (_at_once if given.step is None else _in_steps)(job, options, opener, given, labels)
    part.summary["seconds"] = job.seconds
    return part


def _at_once(
    job: Partitioning,
    options: Options,
    opener: Opener,
    given: BatchOptions,
    labels: UserLabels | None,
) -> PartitionData:
    def prepare(staged: StagedBatch) -> Sequel | None:
        if not labels:
            return job.follow if staged.rows < LONG_FROM and not job.given.refresh else None
        labels.read_files([*admission.earlier, *admission.batch.readings])
        # Only the result shows which levels there are. To refuse one in time, commit both at once.
        return partial(job.detect_within, options, labels) if job.given.level != -1 else None

    with left_as_it_was():
        admission = Admission(
            job.backend, job.resources, opener, given, needs_to_partition(job, options)
        )
        batch = store_batch(admission, prepare)
    compact_if_due(job.backend, admission.manifest)
    if not (part := job.saved_with(batch)):
        part = job.detect(options, labels) if labels else job.update(options)
        compact_if_due(job.backend, job.manifest)
    part.summary["batch"] = batch
    return part


def _in_steps(
    job: Partitioning,
    options: Options,
    opener: Opener,
    given: BatchOptions,
    labels: UserLabels | None,
) -> PartitionData:
    """Each step is a batch with an id of its own, so a second try skips the steps that are done."""
    with ExitStack() as stack:
        with left_as_it_was():
            steps = stack.enter_context(
                time_steps.cut_into_steps(job, opener, given, needs_to_partition(job, options))
            )
        part, count = None, 0
        for step in steps:
            own = Partitioning(job.backend, step.resources, job.given)
            if step.number and not count:
                catch_up(own, options, labels)
            part = _at_once(own, options, step.opener, step.given, None if step.number else labels)
            count += 1
    part = part or catch_up(job, options, labels)
    part.summary["steps"] = count
    return part


def catch_up(
    job: Partitioning, options: Options, labels: UserLabels | None = None
) -> PartitionData:
    """Save the partition of the batches that are in, as a job that was cut short has not."""
    is_first = labels and not newest_manifest(job.backend).newest_record(job.name)
    part = job.detect(options, labels) if labels and is_first else job.update(options)
    compact_if_due(job.backend, job.manifest)
    return part


def needs_to_partition(job: Partitioning, options: Options) -> Callable[[Shape], int]:
    def needs(shape: Shape) -> int:
        shape = replace(shape, extra_per_node=options.extra_per_node(warm=True))
        return shape.needs(1, processes=job.resources.scheduler == "local")

    return needs
