"""Arrow datasets and scanners as sources."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from dircomm.readers.batch import ReadOptions
from dircomm.readers.files.paths import explaining_damage
from dircomm.readers.formats.arrow import batch_table
from dircomm.readers.objects.frames import comes_from
from dircomm.readers.sources.base import Source
from dircomm.readers.sources.objects import ObjectSource
from dircomm.readers.sources.pieces import Piece, joined
from dircomm.readers.sources.typed_columns import TypedColumns

_SCANNED_ROWS = 1 << 15


class DatasetSource(TypedColumns):
    @classmethod
    def find(cls, given: Any, options: ReadOptions) -> Sequence[Source] | None:
        if not comes_from(given, "pyarrow") or not hasattr(given, "count_rows"):
            return None
        if hasattr(given, "to_reader"):  # a scanner, which may be good for one pass only
            return [ObjectSource(given.to_reader())]
        name = f"pyarrow {type(given).__name__}"

        def pieces(columns: list[int]) -> Iterator[Piece]:
            with explaining_damage(name):
                yield from _scanned(given, columns)

        return [cls(name, name, "an Arrow dataset", given.schema.names, pieces)]


def _scanned(dataset: Any, columns: list[int]) -> Iterator[Piece]:
    """Some columns of a dataset, with little read ahead."""
    import pyarrow.dataset as ds

    settings = {}
    if isinstance(getattr(dataset, "format", None), ds.ParquetFileFormat):
        buffered = ds.ParquetFragmentScanOptions(use_buffered_stream=True, pre_buffer=False)
        settings["fragment_scan_options"] = buffered
    scanner = dataset.scanner(
        columns=[dataset.schema.names[column] for column in columns],
        batch_size=_SCANNED_ROWS,
        batch_readahead=0,
        fragment_readahead=0,
        use_threads=False,
        **settings,
    )
    return as_pieces(scanner.projected_schema, scanner.to_batches())


def as_pieces(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[Piece]:
    """All columns of record batches of any size."""
    table = batch_table("", "", schema, batches)
    return joined(rows.columns for rows in table.read(list(range(table.width))))
