"""A backend on a local or mounted disk."""

import mmap
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from dircomm import host
from dircomm.store.backend import DRAFT, Bytes

_MAP_FROM = 1 << 16


class Folder:
    """A temporary one need not be `durable`."""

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
