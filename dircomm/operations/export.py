"""Exporting a saved partition as a table, or with its arcs as a graph file."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, starmap
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations.queries.load_partition import is_recalled, load_partition, note_if_behind
from dircomm.operations.queries.node_attributes import Attributes, attributes_for, unused_title
from dircomm.operations.queries.role_columns import role_columns
from dircomm.options.declaration import spelled
from dircomm.outputs import file_endings
from dircomm.outputs.atomic_files import check_not_in_use
from dircomm.outputs.graph_files import GRAPH_FORMATS, check_graph_destination, write_graph
from dircomm.outputs.tables import batch_of, check_destination, write_table
from dircomm.partition import Partition
from dircomm.store.backends.base import Backend
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.segments import Segments
from dircomm.store.manifest import Entry
from dircomm.store.transactions.snapshot import Snapshot, open_snapshot

Given = Mapping[str, Any]
_ABOUT_NODES = ("changed", "roles", "all_levels", "component")


def export(snapshot: Snapshot, resources: Resources, out: Any, given: Given) -> Entry:
    check_out(out, [given.get("nodes")], given.get("format"))
    _check_together(given, as_graph := is_graph_file(out))
    attributes = attributes_for(snapshot, resources, given)
    part = load_partition(snapshot, resources, given)
    needs_arcs = as_graph or given.get("arcs") or given.get("roles")
    if (as_graph and "community" not in given) or (needs_arcs and is_recalled(given)):
        _require_current(snapshot, part, "A graph file" if as_graph else "This export")
    if not is_recalled(given):
        note_if_behind(snapshot, part.version)
    summary, rows = part.summary(), 0
    if as_graph:
        nodes = _node_batches(snapshot, resources, part.as_plain(False), attributes, given, True)
        arcs = _inner_arcs(snapshot, part, given) if "community" in given else None
        first, arcs = next(nodes), arcs or LiveNodes(snapshot).arcs()
        rows = write_graph(chain([first], nodes), first.schema, starmap(arc_batch, arcs), out)
    elif out is not None:
        part = part if is_typed(out, given.get("format")) else part.as_plain()
        if given.get("arcs"):
            batches = _arc_batches(snapshot, part, attributes, given)
        else:
            batches = _node_batches(snapshot, resources, part, attributes, given, False)
        first, how = next(batches), {key: given[key] for key in ("format", "raw") if key in given}
        rows = write_table(chain([first], batches), first.schema, out, **how)
    return {**summary, "rows": rows}


def _check_together(given: Given, as_graph: bool) -> None:
    if as_graph and given.get("changed"):
        raise InputError(
            "--changed lists nodes, so it needs a table such as .csv, not a graph file."
        )
    if given.get("arcs") and "community" not in given:
        raise InputError("--arcs lists the arcs inside one community. Name it with --community.")
    if given.get("arcs") and not as_graph and (more := [k for k in _ABOUT_NODES if given.get(k)]):
        raise InputError(f"{spelled(more[0])} is about nodes, but --arcs lists arcs. Give one.")


def _require_current(snapshot: Snapshot, part: Partition, purpose: str) -> None:
    """The store keeps earlier partitions, but only the newest graph."""
    if part.version != snapshot.manifest["version"]:
        raise InputError(
            f"{purpose} needs the arcs of version {part.version}, but the store holds those of "
            f"version {snapshot.manifest['version']}. Run `dircomm update` and use the newest."
        )


def _node_batches(
    snapshot: Snapshot,
    resources: Resources,
    part: Partition,
    attributes: Attributes,
    given: Given,
    as_graph: bool,
) -> Iterator[pa.RecordBatch]:
    roles = given.get("roles") and role_columns(snapshot, resources, part, given, attributes.held)
    for rows, ids, columns in part.pieces(given):
        columns |= roles(rows) if roles else {}
        if attributes.label:
            names = attributes.names(ids, columns["node"])
            # A graph file has a place for names, and needs ids that are distinct.
            columns |= {"label": names} if as_graph else {"node": names, "id": columns["node"]}
        for title, values in attributes.of(ids).items():
            if not (as_graph and title == attributes.label == "label"):
                columns[unused_title(title, columns)] = values
        yield batch_of(columns)


def _arc_batches(
    snapshot: Snapshot, part: Partition, attributes: Attributes, given: Given
) -> Iterator[pa.RecordBatch]:
    ids = part.stored_ids().take(from_numpy(part.chosen(given)))
    names = attributes.names(ids, part.id_type.to_arrow(ids))
    for sources, targets, weights in _inner_arcs(snapshot, part, given):
        ends = {
            "source": names.take(from_numpy(sources)),
            "target": names.take(from_numpy(targets)),
        }
        yield batch_of({**ends, "weight": from_numpy(weights)})


def _inner_arcs(
    snapshot: Snapshot, part: Partition, given: Given
) -> Iterator[tuple[Array, Array, Array]]:
    """The arcs within a community, by their ends' places among its nodes. At least one piece."""
    numbers = StoredIds.of(snapshot).locate(part.stored_ids().take(from_numpy(part.chosen(given))))
    yield numbers[:0], numbers[:0], np.empty(0)
    for nodes, (indptr, targets, weights) in Segments(snapshot).blocks("out", numbers):
        places = np.minimum(numbers.searchsorted(targets), len(numbers) - 1)
        inside = numbers[places] == targets
        sources = np.repeat(numbers.searchsorted(nodes), np.diff(indptr))[inside]
        yield sources, places[inside], weights[inside] if len(weights) else np.ones(len(sources))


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
    return isinstance(out, str | os.PathLike) and file_endings.ending(out) in GRAPH_FORMATS


def is_typed(out: Any, format: str | None = None) -> bool:
    """Whether the destination keeps the type of ids. A text file has only integers and text."""
    return out is None or (not is_graph_file(out) and check_destination(out, format) == "parquet")


def check_out(out: Any, inputs: Iterable[Any] = (), format: str | None = None) -> None:
    """Refuse a destination that cannot be written, before the long work."""
    for file in inputs:
        both = all(isinstance(p, str | os.PathLike) and os.path.isfile(p) for p in (file, out))
        if both and os.path.samefile(file, out):
            raise InputError(
                f"-o would overwrite the arcs or nodes that it is made from, {out}. Name another."
            )
    if is_graph_file(out):
        check_graph_destination(out)
    elif out is not None:
        check_destination(out, format)
    if isinstance(out, str | os.PathLike):
        check_not_in_use(out)


def arc_batch(sources: Array, targets: Array, weights: Array) -> pa.RecordBatch:
    arrays = [from_numpy(sources), from_numpy(targets), from_numpy(weights)]
    return pa.RecordBatch.from_arrays(arrays, ["source", "target", "weight"])
