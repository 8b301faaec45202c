"""Joining ranges of a stored array's bytes into the runs of pages that hold them."""

from dircomm.arrays import Offsets
from dircomm.kernels.jit import greater, kernel, lesser
from dircomm.kernels.page_checksums import PAGE

_DENSE = 4
"""A chunk is read whole once one page in so many is needed, which beats picking them out."""


@kernel
def page_runs(
    starts: Offsets, stops: Offsets, size: int, lows: Offsets, highs: Offsets, shifts: Offsets
) -> int:
    """Fill `lows` and `highs` with the runs, in bytes, and return how many there are.

    The ranges ascend, and none is empty. No run crosses the end of a chunk of `size` bytes.
    `shifts` says how far each range moves when the runs are put end to end.
    """
    count = end = 0
    chunk_end = first = needed = 0  # of the chunk at hand: its first run, and its bytes so far
    for k in range(len(starts)):
        while end < stops[k]:
            low = greater(starts[k] - starts[k] % PAGE, end)
            if low >= chunk_end:
                chunk_end, first, needed = low - low % size + size, count, 0
            if count == first or low > end:
                lows[count] = low
                count += 1
            end = lesser(stops[k] + -stops[k] % PAGE, chunk_end)
            needed += end - low
            if _DENSE * needed >= size:
                lows[first], end, count = chunk_end - size, chunk_end, first + 1
            highs[count - 1] = end
    run = before = 0
    for k in range(len(starts)):
        while highs[run] <= starts[k]:
            before += highs[run] - lows[run]
            run += 1
        shifts[k] = before - lows[run]
    return count
