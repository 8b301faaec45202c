"""Zarr v3 groups of one-dimensional arrays, written once and read with their checksums.

Chunks are raw, so a read can take just the rows that it wants. This module writes the metadata and
reads the chunks itself: zarr-python costs a millisecond a call and reads a lost chunk as zeros.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dircomm.arrays import Array, Offsets
from dircomm.errors import DamagedStoreError
from dircomm.kernels.pages import PAGE, copy_checked, page_checksums
from dircomm.store.backend import Backend
from dircomm.store.manifest import ArrayRef, GroupRef

CHUNK_BYTES = 1 << 21


def group_metadata(attributes: Mapping[str, Any] | None = None) -> bytes:
    document = {"zarr_format": 3, "node_type": "group", "attributes": attributes or {}}
    return json.dumps(document).encode()


def array_metadata(dtype: str, length: int, chunk: int) -> bytes:
    document = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length],
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
    }
    return json.dumps(document).encode()


class ArrayWriter:
    """Writes an array piece by piece. `at_most` bounds its length and sizes the chunks evenly."""

    def __init__(self, backend: Backend, path: str, dtype: DTypeLike, at_most: int) -> None:
        self.backend, self.path, self.at_most = backend, path, at_most
        self._begin(np.dtype(dtype))

    def _begin(self, dtype: np.dtype[Any]) -> None:
        size = max(self.at_most * dtype.itemsize, 1)
        pages = -(-size // (-(-size // CHUNK_BYTES) * PAGE))
        self.buffer = np.empty(pages * PAGE // dtype.itemsize, dtype)
        self.length = 0
        self.checksums: list[Array] = []

    def append(self, values: Array) -> None:
        if not np.can_cast(values.dtype, self.buffer.dtype):
            self._widen(values.dtype)
        while len(values):
            held = self.length % len(self.buffer)
            count = min(len(values), len(self.buffer) - held)
            self.buffer[held : held + count] = values[:count]
            values, self.length = values[count:], self.length + count
            if held + count == len(self.buffer):
                self._flush()

    def _widen(self, dtype: np.dtype[Any]) -> None:
        """Write what there is again in a wider type, by way of a copy in the narrow one."""
        narrow, chunks = self.buffer.dtype, range(len(self.checksums))
        rest = self.buffer[: self.length % len(self.buffer)]
        for k in chunks:
            self.backend.write(f"{self.path}/narrow/{k}", self.backend.read(f"{self.path}/c.{k}"))
            self.backend.remove(f"{self.path}/c.{k}")
        self._begin(dtype)
        for k in chunks:
            self.append(np.frombuffer(self.backend.read(f"{self.path}/narrow/{k}"), narrow))
        self.append(rest)
        if chunks:
            self.backend.remove(f"{self.path}/narrow")

    def _flush(self) -> None:
        checksums = np.empty(self.buffer.nbytes // PAGE, np.uint32)
        page_checksums(self.buffer.view(np.uint32), checksums)
        self.backend.write(f"{self.path}/c.{len(self.checksums)}", self.buffer.view(np.uint8).data)
        self.checksums.append(checksums)

    def close(self, first_page: int) -> ArrayRef:
        if held := self.length % len(self.buffer):
            self.buffer[held:] = 0
            if not self.checksums:  # the only chunk, so it can shrink to fit
                per_page = PAGE // self.buffer.itemsize
                self.buffer = self.buffer[: -(-held // per_page) * per_page]
            self._flush()
        dtype, chunk = self.buffer.dtype.name, len(self.buffer)
        self.backend.write(f"{self.path}/zarr.json", array_metadata(dtype, self.length, chunk))
        return ArrayRef(dtype=dtype, length=self.length, chunk=chunk, first_page=first_page)


class GroupWriter:
    """Writes a new group. `close` returns what a manifest needs to read and check it."""

    def __init__(self, backend: Backend, path: str) -> None:
        self.backend, self.path = backend, path
        self.arrays: dict[str, ArrayWriter] = {}

    def array(self, name: str, dtype: DTypeLike, at_most: int) -> ArrayWriter:
        self.arrays[name] = ArrayWriter(self.backend, f"{self.path}/{name}", dtype, at_most)
        return self.arrays[name]

    def put(self, name: str, values: Array) -> None:
        self.array(name, values.dtype, values.size).append(values.reshape(-1))

    def subgroup(self, name: str, attributes: Mapping[str, Any] | None = None) -> None:
        self.backend.write(f"{self.path}/{name}/zarr.json", group_metadata(attributes))

    def close(self, durable: bool = True) -> GroupRef:
        arrays, checksums = {}, [np.empty(0, np.uint32)]
        for name, writer in self.arrays.items():
            arrays[name] = writer.close(first_page=sum(map(len, checksums)))
            checksums += writer.checksums
        data = np.concatenate(checksums).tobytes() or bytes(4)
        pages = len(data) // 4
        write = self.backend.write
        write(f"{self.path}/checksums/c.0", data)
        write(f"{self.path}/checksums/zarr.json", array_metadata("uint32", pages, pages))
        write(f"{self.path}/zarr.json", group_metadata())
        if durable:
            self.backend.sync(self.path)
        return GroupRef(path=self.path, arrays=arrays, checksum=zlib.crc32(data))


class Group:
    """Reads a group. Whatever is missing or fails its checksum raises DamagedStoreError."""

    def __init__(self, backend: Backend, ref: GroupRef) -> None:
        self.backend, self.ref = backend, ref
        self._checksums: Array | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.backend, self.ref)

    def __contains__(self, name: str) -> bool:
        return name in self.ref["arrays"]

    def length(self, name: str) -> int:
        return self.ref["arrays"][name]["length"]

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        stop = self.length(name) if stop is None else min(stop, self.length(name))
        return self.gather(name, np.array([start]), np.array([max(start, stop)]))

    def gather(self, name: str, starts: Offsets, stops: Offsets) -> Array:
        """The concatenation of ranges of an array. Both the starts and the stops must ascend."""
        ref = self.ref["arrays"][name]
        dtype = np.dtype(ref["dtype"])
        wanted = stops > starts
        starts = starts[wanted].astype(np.int64, copy=False) * dtype.itemsize
        stops = stops[wanted].astype(np.int64, copy=False) * dtype.itemsize
        out = np.empty(int((stops - starts).sum()), np.uint8)
        if not len(out):
            return out.view(dtype)
        size = ref["chunk"] * dtype.itemsize
        chunks = np.arange(starts[0] // size, (stops[-1] - 1) // size + 1)
        firsts = np.searchsorted(stops, chunks * size, "right")
        lasts = np.searchsorted(starts, (chunks + 1) * size)
        checksums, filled = self.checksums()[ref["first_page"] :], 0
        for k, first, last in zip(chunks.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
            if first == last:
                continue
            chunk = self._chunk(f"{name}/c.{k}")
            if len(chunk) != size:
                raise self.damage(f"{name}/c.{k}", f"has {len(chunk):,} bytes, not {size:,}")
            expected = checksums[k * size // PAGE :]
            ranges = starts[first:last], stops[first:last]
            words = chunk.view(np.uint32)
            filled = copy_checked(chunk, words, expected, k * size, *ranges, out, filled)
            if filled < 0:
                raise self.damage(f"{name}/c.{k}", "fails its checksum")
        return out.view(dtype)

    def checksums(self) -> Array:
        if self._checksums is None:
            data = self._chunk("checksums/c.0")
            if zlib.crc32(data.data) != self.ref["checksum"]:
                raise self.damage("checksums/c.0", "fails its checksum")
            self._checksums = data.view(np.uint32).copy()
        return self._checksums

    def _chunk(self, key: str) -> Array:
        try:
            chunk = np.frombuffer(self.backend.read(f"{self.ref['path']}/{key}"), np.uint8)
        except FileNotFoundError:
            raise self.damage(key, "is missing") from None
        chunk.flags.writeable = False  # one type for the kernel, whatever the backend returns
        return chunk

    def damage(self, key: str, fault: str) -> DamagedStoreError:
        return DamagedStoreError(
            f"{self.backend.location} is damaged: {self.ref['path']}/{key} {fault}."
        )
