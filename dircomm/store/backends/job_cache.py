"""A bucket for the length of one job: reads are cached, and writes go on behind the work."""

import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from dircomm.store.backends.base import Bytes
from dircomm.store.backends.object_store import Bucket
from dircomm.store.backends.parallel_requests import REQUESTS, Uploads
from dircomm.store.backends.range_cache import Fetcher
from dircomm.store.backends.s3_client import Link

_KEPT_WHEN_WRITTEN = 1 << 18
"""An update reads back the small files that it writes."""
_IDLE_SECONDS = 900.0
_jobs: dict[str, "JobBucket"] = {}
_lock = threading.Lock()


class JobBucket(Bucket):
    """It pickles as its job's name, under which each process keeps one cache and one link."""

    fetcher: Fetcher

    def __init__(self, link: Link, job: str, fetcher: Fetcher) -> None:
        super().__init__(link)
        self.job, self.fetcher, self.uploads = job, fetcher, Uploads()
        self._drafts: dict[str, bytes] = {}
        """Small objects wait until they are needed, as many are merged into others before that."""
        self.dropped: threading.Event | None = None
        """Only a process that was sent the job has this."""

    def __reduce__(self) -> tuple[Any, ...]:
        self.finish_writes()  # the receiver may read them
        return _join_job, (self.link, self.job)

    @contextmanager
    def for_job(self) -> Iterator[Bucket]:
        """It shares the cache, but not the fate of uploads."""
        with closing((inner := JobBucket(self.link, self.job, self.fetcher)).uploads):
            yield inner

    def drop_cache(self) -> None:
        if self.dropped:
            self.end()
            self.dropped.set()

    def end(self) -> None:
        with _lock:
            if _jobs.get(self.job) is self:
                del _jobs[self.job]
        self.fetcher.cache.close()

    def read(self, key: str) -> Bytes:
        if (made := self.fetcher.created) and made[0] == key:
            return made[1]
        self._finish(key)
        return super().read(key)

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        self._finish(key)
        return super().read_spans(key, starts, stops)

    def write_soon(self, key: str, data: Bytes) -> None:
        self.fetcher.forget(key)
        if len(data) <= _KEPT_WHEN_WRITTEN:
            self.fetcher.cache.put(key, len(data), 0, data)
        if (
            key.startswith("packs/")
            and len(data) <= _KEPT_WHEN_WRITTEN
            and len(self._drafts) < REQUESTS
        ):
            self._drafts[key] = bytes(data)
        else:
            self._upload(key, data)

    def _upload(self, key: str, data: Bytes) -> None:
        self.uploads.start(key, len(data), lambda: partial(self.write, key, bytes(data)))

    def _release(self, prefixes: Sequence[str]) -> None:
        for key in [key for key in list(self._drafts) if key.startswith(tuple(prefixes))]:
            if (data := self._drafts.pop(key, None)) is not None:
                self._upload(key, data)

    def _finish(self, prefix: str) -> None:
        self._release([prefix])
        self.uploads.finish(prefix)

    def finish_writes(self) -> None:
        self._finish("")

    def sync(self, keys: list[str]) -> None:
        self._release(keys)
        self.uploads.finish()

    def create(self, key: str, data: bytes) -> bool:
        if is_new := super().create(key, data):
            self.fetcher.created = (key, data) if key.startswith("manifests/") else None
        return is_new

    def remove(self, key: str) -> None:
        self._finish(key)
        super().remove(key)

    def remove_files(self, keys: Sequence[str]) -> None:
        for key in keys:
            self.fetcher.forget(key)
        super().remove_files(keys)


@contextmanager
def begin_job(link: Link) -> Iterator[Bucket]:
    job = uuid.uuid4().hex
    bucket = _jobs[job] = JobBucket(link, job, Fetcher())
    try:
        with closing(bucket.uploads):
            yield bucket
    finally:
        bucket.end()


def _join_job(link: Link, job: str) -> JobBucket:
    with _lock:
        if job not in _jobs:
            bucket = _jobs[job] = JobBucket(link, job, Fetcher())
            bucket.dropped = threading.Event()
            threading.Thread(target=_drop_when_idle, args=[bucket], daemon=True).start()
        return _jobs[job]


def _drop_when_idle(bucket: JobBucket) -> None:
    """A client that is killed tells no worker that its job is over."""
    assert bucket.dropped
    cache = bucket.fetcher.cache
    while not bucket.dropped.wait(cache.used_at + _IDLE_SECONDS - time.monotonic()):
        if time.monotonic() >= cache.used_at + _IDLE_SECONDS:
            bucket.drop_cache()
