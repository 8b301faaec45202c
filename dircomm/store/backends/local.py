"""A backend on a local or mounted disk."""

import mmap
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from dircomm import host
from dircomm.store.backends.base import DRAFT, DRAFT_DATA, Bytes

if TYPE_CHECKING:
    from dircomm.store.backends.range_cache import Fetcher

_MAP_FROM = 1 << 14
_MAPPED: WeakValueDictionary[str, Any] = WeakValueDictionary()


class Folder:
    """A temporary one need not be `durable`."""

    fetcher: "Fetcher | None" = None

    def __init__(self, path: str | os.PathLike[str], durable: bool = True) -> None:
        self.path = Path(path).expanduser().absolute()
        self.location = str(self.path)
        self.durable = durable

    def for_job(self) -> AbstractContextManager["Folder"]:
        return nullcontext(self)

    def drop_cache(self) -> None:
        """The system caches a folder's files."""

    def read(self, key: str) -> Bytes:
        # Mapping touches only the pages that are asked for. Readers drop each mapping before they
        # take the next, so mapped pages never add up against a memory limit.
        with open(f"{self.location}/{key}", "rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size < _MAP_FROM:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        return host.read_spans(f"{self.location}/{key}", starts, stops)

    def write(self, key: str, data: Bytes) -> None:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)

    def write_soon(self, key: str, data: Bytes) -> None:
        self.write(key, data)

    def finish_writes(self) -> None:
        """None is ever under way."""

    def keeping(self, keys: Iterable[str]) -> "Folder":
        return _Mapped(self.path, keys) if host.CAN_REMOVE_MAPPED else self

    def sync(self, keys: list[str]) -> None:
        if self.durable and keys:
            tops = [self.path / key for key in keys]
            below = [path for top in tops if top.is_dir() for path in top.rglob("*")]
            own = [*tops, *{top.parent for top in tops}]
            host.sync_all([*below, *filter(Path.exists, own), self.path])

    def create(self, key: str, data: bytes) -> bool:
        path = self.path / key
        # The lock is a file apart, because on SMB a locked file refuses all other I/O.
        lock = path.with_name(DRAFT + uuid.uuid4().hex)
        draft = lock.with_name(lock.name + DRAFT_DATA)
        path.parent.mkdir(parents=True, exist_ok=True)
        with self._holding(lock):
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

    def names(self, prefix: str) -> list[str]:
        try:
            return sorted(os.listdir(self.path / prefix))
        except FileNotFoundError:
            return []

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        return list(map(self.names, folders))

    def remove_files(self, keys: Sequence[str]) -> None:
        for key in keys:
            self.remove(key)

    def remove(self, key: str) -> None:
        path = self.path / key
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)

    def hold(self, key: str) -> AbstractContextManager[None]:
        (self.path / key).parent.mkdir(exist_ok=True)
        return self._holding(self.path / key)

    def is_held(self, key: str) -> bool:
        return not host.remove_unless_held(self.path / key)

    @contextmanager
    def _holding(self, path: Path) -> Iterator[None]:
        descriptor = host.hold(path)
        try:
            yield
        finally:
            os.close(descriptor)
            with suppress(OSError):
                path.unlink()


class _Mapped(Folder):
    """Some files, by mappings that cost nothing until they are read and outlast the files.

    Arrow's mappings, unlike Python's, hold no file open.
    """

    def __init__(self, path: Path, keys: Iterable[str]) -> None:
        import pyarrow as pa

        super().__init__(path)
        self._buffers = {}
        for key in keys:
            place = f"{self.location}/{key}"
            if (buffer := _MAPPED.get(place)) is None:
                with pa.memory_map(place) as file:
                    buffer = _MAPPED[place] = file.read_buffer()
            self._buffers[key] = buffer

    def read(self, key: str) -> Bytes:
        return memoryview(self._buffers[key])

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        data = self.read(key)
        return b"".join(data[start:stop] for start, stop in zip(starts, stops, strict=True))
