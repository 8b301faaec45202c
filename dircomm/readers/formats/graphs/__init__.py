"""What Pajek, GML and GraphML files have in common: a list of nodes and a list of edges."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from dircomm.buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import names
from dircomm.readers.columns.ids import declared_ids
from dircomm.readers.table import PIECE_ROWS, Rows, Table, quote


class Edge(NamedTuple):
    """An edge as written. Its ends are keys of nodes; `weight` is None if it has none."""

    line: int
    source: str
    target: str
    weight: str | None
    directed: bool
    fault: str = ""


def weight_attribute(name: str, attributes: Sequence[str], options: ReadOptions) -> str | None:
    """Which of the edges' attributes holds the weight, if any."""
    if options.no_weight:
        return None
    if options.weight is None:
        found = names.weight_columns(attributes)
    elif not (found := names.find(attributes, str(options.weight))):
        raise InputError(
            f"{name}: --weight {options.weight} is not an attribute of its edges. "
            f"They have {', '.join(map(quote, attributes[:20])) or 'none'}."
        )
    return attributes[found[0]] if found else None


def are_names(labels: Iterable[str | None]) -> bool:
    """Whether every node has a label of its own, so that labels can serve as ids."""
    listed = list(labels)
    return bool(listed) and all(listed) and len(set(listed)) == len(listed)


def edge_table(
    name: str,
    form: str,
    edges: Sequence[Edge],
    ids: Mapping[str, str] | None,
    nodes: Iterable[pa.Array] | None = None,
) -> Table:
    """`ids` gives the id for each declared node's key; None means that the ends are ids already.

    An edge without a weight counts as 1 among those that have one.
    """
    is_weighted = any(edge.weight is not None for edge in edges)
    directions = {edge.directed for edge in edges}
    header = ["source", "target"] + ["weight"] * is_weighted + ["type"] * (len(directions) > 1)

    def read(columns: list[int]) -> Iterator[Rows]:
        for start in range(0, len(edges), PIECE_ROWS):
            yield _rows(edges[start : start + PIECE_ROWS], ids, [header[i] for i in columns])

    table = Table(name, form, len(header), header, lambda column: ["directed"], read, fixed=True)
    table.undirected = directions == {False}
    table.nodes = nodes or declared_ids(name, from_texts(ids.values() if ids else ()))
    return table


def _rows(edges: Sequence[Edge], ids: Mapping[str, str] | None, titles: list[str]) -> Rows:
    faults = {index: edge.fault for index, edge in enumerate(edges) if edge.fault}

    def resolved(keys: Iterable[str]) -> Iterator[str]:
        for index, key in enumerate(keys):
            if ids is not None and key and key not in ids:
                faults.setdefault(index, f"the edge names node {quote(key)}, which is not declared")
            yield key if ids is None else ids.get(key, key)

    values = {
        "source": resolved(edge.source for edge in edges),
        "target": resolved(edge.target for edge in edges),
        "weight": ("1" if edge.weight is None else edge.weight for edge in edges),
        "type": ("directed" if edge.directed else "undirected" for edge in edges),
    }
    columns = [from_texts(values[title]) for title in titles]
    return Rows(columns, [edge.line for edge in edges], faults)
