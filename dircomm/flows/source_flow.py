"""The flow that keeps a store level with a source."""

from typing import Unpack

from dircomm.flows import events, tasks
from dircomm.flows.block import as_block
from dircomm.flows.inbox.check_options import checked_outputs
from dircomm.flows.inbox.publish_outputs import publish_all
from dircomm.flows.parameters import Arcs, Out, Store
from dircomm.flows.task_policy import store_flow
from dircomm.options import batches, by_command, output, serving
from dircomm.options.declaration import only
from dircomm.results import Summary


@store_flow
def sync_source(
    store: Store,
    arcs: Arcs = None,
    out: Out = None,
    *,
    into: output.Into = None,
    report: serving.Report = None,
    keep: batches.Keep = None,
    drop: serving.Drop = events.DEFAULT_DROP,
    **options: Unpack[by_command.SyncSource],
) -> Summary:
    """Make the graph equal to a source, update the communities, and publish them.

    An output is written only if it is behind the store. With no `out`, nothing is exported.

    Returns
    -------
    dict
        The partition's summary, with `rows_read`, and `batch` if anything was new.

    Examples
    --------
    >>> rows = [("a", "b"), ("b", "a"), ("c", "d"), ("d", "c"), ("d", "e")]
    >>> flows.sync_source("votes.zarr", rows, "sqlite:///app.db", into="groups")["nodes"]
    5
    """
    block = as_block(store).overridden(only(by_command.Sync, options))
    arcs = block.source_or(arcs)
    out, report = checked_outputs(block, out, into, report, arcs)
    summary = tasks.sync(block, arcs, drop=drop, **options)
    publish_all(block, out, into, report, keep)
    return summary
