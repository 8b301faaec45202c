"""Arrays set aside in nameless files, which vanish even if the process is killed."""

import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Offsets
from dircomm.store.backends.base import SPOOL, Backend

IN_MEMORY = 1 << 22
"""So many bytes are not worth a file."""
_RUN = struct.Struct("qc")


def spool_folder(backend: Backend) -> Path | None:
    """Beside the store: the system's temporary folder is often small, or lies in memory."""
    if backend.path is None:
        return None
    return next(path for path in (backend.path, *backend.path.parents) if path.is_dir())


def _nameless(folder: Path | None, in_memory: int) -> tempfile.SpooledTemporaryFile[bytes]:
    place = None if folder is None else str(folder)
    return tempfile.SpooledTemporaryFile(in_memory, prefix=SPOOL, dir=place)


class Spooled(NamedTuple):
    offset: int
    length: int
    dtype: np.dtype[Any]


class Spool:
    """Arrays that are read back in any order."""

    def __init__(self, folder: Path | None) -> None:
        self._file = _nameless(folder, IN_MEMORY)

    @property
    def on_disk(self) -> int:
        size = self._file.seek(0, 2)
        return size if size > IN_MEMORY else 0

    def put(self, values: Array) -> Spooled:
        offset = self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(values).view(np.uint8).data)
        return Spooled(offset, len(values), values.dtype)

    def get(self, spooled: Spooled, start: int = 0, stop: int | None = None) -> Array:
        values = np.empty((spooled.length if stop is None else stop) - start, spooled.dtype)
        self._file.seek(spooled.offset + start * values.itemsize)
        self._file.readinto(values.view(np.uint8).data)
        return values

    def drop_from(self, spooled: Spooled) -> None:
        """Free the room of this array and of all that were put after it."""
        self._file.truncate(spooled.offset)

    def close(self) -> None:
        self._file.close()


class Pile:
    """Keys with their weights, which are read back in the order they came. It keeps no index."""

    def __init__(self, folder: Path | None, in_memory: int) -> None:
        self._file = _nameless(folder, in_memory)
        self.size = 0
        self._is_weighted = False

    def put(self, keys: Offsets, weights: Array) -> None:
        """The weights may be of any type, or empty for 1."""
        self._file.write(
            _RUN.pack(len(keys), weights.dtype.char.encode() if len(weights) else b" ")
        )
        for values in (keys, weights):
            self._file.write(values.view(np.uint8).data)
        self.size += len(keys)
        self._is_weighted |= len(weights) > 0

    def pieces(self, limit: int) -> Iterator[tuple[Offsets, Floats]]:
        """As many runs at a time as have `limit` keys at most, or else one."""
        self._file.seek(0)
        left = self.size
        count, kind = self._next_run()
        while left:
            keys, filled = np.empty(min(left, max(limit, count)), np.int64), 0
            weights = np.ones(len(keys)) if self._is_weighted else UNIT
            while 0 < count <= len(keys) - filled:
                self._file.readinto(keys[filled : filled + count].view(np.uint8).data)
                if kind != b" ":
                    data = self._file.read(count * np.dtype(kind.decode()).itemsize)
                    weights[filled : filled + count] = np.frombuffer(data, kind.decode())
                filled += count
                count, kind = self._next_run()
            if not filled:
                raise OSError("a temporary file was cut short")
            left -= filled
            yield keys[:filled], weights[:filled]

    def _next_run(self) -> tuple[int, bytes]:
        head = self._file.read(_RUN.size)
        return _RUN.unpack(head) if head else (0, b" ")

    def close(self) -> None:
        self._file.close()
