"""Tables that are kept long and read rarely, and so compressed: lists of Parquet files."""

import io
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy, to_numpy
from dircomm.store.manifest import ParquetRef
from dircomm.store.tables.merge_policy import count_to_merge
from dircomm.store.transactions.snapshot import Snapshot

FILE_ROWS = 1 << 20
_SMALL, _LARGEST_MERGE = 1 << 11, 1 << 18
_RANGED = ("version", "source", "time", "part", "until")
_FEW_VALUES = ("weight", "until")
_KINDS = {"time", "part"}
"""Only files that agree in having these columns are merged."""


def write_parquet(
    snapshot: Snapshot, kind: str, columns: Mapping[str, Array | pa.Array], alone: bool
) -> ParquetRef:
    arrays = {k: from_numpy(v) if isinstance(v, np.ndarray) else v for k, v in columns.items()}
    # Columns that cannot hold nulls are written in two thirds of the time.
    schema = pa.schema([pa.field(k, v.type, nullable=v.null_count > 0) for k, v in arrays.items()])
    table, sink = pa.Table.from_arrays(list(arrays.values()), schema=schema), io.BytesIO()
    coded = [name for name in _FEW_VALUES if name in arrays]
    whole = [k for k, v in arrays.items() if pa.types.is_integer(v.type) and k not in coded]
    pq.write_table(
        table,
        sink,
        compression="zstd",
        compression_level=1,
        use_dictionary=coded or False,
        column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
        write_statistics=False,  # they would repeat ids that `forget` must be able to find
        store_schema=False,
        memory_pool=pa.system_memory_pool(),  # the default one keeps tens of megabytes afterwards
    )
    file = snapshot.write_file(f"{kind}.parquet", "blocks", sink.getvalue())
    ranged = {name: columns[name] for name in _RANGED if name in columns}
    ranges = {name: (int(values.min()), int(values.max())) for name, values in ranged.items()}
    return ParquetRef(**vars(file), rows=len(table), ranges=ranges, alone=alone)


def read_parquet(snapshot: Snapshot, ref: ParquetRef) -> dict[str, Array | pa.Array]:
    """Numbers come as NumPy's vectors, and text as Arrow's."""
    file = pq.ParquetFile(pa.BufferReader(snapshot.read_file(ref)))
    table = file.read(use_threads=False)
    return {name: _plain(table[name].combine_chunks()) for name in table.column_names}


def _plain(array: pa.Array) -> Array | pa.Array:
    if pa.types.is_primitive(array.type):
        return to_numpy(array, np.dtype(str(array.type)).type)
    return array.cast(pa.large_string())


def overlapping(refs: Iterable[ParquetRef], name: str, low: float, high: float) -> list[ParquetRef]:
    """The files in which the column `name` may hold a value from `low` to `high`."""
    ranges = ((ref, ref.ranges.get(name)) for ref in refs)
    return [ref for ref, held in ranges if held and held[0] <= high and held[1] >= low]


def split_for_merge(
    refs: Sequence[ParquetRef], rows: int, columns: Iterable[str] = ()
) -> tuple[Sequence[ParquetRef], Sequence[ParquetRef]]:
    """The files that stay, and the newest ones, which a new file of so many rows should take in."""
    kind = _KINDS.intersection(columns)
    sizes = [
        _LARGEST_MERGE if ref.alone or _KINDS.intersection(ref.ranges) != kind else ref.rows
        for ref in refs[-32:]
    ]
    stay = len(refs) + 1 - count_to_merge([*sizes, rows], _SMALL, _LARGEST_MERGE)
    return refs[:stay], refs[stay:]
