"""What kind of file a destination is, and whether it can be written."""

import os
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.outputs import file_endings
from dircomm.outputs.atomic_files import check_not_in_use
from dircomm.outputs.graph_files import GRAPH_FORMATS, check_graph_destination
from dircomm.outputs.tables import check_destination


def is_graph_file(out: Any) -> bool:
    return isinstance(out, str | os.PathLike) and file_endings.ending(out) in GRAPH_FORMATS


def is_typed(out: Any, format: str | None = None) -> bool:
    """Whether the destination keeps the type of ids. A text file has only integers and text."""
    return out is None or (not is_graph_file(out) and check_destination(out, format) == "parquet")


def check_out(out: Any, inputs: Iterable[Any] = (), format: str | None = None) -> None:
    """Refuse a destination that cannot be written, before the long work."""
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
