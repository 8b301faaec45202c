"""Reading a group's arrays, or just some pages of them, with their checksums.

Chunks are raw, so a read can take only the rows that it wants. This module reads them itself:
zarr-python costs a millisecond a call, and reads a lost chunk as zeros.
"""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from dircomm.arrays import Array, Offsets, distinct, runs_of, spans
from dircomm.errors import DamagedStoreError
from dircomm.kernels.page_checksums import PAGE, copy_checked
from dircomm.store.arrays import read_plan
from dircomm.store.arrays.read_plan import CHECKSUMS
from dircomm.store.backends.base import Backend
from dircomm.store.backends.range_cache import SMALL, Fetcher, Want
from dircomm.store.manifest import GroupRef

FENCE_STEP = 128
FENCED_FROM = 1 << 10
_FEW_SPANS = 64
"""Up to so many ranges of a chunk are read one by one."""
_FEW_CHUNKS = 16


def fence_of(name: str) -> str:
    return f"{name}_fence"


class Group:
    """Whatever is missing or fails its checksum raises DamagedStoreError."""

    def __init__(self, backend: Backend, ref: GroupRef) -> None:
        self.backend, self.ref = backend, ref
        self._held: dict[str, Array] = {}
        self._whole_chunks = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.backend, self.ref)

    def __contains__(self, name: str) -> bool:
        return name in self.ref.arrays

    def length(self, name: str) -> int:
        return self.ref.arrays[name].length

    def keys(self, names: list[str]) -> Iterator[str]:
        """The files that reading these arrays needs."""
        yield self.ref.path + ("" if self.ref.pages else CHECKSUMS)
        for name in names:
            if (array := self.ref.arrays[name]).chunk:
                chunks = range(read_plan.chunk_count(array))
                yield from (f"{self.ref.path}/{name}/c.{k}" for k in chunks)

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        stop = self.length(name) if stop is None else min(stop, self.length(name))
        return self.gather(name, np.array([start]), np.array([max(start, stop)]))

    def held(self, name: str) -> Array:
        """The whole array, which is read only once. Do not change it."""
        if name not in self._held:
            self._held[name] = self.read(name)
        return self._held[name]

    def take(self, name: str, places: Array) -> Array:
        """The values at ascending `places`."""
        if name in self._held or self.length(name) < FENCED_FROM:
            return self.held(name).take(places)
        return self.gather(name, places, places + 1)

    def search(self, name: str, wanted: Array) -> tuple[Offsets, Array]:
        """For each ascending value, the last place in an ascending array that holds no more.

        That is -1 if there is none. Also return whether the place holds that very value.
        """
        if not len(wanted):
            return np.empty(0, np.int64), np.empty(0, np.bool_)
        few = max(16 * len(wanted), SMALL // 8 if self.backend.fetcher else 0)
        if fence_of(name) not in self or name in self._held or self.length(name) < few:
            values, shift = self.held(name), np.zeros(len(wanted), np.int64)
        else:
            blocks = np.maximum(self.search(fence_of(name), wanted)[0], 0)
            bounds = runs_of(blocks)
            starts = blocks[bounds[:-1]] * FENCE_STEP
            values = self.gather(name, starts, np.minimum(starts + FENCE_STEP, self.length(name)))
            shift = np.repeat(starts - FENCE_STEP * np.arange(len(starts)), np.diff(bounds))
        places = values.searchsorted(wanted.astype(values.dtype, copy=False), "right") - 1
        return places + shift, values[places] == wanted if len(values) else places >= 0

    def gather(self, name: str, starts: Offsets, stops: Offsets) -> Array:
        """The concatenation of ranges of an array. Both the starts and the stops must ascend."""
        if self.backend.fetcher:
            with suppress(DamagedStoreError):  # it may be only the download, which is then dropped
                return self._gather(name, starts, stops)
        return self._gather(name, starts, stops)

    def _gather(self, name: str, starts: Offsets, stops: Offsets) -> Array:
        ref = self.ref.arrays[name]
        dtype, wanted = np.dtype(ref.dtype), stops > starts
        starts = starts[wanted].astype(np.int64, copy=False) * dtype.itemsize
        stops = stops[wanted].astype(np.int64, copy=False) * dtype.itemsize
        out = np.empty(int((stops - starts).sum()), np.uint8)
        if not len(out):
            return out.view(dtype)
        if self.ref.pages:
            size = self.ref.pages * PAGE
            pages, checksums = self._pack[:size], self._pack[size:].view(np.uint32)
            self._copy(pages, checksums, -ref.offset, starts, stops, out, 0, "")
        elif fetcher := self.backend.fetcher:
            self._gather_from_afar(fetcher, name, starts, stops, out)
        else:
            self._gather_from_disk(name, starts, stops, out)
        return out.view(dtype)

    def _gather_from_disk(self, name: str, starts: Offsets, stops: Offsets, out: Array) -> None:
        ref, filled = self.ref.arrays[name], 0
        size = read_plan.chunk_bytes(ref)
        spanned = (stops[-1] - 1) // size - starts[0] // size + 1
        is_sparse = 8 * (len(out) + len(starts) * PAGE) <= size * spanned
        is_sparse &= len(starts) <= _FEW_SPANS * spanned
        if is_sparse and self._gather_pages(name, starts, stops, out):
            return
        for k, ranges in read_plan.reached(starts, stops, size):
            key, page = f"/{name}/c.{k}", ref.first_page + k * size // PAGE
            chunk, checksums = self._file(key, size), self._checksums_of(page, size // PAGE)
            filled = self._copy(
                chunk, checksums, k * size, starts[ranges], stops[ranges], out, filled, key
            )

    def _gather_from_afar(
        self, fetcher: Fetcher, name: str, starts: Offsets, stops: Offsets, out: Array
    ) -> None:
        """The pages of all chunks, and their checksums, come in one round of requests."""
        touched, filled = read_plan.touched(fetcher, self.ref, name, starts, stops), 0
        fetcher.prefetch(self.backend, read_plan.for_read(fetcher, self.ref, name, touched))
        for k, ranges, want in touched:
            key, listing = f"/{name}/c.{k}", read_plan.checksums(self.ref, name, [k])
            low, high = read_plan.checksum_span(self.ref, name, k)
            if listing.spans == [(0, listing.size)] or CHECKSUMS in self._held:
                checksums = self.checksums()[low // 4 : high // 4]
            else:
                part = self._file(CHECKSUMS, listing.size, listing)[low:high]
                checksums = np.frombuffer(part.tobytes(), np.uint32)
            chunk, base = self._file(key, want.size, want), k * want.size
            filled = self._copy(
                chunk, checksums, base, starts[ranges], stops[ranges], out, filled, key
            )

    def _gather_pages(self, name: str, starts: Offsets, stops: Offsets, out: Array) -> bool:
        """Read just the pages that these bytes lie in. False at damage, which whole chunks name."""
        ref = self.ref.arrays[name]
        per_chunk = read_plan.chunk_bytes(ref) // PAGE
        pages = distinct(spans(starts // PAGE, (stops - 1) // PAGE + 1 - starts // PAGE))
        try:
            data = self._read_units(f"/{name}/c.{{}}", pages, PAGE, per_chunk)
            if self._checks_whole:
                checksums = self.checksums().take(ref.first_page + pages).tobytes()
            else:
                checksums = self._some_checksums(ref.first_page + pages)
        except FileNotFoundError:
            return False
        if (len(data), len(checksums)) != (len(pages) * PAGE, len(pages) * 4):
            return False
        shift = (pages.searchsorted(starts // PAGE) - starts // PAGE) * PAGE
        chunk, expected = np.frombuffer(data, np.uint8), np.frombuffer(checksums, np.uint32)
        words, salt = chunk.view(np.uint32), self.ref.salt
        starts, stops = starts + shift, stops + shift
        return copy_checked(chunk, words, expected, salt, 0, starts, stops, out, 0) >= 0

    def _some_checksums(self, pages: Offsets) -> bytes:
        """Many are read in one go, with those between them."""
        first, count = int(pages[0]), int(pages[-1] - pages[0]) + 1
        if len(pages) < max(2 * _FEW_SPANS, count // 2048):
            return self._read_units(CHECKSUMS, pages, 4, 1 << 62)
        key = self.ref.path + CHECKSUMS
        data = self.backend.read_spans(key, [4 * first], [4 * (first + count)])
        is_whole = len(data) == 4 * count
        return np.frombuffer(data, np.uint32).take(pages - first).tobytes() if is_whole else b""

    def _read_units(self, key: str, units: Offsets, width: int, per_file: int) -> bytes:
        """Ascending units of `width` bytes, from the files that `key` names by their number."""
        files = units // per_file
        bounds = runs_of(units - np.arange(len(units)) + files)  # of neighbours in one file
        files, starts = files[bounds[:-1]], units[bounds[:-1]] % per_file * width
        lows, highs = starts.tolist(), (starts + np.diff(bounds) * width).tolist()
        pattern = self.ref.path + key
        return b"".join(
            self.backend.read_spans(
                pattern.format(files[first]), lows[first:last], highs[first:last]
            )
            for first, last in pairwise(runs_of(files).tolist())
        )

    def _copy(
        self,
        chunk: Array,
        checksums: Array,
        base: int,
        starts: Offsets,
        stops: Offsets,
        out: Array,
        filled: int,
        key: str,
    ) -> int:
        words, salt = chunk.view(np.uint32), self.ref.salt
        filled = copy_checked(chunk, words, checksums, salt, base, starts, stops, out, filled)
        if filled < 0:
            if key:
                self.checksums()  # in case these are at fault
            raise self.damage(key, "fails its checksum")
        return filled

    @cached_property
    def _pack(self) -> Array:
        return self._file("", (want := read_plan.pack(self.ref)).size, want)

    @property
    def _checks_whole(self) -> bool:
        """A salted checksum that is damaged matches no page, so the others need not be read."""
        return not self.ref.salt or CHECKSUMS in self._held

    def _checksums_of(self, first: int, count: int) -> Array:
        """Once a group is read by whole chunks, more of its checksums will be wanted."""
        self._whole_chunks += 1
        if not self._checks_whole and self._whole_chunks < _FEW_CHUNKS:
            with suppress(FileNotFoundError):
                data = self.backend.read_spans(
                    self.ref.path + CHECKSUMS, [4 * first], [4 * (first + count)]
                )
                if len(data) == 4 * count:
                    return np.frombuffer(data, np.uint32)
        return self.checksums()[first : first + count]

    def checksums(self) -> Array:
        if CHECKSUMS not in self._held:
            data = self._file(CHECKSUMS, want=read_plan.all_checksums(self.ref))
            if zlib.crc32(data.data) != self.ref.checksum:
                raise self.damage(CHECKSUMS, "fails its checksum")
            self._held[CHECKSUMS] = np.frombuffer(data.tobytes(), np.uint32)
        return self._held[CHECKSUMS]

    def _file(self, key: str, size: int | None = None, want: Want | None = None) -> Array:
        backend, fetcher = self.backend, self.backend.fetcher
        try:
            if fetcher and want:
                data = np.frombuffer(fetcher.read(backend, want), np.uint8)
            else:
                data = np.frombuffer(backend.read(self.ref.path + key), np.uint8)
        except FileNotFoundError:
            raise self.damage(key, "is missing") from None
        if size not in (None, len(data)):
            raise self.damage(key, f"has {len(data):,} bytes, not {size:,}")
        data.flags.writeable = False  # one type for the kernel, whatever the backend returns
        return data

    def damage(self, key: str, fault: str) -> DamagedStoreError:
        """No copy of a damaged file is kept."""
        if self.backend.fetcher:
            self.backend.fetcher.forget(self.ref.path + key)
            self.__dict__.pop("_pack", None)
        return DamagedStoreError(
            f"{self.backend.location} is damaged: {self.ref.path}{key} {fault}."
        )
