"""Reading a group's arrays, or just some pages of them, with their checksums.

Chunks are raw, so a read can take only the rows that it wants. This module reads them itself:
zarr-python costs a millisecond a call, and reads a lost chunk as zeros.
"""

import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dircomm.arrays import Array, Offsets, runs_of
from dircomm.errors import DamagedStoreError
from dircomm.kernels.pages import PAGE, copy_checked
from dircomm.store.backend import Backend, Ranges
from dircomm.store.manifest import ArrayRef, GroupRef

FENCE_STEP = 128
FENCED_FROM = 1 << 10
_CHECKSUMS = "/checksums/c.0"
_HELD_BYTES = 1 << 14


def fence_of(name: str) -> str:
    return f"{name}_fence"


class Group:
    """Whatever is missing or fails its checksum raises DamagedStoreError."""

    def __init__(self, backend: Backend, ref: GroupRef) -> None:
        self.backend, self.ref = backend, ref
        self._held: dict[str, Array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.backend, self.ref)

    def __contains__(self, name: str) -> bool:
        return name in self.ref["arrays"]

    def length(self, name: str) -> int:
        return self.ref["arrays"][name]["length"]

    def keys(self, names: list[str]) -> Iterator[str]:
        """The files that reading these arrays needs."""
        yield self.ref["path"] + ("" if "pages" in self.ref else _CHECKSUMS)
        for name in names:
            if "chunk" in (array := self.ref["arrays"][name]):
                chunks = range(-(-array["length"] // array["chunk"]))
                yield from (f"{self.ref['path']}/{name}/c.{k}" for k in chunks)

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
        if fence_of(name) not in self or not len(wanted):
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
        ref = self.ref["arrays"][name]
        dtype, wanted = np.dtype(ref["dtype"]), stops > starts
        starts = starts[wanted].astype(np.int64, copy=False) * dtype.itemsize
        stops = stops[wanted].astype(np.int64, copy=False) * dtype.itemsize
        out, filled = np.empty(int((stops - starts).sum()), np.uint8), 0
        if len(out):
            for key, chunk, checksums, base, ranges in self._chunks(name, ref, starts, stops):
                words, salt = chunk.view(np.uint32), self.ref.get("salt", 0)
                filled = copy_checked(chunk, words, checksums, salt, base, *ranges, out, filled)
                if filled < 0:
                    if "pages" not in self.ref:
                        self.checksums()  # in case these are at fault
                    raise self.damage(key, "fails its checksum")
        return out.view(dtype)

    def _chunks(
        self, name: str, ref: ArrayRef, starts: Offsets, stops: Offsets
    ) -> Iterator[tuple[str, Array, Array, int, tuple[Offsets, Offsets]]]:
        """Each file's key, pages and checksums, where it lies in the array, and its ranges."""
        if "offset" in ref:
            size, pack = self.ref["pages"] * PAGE, self._pack
            yield "", pack[:size], pack[size:].view(np.uint32), -ref["offset"], (starts, stops)
            return
        size = ref["chunk"] * np.dtype(ref["dtype"]).itemsize
        chunks = np.arange(starts[0] // size, (stops[-1] - 1) // size + 1)
        firsts = stops.searchsorted(chunks * size, "right").tolist()
        lasts = starts.searchsorted((chunks + 1) * size).tolist()
        checksums = self._checksums_for(ref["first_page"], starts, stops)
        for k, first, last in zip(chunks.tolist(), firsts, lasts, strict=True):
            if first < last:
                key, ranges = f"/{name}/c.{k}", (starts[first:last], stops[first:last])
                chunk = self._file(key, size, Ranges(*ranges, k * size, PAGE))
                yield key, chunk, checksums[k * size // PAGE :], k * size, ranges

    @cached_property
    def _pack(self) -> Array:
        return self._file("", self.ref["pages"] * (PAGE + 4))

    @cached_property
    def _checksum_bytes(self) -> int:
        *_, last = self.ref["arrays"].values()
        per_chunk = last["chunk"] * np.dtype(last["dtype"]).itemsize // PAGE
        return 4 * (last["first_page"] + -(-last["length"] // last["chunk"]) * per_chunk)

    def _checksums_for(self, first_page: int, starts: Offsets, stops: Offsets) -> Array:
        """A salted checksum that is damaged matches no page, so the others need not be read."""
        if "salt" not in self.ref or self._checksum_bytes <= _HELD_BYTES:
            return self.checksums()[first_page:]
        ranges = Ranges(starts // PAGE * 4, -(-stops // PAGE) * 4, -4 * first_page, 4)
        return self._file(_CHECKSUMS, self._checksum_bytes, ranges).view(np.uint32)[first_page:]

    def checksums(self) -> Array:
        if _CHECKSUMS not in self._held:
            data = self._file(_CHECKSUMS)
            if zlib.crc32(data.data) != self.ref["checksum"]:
                raise self.damage(_CHECKSUMS, "fails its checksum")
            self._held[_CHECKSUMS] = np.frombuffer(data.tobytes(), np.uint32)
        return self._held[_CHECKSUMS]

    def _file(self, key: str, size: int | None = None, ranges: Ranges | None = None) -> Array:
        try:
            data = np.frombuffer(self.backend.read(self.ref["path"] + key, ranges), np.uint8)
        except FileNotFoundError:
            raise self.damage(key, "is missing") from None
        if size not in (None, len(data)):
            raise self.damage(key, f"has {len(data):,} bytes, not {size:,}")
        data.flags.writeable = False  # one type for the kernel, whatever the backend returns
        return data

    def damage(self, key: str, fault: str) -> DamagedStoreError:
        return DamagedStoreError(
            f"{self.backend.location} is damaged: {self.ref['path']}{key} {fault}."
        )
