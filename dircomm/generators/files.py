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
    """Write a benchmark graph [1]_ and, if asked, its planted communities to files.

    Each file is written atomically, in the table format that its ending names. A .txt file has
    tabs and no header, which is what other tools' readers of edge lists expect. Either may
    be an s3:// URL.

    Parameters
    ----------
    spec : LFR
        The graph to generate.
    out : str or path
        The file for the arcs, with the columns `source` and `target`.
    truth : str or path, optional
        The file for the planted communities, with the columns `node` and `community`.

    Returns
    -------
    dict
        The numbers of `nodes`, `arcs` and `communities`, and the measured `mixing`.

    Examples
    --------
    >>> from dircomm.generators import LFR, write_lfr
    >>> written = write_lfr(LFR(nodes=1000, mixing=0.3), "arcs.csv", truth="truth.csv")
    >>> written["nodes"], written["arcs"]
    (1000, 20000)

    References
    ----------
    .. [1] A. Lancichinetti and S. Fortunato, "Benchmarks for testing community detection algorithms
       on directed and weighted graphs with overlapping communities", Physical Review E 80, 016118,
       2009.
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
        arcs = _write_pairs(_with_progress(spec.arcs(), advance), ("source", "target"), out)
    if truth is not None:
        ids = np.arange(spec.nodes, dtype=np.int32)
        _write_pairs([(ids, spec.truth())], ("node", "community"), truth)
    return {
        "nodes": int(spec.nodes),
        "arcs": arcs,
        "communities": spec.community_count,
        "mixing": spec.measured_mixing,
    }


def _with_progress(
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
