"""A wrapper whose writes go on behind the work."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from dircomm.store.backends.base import Backend, Bytes
from dircomm.store.backends.parallel_requests import BYTES_UNDER_WAY, REQUESTS
from dircomm.store.backends.wrapper import Wrapper

SMALL_WRITE = 1 << 18
"""An update reads back the files of up to this size that it writes, and merges many into others."""


class WriteBehind(Wrapper):
    """Uploads in threads. One that has failed makes `sync` and `finish_writes` raise its error.

    The last few small files are held back until they are needed. One that is never read, synced or
    finished is never sent.
    """

    def __init__(self, inner: Backend) -> None:
        super().__init__(inner)
        self._pool = ThreadPoolExecutor(REQUESTS)
        self._lock = threading.Lock()
        self._held_back: dict[str, bytes] = {}
        self._uploads: dict[str, tuple[Future[None], int]] = {}
        """Each with its size, oldest first, until it is known to have succeeded."""

    def __reduce__(self) -> tuple[Any, ...]:
        self.finish_writes()  # the receiver may read them
        return WriteBehind, (self.inner,)

    @contextmanager
    def for_job(self) -> Iterator["WriteBehind"]:
        """The job has uploads of its own, and none outlasts it."""
        job = WriteBehind(self.inner)
        with job._pool:
            yield job

    def write(self, key: str, data: Bytes) -> None:
        with self._lock:
            self._held_back.pop(key, None)
            if len(data) > SMALL_WRITE:
                self._upload(key, data)
            else:
                self._held_back[key] = bytes(data)
                self._release(list(self._held_back)[:-REQUESTS])

    def _release(self, keys: list[str]) -> None:
        for key in keys:
            self._upload(key, self._held_back[key])
            del self._held_back[key]

    def _upload(self, key: str, data: Bytes) -> None:
        """Wait for room, and only then copy the bytes."""
        under_way = len(data) + sum(size for _, size in self._uploads.values())
        for earlier, (upload, size) in list(self._uploads.items()):
            if upload.done() or earlier == key or under_way > BYTES_UNDER_WAY:
                upload.result()
                del self._uploads[earlier]
                under_way -= size
        self._uploads[key] = self._pool.submit(self.inner.write, key, bytes(data)), len(data)

    def _finish(self, *prefixes: str) -> None:
        """Send the keys that begin with any of these, and wait until they have arrived."""
        if any(key.startswith(prefixes) for key in [*self._held_back, *self._uploads]):
            with self._lock:
                self._release([key for key in self._held_back if key.startswith(prefixes)])
                uploads = [up for key, (up, _) in self._uploads.items() if key.startswith(prefixes)]
            for upload in uploads:
                upload.result()

    def finish_writes(self) -> None:
        self._finish("")
        self.inner.finish_writes()

    def sync(self, keys: list[str]) -> None:
        self._finish(*keys, *self._uploads)
        self.inner.sync(keys)

    def read(self, key: str) -> Bytes:
        self._finish(key)
        return self.inner.read(key)

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> Bytes:
        self._finish(key)
        return self.inner.read_spans(key, starts, stops)

    def remove(self, key: str) -> None:
        self._finish(key)
        self.inner.remove(key)

    def remove_files(self, keys: Sequence[str]) -> None:
        self._finish(*keys)
        self.inner.remove_files(keys)
