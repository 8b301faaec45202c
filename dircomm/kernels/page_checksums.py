"""Checksums of the 1 KiB pages of a stored array, and copies that check them on the way."""

import numpy as np

from dircomm.arrays import Array, Offsets
from dircomm.kernels.jit import at, copy, greater, inline, kernel, lesser

PAGE = 1024
_WORDS = PAGE // 4
_KEYS = (np.arange(1, _WORDS + 1, dtype=np.uint64) ** 3 * 2654435761 % 2**32 | 1).astype(np.uint32)


@inline
def _checksum(words: Array, page: int) -> np.uint32:
    total = np.uint64(0)
    for k in range(_WORDS):
        total += np.uint64(words[at(page * _WORDS + k)]) * np.uint64(_KEYS[at(k)])
    return np.uint32(total ^ (total >> np.uint64(32)))


@kernel
def page_checksums(words: Array, checksums: Array) -> None:
    """Fill `checksums` from a chunk seen as 32-bit words."""
    for page in range(len(checksums)):
        checksums[page] = _checksum(words, page)


@kernel
def copy_checked(
    chunk: Array,
    words: Array,
    checksums: Array,
    salt: int,
    base: int,
    starts: Offsets,
    stops: Offsets,
    out: Array,
    filled: int,
) -> int:
    """Append the parts of ascending byte ranges that lie in a chunk starting at byte `base`.

    Return how far `out` is filled, or -1 at a page that fails its checksum.
    """
    unchecked = 0
    for k in range(len(starts)):
        start, stop = greater(starts[k] - base, 0), lesser(stops[k] - base, len(chunk))
        last = (stop - 1) // PAGE
        for page in range(greater(start // PAGE, unchecked), last + 1):
            if _checksum(words, page) ^ np.uint32(salt) != checksums[page]:
                return -1
        unchecked = last + 1
        copy(chunk, start, out, filled, stop - start)
        filled += stop - start
    return filled
