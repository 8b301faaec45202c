"""Reading a table with a row for each node, and finding the node of each row."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrays import Array, Mask, Nodes
from dircomm.arrow_buffers import from_numpy, to_mask
from dircomm.errors import InputError
from dircomm.message_spelling import advising
from dircomm.operations.queries.attribute_types import joined
from dircomm.operations.queries.id_column import id_column
from dircomm.outputs.text_columns import as_text, or_else
from dircomm.readers import IdType
from dircomm.readers.batch import LayoutRecord
from dircomm.readers.columns import header_names
from dircomm.readers.columns.id_types import SIDES, on_side
from dircomm.readers.columns.ids import as_texts
from dircomm.readers.labels import listed_ids
from dircomm.readers.node_table import UNNAMED, node_rows
from dircomm.readers.table import Faults, Table, quote, size_of
from dircomm.store.graph.id_map import IdMap

AreNodes = Callable[[IdMap], Mask]
"""Tells for each of some ids whether the graph has it."""

_COPIES = 3
_PER_ROW = 100
"""Bytes for finding a row by its id, and for counting its values by community."""
_REMEDY = "If need be, save the table of nodes by itself, as a CSV file in UTF-8."


@dataclass
class NodeTable:
    """All the rows of --nodes, as they were read."""

    first: Table = field(default_factory=lambda: Table.empty("--nodes"))
    columns: dict[str, pa.Array] = field(default_factory=dict)
    lines: list[tuple[str, Array]] = field(default_factory=list)
    """For each piece, words such as "people.csv, line", and the number of each row."""
    held: int = 0
    """The bytes that working with it takes."""

    def place(self, row: int) -> str:
        for words, numbers in self.lines:
            if row < len(numbers):
                return f"{words} {numbers[row]}"
            row -= len(numbers)
        raise IndexError(row)


def read_table(source: Any, earlier: Sequence[LayoutRecord], room: int) -> NodeTable:
    """If it takes more than the `room`, the rest is only measured, and no column comes back."""
    whole, pieces = NodeTable(), dict[str, list[pa.Array]]()
    with advising(_REMEDY):
        for table, rows in node_rows(source, earlier):
            whole.held += _PER_ROW * len(rows.lines) + _COPIES * sum(map(size_of, rows.columns))
            if whole.held > room or not len(rows.lines):
                continue
            if not pieces:
                whole.first, pieces = table, {title: [] for title in table.header or ()}
            if pieces.keys() != set(table.header or ()):
                raise InputError("The files in --nodes must all have the same columns.")
            whole.lines.append((f"{table.name}, {table.unit}", np.array(rows.lines)))
            for title, piece in zip(table.header or (), rows.columns, strict=True):
                pieces[title].append(piece)
    if whole.held <= room:
        whole.columns = {title: joined(pieces.pop(title)) for title in list(pieces)}
    return whole


def rows_by_node(
    table: NodeTable, kind: IdType, are_nodes: AreNodes
) -> tuple[IdMap, dict[str, pa.Array]]:
    """The distinct ids, and the other columns with a row for each. `table` gives those up."""
    ids, columns = IdMap(), table.columns
    table.columns = {}
    if not columns:
        return ids, {}
    titles = list(columns)
    has_sides = kind.bipartite and len(titles) > 1 and header_names.find(titles, "side")
    sides = columns.pop(titles[has_sides[0]]) if has_sides else None
    matcher = _Matcher(table, kind, sides, are_nodes)
    title = id_column(columns, matcher.count)
    numbers = ids.add(matcher.stored(columns.pop(title)))
    columns = {key: values for key, values in columns.items() if not key.startswith(UNNAMED)}
    return ids, _without_repeats(columns, ids, numbers) if len(numbers) > ids.count else columns


@dataclass
class _Matcher:
    """Reads a column as the graph's ids. `sides` is the column that a bipartite graph asks for."""

    table: NodeTable
    kind: IdType
    sides: pa.Array | None
    are_nodes: AreNodes

    def count(self, column: pa.Array) -> tuple[int, int]:
        """How many distinct ids a column has, and how many of those are nodes."""
        faults: Faults = {}
        present = column.is_valid()
        if pa.types.is_nested(column.type) and not self.kind.has_objects:
            return 0, 0
        with suppress(InputError):  # a type that no id has
            listed_ids(self.table.first, column.drop_null()[:100], faults)
            if not faults:
                ids = listed_ids(self.table.first, column.drop_null(), faults)
                sides = None if self.sides is None else self.sides.filter(present)
                return max(map(self._counted, self._spellings(ids, sides)), key=lambda c: c[1])
        return 0, 0

    def stored(self, column: pa.Array) -> pa.Array:
        """The chosen column as the store spells ids."""
        faults: Faults = {}
        ids = listed_ids(self.table.first, column, faults)
        if faults:
            row = min(faults)
            raise InputError(f"{self.table.place(row)}: {faults[row]}. Each row needs a node.")
        spellings = self._spellings(ids, self.sides)
        if len(spellings) > 1:
            spellings = [one for one in spellings if self._counted(one)[1]] or spellings[:1]
        if len(spellings) > 1:
            raise InputError(
                "The network is bipartite, and the ids in --nodes are on both of its sides. "
                "Add a column called side, which says source or target."
            )
        return spellings[0]

    def _spellings(self, ids: pa.Array, sides: pa.Array | None) -> list[pa.Array]:
        """Without sides, ids may be like `source:7`, or all on one side."""
        if sides is not None:
            return [on_side(ids, as_texts("--nodes", or_else(as_text(sides), ""), "side"))]
        return [ids, *(on_side(ids, side) for side in SIDES if self.kind.bipartite)]

    def _counted(self, ids: pa.Array) -> tuple[int, int]:
        distinct = IdMap()
        distinct.add(ids)
        return distinct.count, int(self.are_nodes(distinct).sum()) if distinct.count else 0


def _without_repeats(
    columns: dict[str, pa.Array], ids: IdMap, numbers: Nodes
) -> dict[str, pa.Array]:
    """The first row of each node. Its later rows must say the same."""
    firsts = np.unique(numbers, return_index=True)[1]
    again = np.flatnonzero(firsts[numbers] != np.arange(len(numbers)))
    for title, values in columns.items():
        these, those = (
            or_else(as_text(values.take(from_numpy(rows))), "")
            for rows in (firsts[numbers[again]], again)
        )
        if (differs := to_mask(pc.not_equal(these, those))).any():
            odd = int(differs.argmax())
            node = ids.take(numbers[again[odd : odd + 1]])[0]
            raise InputError(
                f"--nodes lists node {quote(str(node))} twice, with {quote(these[odd].as_py())} "
                f"and {quote(those[odd].as_py())} in the column {quote(title)}. Keep one row."
            )
    return {title: values.take(from_numpy(firsts)) for title, values in columns.items()}
