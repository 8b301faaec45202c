"""Reading a table with a row for each node."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrow_buffers import from_numpy, from_texts, to_mask
from dircomm.errors import InputError
from dircomm.outputs.text_columns import as_text, or_else
from dircomm.readers import ReadOptions, id_type
from dircomm.readers.batch import LayoutRecord
from dircomm.readers.columns import header_names
from dircomm.readers.columns.bad_rows import first_fault
from dircomm.readers.columns.ids import as_texts
from dircomm.readers.labels import listed_tables, with_ids
from dircomm.readers.table import LONE_VALUE, HeaderTest, RawRows, quote
from dircomm.store.graph.id_map import IdMap

_COPIES = 3
_PER_ROW = 100
"""Bytes for finding a row by its id, and for counting its values by community."""


def read_attributes(
    source: Any, earlier: Sequence[LayoutRecord], room: int
) -> tuple[IdMap, dict[str, pa.Array], int]:
    """The distinct ids, the other columns as text, and the bytes that working with them takes.

    If that is more than the `room`, the rest is only measured, and no column comes back.
    """
    table, numbers, pieces, held = IdMap(), [np.empty(0, np.int32)], [], 0
    for ids, columns in _pieces(source, earlier):
        held += _PER_ROW * len(ids) + _COPIES * sum(c.nbytes for c in (ids, *columns.values()))
        if held <= room:
            numbers.append(table.add(ids))
            pieces.append(columns)
    if held > room or not pieces:
        return table, {}, held
    if any(piece.keys() != pieces[0].keys() for piece in pieces):
        raise InputError("The files in --nodes must all have the same columns.")
    joined = {key: pa.concat_arrays([one.pop(key) for one in pieces]) for key in [*pieces[0]]}
    if len(rows := np.concatenate(numbers)) > table.count:
        firsts = from_numpy(np.unique(rows, return_index=True)[1])
        for title, values in joined.items():
            joined[title] = values.take(firsts)
            these, those = or_else(joined[title].take(from_numpy(rows)), ""), or_else(values, "")
            if len(odd := np.flatnonzero(to_mask(pc.not_equal(these, those)))[:1]):
                node, this, that = table.take(rows[odd])[0], these[odd[0]], those[odd[0]]
                raise InputError(
                    f"--nodes lists node {quote(str(node))} twice, with {quote(this.as_py())} and "
                    f"{quote(that.as_py())} in the column {quote(title)}. Keep one row."
                )
    return table, joined, held


def _pieces(
    source: Any, earlier: Sequence[LayoutRecord]
) -> Iterator[tuple[pa.Array, dict[str, pa.Array]]]:
    """The ids are in the column called node or id, or else in the first."""
    for table in listed_tables(source, ReadOptions(), HeaderTest(lambda row: True)):
        header = list(table.header or ())
        if table.width and (table.fixed or not header):
            raise InputError(f"{table.name} must be a table with a header, and a row for a node.")
        own = [header_names.id_column(header) or 0]
        own += header_names.find(header, "side")[:1] if id_type(earlier).bipartite else []
        others = [k for k in range(table.width) if k not in own]
        titles = [header[k] or f"column_{k + 1}" for k in others]
        if twice := [title for title in titles if titles.count(title) > 1]:
            raise InputError(f"{table.name} has two columns called {quote(twice[0])}. Rename one.")
        table.read = partial(_with_bare_ids, table.read)
        for rows, ids in with_ids(table, [own[0], *others], earlier) if table.width else ():
            if rows.faults:
                raise InputError(f"{first_fault(table, rows)}. Each row needs a node.")
            cells = zip(titles, rows.columns[1:], strict=False)
            yield ids, {title: _filled(as_texts(table.name, c, quote(title))) for title, c in cells}


def _with_bare_ids(
    read: Callable[[list[int]], Iterator[RawRows]], columns: list[int]
) -> Iterator[RawRows]:
    """One value is too few for an arc, but it is a node whose other cells are empty."""
    for rows in read(columns):
        faults = {k: why for k, why in rows.faults.items() if not why.startswith(LONE_VALUE)}
        yield rows._replace(faults=faults)


def _filled(texts: pa.Array) -> pa.Array:
    """An empty cell has no value."""
    has_text = pc.not_equal(texts, from_texts([""])[0])
    return as_text(pc.if_else(has_text, texts, pa.nulls(len(texts), texts.type)))
