"""What kind of place a destination is, and whether it can be written."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.outputs import file_endings
from dircomm.outputs.atomic_files import check_not_in_use
from dircomm.outputs.database.table_name import NODES, TableName, table_at
from dircomm.outputs.graph_files import GRAPH_FORMATS, check_graph_destination
from dircomm.outputs.tables import check_destination
from dircomm.outputs.uploads import uploaded
from dircomm.urls import hide_password, refuse_mistyped_url


@contextmanager
def resolved(
    out: Any,
    storage_options: Mapping[str, Any] | None = None,
    into: str | None = None,
    default_table: str | None = None,
) -> Iterator[Any]:
    """What a writer is given for a user's `out`: a `TableName`, a local path, a stream or None.

    The path for an object store's URL is uploaded when the block ends. Without a `default_table`,
    a database is refused.
    """
    if isinstance(out, str):
        out = out.removeprefix("file://")
        refuse_mistyped_url(out)
    if table := table_at(out, into, default_table):
        yield table
    elif isinstance(out, str) and "://" in out:
        with uploaded(out, storage_options) as path:
            yield path
    else:
        yield out


def is_graph_file(out: Any) -> bool:
    return isinstance(out, str | os.PathLike) and file_endings.ending(out) in GRAPH_FORMATS


def is_typed(out: Any, format: str | None = None) -> bool:
    """Whether the destination keeps the type of ids. A text file has only integers and text."""
    if out is None or isinstance(out, TableName):
        return True
    return not is_graph_file(out) and check_destination(out, format) == "parquet"


def check_out(
    out: Any,
    inputs: Iterable[Any] = (),
    format: str | None = None,
    *,
    into: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> None:
    """Refuse a destination that cannot be written, before the long work."""
    with resolved(out, storage_options, into, NODES) as target:
        if isinstance(target, TableName):
            _check_table(target, format)
        else:
            _check_file(target, inputs, format)


def check_outside(out: Any, source: Any) -> None:
    """Refuse a file inside a folder or a prefix that is followed: it would be read as arcs."""
    if not all(isinstance(place, str | os.PathLike) for place in (out, source)):
        return
    file, folder = (
        PurePath(place if "://" in str(place) else os.path.realpath(os.path.expanduser(place)))
        for place in (out, source)
    )
    if folder in file.parents:
        raise InputError(
            f"-o lies inside {hide_password(str(source))}, so the next sync would read it as arcs. "
            "Name another place."
        )


def _check_table(table: TableName, format: str | None) -> None:
    from dircomm.outputs.database.transaction import check_table

    if format is not None:
        raise InputError("--format is for files, and -o is a database. Leave it out.")
    check_table(table)


def _check_file(out: Any, inputs: Iterable[Any], format: str | None) -> None:
    for file in inputs:
        both = all(isinstance(p, str | os.PathLike) and os.path.isfile(p) for p in (file, out))
        if both and os.path.samefile(file, out):
            raise InputError(
                f"-o would overwrite the arcs or nodes that it is made from, {out}. Name another."
            )
    if is_graph_file(out):
        check_graph_destination(out)
    elif out is not None:
        check_destination(out, format, GRAPH_FORMATS)
    if isinstance(out, str | os.PathLike):
        check_not_in_use(out)


def arc_batch(sources: Array, targets: Array, weights: Array) -> pa.RecordBatch:
    arrays = [from_numpy(sources), from_numpy(targets), from_numpy(weights)]
    return pa.RecordBatch.from_arrays(arrays, ["source", "target", "weight"])
