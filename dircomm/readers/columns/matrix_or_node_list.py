"""Tables that are no list of arcs: a matrix with names, and a list of nodes."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy, from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.id_text import tagged
from dircomm.readers.columns.id_types import kind_of
from dircomm.readers.columns.ids import as_ids, declared_ids
from dircomm.readers.columns.value_kinds import is_number, share
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.table import Faults, RawRows, Table, quote

log = logging.getLogger("dircomm")

_NODE_FILE = re.compile(r"(?i)(?<![a-z])(nodes?(list)?|vertices|vertex)(?![a-z])")
_ARC_FILE = re.compile(r"(?i)edge|link|arc|rel|pair")


def node_column(table: Table, options: ReadOptions, has_company: bool) -> int | None:
    """The column of ids, if the table lists nodes. Its header or its file's name says so."""
    header, ends = table.header or (), (options.source, options.target)
    is_named = all(isinstance(end, str) and header_names.find(header, end) for end in ends)
    if table.fixed or is_named or header_names.end_pairs(header) or (any(ends) and not has_company):
        return None
    name = PurePath(table.name).name
    is_called_so = _NODE_FILE.search(name) and not _ARC_FILE.search(name)
    column = header_names.id_column(header)
    # By itself, a table with id, name and one more column may as well link names to others.
    is_plain = has_company or table.width == 2 or header_names.find(header, "label")
    by_header = header_names.lists_nodes(header) and (is_plain or ":" in header[column or 0])
    is_nodes = by_header or (is_called_so and (has_company or column is not None))
    return (column or 0) if is_nodes and _are_distinct(table.sample(column or 0)) else None


def may_list_nodes(table: Table) -> bool:
    """As with the columns id and age, though id and boss would be arcs."""
    header = table.header or ()
    if table.fixed or header_names.id_column(header) != 0 or header_names.end_pairs(header):
        return False
    return _are_distinct(table.sample(0))


def _are_distinct(values: Sequence[str]) -> bool:
    return len(set(values)) == len(values)


def are_row_names(rows: Sequence[str], titles: Sequence[str]) -> bool:
    """Whether the first values of a column name the same nodes as the other columns' titles."""
    is_enough = len(rows) >= min(len(titles), 10) > 1
    return is_enough and _are_distinct(rows) and set(rows) <= set(titles)


def as_arcs(table: Table, options: ReadOptions) -> Table:
    """A matrix as the list of its entries. Any other table is returned as it is."""
    if table.fixed or table.width < 2:
        return table
    header = list(table.header or ())
    # pandas puts its index last in Parquet and Arrow files.
    corner = table.width - 1 if header and header[-1].startswith("__index_level_") else 0
    titles = header[:corner] + header[corner + 1 :]
    if (table.options.format or "").lower() == "matrix":
        if not header:
            return _entries(table, None, [str(number) for number in range(table.width)])
        return _entries(table, corner, titles)
    if options.source or options.target or not header:
        return table
    if not are_row_names(table.sample(corner), titles):
        return table
    cells = [text for column in (1, table.width - 2) for text in table.sample(column or 1)]
    if cells and share(lambda text: is_number(text) or text in ("true", "false"), cells) <= 0.5:
        return table
    if len(titles) <= 3 and not table.typed and titles == list(map(str, range(len(titles)))):
        raise InputError(
            f"{table.name} may be an adjacency matrix, or arcs with numbered rows and columns. "
            "Use --format=matrix, or --source=2 --target=3."
        )
    return _entries(table, corner, titles)


def _entries(table: Table, corner: int | None, titles: list[str]) -> Table:
    """`corner` is the column of the rows' names. Without one, rows are numbered from 0."""
    options, targets = table.options, from_texts(titles)
    if not _are_distinct(titles):
        raise InputError(f"{table.name}: two columns of the matrix have one name. Rename one.")
    weights = WeightReader(replace(table, missing_weight=0), None)
    sources: list[pa.Array] = []
    declared: list[pa.Array] = []

    def read(columns: list[int]) -> Iterator[RawRows]:
        seen: list[str] = []
        for rows in table.read(list(range(table.width))):
            numbers = from_numpy(len(seen) + np.arange(len(rows.lines)))
            given = numbers if corner is None else rows.columns[corner]
            ids = as_ids(table.name, given, "row's name", rows.faults).cast(pa.string())
            kind = kind_of(given, table.typed) or ""
            cells = [column for number, column in enumerate(rows.columns) if number != corner]
            values = np.stack([weights.read(rows, column) for column in cells], axis=1)
            bad = list(rows.faults)
            values[bad] = 0
            values[bad, 0] = 1  # one entry carries the row's fault
            row, column = np.nonzero(values)
            faults: Faults = {int(row.searchsorted(i)): rows.faults[i] for i in bad}
            seen += ids.to_pylist()
            sources.append(tagged(ids.filter(from_numpy(~np.isin(range(len(ids)), bad))), kind))
            declared[:] = declared_ids(table.name, tagged(targets, kind))
            ends = ids.take(from_numpy(row)), targets.take(from_numpy(column))
            arrays = [*(tagged(end, kind) for end in ends), from_numpy(values[row, column])]
            yield RawRows([arrays[c] for c in columns], np.asarray(rows.lines)[row], faults)
        if not options.bipartite and Counter(seen) != Counter(titles):
            odd = next(iter((Counter(seen) - Counter(titles)) + (Counter(titles) - Counter(seen))))
            problem = (
                f"{table.name}: the rows and columns of the matrix differ at {quote(odd or '')}."
            )
            if corner is None or not options.format:
                remedy = "--bipartite" if corner is None else "--format=matrix"
                raise InputError(f"{problem} Correct it, or use {remedy} if that is meant.")
            log.warning(f"{problem} Use --bipartite if they are two kinds of node.")

    header = ["source", "target", "weight"][: 3 - options.no_weight]
    matrix = replace(table, width=len(header), header=header, read=read, fixed=True)
    matrix.form, matrix.sample = f"{table.form}, a matrix from row to column", lambda column: []
    matrix.nodes, matrix.target_nodes = sources, declared
    return matrix


def with_constants(table: Table, constants: dict[str, str]) -> Table:
    """A file of a partitioned folder, with the columns that the folders' names hold."""
    header, width = list(table.header or ()), table.width
    added = {title: value for title, value in constants.items() if title not in header}
    if not added or not header or table.fixed:
        return table
    values = [value.replace("__HIVE_DEFAULT_PARTITION__", "") for value in added.values()]

    def sample(column: int) -> list[str]:
        return table.sample(column) if column < width else [values[column - width]]

    def read(columns: list[int]) -> Iterator[RawRows]:
        own = [column for column in columns if column < width] or [0]
        for rows in table.read(own):
            found = dict(zip(own, rows.columns, strict=True))
            for column, value in enumerate(values, width):
                found[column] = tagged(pa.repeat(from_texts([value])[0], len(rows.lines)), "")
            yield rows._replace(columns=[found[column] for column in columns])

    header += added
    return replace(
        table, width=len(header), header=header, sample=sample, read=read, extra=len(added)
    )
