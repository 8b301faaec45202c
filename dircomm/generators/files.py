"""A generated graph and its planted communities, written to files."""

import os
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dircomm import progress
from dircomm.arrays import Nodes
from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.generators.lfr import LFR
from dircomm.outputs.atomic_files import PathLike, is_stream
from dircomm.outputs.destinations import resolved
from dircomm.outputs.file_endings import ending
from dircomm.outputs.tables import check_destination, write_table


def write_lfr(spec: LFR, out: PathLike, truth: PathLike | None = None) -> dict[str, int | float]:
    """Write the arcs as `source,target` and, if asked, the communities as `node,community`.

    Each file is written atomically, in the table format that its ending names. A .txt file has
    tabs and no header, which is what other tools' readers of edge lists expect. Either may
    be an s3:// URL.

    Returns the numbers of `nodes`, `arcs` and `communities`, and the measured `mixing`.
    """
    with resolved(out) as arcs_file, resolved(truth) as truth_file:
        check_destination(arcs_file)
        if truth is not None:
            check_destination(truth_file)
            if os.path.realpath(truth) == os.path.realpath(out) and not is_stream(out):
                raise InputError(f"The arcs and the truth would both go to {out}. Name two files.")
        return _write_files(spec, arcs_file, truth_file)


def _write_files(spec: LFR, out: PathLike, truth: PathLike | None) -> dict[str, int | float]:
    with progress.stage("Generating arcs", spec.arc_count) as advance:
        arcs = _write_pairs(_reporting(spec.arcs(), advance), ("source", "target"), out)
    if truth is not None:
        ids = np.arange(spec.nodes, dtype=np.int32)
        _write_pairs([(ids, spec.truth())], ("node", "community"), truth)
    return {
        "nodes": int(spec.nodes),
        "arcs": arcs,
        "communities": spec.community_count,
        "mixing": spec.measured_mixing,
    }


def _reporting(
    pieces: Iterable[tuple[Nodes, Nodes]], advance: progress.Advance
) -> Iterator[tuple[Nodes, Nodes]]:
    for source, target in pieces:
        yield source, target
        advance(len(source))


def _write_pairs(
    pieces: Iterable[tuple[Nodes, Nodes]], names: tuple[str, str], out: PathLike
) -> int:
    schema = pa.schema([(name, pa.int32()) for name in names])
    batches = (
        pa.RecordBatch.from_arrays([from_numpy(column) for column in piece], schema=schema)
        for piece in pieces
    )
    return write_table(batches, schema, out, header=ending(out) != ".txt")
