"""A backend on S3-compatible object storage."""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from obstore import exceptions as exceptions

from dircomm.errors import DircommError, UnavailableError
from dircomm.store.backends.base import Bytes
from dircomm.store.backends.parallel_requests import side_by_side
from dircomm.store.backends.range_cache import Fetcher
from dircomm.store.backends.s3_client import Link, message_of

# A bucket has no locks, so a holder shows that it lives by writing its key again.
_RENEW_EVERY = timedelta(minutes=1)
_EXPIRES_AFTER = timedelta(hours=1)
_CONFLICT_PAUSES = (0.05, 0.1, 0.2, 0.5, 1, 2, 4, 8, 15, 0)
_PAGE_OF_KEYS = 1000


class Bucket:
    """Every call is done when it returns, and nothing is cached. `for_job` changes both."""

    durable = True
    fetcher: Fetcher | None = None

    def __init__(self, link: Link) -> None:
        self.link, self.location = link, link.location

    def __reduce__(self) -> tuple[Any, ...]:
        return Bucket, (self.link,)

    def for_job(self) -> AbstractContextManager["Bucket"]:
        from dircomm.store.backends.job_cache import begin_job

        return begin_job(self.link)

    def drop_cache(self) -> None:
        """Outside a job there is none."""

    def read(self, key: str) -> Bytes:
        with self.link.explained():
            return memoryview(self.link.client().get(key).bytes())

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        with self.link.explained():
            try:
                return b"".join(self.link.client().get_ranges(key, starts=starts, ends=stops))
            except exceptions.GenericError as error:
                if "range" not in message_of(error).replace(key, "").lower():
                    raise
                return b""  # the object has been cut short

    def keeping(self, keys: Iterable[str]) -> "Bucket":
        return Bucket(self.link)

    def write(self, key: str, data: Bytes) -> None:
        with self.link.explained():
            self.link.client(len(data)).put(key, bytes(data), use_multipart=False)

    def write_soon(self, key: str, data: Bytes) -> None:
        self.write(key, data)

    def finish_writes(self) -> None:
        """Outside a job none is under way."""

    def sync(self, keys: list[str]) -> None:
        """An object is durable once it is written."""

    def create(self, key: str, data: bytes) -> bool:
        for pause in _CONFLICT_PAUSES:
            with self.link.explained():
                try:
                    self.link.client(len(data)).put(key, data, mode="create")
                    return True
                except exceptions.AlreadyExistsError as error:
                    with suppress(FileNotFoundError):
                        return self.read(key) == data  # a put that got through may be repeated
                    if "status code: 409" not in str(error):
                        return False  # a rival's, and cleared since
            time.sleep(pause)  # 409 says only that another request for the key was under way
        raise UnavailableError(
            f"{self.location}: the server keeps answering 409 (conflict) to a write of {key}. "
            "Run this again."
        )

    def names(self, prefix: str) -> list[str]:
        with self.link.explained():
            found = self.link.client().list_with_delimiter(prefix or None)
        paths = [*found["common_prefixes"], *(item["path"] for item in found["objects"])]
        # Web consoles make a folder by writing an object under the folder's own name.
        return sorted(path.rsplit("/", 1)[-1] for path in paths if path != prefix.rstrip("/"))

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        """One request does, unless more than a page of keys follow the first folder's name."""
        with self.link.explained():
            pages = self.link.client().list(offset=min(folders) or None, chunk_size=_PAGE_OF_KEYS)
            keys = [item["path"] for item in next(iter(pages), [])]
        if len(keys) >= _PAGE_OF_KEYS:
            return side_by_side(self.names, folders)
        return [
            sorted(
                {k.removeprefix(top).partition("/")[0] for k in keys if k.startswith(top)} - {""}
            )
            for top in (folder and f"{folder}/" for folder in folders)
        ]

    def remove(self, key: str) -> None:
        with self.link.explained():
            below = [item["path"] for page in self.link.client().list(key) for item in page]
        self.remove_files(below or [key])

    def remove_files(self, keys: Sequence[str]) -> None:
        if keys:
            with self.link.explained(), suppress(FileNotFoundError):
                self.link.client().delete(list(keys))

    @contextmanager
    def hold(self, key: str) -> Iterator[None]:
        done, in_doubt = threading.Event(), False

        def renew() -> None:
            while not done.wait(_RENEW_EVERY.total_seconds()):
                with suppress(DircommError):
                    if not self.is_held(key):
                        return  # what it kept may be gone, so it must not come back
                    self.write(key, b"")

        self.write(key, b"")
        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        except UnavailableError:
            in_doubt = True  # a commit that got no answer may yet land, so let the key expire
            raise
        finally:
            done.set()
            thread.join()
            if not in_doubt:
                with suppress(DircommError):
                    self.remove_files([key])

    def is_held(self, key: str) -> bool:
        with self.link.explained(), suppress(FileNotFoundError):
            age = datetime.now(UTC) - self.link.client().head(key)["last_modified"]
            if age < _EXPIRES_AFTER:
                return True
            self.remove_files([key])
        return False
