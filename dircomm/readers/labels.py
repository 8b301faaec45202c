"""Which community each node belongs to: a truth, an initial partition or pins."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.buffers import from_numpy, from_texts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import names
from dircomm.readers.columns.bad_rows import first_fault
from dircomm.readers.columns.ids import as_ids, notice_unseen
from dircomm.readers.formats.arrow import column_table
from dircomm.readers.inputs import as_inputs, tables_of
from dircomm.readers.objects.frames import comes_from, frame_table, from_objects, is_frame
from dircomm.readers.table import Table, quote

_NODE_NAMES = ("node", "nodeid", "id", "vertex", "vertexid", "name")
_COMMUNITY_NAMES = (
    *("community", "communityid", "cluster", "clusterid", "modularityclass", "module"),
    *("partition", "membership", "group", "class", "truth", "category", "label"),
)


def read_labels(source: object, options: ReadOptions | None = None) -> tuple[pa.Array, pa.Array]:
    """Distinct node ids, as int64 or string, and the name of each one's community, as string.

    `source` is a file or a data frame with a column of each, a dict or a pandas Series. Of the
    options only those about the file's form apply.
    """
    name, noticed = "The labels", False
    nodes: list[pa.Array] = []
    communities: list[pa.Array] = []
    for table in _tables(source, options or ReadOptions()):
        name = table.name
        for rows in table.read(_columns(table)) if table.width else ():
            ids = as_ids(name, rows.columns[0], "node", rows.faults)
            labels = as_ids(name, rows.columns[1], "community", rows.faults)
            if rows.faults:
                raise InputError(
                    f"{first_fault(table, rows)}. Each row needs a node and a community."
                )
            noticed = noticed or notice_unseen(table, ids)
            nodes.append(_unguarded(ids) if _is_text_export(table) else ids)
            communities.append(labels.cast(pa.string()))
    if not nodes:
        return from_texts([]), from_texts([])
    if len({piece.type for piece in nodes}) > 1:
        nodes = [piece.cast(pa.string()) for piece in nodes]
    return _distinct(name, pa.concat_arrays(nodes), pa.concat_arrays(communities))


def _tables(source: Any, options: ReadOptions) -> Iterator[Table]:
    if isinstance(source, Mapping):
        arrays = [from_objects(source), from_objects(source.values())]
        yield column_table(
            "The dict", "", ["node", "community"], lambda c: [[arrays[i] for i in c]]
        )
    elif comes_from(source, "pandas") and source.ndim == 1:
        frame = source.rename("community").rename_axis("node").reset_index()
        yield frame_table("The Series", frame)
    elif isinstance(source, str | os.PathLike) or is_frame(source):
        for one in as_inputs(source):
            with tables_of(one, options, lambda row: _named_columns(row) is not None) as tables:
                yield from tables
    else:
        raise InputError(
            f"An object of type {type(source).__name__} cannot be read as labels. Give a path, a "
            "data frame, a pandas Series or a dict from node to community."
        )


def _named_columns(header: Sequence[str]) -> list[int] | None:
    keys = [names.key(title) for title in header]
    found = [
        next((keys.index(name) for name in usual if name in keys), None)
        for usual in (_NODE_NAMES, _COMMUNITY_NAMES)
    ]
    return None if None in found else [column for column in found if column is not None]


def _columns(table: Table) -> list[int]:
    if named := _named_columns(table.header or ()):
        return named
    if table.width != 2:
        raise InputError(
            f"{table.name} must have two columns, a node and its community, or a header that calls "
            f"two of its columns node and community. It has {table.width}."
        )
    if table.header and names.key(table.header[0]) in _COMMUNITY_NAMES[:-1]:
        return [1, 0]
    return [0, 1]


def _is_text_export(table: Table) -> bool:
    return "-separated" in table.form and list(table.header or ())[:2] == ["node", "community"]


def _unguarded(ids: pa.Array) -> pa.Array:
    """Exports put an apostrophe before an id that a spreadsheet would run as a formula."""
    import pyarrow.compute as pc

    return pc.replace_substring_regex(ids, r"^'(\s*[-=+@＝＋＠－])", r"\1")


def _distinct(name: str, nodes: pa.Array, communities: pa.Array) -> tuple[pa.Array, pa.Array]:
    import pyarrow.compute as pc

    encoded = nodes.dictionary_encode()
    if len(encoded.dictionary) == len(nodes):
        return nodes, communities
    _, first_rows = np.unique(to_numpy(encoded.indices, np.int32), return_index=True)
    firsts = communities.take(from_numpy(first_rows))
    expected = firsts.take(encoded.indices)
    differs = to_mask(pc.not_equal(communities, expected))
    if differs.any():
        row = int(differs.argmax())
        raise InputError(
            f"{name} puts node {quote(str(nodes[row].as_py()))} in two communities, "
            f"{quote(expected[row].as_py())} and {quote(communities[row].as_py())}. Keep one."
        )
    return encoded.dictionary, firsts
