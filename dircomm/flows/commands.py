"""A flow for each command, ready to deploy. Arguments are as for the tasks."""

from pathlib import Path
from typing import Unpack, cast

from dircomm.flows import tasks
from dircomm.flows.block import Store, as_block
from dircomm.flows.events import DEFAULT_DROP
from dircomm.flows.task_policy import store_flow
from dircomm.flows.tasks import Files, Summary
from dircomm.options import verbs


@store_flow
def ingest_batch(store: Store, files: Files, **options: Unpack[verbs.Ingest]) -> Summary:
    """Add files to a store as one atomic batch."""
    return tasks.ingest(store, files, **options)


@store_flow
def detect_communities(
    store: Store, *, drop: float = DEFAULT_DROP, **options: Unpack[verbs.Detect]
) -> Summary:
    """Find communities in the whole graph, and save them."""
    return tasks.detect(store, drop=drop, **options)


@store_flow
def update_communities(
    store: Store,
    files: Files | None = None,
    *,
    remove: bool = False,
    batch_id: str | None = None,
    refresh: bool = False,
    drop: float = DEFAULT_DROP,
    **options: Unpack[verbs.Sync],
) -> Summary:
    """Ingest a batch, if one is given, then warm-start from the saved partition."""
    block = as_block(store).overridden(options)
    about = {"remove": remove, "batch_id": batch_id, **block.reading}
    if not files:  # `update` then refuses the options that need a file
        return cast(Summary, tasks.update(block, refresh=refresh, drop=drop, **about))
    batch = tasks.ingest(block, files, **about)["batch"]
    return tasks.update(block, refresh=refresh, drop=drop) | {"batch": batch}


@store_flow
def export_communities(store: Store, out: str | Path, **options: Unpack[verbs.Export]) -> Summary:
    """Write each node's community to a file or an s3:// URL."""
    return tasks.export(store, out, **options)


@store_flow
def compact_store(store: Store, **options: Unpack[verbs.Compact]) -> Summary:
    """Merge a store's segments, and free old versions."""
    return tasks.compact(store, **options)
