"""One task for each operation on a store. Each takes paths and returns a small summary.

`store` is a folder, an s3:// URL, a `DircommStore` or `block:NAME`. `options` are those of the
`Network` method of the same name, and override the block's.
"""

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dircomm.engine.plan import format_size
from dircomm.flows import artifacts, events
from dircomm.flows.block import DircommStore, Store, absolute, as_block
from dircomm.flows.places import Prefix, is_url
from dircomm.flows.steps import step
from dircomm.network import Network
from dircomm.operations.faults import explained
from dircomm.outputs.summaries import counted, describe_batch, describe_partition
from dircomm.partition import Partition

Summary = dict[str, Any]
Files = str | Path | list[str | Path]
log = logging.getLogger("dircomm")


@step
def ingest(store: Store, files: Files, **options: Any) -> Summary:
    """Add files as one atomic batch. A batch that is already in the ledger is skipped."""
    block = as_block(store)
    result = block.network().ingest(files, **block.reading | options)
    log.info(describe_batch(result["batch"]))
    return result


@step
def detect(store: Store, *, drop: float = events.DEFAULT_DROP, **options: Any) -> Summary:
    """Find communities in the whole graph. A fall in modularity beyond `drop` is an event."""
    return _partition(as_block(store), Network.detect, drop, options)


@step
def update(store: Store, *, drop: float = events.DEFAULT_DROP, **options: Any) -> Summary:
    """Bring the saved partition up to date with every batch, or detect the first one."""
    return _partition(as_block(store), Network.update, drop, options)


@step
def export(store: Store, out: str | Path, **options: Any) -> Summary:
    """Write a saved partition to a file or an s3:// URL, where it appears whole or not at all."""
    block, out = as_block(store), absolute(out)
    network, options = block.network(), {"name": block.name} | options
    if is_url(out):
        prefix, _, name = out.rpartition("/")
        with explained(out), tempfile.TemporaryDirectory(prefix="dircomm-") as folder:
            result = network.export(Path(folder, name), **options)
            Prefix(prefix, block.storage()).put(Path(folder, name))
    else:
        result = network.export(out, **options)
    log.info(
        "Wrote %s of version %d to %s.", counted(result["rows"], "row"), result["version"], out
    )
    return result


@step
def compact(store: Store, **options: Any) -> Summary:
    """Merge the store's segments, and free what nobody needs."""
    result = as_block(store).network().compact(**options)
    log.info("The store takes %s.", format_size(result["bytes"]))
    return result


def _partition(
    block: DircommStore, run: Callable[..., Partition], drop: float, options: dict[str, Any]
) -> Summary:
    network, options = block.network(), block.choosing() | options
    earlier = network.info()["partitions"].get(options["name"], {}).get("modularity")
    part = run(network, **options)
    summary = part.summary()
    for line in describe_partition(summary).splitlines():
        log.info(line)
    if "event_counts" in summary:  # or else the partition was up to date, and nothing was saved
        events.announce_partition(block.location, summary, earlier, drop)
        artifacts.show_partition(block.location, part)
    return summary
