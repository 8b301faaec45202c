"""One task for each operation on a store. Each takes paths and returns a small summary.

`store` is a folder, an s3:// URL, a `DircommStore` or `block:NAME`. `options` are those of the
`Network` method of the same name, and override the block's.
"""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from dircomm.engine.memory_plan import format_size
from dircomm.flows import artifacts, events, retries
from dircomm.flows.block import DircommStore, Store, absolute, as_block
from dircomm.flows.task_policy import store_task
from dircomm.options import by_command
from dircomm.options.block_defaults import inherited
from dircomm.options.declaration import members
from dircomm.options.serving import Drop
from dircomm.outputs.summaries import describe_batch, describe_partition
from dircomm.partition import Partition
from dircomm.plurals import counted
from dircomm.results import BatchResult, IngestResult, ReportResult, StoreInfo, Summary, TableResult
from dircomm.urls import hide_password

Files = str | Path | list[str | Path]
log = logging.getLogger("dircomm")


@store_task
def ingest(store: Store, files: Files, **options: Unpack[by_command.Ingest]) -> IngestResult:
    """Add files as one atomic batch. A batch that is already in the ledger is skipped."""
    block = as_block(store)
    result = block.network().ingest(files, **_with_defaults(block, by_command.Ingest, options))
    _tell_of_batch(block, result["batch"])
    return result


@store_task
def detect(
    store: Store, *, drop: Drop = events.DEFAULT_DROP, **options: Unpack[by_command.Detect]
) -> Summary:
    """Find communities in the whole graph, and save them."""
    block = as_block(store)
    before = modularities(block)
    part = block.network().detect(**_with_defaults(block, by_command.Detect, options))
    return tell_of_partition(block, part.summary(), part, before, drop)


@store_task
def update(
    store: Store,
    files: Files | None = None,
    *,
    drop: Drop = events.DEFAULT_DROP,
    **options: Unpack[by_command.Update],
) -> Summary:
    """Ingest `files`, if any, and bring the saved partition up to date, or detect the first one."""
    block = as_block(store)
    before = modularities(block)
    group = by_command.Update if files else by_command.Detect  # options about a batch need one
    part = block.network().update(files, **_with_defaults(block, group, options))
    if batch := part.summary().get("batch"):
        _tell_of_batch(block, batch)
    return tell_of_partition(block, part.summary(), part, before, drop)


@store_task
def export(store: Store, out: str | Path, **options: Unpack[by_command.Export]) -> Summary:
    """Write a saved partition to a file, an s3:// URL or a database, whole or not at all."""
    block, out = as_block(store), absolute(out)
    result = block.network().export(out, **_with_defaults(block, by_command.Export, options))
    rows = counted(result["rows"], "row")
    log.info("Wrote %s of version %d to %s.", rows, result["version"], hide_password(out))
    return result


@store_task
def communities(
    store: Store, out: str | Path, **options: Unpack[by_command.Communities]
) -> TableResult:
    """Write a row for each community to a file, an s3:// URL or a database. Count its `rows`."""
    block, out = as_block(store), absolute(out)
    given = _with_defaults(block, by_command.Communities, options)
    table = block.network().community_table(out, **given)
    shown = hide_password(out)
    log.info("Wrote %s to %s.", counted(len(table), "community", "communities"), shown)
    return {"out": shown, "rows": len(table)}


@store_task
def report(store: Store, out: str | Path, **options: Unpack[by_command.Report]) -> ReportResult:
    """Write the HTML report to a file or an s3:// URL."""
    block, out = as_block(store), absolute(out)
    result = block.network().report(out, **_with_defaults(block, by_command.Report, options))
    log.info("Wrote the report on version %d to %s.", result["version"], out)
    return result


@store_task
def compact(store: Store, **options: Unpack[by_command.Compact]) -> StoreInfo:
    """Merge the store's segments, and free what nobody needs."""
    result = as_block(store).network().compact(**options)
    log.info("The store takes %s.", format_size(result["bytes"]))
    return result


def modularities(block: DircommStore) -> dict[str, float]:
    """Of the saved partitions, by name."""
    network = block.network()
    saved = network.info()["partitions"] if network.exists() else {}
    return {name: facts["modularity"] for name, facts in saved.items()}


def tell_of_partition(
    block: DircommStore, summary: Summary, part: Partition, before: Mapping[str, float], drop: float
) -> Summary:
    """Log its summary and return it. One that was just saved also gets events and artifacts."""
    for line in describe_partition(summary).splitlines():
        log.info(line)
    if "event_counts" in summary:  # or else the partition was up to date
        events.announce_partition(block.location, summary, before.get(summary["name"]), drop)
        artifacts.show_partition(block.location, summary, part)
    return summary


def _tell_of_batch(block: DircommStore, batch: BatchResult) -> None:
    log.info(describe_batch(batch))
    if not batch["skipped"] or retries.is_retry():  # an earlier try may have stored it in silence
        events.announce_replacement(block.location, block.name, batch)


def _with_defaults(block: DircommStore, group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    taken = inherited(members(group))
    return {name: value for name, value in block.defaults().items() if name in taken} | dict(given)
