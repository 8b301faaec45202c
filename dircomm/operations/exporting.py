"""Exporting a saved partition as a table, or with its arcs as a graph file."""

import io
import logging
import os
from collections.abc import Iterable, Mapping
from itertools import chain, starmap
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from dircomm.arrays import Array
from dircomm.buffers import from_numpy
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations.loading import load_partition
from dircomm.options.declaring import only
from dircomm.options.showing import Rows
from dircomm.outputs import endings
from dircomm.outputs.graphs import GRAPH_FORMATS, check_graph_destination, write_graph
from dircomm.outputs.tables import check_destination
from dircomm.partition import Partition
from dircomm.store.backend import Backend
from dircomm.store.live import LiveNodes
from dircomm.store.manifest import Entry
from dircomm.store.snapshot import Snapshot, open_snapshot


def export(snapshot: Snapshot, resources: Resources, out: Any, given: Mapping[str, Any]) -> Entry:
    check_out(out, format=given.get("format"))
    columns, rows, part = only(Rows, given), 0, load_partition(snapshot, resources, given)
    if "version" not in given and "as_of" not in given:
        note_if_behind(snapshot, part)
    if is_graph_file(out):
        rows = export_graph(snapshot, part, out, **columns)
    elif out is not None:
        rows = part.export(out, format=given.get("format"), raw=given.get("raw", False), **columns)
    return {**part.summary(), "rows": rows}


def own_export(name: str) -> str:
    """Where in its store an inbox publishes a partition, unless it is told otherwise."""
    return f"exports/{quote(name, safe='')}.csv"


def renew_exports(backend: Backend, resources: Resources, names: list[str]) -> None:
    """Write again those of the store's own exports that had these names."""
    with open_snapshot(backend) as snapshot:
        for name in snapshot.manifest["partitions"]:
            if own_export(name).removeprefix("exports/") in names:
                export(snapshot, resources, data := io.BytesIO(), {"name": name})
                backend.create(own_export(name), data.getvalue())


def is_graph_file(out: Any) -> bool:
    return isinstance(out, str | os.PathLike) and endings.ending(out) in GRAPH_FORMATS


def check_out(out: Any, inputs: Iterable[str] = (), format: str | None = None) -> None:
    """Refuse a destination that cannot be written, before the long work."""
    for file in inputs:
        if out and os.path.isfile(out) and os.path.isfile(file) and os.path.samefile(file, out):
            raise InputError(
                f"-o {out} would overwrite the arcs that it is made from. Name another."
            )
    if is_graph_file(out):
        check_graph_destination(out)
    elif out is not None:
        check_destination(out, format)


def note_if_behind(snapshot: Snapshot, part: Partition) -> None:
    if part.version != snapshot.manifest["version"]:
        logging.getLogger("dircomm").warning(
            "This partition is of version %s, and the store is at version %s. "
            "`dircomm update` takes in the newer batches.",
            part.version,
            snapshot.manifest["version"],
        )


def require_current(snapshot: Snapshot, part: Partition, purpose: str) -> None:
    """The store keeps earlier partitions, but only the newest graph."""
    if part.version != snapshot.manifest["version"]:
        raise InputError(
            f"{purpose} needs the arcs of version {part.version}, but the store holds those of "
            f"version {snapshot.manifest['version']}. Run `dircomm update` and use the newest."
        )


def arc_batch(sources: Array, targets: Array, weights: Array) -> pa.RecordBatch:
    arrays = [from_numpy(sources), from_numpy(targets), from_numpy(weights)]
    return pa.RecordBatch.from_arrays(arrays, ["source", "target", "weight"])


def export_graph(snapshot: Snapshot, part: Partition, out: Any, **columns: Any) -> int:
    require_current(snapshot, part, "A graph file")
    if columns.get("changed"):
        raise InputError(
            "--changed lists nodes, so it needs a table such as .csv, not a graph file."
        )
    arcs = starmap(arc_batch, LiveNodes(snapshot).arcs())
    nodes = part.as_plain(sides_apart=False).batches(**columns)
    first = next(nodes)
    write_graph(chain([first], nodes), first.schema, arcs, out)
    return len(part)
