"""The commands that change a store."""

import sys
from contextlib import nullcontext
from typing import Annotated

from typer import Argument

from dircomm.cli import options as o
from dircomm.cli.terminal import conclude, say
from dircomm.outputs.summaries import describe_batch, describe_graph, describe_partition

Out = Annotated[
    str | None,
    o.value("OUT", "A .csv, .tsv, .parquet, .jsonl, .graphml or .gexf file.", "-o", "--out"),
]


def run(
    files: o.Files,
    *,
    out: Out = None,
    store: Annotated[str | None, o.value("STORE", "Keep the graph here.", "--store")] = None,
    choosing: o.Choosing,
    steering: o.Steering,
    reading: o.Reading,
    columns: o.Columns,
    name: o.Name = "default",
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Ingest, detect and export in one step.

    Without -o or --json, the communities are printed as CSV.
    """
    from dircomm.engine.resources import Resources
    from dircomm.oneshot import temporary_network
    from dircomm.operations.exporting import check_out

    check_out(out, inputs=files)
    kept = store and nullcontext(computing.network(store))
    with kept or temporary_network(Resources(**o.given(computing))) as network:
        chosen = o.given(choosing, steering, reading)
        part = network.run(files, name=name, batch_id=None if store else "all", **chosen)
        summary = part.summary()
        del part
        if store:
            say(f"Saved version {summary['version']} in {store}.")
        if out or not as_json:
            network.export(out or sys.stdout.buffer, name=name, **o.given(columns))
    conclude(summary, describe_partition(summary), as_json)


def ingest(
    store: o.Store,
    files: o.Files,
    *,
    remove: o.Remove = False,
    batch_id: o.BatchId = None,
    reading: o.Reading,
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Add one atomic batch of arcs to a store, creating it if need be."""
    network = computing.network(store)
    result = network.ingest(files, remove=remove, batch_id=batch_id, **o.given(reading))
    summary = f"{describe_batch(result['batch'])} The store has {describe_graph(result)}."
    conclude(result, summary, as_json)


def detect(
    store: o.Store,
    *,
    choosing: o.Choosing,
    steering: o.Steering,
    drift: o.Drift = None,
    name: o.Name = "default",
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Find communities in the whole graph, and save them.

    Communities keep the ids that they had in the partition saved before.
    """
    part = computing.network(store).detect(name=name, drift=drift, **o.given(choosing, steering))
    conclude(part.summary(), describe_partition(part.summary()), as_json)


def update(
    store: o.Store,
    files: Annotated[list[str] | None, Argument(metavar="[FILE...]", help="A new batch.")] = None,
    *,
    remove: o.Remove = False,
    batch_id: o.BatchId = None,
    refresh: Annotated[bool, o.flag("--refresh", "Make a warm pass over the whole graph.")] = False,
    drift: o.Drift = None,
    name: o.Name = "default",
    choosing: o.Choosing,
    reading: o.Reading,
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Ingest a batch, then warm-start from the saved partition.

    An update catches up on every batch since that partition, and keeps its method and options.
    With no saved partition it runs detect; only then do --method and the like choose anything.
    """
    chosen = {"remove": remove, "batch_id": batch_id, **o.given(choosing, reading)}
    network = computing.network(store)
    summary = network.update(
        files or [], refresh=refresh, drift=drift, name=name, **chosen
    ).summary()
    if "batch" in summary:
        say(describe_batch(summary["batch"]))
    conclude(summary, describe_partition(summary), as_json)


def compact(
    store: o.Store,
    *,
    keep: Annotated[
        int | None, o.value("N", "From now on keep N versions of each partition [20].")
    ] = None,
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Merge a store's segments, and free old versions."""
    from dircomm.engine.plan import format_size

    result = computing.network(store).compact(keep)
    conclude(result, f"The store takes {format_size(result['bytes'])}.", as_json)
