"""When a pile of immutable parts is worth merging."""

from collections.abc import Sequence
from itertools import takewhile

_RATIO = 4
_MOST_SEGMENTS = 6
_TINY_SEGMENT = 1 << 8
"""Each part, however small, costs every later update its reads. These cost less to merge."""


def count_to_merge(sizes: Sequence[int], small: int, largest: float = float("inf")) -> int:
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


def count_to_compact(sizes: Sequence[int], is_committing: bool) -> int:
    """How many of the newest segments or id runs to merge. They may pile up a little first.

    The first is rewritten only once the later ones are a quarter of its size. Tiny ones are
    merged at once if a commit is under way, but are not worth a commit of their own.
    """
    first, later = sizes[:1], sizes[1:]
    if _RATIO * sum(later) > sum(first):
        return len(sizes)
    if len(sizes) > _MOST_SEGMENTS:
        return 1 + count_to_merge([*later[:-2], sum(later[-2:])], 0)
    return len(
        list(takewhile(lambda size: is_committing and size <= _TINY_SEGMENT, reversed(later)))
    )
