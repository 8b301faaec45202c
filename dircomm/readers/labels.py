"""Lists of nodes, and which community each belongs to: a truth, an initial partition or pins."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy, from_texts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.message_spelling import advising
from dircomm.readers.batch import LayoutRecord, ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.bad_rows import first_fault
from dircomm.readers.columns.id_text import from_objects
from dircomm.readers.columns.id_types import as_stored, id_type, on_side, with_checked_sides
from dircomm.readers.columns.ids import as_ids, as_texts, notice_unseen
from dircomm.readers.files.listing import file_inputs
from dircomm.readers.formats import file_tables
from dircomm.readers.formats.arrow import column_table
from dircomm.readers.objects.frames import comes_from, frame_table, is_frame
from dircomm.readers.table import Faults, HeaderTest, RawRows, Table, quote

AllNodes = Callable[[], Any]
_NODE_NAMES = ("node", "nodeid", "id", "vertex", "vertexid", "name")
_EXPORTS = (["node", "community"], ["node", "side"])
_COMMUNITY_NAMES = (
    *("community", "communityid", "cluster", "clusterid", "modularityclass", "module"),
    *("partition", "membership", "group", "class", "truth", "category", "label"),
)
RESAVE = "If need be, save the list by itself, as a CSV file in UTF-8."
"""The commands that take such a list have no options for reading it."""


def read_labels(
    source: object,
    options: ReadOptions | None = None,
    earlier: Sequence[LayoutRecord] = (),
    nodes: AllNodes | None = None,
) -> tuple[pa.Array, pa.Array]:
    """Distinct node ids, as int64 or string, and the name of each one's community, as string.

    `source` is a file or a data frame with a column of each, a dict, a pandas Series, a Partition,
    a list of sets, or a label for each of the ids that `nodes` returns, in a store's spelling.
    Of the options only those about the file's form apply.
    """
    name, noticed = "The labels", False
    found: list[pa.Array] = []
    communities: list[pa.Array] = []
    if isinstance(source, str | os.PathLike) or is_frame(source) or _is_series(source):
        is_header = HeaderTest(lambda row: _named_columns(row) is not None)
        tables = listed_tables(source, options or ReadOptions(), is_header)
    else:
        tables = iter([_python_table(source, earlier, nodes)])
    for table in tables:
        name = table.name
        for rows, ids in with_ids(table, _columns(table), earlier) if table.width else ():
            labels = as_ids(name, rows.columns[1], "community", rows.faults)
            if rows.faults:
                raise InputError(
                    f"{first_fault(table, rows)}. Each row needs a node and a community."
                )
            noticed = noticed or notice_unseen(table, ids)
            found.append(ids)
            communities.append(labels.cast(pa.string()))
    return _distinct(name, _joined(found, earlier), _joined(communities, ()))


@advising(RESAVE)
def read_nodes(source: object, earlier: Sequence[LayoutRecord] = ()) -> pa.Array:
    """The distinct ids in a file with one a line, or in a table with a column called node."""
    found = []
    is_header = HeaderTest(lambda row: header_names.id_column(row) is not None)
    for table in listed_tables(source, ReadOptions(), is_header):
        column = header_names.id_column(table.header or ())
        if column is None and table.delimiter:
            return _joined(list(_whole_lines(source)), earlier).unique()
        if column is None and table.width > 1:
            raise InputError(f"{table.name} must have one id a line, or a column called node.")
        for rows, ids in with_ids(table, [column or 0], earlier) if table.width else ():
            if rows.faults:
                raise InputError(f"{first_fault(table, rows)}. Each row needs a node.")
            found.append(ids)
    return _joined(found, earlier).unique()


def _whole_lines(source: Any) -> Iterator[pa.Array]:
    """An id may hold commas and spaces, or start with #."""
    options = ReadOptions(format="text", delimiter="\x1f", header=False, comments=False)
    for table in listed_tables(source, options, HeaderTest(lambda row: False)):
        for rows in table.read([0]):
            yield rows.columns[0]


