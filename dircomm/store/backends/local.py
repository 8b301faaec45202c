"""A backend on a local or mounted disk."""

import mmap
import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from dircomm import host
from dircomm.store.backends.base import DRAFT, DRAFT_DATA, Backend, Bytes, File, Listing

_MAP_FROM = 1 << 14
_FEW_SPANS, _FEW_BYTES = 64, 1 << 17
"""Up to so much of a file, reading it is faster than mapping it."""
_MAPPED: WeakValueDictionary[str, Any] = WeakValueDictionary()


class Folder(Backend):
    """A folder of files. A temporary one need not be `durable`."""

    path: Path

    def __init__(self, path: str | os.PathLike[str], durable: bool = True) -> None:
        self.path = Path(path).expanduser().absolute()
        self.location = str(self.path)
        self.durable = durable
        self._kept: dict[str, Any] = {}

    def read(self, key: str) -> Bytes:
        if key in self._kept:
            return memoryview(self._kept[key])
        # Mapping touches only the pages that are asked for. Readers drop each mapping before they
        # take the next, so mapped pages never add up against a memory limit.
        with open(f"{self.location}/{key}", "rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size < _MAP_FROM:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> Bytes:
        if len(starts) > _FEW_SPANS or sum(stops) - sum(starts) > _FEW_BYTES or key in self._kept:
            return super().read_spans(key, starts, stops)
        return host.read_spans(f"{self.location}/{key}", starts, stops)

    def write(self, key: str, data: Bytes) -> None:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)

    def keeping(self, keys: Iterable[str]) -> "Folder":
        """Mappings cost nothing until they are read, and outlast their files."""
        folder = Folder(self.path, self.durable)
        if host.CAN_REMOVE_MAPPED:
            folder._kept = {key: _mapping(f"{self.location}/{key}") for key in keys}
        return folder

    def sync(self, keys: list[str]) -> None:
        if self.durable and keys:
            tops = [self.path / key for key in keys]
            below = [path for top in tops if top.is_dir() for path in top.rglob("*")]
            own = [*tops, *{top.parent for top in tops}]
            host.sync_all([*below, *filter(Path.exists, own), self.path])

    def create(self, key: str, data: bytes) -> bool:
        path = self.path / key
        # The lock is a file apart, because on SMB a locked file refuses all other I/O.
        lock = os.path.join(os.path.dirname(key), DRAFT + uuid.uuid4().hex)
        draft = self.path / (lock + DRAFT_DATA)
        path.parent.mkdir(parents=True, exist_ok=True)
        with self.hold(lock):
            try:
                draft.write_bytes(data)
                if self.durable:
                    host.sync(draft)
                created = host.publish(draft, path)
            finally:
                draft.unlink(missing_ok=True)
        if created and self.durable:
            host.sync(path.parent)
            with suppress(PermissionError):  # the folder above a store may be closed to its user
                host.sync(path.parent.parent)
        return created

    def names(self, folder: str) -> list[str]:
        try:
            return sorted(os.listdir(self.path / folder))
        except FileNotFoundError:
            return []

    def listing(self, folder: str) -> Listing:
        keys = {name: os.path.join(folder, name) for name in self.names(folder)}
        folders = [name for name, key in keys.items() if os.path.isdir(self.path / key)]
        return Listing(list(filter(None, map(self.find, keys.values()))), folders)

    def find(self, key: str) -> File | None:
        """Only an ordinary file is found. Reading a pipe could wait for ever."""
        with suppress(OSError):  # gone since it was listed, or a link that leads nowhere
            facts = (self.path / key).stat()
            if stat.S_ISREG(facts.st_mode):
                # Copying can keep a file's mtime, but never its ctime.
                stamp = f"{facts.st_size}-{facts.st_mtime_ns}-{facts.st_ctime_ns}"
                modified = max(facts.st_mtime, facts.st_ctime)
                return File(os.path.basename(key), facts.st_size, stamp, modified)
        return None

    def remove_files(self, keys: Sequence[str]) -> None:
        for key in keys:
            self.remove(key)

    def remove(self, key: str) -> None:
        path = self.path / key
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)

    @contextmanager
    def hold(self, key: str) -> Iterator[None]:
        path = self.path / key
        path.parent.mkdir(exist_ok=True)
        descriptor = host.hold(path)
        try:
            yield
        finally:
            os.close(descriptor)
            with suppress(OSError):
                path.unlink()

    def is_held(self, key: str) -> bool:
        return not host.remove_unless_held(self.path / key)


def _mapping(path: str) -> Any:
    """Arrow's mappings, unlike Python's, hold no file open."""
    import pyarrow as pa

    if (buffer := _MAPPED.get(path)) is None:
        with pa.memory_map(path) as file:
            buffer = _MAPPED[path] = file.read_buffer()
    return buffer
