"""One task for each operation on a store. Each takes paths and returns a small summary.

`store` is a folder, an s3:// URL, a `DircommStore` or `block:NAME`. `options` are those of the
`Network` method of the same name, and override the block's.
"""

import logging
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack

from dircomm.engine.plan import format_size
from dircomm.flows import artifacts, events
from dircomm.flows.block import DircommStore, Store, absolute, as_block
from dircomm.flows.locations import Prefix, is_url
from dircomm.flows.task_policy import store_task
from dircomm.network import Network
from dircomm.operations.faults import explained
from dircomm.options import verbs
from dircomm.outputs.summaries import counted, describe_batch, describe_partition
from dircomm.partition import Partition

Summary = dict[str, Any]
Files = str | Path | list[str | Path]
log = logging.getLogger("dircomm")


@store_task
def ingest(store: Store, files: Files, **options: Unpack[verbs.Ingest]) -> Summary:
    """Add files as one atomic batch. A batch that is already in the ledger is skipped."""
    block = as_block(store)
    given: dict[str, Any] = {**block.reading, **options}
    result = block.network().ingest(files, **given)
    log.info(describe_batch(result["batch"]))
    return result


@store_task
def detect(
    store: Store, *, drop: float = events.DEFAULT_DROP, **options: Unpack[verbs.Detect]
) -> Summary:
    """Find communities in the whole graph. A fall in modularity beyond `drop` is an event."""
    return _partition(as_block(store), Network.detect, drop, options)


@store_task
def update(
    store: Store, *, drop: float = events.DEFAULT_DROP, **options: Unpack[verbs.Update]
) -> Summary:
    """Bring the saved partition up to date with every batch, or detect the first one."""
    return _partition(as_block(store), Network.update, drop, options)


@store_task
def export(store: Store, out: str | Path, **options: Unpack[verbs.Export]) -> Summary:
    """Write a saved partition to a file or an s3:// URL, where it appears whole or not at all."""
    block, out = as_block(store), absolute(out)
    network = block.network()
    options.setdefault("name", block.name)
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


@store_task
def compact(store: Store, **options: Unpack[verbs.Compact]) -> Summary:
    """Merge the store's segments, and free what nobody needs."""
    result = as_block(store).network().compact(**options)
    log.info("The store takes %s.", format_size(result["bytes"]))
    return result


def _partition(
    block: DircommStore, run: Callable[..., Partition], drop: float, given: Mapping[str, Any]
) -> Summary:
    network, options = block.network(), {**block.choosing(), **given}
    earlier = network.info()["partitions"].get(options["name"], {}).get("modularity")
    part = run(network, **options)
    summary = part.summary()
    for line in describe_partition(summary).splitlines():
        log.info(line)
    if "event_counts" in summary:  # or else the partition was up to date, and nothing was saved
        events.announce_partition(block.location, summary, earlier, drop)
        artifacts.show_partition(block.location, part)
    return summary
