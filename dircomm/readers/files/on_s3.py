"""Objects and prefixes on S3 as inputs."""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from dircomm.errors import InputError, UnavailableError
from dircomm.readers.files.excerpt import SplicedReader
from dircomm.readers.files.paths import FileInput, partition_columns
from dircomm.s3_connection import S3Connection
from dircomm.urls import storage_options

_PIECE_BYTES = 1 << 22


class _Downloads:
    """Copies of objects, end to end in one file without a name, so that a kill leaves nothing."""

    def __init__(self, connection: S3Connection) -> None:
        self.connection, self.lock = connection, threading.Lock()
        self.file = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self._spans: dict[str, tuple[int, int]] = {}

    def span(self, key: str) -> tuple[int, int]:
        """Where the copy lies. An object is downloaded once, so all who read it see one version."""
        with self.lock, self.connection.client() as client:
            if key not in self._spans:
                start = self.file.seek(0, os.SEEK_END)
                try:
                    self.file.writelines(client.get(key).stream(_PIECE_BYTES))
                except FileNotFoundError:
                    raise UnavailableError(
                        f"{self.connection.location}/{key} went while it was read. Run this again."
                    ) from None
                self._spans[key] = start, self.file.tell()
            return self._spans[key]


class _Cursor(io.RawIOBase):
    """One reader's place in the downloads."""

    def __init__(self, downloads: _Downloads) -> None:
        self._downloads, self._position = downloads, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        with self._downloads.lock:
            self._downloads.file.seek(self._position)
            return self._downloads.file.readinto(buffer)


@dataclass
class S3Path:
    """An object, which has a `tag`, or a prefix. It answers as a `Path` does."""

    downloads: _Downloads
    key: str
    tag: str | None = None
    children: dict[str, "S3Path"] = field(default_factory=dict)

    @classmethod
    def at(cls, url: str) -> "S3Path":
        bucket, _, key = url.removeprefix("s3://").partition("/")
        downloads = _Downloads(S3Connection(f"s3://{bucket}", storage_options.get() or {}))
        top = cls(downloads, key.strip("/"))
        with downloads.connection.client() as client:
            try:
                if top.key and not url.endswith("/"):
                    return cls(downloads, top.key, _tag(client.head(top.key)))
            except FileNotFoundError:
                pass
            for page in client.list(top.key or None):
                # Web consoles make a folder by writing an empty object under its name.
                for item in filter(lambda item: item["size"], page):
                    top._add(item["path"], _tag(item))
        if not top.children:
            raise InputError(f"There is nothing at {url}. Check the bucket and the key.")
        return top

    def _add(self, key: str, tag: str) -> None:
        name, is_deeper, _ = key.removeprefix(self.key).lstrip("/").partition("/")
        child = S3Path(self.downloads, f"{self.key}/{name}".lstrip("/"), None if is_deeper else tag)
        child = self.children.setdefault(name + is_deeper, child)
        if is_deeper:
            child._add(key, tag)

    def __str__(self) -> str:
        return f"{self.downloads.connection.location}/{self.key}"

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    def is_dir(self) -> bool:
        return self.tag is None

    def iterdir(self) -> Iterator["S3Path"]:
        return iter(self.children.values())

    def as_input(self, folders: tuple[str, ...]) -> FileInput:
        return _S3File(self, folders)


def _tag(item: Any) -> str:
    return f"{item['size']}-{item['e_tag'] or item['last_modified']}"


class _S3File(FileInput):
    def __init__(self, path: S3Path, folders: tuple[str, ...]) -> None:
        self.name, self.short_name = str(path), "/".join([*folders, path.name])
        self.constants, self._object = partition_columns(folders), path

    def stamp(self) -> str | None:
        return self._object.tag

    def open(self) -> io.BufferedReader:
        downloads = self._object.downloads
        span = downloads.span(self._object.key)
        return io.BufferedReader(SplicedReader(_Cursor(downloads), 0, *span))
