"""The commands that change a store."""

import gc
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

from typer import Argument

from dircomm.cli.arguments import Files, Json, Out, Store, network
from dircomm.cli.terminal import conclude, say
from dircomm.engine.distributed.forkserver import prepare_workers
from dircomm.options import by_command, output
from dircomm.options.declaration import Option, only
from dircomm.options.with_defaults import Query
from dircomm.outputs.summaries import (
    describe_batch,
    describe_graph,
    describe_partition,
    describe_sync,
)
from dircomm.plurals import counted


def _load_library(scheduler: object = None) -> None:
    """Its imports make many objects and no garbage, so the collector is spared them for good."""
    if scheduler == "local":
        prepare_workers()
    gc.disable()
    try:
        import_module("dircomm.oneshot")
        import_module("dircomm.operations.update")
    finally:
        gc.freeze()
        gc.enable()


def run(
    files: Files,
    *,
    out: Out = None,
    into: output.Into = None,
    store: Annotated[str | None, Option("STORE", "Keep the graph here.")] = None,
    options: by_command.Run,
    columns: output.Columns,
    extras: output.Extras,
    raw: output.Raw = False,
    as_json: Json = False,
) -> None:
    """Ingest, detect and export in one step.

    Without -o or --json, the communities are printed as CSV.
    """
    _load_library(options.get("scheduler"))
    from dircomm.oneshot import temporary_network
    from dircomm.operations.queries import node_attributes
    from dircomm.outputs.destinations import check_out

    with nullcontext(network(store)) if store else temporary_network() as net:
        inputs = [*files, extras.get("nodes")]
        check_out(out, inputs, into=into, storage_options=net.storage_options)
        # A fault in the table of nodes should show before the work.
        resources = net.resources.overridden(options)
        node_attributes.check_before_run(net.backend, resources, Query.of(extras), options)
        if not store:
            options["batch_id"] = "all"
        summary = net.run(files, level=columns.get("level", -1), **options).summary()
        if store:
            say(f"Saved version {summary['version']} in {store}.")
        if out or not as_json:
            given = only(by_command.Asking, options) | only(
                by_command.Export, {**columns, **extras, "raw": raw, "into": into}
            )
            net.export(out or sys.stdout.buffer, **given)
    conclude(summary, describe_partition(summary), as_json)


def ingest(
    store: Store, files: Files, *, options: by_command.Ingest, as_json: Json = False
) -> None:
    """Add one atomic batch of arcs to a store, creating it if need be."""
    _load_library()
    result = network(store).ingest(files, **options)
    summary = f"{describe_batch(result['batch'])} The store has {describe_graph(result)}."
    conclude(result, summary, as_json)


def detect(store: Store, *, options: by_command.Detect, as_json: Json = False) -> None:
    """Find communities in the whole graph, and save them.

    Communities keep the ids that they had in the partition saved before.
    """
    _load_library(options.get("scheduler"))
    summary = network(store).detect(**options).summary()
    conclude(summary, describe_partition(summary), as_json)


def update(
    store: Store,
    files: Annotated[list[str] | None, Argument(metavar="[FILE...]", help="A new batch.")] = None,
    *,
    options: by_command.Update,
    as_json: Json = False,
) -> None:
    """Ingest a batch, then warm-start from the saved partition.

    An update catches up on every batch since that partition, and keeps its method and options.
    With no saved partition it runs detect; only then do --method and the like choose anything.
    """
    _load_library()
    summary = network(store).update(files or [], **options).summary()
    if "steps" in summary:
        say(f"Took {counted(summary['steps'], 'step')}, up to version {summary['version']}.")
    elif "batch" in summary:
        say(describe_batch(summary["batch"]))
    conclude(summary, describe_partition(summary), as_json)


def sync(
    store: Store,
    arcs: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="A file, a folder, a Delta table, or a database's or an s3:// URL.",
        ),
    ],
    *,
    out: Out = None,
    into: output.Into = None,
    options: by_command.SyncSource,
    as_json: Json = False,
) -> None:
    """Make the graph equal to a source that changes, and update.

    It reads as little as it can, and commits only the difference. The store remembers the options
    for reading, so a later sync of the same source needs none.
    """
    _load_library()
    summary = network(store).sync(arcs, out, into, **options).summary()
    say(describe_sync(summary))
    conclude(summary, describe_partition(summary), as_json)


def compact(store: Store, *, options: by_command.Compact, as_json: Json = False) -> None:
    """Merge a store's segments, and free old versions."""
    from dircomm.engine.memory_plan import format_size

    result = network(store).compact(**options)
    conclude(result, f"The store takes {format_size(result['bytes'])}.", as_json)
