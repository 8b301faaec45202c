"""Which bytes of which files a read of a group needs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Offsets, runs_of
from dircomm.kernels.page_checksums import PAGE
from dircomm.kernels.page_runs import page_runs
from dircomm.store.backends.base import ByteRanges
from dircomm.store.manifest import ArrayRef, GroupRef

_FEW_CHECKSUMS = 1 << 19
"""Up to so many bytes of them, a read of some is taken as a sign that all will be read."""
_SCAN_CHUNKS = 4


class ReadPlan(NamedTuple):
    """The pages that hold some ranges of an array."""

    chunks: dict[int, ByteRanges]
    """The pages to read, by the number of their chunk."""
    checksums: ByteRanges
    starts: Offsets
    stops: Offsets
    """Where the ranges lie, in bytes, once the pages are put end to end."""


def chunk_bytes(array: ArrayRef) -> int:
    return array.chunk * np.dtype(array.dtype).itemsize


def chunk_count(array: ArrayRef) -> int:
    return -(-array.length // array.chunk)


def in_bytes(array: ArrayRef, starts: Offsets, stops: Offsets) -> tuple[Offsets, Offsets]:
    """Ranges of values as ranges of bytes, without the empty ones."""
    size, filled = np.dtype(array.dtype).itemsize, stops > starts
    starts, stops = (ends[filled].astype(np.int64, copy=False) * size for ends in (starts, stops))
    return starts, stops


def pack(ref: GroupRef) -> ByteRanges:
    return ByteRanges.whole(ref.path, ref.pages * (PAGE + 4))


def chunk(ref: GroupRef, name: str, k: int) -> ByteRanges:
    return ByteRanges.whole(f"{ref.path}/{name}/c.{k}", chunk_bytes(ref.arrays[name]))


def scan(ref: GroupRef, name: str, k: int) -> Iterator[ByteRanges]:
    """Chunk `k` and the next few. They end at a fixed place, so a scan asks for them in batches."""
    end = min(k - k % _SCAN_CHUNKS + _SCAN_CHUNKS, chunk_count(ref.arrays[name]))
    return (chunk(ref, name, later) for later in range(k, end))


def all_checksums(ref: GroupRef) -> ByteRanges:
    pages = sum(chunk_count(a) * chunk_bytes(a) // PAGE for a in ref.arrays.values())
    return ByteRanges.whole(f"{ref.path}/checksums/c.0", 4 * max(pages, 1))


def plan(ref: GroupRef, name: str, starts: Offsets, stops: Offsets) -> ReadPlan:
    """The plan for ascending ranges of an array's bytes, none of them empty."""
    array = ref.arrays[name]
    size = chunk_bytes(array)
    runs = np.empty((2, len(starts) + chunk_count(array)), np.int64)
    shifts = np.empty_like(starts)
    runs = runs[:, : page_runs(starts, stops, size, runs[0], runs[1], shifts)]
    numbers = runs[0] // size
    lows, highs = (runs - numbers * size).tolist()
    chunks = {}
    for first, last in pairwise(runs_of(numbers).tolist()):
        k = int(numbers[first])
        chunks[k] = chunk(ref, name, k)._replace(starts=lows[first:last], stops=highs[first:last])
    lows, highs = (4 * (runs // PAGE + array.first_page)).tolist()
    checksums = all_checksums(ref)._replace(starts=lows, stops=highs)
    return ReadPlan(chunks, checksums, starts + shifts, stops + shifts)


def hints(ref: GroupRef, name: str, chunks: dict[int, ByteRanges]) -> Iterator[ByteRanges]:
    """Pages of some chunks, and the checksums that this read and the next are likely to need."""
    listing, array = all_checksums(ref), ref.arrays[name]
    if ref.salt and listing.size > _FEW_CHECKSUMS:
        size = 4 * chunk_bytes(array) // PAGE
        starts = (4 * array.first_page + k * size for k in chunks)
        listing = listing.with_spans([(start, start + size) for start in starts])
    yield listing
    yield from chunks.values()
