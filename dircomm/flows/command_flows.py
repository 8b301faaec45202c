"""A flow for each command, ready to deploy. Arguments are as for the tasks."""

from pathlib import Path
from typing import Any, Unpack

from dircomm.flows import correction_tasks, tasks
from dircomm.flows.block import Store
from dircomm.flows.events import DEFAULT_DROP
from dircomm.flows.task_policy import store_flow
from dircomm.flows.tasks import Files
from dircomm.options import batches, by_command
from dircomm.options.detection import Refresh
from dircomm.options.resources import Computing
from dircomm.options.serving import Drop
from dircomm.results import (
    CorrectionResult,
    IngestResult,
    ReportResult,
    StoreInfo,
    Summary,
    TableResult,
)


@store_flow
def ingest_batch(store: Store, files: Files, **options: Unpack[by_command.Ingest]) -> IngestResult:
    """Add files to a store as one atomic batch."""
    return tasks.ingest(store, files, **options)


@store_flow
def detect_communities(
    store: Store, *, drop: Drop = DEFAULT_DROP, **options: Unpack[by_command.Detect]
) -> Summary:
    """Find communities in the whole graph, and save them."""
    return tasks.detect(store, drop=drop, **options)


@store_flow
def update_communities(
    store: Store,
    files: Files | None = None,
    *,
    remove: batches.Remove = False,
    batch_id: batches.BatchId = None,
    replace: batches.Replace = None,
    step: batches.Step = None,
    refresh: Refresh = False,
    drop: Drop = DEFAULT_DROP,
    **options: Unpack[by_command.Sync],
) -> Summary:
    """Ingest a batch, if one is given, then warm-start from the saved partition."""
    batching = batches.Batching(remove=remove, batch_id=batch_id, replace=replace)
    given: by_command.Update = {**batching, **options, "step": step, "refresh": refresh}
    return tasks.update(store, files, drop=drop, **given)


@store_flow
def undo_batch(
    store: Store,
    batch: int | str | None = None,
    *,
    drop: Drop = DEFAULT_DROP,
    **options: Unpack[Computing],
) -> CorrectionResult:
    """Take back a batch, by its version, file name or id. By default the newest that stands."""
    return correction_tasks.undo(store, batch, drop=drop, **options)


@store_flow
def forget_nodes(
    store: Store,
    nodes: Any = None,
    *,
    drop: Drop = DEFAULT_DROP,
    **options: Unpack[by_command.Forget],
) -> CorrectionResult:
    """Remove nodes from a store and its whole past.

    Prefect keeps a flow's parameters. To keep the ids out of them, name a file as `from_`.
    """
    return correction_tasks.forget(store, nodes, drop=drop, **options)


@store_flow
def export_communities(
    store: Store, out: str | Path, **options: Unpack[by_command.Export]
) -> Summary:
    """Write each node's community to a file, an s3:// URL or a database."""
    return tasks.export(store, out, **options)


@store_flow
def tabulate_communities(
    store: Store, out: str | Path, **options: Unpack[by_command.Communities]
) -> TableResult:
    """Write each community's size, weights and leaders to a file, an s3:// URL or a database."""
    return tasks.communities(store, out, **options)


@store_flow
def report_communities(
    store: Store, out: str | Path, **options: Unpack[by_command.Report]
) -> ReportResult:
    """Write the HTML report to a file or an s3:// URL."""
    return tasks.report(store, out, **options)


@store_flow
def compact_store(store: Store, **options: Unpack[by_command.Compact]) -> StoreInfo:
    """Merge a store's segments, and free old versions."""
    return tasks.compact(store, **options)
