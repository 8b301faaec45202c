"""Rows set aside in a temporary file, so that no lock is held while they are computed."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

import pyarrow as pa

from dircomm.outputs.atomic_files import reporting_full_disk


class Spool(NamedTuple):
    batches: Iterator[pa.RecordBatch]
    """At least one, though it may be empty."""
    row_count: int
    digest: str


@contextmanager
def spooled(batches: Iterable[pa.RecordBatch]) -> Iterator[Spool]:
    """There must be at least one batch."""
    rest = iter(batches)
    first, row_count = next(rest), 0
    with reporting_full_disk(tempfile.gettempdir()), tempfile.TemporaryFile() as file:
        with pa.ipc.new_stream(file, first.schema) as writer:
            for batch in chain([first], rest):
                writer.write_batch(batch.cast(first.schema))
                row_count += batch.num_rows
        file.seek(0)
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        file.seek(0)
        yield Spool(iter(pa.ipc.open_stream(file)), row_count, digest)
