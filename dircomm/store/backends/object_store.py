"""A backend on S3-compatible object storage."""

import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from obstore import exceptions as exceptions

from dircomm.errors import UnavailableError
from dircomm.s3_connection import S3Connection, message_of
from dircomm.store.backends.base import Backend, Bytes, File, Listing
from dircomm.store.backends.parallel_requests import map_in_parallel
from dircomm.store.backends.read_cache import cached_job

_CONFLICT_PAUSES = (0.05, 0.1, 0.2, 0.5, 1, 2, 4, 8, 15, 0)
_PAGE_OF_KEYS = 1000
_GAP = 1 << 17
"""Spans that are no further apart share a request."""
_PARTS, _PART_BYTES = 4, 5 << 20


class ObjectStore(Backend):
    """A prefix in a bucket. Every call is done, and durable, when it returns."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.connection = S3Connection(url, options)
        self.location = self.connection.location

    def for_job(self) -> AbstractContextManager[Backend]:
        return cached_job(self)

    def read(self, key: str) -> Bytes:
        with self.connection.client() as client:
            return memoryview(client.get(key).bytes())

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> Bytes:
        with self.connection.client() as client:
            try:
                return b"".join(client.get_ranges(key, starts=starts, ends=stops, coalesce=_GAP))
            except exceptions.GenericError as error:
                if "range" not in message_of(error).replace(key, "").lower():
                    raise
                return b""  # the object has been cut short

    def write(self, key: str, data: Bytes) -> None:
        with self.connection.client(len(data)) as client:
            client.put(key, bytes(data), use_multipart=False)

    def write_file(self, key: str, source: Path) -> None:
        """A large file goes in parts, which share the bandwidth."""
        with self.connection.client(min(source.stat().st_size, _PARTS * _PART_BYTES)) as client:
            client.put(key, source, chunk_size=_PART_BYTES, max_concurrency=_PARTS)

    def create(self, key: str, data: bytes) -> bool:
        for pause in _CONFLICT_PAUSES:
            with self.connection.client(len(data)) as client:
                try:
                    client.put(key, data, mode="create")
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

    def listing(self, folder: str) -> Listing:
        with self.connection.client() as client:
            found = client.list_with_delimiter(folder or None)
        # Web consoles make a folder by writing an object under the folder's own name.
        files = [_file(item) for item in found["objects"] if item["path"] != folder]
        folders = [path.rpartition("/")[2] for path in found["common_prefixes"]]
        return Listing(sorted(files), sorted(folders))

    def find(self, key: str) -> File | None:
        with self.connection.client() as client, suppress(FileNotFoundError):
            return _file(client.head(key))
        return None

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        """One request does, unless more than a page of keys follow the first folder's name."""
        with self.connection.client() as client:
            pages = client.list(offset=min(folders) or None, chunk_size=_PAGE_OF_KEYS)
            keys = [item["path"] for item in next(iter(pages), [])]
        if len(keys) >= _PAGE_OF_KEYS:
            return map_in_parallel(self.names, folders)
        return [_names_under(f"{folder}/".lstrip("/"), keys) for folder in folders]

    def remove(self, key: str) -> None:
        with self.connection.client() as client:
            below = [item["path"] for page in client.list(key) for item in page]
        self.remove_files(below or [key])

    def remove_files(self, keys: Sequence[str]) -> None:
        if keys:
            with self.connection.client() as client, suppress(FileNotFoundError):
                client.delete(list(keys))


def _names_under(top: str, keys: list[str]) -> list[str]:
    names = {key.removeprefix(top).partition("/")[0] for key in keys if key.startswith(top)}
    return sorted(names - {""})


def _file(item: Mapping[str, Any]) -> File:
    name = item["path"].rpartition("/")[2]
    return File(name, item["size"], str(item["e_tag"]), item["last_modified"].timestamp())
