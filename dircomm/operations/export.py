"""Exporting a saved partition as a table, or with its arcs as a graph file."""

import io
from collections.abc import Iterator
from itertools import chain, starmap
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.operations.queries.database_export import (
    follows_moves,
    node_key,
    write_moves,
    write_whole,
)
from dircomm.operations.queries.load_partition import load_partition, note_if_behind
from dircomm.operations.queries.node_attributes import Attributes, attributes_for, unused_title
from dircomm.operations.queries.role_columns import role_columns
from dircomm.options.declaration import flag_of
from dircomm.options.with_defaults import Query
from dircomm.outputs.database.table_name import TableName
from dircomm.outputs.destinations import arc_batch, check_out, is_graph_file, is_typed
from dircomm.outputs.graph_files import write_graph
from dircomm.outputs.tables import batch_of, check_destination, write_table
from dircomm.partition_data import PartitionData
from dircomm.results import Summary
from dircomm.store.backends.base import Backend
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.segments import Segments
from dircomm.store.transactions.snapshot import Snapshot, open_snapshot

_ABOUT_NODES = ("changed", "roles", "all_levels", "component")


def export(snapshot: Snapshot, resources: Resources, out: Any, query: Query) -> Summary:
    check_out(out, [query.nodes], query.format)
    _check_together(query, as_graph := is_graph_file(out))
    if isinstance(out, TableName) and (summary := write_moves(snapshot, resources, query, out)):
        return summary
    attributes = attributes_for(snapshot, resources, query)
    part = load_partition(snapshot, resources, query)
    needs_arcs = as_graph or query.arcs or query.roles
    if (as_graph and query.community is None) or (needs_arcs and query.names_a_version):
        _require_current(snapshot, part, "A graph file" if as_graph else "This export")
    if not query.names_a_version:
        note_if_behind(snapshot, part.summary["version"])
    rows = 0
    if as_graph:
        nodes = _node_batches(snapshot, resources, part.as_plain(False), attributes, query, "graph")
        arcs = _inner_arcs(snapshot, part, query) if query.community is not None else None
        first, arcs = next(nodes), arcs or LiveNodes(snapshot).arcs()
        rows = write_graph(chain([first], nodes), first.schema, starmap(arc_batch, arcs), out)
    elif isinstance(out, TableName):
        if query.arcs:
            batches = _arc_batches(snapshot, part, attributes, query, with_ids=True)
            key = ["source_id", "target_id"] if attributes.label else ["source", "target"]
        else:
            batches = _node_batches(snapshot, resources, part, attributes, query, "database")
            key = node_key(snapshot, "id" if attributes.label else "node")
        rows = write_whole(snapshot, query, out, batches, key, follows_moves(snapshot, query))
    elif out is not None:
        form = check_destination(out, query.format)
        part = part if is_typed(out, query.format) else part.as_plain()
        if query.arcs:
            batches = _arc_batches(snapshot, part, attributes, query)
        else:
            batches = _node_batches(snapshot, resources, part, attributes, query, form)
        first = next(batches)
        rows = write_table(
            chain([first], batches), first.schema, out, format=query.format, raw=query.raw
        )
    return part.summary | {"rows": rows}


def _check_together(query: Query, as_graph: bool) -> None:
    if as_graph and query.changed:
        raise InputError(
            "--changed lists nodes, so it needs a table such as .csv, not a graph file."
        )
    if query.arcs and query.community is None:
        raise InputError("--arcs lists the arcs inside one community. Name it with --community.")
    if query.arcs and not as_graph and (more := [k for k in _ABOUT_NODES if getattr(query, k)]):
        raise InputError(f"{flag_of(more[0])} is about nodes, but --arcs lists arcs. Give one.")


def _require_current(snapshot: Snapshot, part: PartitionData, purpose: str) -> None:
    """The store keeps earlier partitions, but only the newest graph."""
    if (version := part.summary["version"]) != snapshot.manifest.version:
        raise InputError(
            f"{purpose} needs the arcs of version {version}, but the store holds those of "
            f"version {snapshot.manifest.version}. Run `dircomm update` and use the newest."
        )


def _node_batches(
    snapshot: Snapshot,
    resources: Resources,
    part: PartitionData,
    attributes: Attributes,
    query: Query,
    form: str,
) -> Iterator[pa.RecordBatch]:
    """`form` is "graph", "database", or the format of a table."""
    as_graph, has_types = form == "graph", form not in ("csv", "tsv")
    roles = query.roles and role_columns(snapshot, resources, part, query, attributes.held)
    for rows, ids, columns in part.pieces(query):
        columns |= roles(rows) if roles else {}
        if attributes.label:
            names = attributes.names(ids, columns["node"])
            # A graph file has a place for names, and needs ids that are distinct.
            columns |= {"label": names} if as_graph else {"node": names, "id": columns["node"]}
        for title, values in attributes.of(ids, has_types).items():
            if not (as_graph and title == attributes.label == "label"):
                columns[unused_title(title, columns)] = values
        yield batch_of(columns)


def _arc_batches(
    snapshot: Snapshot,
    part: PartitionData,
    attributes: Attributes,
    query: Query,
    with_ids: bool = False,
) -> Iterator[pa.RecordBatch]:
    """`with_ids` adds the ends' ids, where labels have taken their place."""
    ids = part.stored_ids().take(from_numpy(part.chosen(query)))
    typed = part.id_type.to_arrow(ids)
    names = attributes.names(ids, typed)
    for sources, targets, weights in _inner_arcs(snapshot, part, query):
        ends = {"source": from_numpy(sources), "target": from_numpy(targets)}
        columns = {end: names.take(places) for end, places in ends.items()}
        columns["weight"] = from_numpy(weights)
        if with_ids and attributes.label:
            columns |= {f"{end}_id": typed.take(places) for end, places in ends.items()}
        yield batch_of(columns)


def _inner_arcs(
    snapshot: Snapshot, part: PartitionData, query: Query
) -> Iterator[tuple[Array, Array, Array]]:
    """The arcs within a community, by their ends' places among its nodes. At least one piece."""
    numbers = StoredIds.of(snapshot).locate(part.stored_ids().take(from_numpy(part.chosen(query))))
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
        for name in snapshot.manifest.partitions:
            if own_export(name).removeprefix("exports/") in names:
                export(snapshot, resources, data := io.BytesIO(), Query(name))
                backend.create(own_export(name), data.getvalue())
