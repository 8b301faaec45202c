"""The base of backends that add something to another backend."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager

from dircomm.store.backends.base import Backend, Bytes, Listing


class Wrapper(Backend):
    """Passes calls on to `inner`. A subclass overrides those that it changes."""

    def __init__(self, inner: Backend) -> None:
        self.inner = inner
        self.location, self.path, self.durable = inner.location, inner.path, inner.durable

    def read(self, key: str) -> Bytes:
        return self.inner.read(key)

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> Bytes:
        return self.inner.read_spans(key, starts, stops)

    def keeping(self, keys: Iterable[str]) -> Backend:
        return self.inner.keeping(())  # these keys may not have reached it yet

    def write(self, key: str, data: Bytes) -> None:
        self.inner.write(key, data)

    def finish_writes(self) -> None:
        self.inner.finish_writes()

    def sync(self, keys: list[str]) -> None:
        self.inner.sync(keys)

    def create(self, key: str, data: bytes) -> bool:
        return self.inner.create(key, data)

    def listing(self, folder: str) -> Listing:
        return self.inner.listing(folder)

    def names(self, folder: str) -> list[str]:
        return self.inner.names(folder)

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        return self.inner.names_in(folders)

    def remove(self, key: str) -> None:
        self.inner.remove(key)

    def remove_files(self, keys: Sequence[str]) -> None:
        self.inner.remove_files(keys)

    def hold(self, key: str) -> AbstractContextManager[None]:
        return self.inner.hold(key)

    def is_held(self, key: str) -> bool:
        return self.inner.is_held(key)
