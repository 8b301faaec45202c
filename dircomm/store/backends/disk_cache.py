"""Copies of objects, whole or in part, in files without a name.

No other user can open such a file, and the system frees it however the process ends.
"""

import mmap
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO

from dircomm.store.backends.base import SCRATCH, Bytes, Span

UNIT = 1 << 10
"""Parts begin and end at multiples of this, or at the object's end."""
_LEFT_FREE = 1 << 26
_MOST_IN_MEMORY = 1 << 24
_LEAST_VOLUME = 1 << 24
_SCRATCH_SECONDS = 60


@dataclass(eq=False)
class _Volume:
    """A sparse file with a place for each of several objects. No place is used twice."""

    file: IO[bytes]
    size: int
    is_scratch: bool
    used_at: float
    end: int = 0
    written: int = 0


@dataclass
class _Copy:
    volume: _Volume
    offset: int
    size: int
    present: bytearray


@cache
def _place(temporary: str) -> tuple[str, float]:
    """A folder, and the most that it may take. One that lies in memory would break the budget."""
    import psutil

    kinds = {Path(disk.mountpoint): disk.fstype for disk in psutil.disk_partitions(all=True)}
    for folder in (temporary, "/var/tmp"):
        path = Path(folder).resolve()
        kind = next((kinds[above] for above in (path, *path.parents) if above in kinds), "")
        if kind not in ("tmpfs", "ramfs") and os.access(folder, os.W_OK):
            return folder, float("inf")
    return temporary, _MOST_IN_MEMORY


class DiskCache:
    """Whatever goes wrong with the disk, the only effect is that something is not here."""

    def __init__(self) -> None:
        self.used_at = time.monotonic()
        self._lock, self._is_open = threading.Lock(), True
        self._volumes: list[_Volume] = []
        self._copies: dict[str, _Copy] = {}

    def lacking(self, key: str, spans: list[Span]) -> list[Span]:
        """The parts of these spans that are not here, widened to whole units."""
        spans = [(start - start % UNIT, stop + -stop % UNIT) for start, stop in spans]
        copy = self._copies.get(key)
        return [gap for span in spans for gap in _gaps(copy.present, span)] if copy else spans

    def has_room(self, size: int) -> bool:
        """It takes at most half of what is free, as the job's spills need the same disk."""
        with suppress(OSError):
            folder, most = _place(tempfile.gettempdir())
            taken = size + sum(volume.written for volume in self._volumes)
            free = shutil.disk_usage(folder).free - size - _LEFT_FREE
            return self._is_open and taken <= min(most, free)
        return False

    def put(self, key: str, size: int, start: int, data: Bytes) -> None:
        """Keep a part of an object of `size` bytes."""
        with self._lock:
            if not len(data) or not self.has_room(len(data)):
                return
            try:
                copy = self._copies.get(key) or self._allot(key, size)
                copy.volume.file.seek(copy.offset + start)
                self._is_open = copy.volume.file.write(data) == len(data)
            except OSError:
                self._is_open = False
            if self._is_open:
                first, last = start // UNIT, -(-(start + len(data)) // UNIT)
                copy.present[first:last] = b"\1" * (last - first)
                copy.volume.written += len(data)

    def _allot(self, key: str, size: int) -> _Copy:
        is_scratch = key.startswith(f"{SCRATCH}/")
        alike = [volume for volume in self._volumes if volume.is_scratch == is_scratch]
        if not alike or alike[-1].end + size > alike[-1].size:
            # A cluster's scratch comes and goes with every round, and no worker is told.
            since = time.monotonic() - _SCRATCH_SECONDS
            self._close([v for v in self._volumes if v.is_scratch and v.used_at < since])
            # Volumes grow with the cache, so that a large store needs few open files.
            room = max(_LEAST_VOLUME, size, sum(v.size for v in alike if not v.file.closed) // 2)
            folder = _place(tempfile.gettempdir())[0]
            file = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
            alike.append(_Volume(file, room, is_scratch, time.monotonic()))
            self._volumes = [*self._volumes, alike[-1]]
            file.truncate(room)
        volume = alike[-1]
        self._copies[key] = _Copy(volume, volume.end, size, bytearray(-(-size // UNIT)))
        volume.end += size + -size % mmap.ALLOCATIONGRANULARITY
        return self._copies[key]

    def view(self, key: str, spans: list[Span]) -> Bytes | None:
        """The object, if these spans of it are here. Its other bytes may be anything."""
        with self._lock, suppress(OSError):
            if (copy := self._copies.get(key)) and not self.lacking(key, spans):
                self.used_at = copy.volume.used_at = time.monotonic()
                descriptor = copy.volume.file.fileno()
                return mmap.mmap(descriptor, copy.size, access=mmap.ACCESS_READ, offset=copy.offset)
        return None

    def forget(self, key: str) -> None:
        with self._lock:
            self._copies.pop(key, None)

    def close(self) -> None:
        with self._lock:
            self._is_open = False
            self._close(self._volumes)

    def _close(self, volumes: list[_Volume]) -> None:
        self._copies = {k: copy for k, copy in self._copies.items() if copy.volume not in volumes}
        self._volumes = [volume for volume in self._volumes if volume not in volumes]
        for volume in volumes:
            with suppress(OSError):
                volume.file.close()


def _gaps(present: bytearray, span: Span) -> Iterator[Span]:
    end, last = span[0] // UNIT, span[1] // UNIT
    while (first := present.find(0, end, last)) >= 0:
        end = found if (found := present.find(1, first, last)) >= 0 else last
        yield first * UNIT, end * UNIT
