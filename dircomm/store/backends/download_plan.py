"""Which ranges to download for those that are wanted, given that each request has a price."""

from dircomm.store.backends.base import ByteRanges, Span

_SMALL = 1 << 16
"""An object of this size costs no more than a part of it."""
_DENSE = 4
"""Once one byte in so many is wanted, the rest is likely to be."""
_SPARE_BYTES = 3 << 20
"""What a job may download unasked, in order to save requests that are each `_WORTH` so much."""
_WORTH = 1 << 18
_NARROW_GAP, _WIDE_GAP = 1 << 11, 1 << 17
_MANY_RANGES = 1 << 12
"""Beyond so many, a job is not a small one, and its time counts for more than its bytes."""


class DownloadPlanner:
    """Plans the rounds of one job. A small job saves bytes, and a large one saves requests."""

    def __init__(self) -> None:
        self._spare, self._requests = _SPARE_BYTES, 0

    def plan(self, wanted: list[ByteRanges]) -> list[ByteRanges]:
        """One item for each object, in which each span is a request."""
        by_key: dict[str, ByteRanges] = {}
        for ranges in wanted:
            earlier = by_key[ranges.key].spans if ranges.key in by_key else []
            by_key[ranges.key] = _joined(ranges.with_spans(earlier + ranges.spans), 0)
        is_large = self._requests + sum(len(r.starts) for r in by_key.values()) > _MANY_RANGES
        gap = _WIDE_GAP if is_large else _NARROW_GAP
        planned = [self._whole_if_cheaper(_joined(ranges, gap)) for ranges in by_key.values()]
        self._requests += _MANY_RANGES if is_large else sum(len(r.starts) for r in planned)
        return planned

    def _whole_if_cheaper(self, ranges: ByteRanges) -> ByteRanges:
        if ranges.size > max(_SMALL, _DENSE * ranges.length):
            if ranges.size > min(self._spare, _WORTH * (len(ranges.starts) + 1)):
                return ranges
            self._spare -= ranges.size
        return ByteRanges.whole(ranges.key, ranges.size)


def _joined(ranges: ByteRanges, gap: int) -> ByteRanges:
    """Sort the spans, join those at most `gap` apart, and cut them off at the object's end."""
    joined: list[Span] = []
    for start, stop in sorted(ranges.spans):
        if joined and start - joined[-1][1] <= gap:
            start, stop = joined[-1][0], max(joined.pop()[1], stop)
        joined.append((start, min(stop, ranges.size)))
    return ranges.with_spans(joined)
