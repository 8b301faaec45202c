"""What graph files have in common: nodes and edges, each with attributes."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.id_text import from_objects, spelled, tagged
from dircomm.readers.columns.ids import declared_ids
from dircomm.readers.table import RawRows, Table, quote

_PIECE_EDGES = 1 << 15
_SECOND_SIDE = {"0": False, "false": False, "1": True, "true": True}


class Edge(NamedTuple):
    """An edge as written. Its ends are keys of nodes."""

    line: int
    source: str
    target: str
    directed: bool = True
    values: Mapping[str, Any] = {}
    fault: str = ""


class Nodes(NamedTuple):
    """A graph's own list of nodes: the attributes and the id of each key."""

    values: Mapping[str, Mapping[str, Any]]
    ids: Mapping[str, str]
    kind: str = ""

    @classmethod
    def of_objects(cls, ids: Sequence[object], values: Iterable[Mapping[str, Any]]) -> "Nodes":
        """Ids that have a type, and are their own keys."""
        keys = [spelled(node) for node in ids]
        kind = from_objects(ids).type.type_name
        return cls(dict(zip(keys, values, strict=True)), {key: key for key in keys}, kind)


def are_names(labels: Iterable[str | None]) -> bool:
    """Whether every node has a label of its own, so that labels can serve as ids."""
    listed = list(labels)
    return bool(listed) and all(listed) and len(set(listed)) == len(listed)


def named_nodes(
    values: Mapping[str, Mapping[str, str]], titles: Iterable[str]
) -> tuple[str, Nodes]:
    """Nodes known by the first of these attributes that tells them apart, or else by their id."""
    for title in titles:
        if are_names(node.get(title) for node in values.values()):
            return title.lower(), Nodes(values, {key: node[title] for key, node in values.items()})
    return "id", Nodes(values, {key: key for key in values})


def graph_table(
    name: str, form: str, edges: Sequence[Edge], nodes: Nodes | None, options: ReadOptions
) -> Table:
    """Without `nodes`, the ends are ids already."""
    attributes = list(dict.fromkeys(title for edge in edges for title in edge.values))
    chosen = {"weight": [] if options.no_weight else header_names.weight_columns(attributes)}
    for role, given in (("weight", options.weight), ("time", options.time)):
        if given is not None and edges:
            chosen[role] = header_names.find(attributes, str(given))
            if not chosen[role]:
                raise InputError(
                    f"{name}: --{role}={shlex.quote(str(given))} is not an attribute of its edges. "
                    f"They have {', '.join(map(quote, attributes[:20])) or 'none'}."
                )
    chosen["weight"] = [at for at in chosen["weight"] if at not in chosen.get("time", ())]
    roles = {role: [attributes[at] for at in found] for role, found in chosen.items() if found}
    directions = {edge.directed for edge in edges}
    table = edge_table(
        name, form, edges, nodes, roles | ({"type": []} if len(directions) > 1 else {})
    )
    table.undirected = directions == {False}
    if nodes:
        _declare(table, nodes, options.bipartite)
    return table


def edge_table(
    name: str, form: str, edges: Iterable[Edge], nodes: Nodes | None, roles: dict[str, list[str]]
) -> Table:
    """`roles` gives the attributes for each further column. A missing weight counts as 1."""
    header = ["source", "target", *roles]

    def read(columns: list[int]) -> Iterator[RawRows]:
        rest = iter(edges)
        while piece := list(islice(rest, _PIECE_EDGES)):
            faults = {index: edge.fault for index, edge in enumerate(piece) if edge.fault}
            arrays = [_column(piece, header[i], roles, nodes, faults) for i in columns]
            yield RawRows(arrays, [edge.line for edge in piece], faults)

    table = Table(name, form, len(header), header, lambda column: ["directed"], read, fixed=True)
    table.missing_weight = 1
    return table


def _column(
    edges: list[Edge],
    role: str,
    roles: dict[str, list[str]],
    nodes: Nodes | None,
    faults: dict[int, str],
) -> pa.Array:
    if role == "type":
        return from_texts("directed" if edge.directed else "undirected" for edge in edges)
    if role in roles:
        found = ((edge.values[t] for t in roles[role] if t in edge.values) for edge in edges)
        return from_texts(spelled(next(values, None)) for values in found)
    keys = [getattr(edge, role) for edge in edges]
    if nodes is None:
        return from_texts(keys)
    for index, key in enumerate(keys):
        if key and key not in nodes.ids:
            faults.setdefault(index, f"the edge names node {quote(key)}, which is not declared")
    return tagged(from_texts(nodes.ids.get(key, key) for key in keys), nodes.kind)


def _declare(table: Table, nodes: Nodes, bipartite: bool) -> None:
    def declared(keys: Iterable[str]) -> list[pa.Array]:
        ids = tagged(from_texts(nodes.ids[key] for key in keys), nodes.kind)
        return list(declared_ids(table.name, ids))

    table.nodes = declared(nodes.ids)
    for title in ("bipartite", "type") if bipartite else ():  # as networkx and igraph call it
        marks = (spelled(nodes.values[key].get(title)).lower() for key in nodes.ids)
        is_second = dict(zip(nodes.ids, map(_SECOND_SIDE.get, marks), strict=True))
        if None not in is_second.values():
            table.nodes = declared(key for key in nodes.ids if not is_second[key])
            table.target_nodes = declared(key for key in nodes.ids if is_second[key])
            table.lists_sides = True
            return
