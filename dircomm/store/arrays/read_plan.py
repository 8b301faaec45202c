"""Which bytes of which objects a read of a group needs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Offsets
from dircomm.kernels.page_checksums import PAGE
from dircomm.store.backends.base import Span
from dircomm.store.backends.range_cache import Fetcher, Want
from dircomm.store.manifest import ArrayRef, GroupRef

CHECKSUMS = "/checksums/c.0"
_FEW_CHECKSUMS = 1 << 19
"""Up to so many bytes of them, one request for all beats one for each chunk."""
_READ_AHEAD = 3


class Touched(NamedTuple):
    chunk: int
    ranges: slice
    """Those of the read's ranges that reach into it."""
    want: Want


def chunk_bytes(array: ArrayRef) -> int:
    return array.chunk * np.dtype(array.dtype).itemsize


def chunk_count(array: ArrayRef) -> int:
    return -(-array.length // array.chunk)


def pack(ref: GroupRef) -> Want:
    return Want.whole(ref.path, ref.pages * (PAGE + 4))


def chunk(ref: GroupRef, name: str, k: int) -> Want:
    return Want.whole(f"{ref.path}/{name}/c.{k}", chunk_bytes(ref.arrays[name]))


def scan(ref: GroupRef, name: str, first: int) -> list[Want]:
    """A chunk, and the next few."""
    end = min(first + 1 + _READ_AHEAD, chunk_count(ref.arrays[name]))
    return [chunk(ref, name, k) for k in range(first, end)]


def all_checksums(ref: GroupRef) -> Want:
    pages = sum(chunk_count(a) * chunk_bytes(a) // PAGE for a in ref.arrays.values())
    return Want.whole(ref.path + CHECKSUMS, 4 * max(pages, 1))


def checksum_span(ref: GroupRef, name: str, k: int) -> Span:
    array = ref.arrays[name]
    pages = chunk_bytes(array) // PAGE
    return 4 * (array.first_page + k * pages), 4 * (array.first_page + (k + 1) * pages)


def checksums(ref: GroupRef, name: str, chunks: Iterable[int]) -> Want:
    """Those of these chunks. Without a salt, they can be trusted only as a whole."""
    want = all_checksums(ref)
    if want.size <= _FEW_CHECKSUMS or not ref.salt:
        return want
    return want._replace(spans=[checksum_span(ref, name, k) for k in chunks])


def reached(starts: Offsets, stops: Offsets, size: int) -> list[tuple[int, slice]]:
    """Each chunk of `size` that some ascending ranges, none empty, reach into, and which do."""
    chunks = np.arange(starts[0] // size, (stops[-1] - 1) // size + 1)
    firsts = stops.searchsorted(chunks * size, "right").tolist()
    lasts = starts.searchsorted((chunks + 1) * size).tolist()
    found = zip(chunks.tolist(), firsts, lasts, strict=True)
    return [(k, slice(first, last)) for k, first, last in found if first < last]


def touched(
    fetcher: Fetcher, ref: GroupRef, name: str, starts: Offsets, stops: Offsets
) -> list[Touched]:
    """The same for ranges of an array's bytes, with the pages that are wanted of each chunk."""
    size, found = chunk_bytes(ref.arrays[name]), []
    for k, ranges in reached(starts, stops, size):
        want = chunk(ref, name, k)
        if not fetcher.holds(want.key, size):
            lows, highs = ((ends[ranges] - k * size).clip(0, size) for ends in (starts, stops))
            want = want._replace(spans=_runs_of_pages(lows, highs))
        found.append(Touched(k, ranges, want))
    return found


def _runs_of_pages(starts: Offsets, stops: Offsets) -> list[Span]:
    starts, stops = starts - starts % PAGE, stops + -stops % PAGE
    apart = starts[1:] > stops[:-1]
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def for_read(fetcher: Fetcher, ref: GroupRef, name: str, chunks: list[Touched]) -> Iterator[Want]:
    """The chunks' pages, their checksums, and for a scan the next few chunks.

    A read that goes on from one chunk into much of a new one is taken for a scan.
    """
    yield checksums(ref, name, (part.chunk for part in chunks))
    yield from (part.want for part in chunks)
    k, _, last = chunks[-1]
    is_new = k and last.is_dense and not fetcher.holds(last.key, last.size)
    if is_new and (len(chunks) > 1 or fetcher.holds(chunk(ref, name, k - 1).key, last.size)):
        yield from scan(ref, name, k)
