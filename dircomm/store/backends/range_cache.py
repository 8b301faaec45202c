"""Downloading the parts of immutable objects that a job wants: side by side, and only once."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from dircomm.store.backends.base import Backend, Bytes, Span
from dircomm.store.backends.disk_cache import DiskCache, widened
from dircomm.store.backends.parallel_requests import side_by_side

SMALL = 1 << 16
"""An object of this size costs no more than a part of it."""
_DENSE = 4
"""Once one byte in so many is wanted, the rest is likely to be."""
_SPARE_BYTES = 3 << 20
"""What a job may download unasked, in order to save requests that are each `_WORTH` so much."""
_WORTH = 1 << 18
_NARROW_GAP, _WIDE_GAP = 1 << 11, 1 << 17
_MANY_RANGES = 1 << 12
"""Beyond so many, a job is not a small one, and its time counts for more than its bytes."""


class Want(NamedTuple):
    """Ascending spans of an object of `size` bytes."""

    key: str
    size: int
    spans: list[Span]

    @classmethod
    def whole(cls, key: str, size: int) -> "Want":
        return cls(key, size, [(0, size)])

    @property
    def is_dense(self) -> bool:
        return _DENSE * sum(stop - start for start, stop in self.spans) >= self.size


class Fetcher:
    """It checks nothing but lengths. Readers check each page, and have it `forget` what fails."""

    def __init__(self) -> None:
        self.cache = DiskCache()
        self.created: tuple[str, bytes] | None = None
        """The job's own last manifest, which it need not download to clean up."""
        self._turn = threading.Lock()  # so that two threads do not download the same
        self._spare, self._ranges = _SPARE_BYTES, 0

    def holds(self, key: str, size: int) -> bool:
        return not self.cache.lacking(key, [(0, size)])

    def forget(self, key: str) -> None:
        self.cache.forget(key)

    def prefetch(self, backend: Backend, wants: Iterable[Want]) -> None:
        """Bring these into the cache in one round, as far as they are there and it has room."""

        def fetch(part: tuple[Want, Span]) -> None:
            want, (start, stop) = part
            if self.cache.has_room(stop - start):
                with suppress(FileNotFoundError):
                    if len(data := _download(backend, want, (start, stop))) == stop - start:
                        self.cache.put(want.key, want.size, start, data)

        if wants := self._lacking(wants):
            with self._turn:
                wants, parts, size = self._lacking(wants), [], 0
                for want in self._planned(wants) if self.cache.has_room(0) else ():
                    size += sum(stop - start for start, stop in want.spans)
                    if self.cache.has_room(size):
                        parts += [(want, span) for span in want.spans]
                side_by_side(fetch, parts, max((b - a for _, (a, b) in parts), default=1))

    def read(self, backend: Backend, want: Want) -> Bytes:
        """The object, of which only the wanted bytes need be right."""
        self.prefetch(backend, [want])
        if (kept := self.cache.view(want.key, want.spans)) is not None:
            return kept
        spans = _bridged(widened(want.spans), _WIDE_GAP, want.size)
        if spans != [(0, want.size)]:
            parts = side_by_side(lambda span: _download(backend, want, span), spans)
            if [len(part) for part in parts] == [stop - start for start, stop in spans]:
                data = memoryview(bytearray(want.size))
                for (start, stop), part in zip(spans, parts, strict=True):
                    data[start:stop] = part
                return data
        return backend.read(want.key)

    def _lacking(self, wants: Iterable[Want]) -> list[Want]:
        rests = (want._replace(spans=self.cache.lacking(want.key, want.spans)) for want in wants)
        return [want for want in rests if want.spans]

    def _planned(self, wants: list[Want]) -> list[Want]:
        """The ranges to ask for."""
        by_key: dict[str, Want] = {}
        for want in wants:
            spans = by_key[want.key].spans + want.spans if want.key in by_key else want.spans
            by_key[want.key] = want._replace(spans=_bridged(sorted(spans), 0, want.size))
        is_large = self._ranges + sum(len(want.spans) for want in by_key.values()) > _MANY_RANGES
        planned = []
        for want in by_key.values():
            spans = _bridged(want.spans, _WIDE_GAP if is_large else _NARROW_GAP, want.size)
            want = want._replace(spans=spans)
            if want.size <= SMALL or want.is_dense:
                want = Want.whole(want.key, want.size)
            elif want.size <= min(self._spare, _WORTH * (len(spans) + 1)):
                want, self._spare = Want.whole(want.key, want.size), self._spare - want.size
            planned.append(want)
        self._ranges = (
            _MANY_RANGES if is_large else self._ranges + sum(len(w.spans) for w in planned)
        )
        return planned


def _bridged(spans: list[Span], gap: int, size: int) -> list[Span]:
    """Ascending spans, joined where they are at most `gap` apart, and cut off at `size`."""
    joined: list[Span] = []
    for start, stop in spans:
        if joined and start - joined[-1][1] <= gap:
            start, stop = joined[-1][0], max(joined.pop()[1], stop)
        joined.append((start, min(stop, size)))
    return joined


def _download(backend: Backend, want: Want, span: Span) -> Bytes:
    """A whole object is asked for as such, which shows whether it is too long."""
    if span == (0, want.size):
        return backend.read(want.key)
    return backend.read_spans(want.key, [span[0]], [span[1]])
