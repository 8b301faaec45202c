"""Opening a table with a row for each node, by the code that opens tables of arcs."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.bad_rows import first_fault
from dircomm.readers.files.listing import file_inputs
from dircomm.readers.files.paths import FileInput
from dircomm.readers.formats import file_tables
from dircomm.readers.formats.recognition import ending_of
from dircomm.readers.formats.text.required_header import RequiredHeader
from dircomm.readers.objects.frames import comes_from, frame_table, is_frame
from dircomm.readers.table import LONE_VALUE, RawRows, Table, quote
from dircomm.readers.typed_values import pandas_table, with_json_types

UNNAMED = "__index_level_"
"""How the title of a column without a name begins, as for the index that pandas saves."""


def node_rows(source: Any, earlier: Sequence[LayoutRecord]) -> Iterator[tuple[Table, RawRows]]:
    """All the columns of a file, a folder or a frame, in pieces. Each has a title of its own.

    `earlier` tells how the arcs were read. That counts where a file does not show otherwise.
    """
    for table in _tables(source, earlier):
        if not table.width:
            continue
        if table.fixed or not table.header:
            raise InputError(f"{table.name} must be a table with a header, and a row for a node.")
        table.header = [title or f"{UNNAMED}{k}" for k, title in enumerate(table.header)]
        title, count = Counter(table.header).most_common(1)[0]
        if count > 1:
            raise InputError(f"{table.name} has two columns called {quote(title)}. Rename one.")
        for rows in table.read(list(range(table.width))):
            # One value is too few for an arc, but it is a node whose other cells are empty.
            faults = {k: why for k, why in rows.faults.items() if not why.startswith(LONE_VALUE)}
            if faults:
                raise InputError(f"{first_fault(table, rows._replace(faults=faults))}. Correct it.")
            yield table, rows


def _tables(source: Any, earlier: Sequence[LayoutRecord]) -> Iterator[Table]:
    if isinstance(source, str | os.PathLike):
        for file in file_inputs(source):
            is_header = RequiredHeader(_names_ids, _habits(earlier, ending_of(file.name)))
            with file_tables(file, ReadOptions(), is_header) as tables:
                for table in tables:
                    if table.form == "Parquet":
                        table = _with_range_index(table, _parquet_schema(file))
                    yield with_json_types(table) if "JSON" in table.form else table
    elif comes_from(source, "pandas") and hasattr(source, "rename_axis"):
        yield pandas_table(_with_index(source))
    elif is_frame(source):
        is_dask = hasattr(source, "to_delayed")
        table = frame_table("The table", _with_index(source) if is_dask else source)
        yield _with_range_index(table, source.schema) if isinstance(source, pa.Table) else table
    else:
        raise InputError(f"Give a path or a table, not an object of type {type(source).__name__}.")


def _names_ids(row: Sequence[str]) -> bool:
    is_named = len(row) > 1 and header_names.id_column(row) is not None
    return is_named and not header_names.end_pairs(row, numbered=False)


def _habits(earlier: Sequence[LayoutRecord], ending: str) -> list[LayoutRecord]:
    """The arcs' encoding, comments and delimiters, as if a file with this `ending` had had them."""
    given: dict[str, Any] = {}
    for record in reversed(earlier):
        given |= record.get("given", {})
    if str(given.get("encoding")).lower().startswith("utf"):  # every file shows that by itself
        del given["encoding"]
    kept = {key: given[key] for key in ("encoding", "comments") if key in given}
    return [{"ending": ending, "given": kept, "delimiter": one.get("delimiter")} for one in earlier]


def _with_index(frame: Any) -> Any:
    """A frame of pandas or Dask, or a Series, with its index as the first columns."""
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    titles = [
        f"{UNNAMED}{level}" if name is None or name in frame.columns else name
        for level, name in enumerate(getattr(frame.index, "names", [frame.index.name]))
    ]
    return frame.rename_axis(titles if len(titles) > 1 else titles[0]).reset_index()


def _parquet_schema(file: FileInput) -> pa.Schema:
    import pyarrow.parquet as pq

    with file.open() as raw:
        return pq.read_schema(raw)


def _with_range_index(table: Table, schema: pa.Schema) -> Table:
    """pandas saves an index that counts in even steps as a note in the schema, and as no column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    index = next((one for one in indexes if isinstance(one, dict) and one.get("name")), None)
    if not index or not table.header or index["name"] in table.header:
        return table

    def read(columns: list[int]) -> Iterator[RawRows]:
        for rows in table.read(list(range(table.width))):
            ids = from_numpy(index["start"] + index["step"] * (np.asarray(rows.lines) - 1))
            arrays = [ids, *rows.columns]
            yield rows._replace(columns=[arrays[column] for column in columns])

    header = [str(index["name"]), *table.header]
    return replace(table, width=len(header), header=header, read=read)
