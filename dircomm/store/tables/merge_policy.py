"""When a pile of immutable parts is worth merging."""

from collections.abc import Sequence

_RATIO = 4


def foldable(sizes: Sequence[int], small: int, largest: float = float("inf")) -> int:
    """How many of the newest parts, the last of them new, to write as one.

    A part joins the later ones if it is `small`, or not several times their size. So a pile stays
    logarithmic in depth, and so does the number of times that a value is written.
    """
    count, total = 1, sizes[-1]
    for size in reversed(sizes[:-1]):
        if size > max(small, _RATIO * total) or total + size > largest:
            break
        count, total = count + 1, total + size
    return count
