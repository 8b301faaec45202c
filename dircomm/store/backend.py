"""Where a store's bytes live: the interface, and the folder on a disk that implements it."""

import mmap
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from dircomm import host
from dircomm.errors import InputError

Bytes = bytes | memoryview | mmap.mmap
DRAFT = ".draft-"
SPOOL = ".spool-"
_MAP_FROM = 1 << 16


class Backend(Protocol):
    """Keys are paths with forward slashes. A backend pickles small, so tasks can carry it."""

    location: str

    def read(self, key: str) -> Bytes:
        """The key's contents, for brief use. Raise FileNotFoundError if there are none."""

    def write(self, key: str, data: Bytes) -> None:
        """Write a key that no manifest names yet."""

    def sync(self, prefix: str) -> None:
        """Make everything written under `prefix` survive a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write a key whole and durably. Return False, changing nothing, if it exists."""

    def names(self, prefix: str) -> list[str]:
        """What lies directly under `prefix`."""

    def remove(self, key: str) -> None:
        """Remove a key, or everything under it, if it is there."""

    def hold(self, key: str) -> AbstractContextManager[None]:
        """Keep `key` in being for as long as this process lives and stays in the block."""

    def is_held(self, key: str) -> bool:
        """Whether the holder of `key` still lives. If not, remove the key."""


class Folder:
    """A backend on a local or mounted disk. A temporary one need not be `durable`."""

    def __init__(self, path: str | os.PathLike[str], durable: bool = True) -> None:
        self.path = Path(path).expanduser().absolute()
        self.location = str(self.path)
        self.durable = durable

    def read(self, key: str) -> Bytes:
        # Mapping touches only the pages that are asked for. Readers drop each mapping before they
        # take the next, so mapped pages never add up against a memory limit.
        with open(f"{self.location}/{key}", "rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size < _MAP_FROM:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def write(self, key: str, data: Bytes) -> None:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)

    def sync(self, prefix: str) -> None:
        if self.durable:
            top = self.path / prefix
            host.sync_all([*top.rglob("*"), top, top.parent])

    def create(self, key: str, data: bytes) -> bool:
        path = self.path / key
        draft = path.with_name(DRAFT + uuid.uuid4().hex)
        path.parent.mkdir(parents=True, exist_ok=True)
        with self._holding(draft):
            draft.write_bytes(data)
            if self.durable:
                host.sync(draft)
            created = host.publish(draft, path)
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


def open_backend(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Backend:
    """The backend for a path or a URL."""
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise InputError("The store's path is empty. Name a folder or an s3:// URL.")
    if "://" not in text:
        return Folder(text)
    from dircomm.store.bucket import Bucket

    return Bucket(text, storage_options)
