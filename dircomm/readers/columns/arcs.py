"""A table's rows as checked arcs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from dircomm.arrays import Mask
from dircomm.buffers import from_numpy, to_mask
from dircomm.readers.batch import Arcs, ReadOptions
from dircomm.readers.columns.bad_rows import FaultHandler
from dircomm.readers.columns.ids import as_ids, as_texts
from dircomm.readers.columns.roles import Columns
from dircomm.readers.columns.values import share
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.table import Faults, Table, quote


def read_arcs(
    table: Table, columns: Columns, options: ReadOptions, on_faults: FaultHandler
) -> Iterator[Arcs]:
    """Yield the table's arcs, then its declared nodes. No piece is empty."""
    undirected = options.undirected or table.undirected
    if undirected or (columns.direction is not None and not _holds_text(table, columns.direction)):
        columns = columns._replace(direction=None)
    is_gephi = columns.direction is not None and has_directions(table, columns.direction)
    weights = WeightReader(table, options.decimal)

    for rows in table.read([column for column in columns if column is not None]):
        arcs = Arcs(
            as_ids(table.name, rows.columns[0], "source", rows.faults),
            as_ids(table.name, rows.columns[1], "target", rows.faults),
            None if columns.weight is None else weights.read(rows, rows.columns[2]),
        )
        two_way = np.full(len(arcs.source), undirected)
        if columns.direction is not None:
            types = as_texts(table.name, rows.columns[-1], "type")
            two_way = _undirected_rows(types, rows.faults if is_gephi else None)
        if rows.faults:
            on_faults(table, rows)
            good = np.ones(len(two_way), bool)
            good[list(rows.faults)] = False
            arcs, two_way = _select(arcs, good), two_way[good]
        if len(arcs.source):
            yield arcs
        if two_way.any() and len((back := _reversed(arcs, two_way)).source):
            yield back

    for nodes in table.nodes:
        yield Arcs(nodes, nodes, np.zeros(len(nodes)))


def has_directions(table: Table, column: int) -> bool:
    """Whether a column called Type is Gephi's, rather than a kind of relation."""
    return (
        share(lambda text: text.lower() in ("directed", "undirected"), table.sample(column)) > 0.5
    )


def _holds_text(table: Table, column: int) -> bool:
    return not any(text.startswith(("[", "{")) for text in table.sample(column))


def _undirected_rows(types: pa.Array, faults: Faults | None) -> Mask:
    import pyarrow.compute as pc

    def matching(pattern: str) -> Mask:
        return to_mask(pc.match_substring_regex(types, rf"(?i)^\s*({pattern})\s*$"))

    if faults is None:
        return matching("undirected")
    known = matching("directed|undirected|mutual|") | to_mask(types.is_null())
    for index in np.flatnonzero(~known).tolist():
        problem = f"the type {quote(types[index].as_py())} is neither Directed nor Undirected"
        faults.setdefault(index, problem)
    return matching("undirected|mutual")


def _select(arcs: Arcs, rows: Mask) -> Arcs:
    if rows.all():
        return arcs
    mask = from_numpy(rows)
    weight = None if arcs.weight is None else arcs.weight[rows]
    return Arcs(arcs.source.filter(mask), arcs.target.filter(mask), weight)


def _reversed(arcs: Arcs, rows: Mask) -> Arcs:
    """The way back for `rows`. A loop is its own way back."""
    import pyarrow.compute as pc

    source, target = arcs.source, arcs.target
    if source.type != target.type:
        source, target = source.cast(pa.string()), target.cast(pa.string())
    return _select(Arcs(target, source, arcs.weight), rows & to_mask(pc.not_equal(source, target)))