def with_ids(
    table: Table, columns: list[int], earlier: Sequence[LayoutRecord]
) -> Iterator[tuple[RawRows, pa.Array]]:
    """Each piece of these columns, and the first of them as a store spells ids."""
    side = header_names.find(table.header or (), "side")[:1] if id_type(earlier).bipartite else []
    for rows in table.read(columns + side):
        ids = listed_ids(table, rows.columns[0], rows.faults)
        yield rows, on_side(ids, as_texts(table.name, rows.columns[-1], "side")) if side else ids


def listed_ids(table: Table, column: pa.Array, faults: Faults) -> pa.Array:
    """A column of a list of nodes as ids. The list may be one of dircomm's own exports."""
    ids = as_ids(table.name, column, "node", faults)
    return _unguarded(ids) if _is_text_export(table) and ids.type == pa.string() else ids


def _joined(pieces: list[pa.Array], earlier: Sequence[LayoutRecord]) -> pa.Array:
    if len({piece.type for piece in pieces}) > 1:
        pieces = [piece.cast(pa.string()) for piece in pieces]
    ids = pa.concat_arrays(pieces) if pieces else from_texts([])
    return with_checked_sides(ids) if id_type(earlier).bipartite else ids


def _is_series(source: Any) -> bool:
    return comes_from(source, "pandas") and hasattr(source, "rename_axis") and source.ndim == 1


def listed_tables(source: Any, options: ReadOptions, is_header: HeaderTest) -> Iterator[Table]:
    if isinstance(source, str | os.PathLike):
        for file in file_inputs(source):
            with file_tables(file, options, is_header) as tables:
                yield from tables
    elif _is_series(source):
        index = ["node", "side"] if source.index.nlevels == 2 else "node"
        yield frame_table("The Series", source.rename("community").rename_axis(index).reset_index())
    elif is_frame(source):
        # After set_index("node"), the ids are no column.
        index = str(getattr(getattr(source, "index", None), "name", ""))
        is_indexed = header_names.id_column([index]) == 0 and index not in source.columns
        yield frame_table("The table", source.reset_index() if is_indexed else source)
    else:
        raise InputError(f"Give a path or a table, not an object of type {type(source).__name__}.")


def _python_table(source: Any, earlier: Sequence[LayoutRecord], nodes: AllNodes | None) -> Table:
    source = getattr(source, "membership", source)  # igraph's clustering
    if hasattr(source, "labels") and hasattr(source, "nodes"):  # a Partition
        ids, labels = as_stored(source.nodes, earlier), source.labels
    elif isinstance(source, Mapping):
        ids, labels = as_stored(source, earlier), source.values()
    elif not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"An object of type {type(source).__name__} cannot be read as labels. Give a path, a "
            "table, a Partition, a dict, a list of sets or a label for each node."
        )
    else:
        labels = source.to_pylist() if hasattr(source, "to_pylist") else source
        labels = labels if isinstance(labels, np.ndarray) else list(labels)
        if len(labels) and all(isinstance(members, Set | list) for members in labels):
            ids = as_stored([node for members in labels for node in members], earlier)
            labels = np.repeat(np.arange(len(labels)), [len(members) for members in labels])
        else:
            ids = _in_order(nodes, labels)
    is_numeric = isinstance(labels, np.ndarray) and labels.dtype.kind in "iu"
    arrays = [ids, from_numpy(labels) if is_numeric else from_objects(labels)]
    return column_table("The labels", "", ["node", "community"], lambda c: [[arrays[i] for i in c]])


def _in_order(nodes: AllNodes | None, labels: Any) -> pa.Array:
    if nodes is None or getattr(labels, "ndim", 1) != 1:
        raise InputError("Labels alone do not tell their nodes. Give a dict or a table.")
    ids = ids if isinstance(ids := nodes(), pa.Array) else as_stored(ids)
    if len(ids) != len(labels):
        raise InputError(
            f"The graph has {len(ids):,} nodes, but there are {len(labels):,} labels. "
            "Give one for each node, or a dict from node to community."
        )
    return ids


def _named_columns(header: Sequence[str]) -> list[int] | None:
    keys = [header_names.key(title) for title in header]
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
    if table.header and header_names.key(table.header[0]) in _COMMUNITY_NAMES[:-1]:
        return [1, 0]
    return [0, 1]


def _is_text_export(table: Table) -> bool:
    return bool(table.delimiter) and list(table.header or ())[:2] in _EXPORTS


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
