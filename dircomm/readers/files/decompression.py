"""The content of compressed files and zip archives, recognised by their first bytes."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple, cast

import pyarrow as pa

from dircomm.errors import InputError
from dircomm.readers.files.paths import is_clutter, is_header_file

_HEAD_BYTES = 1 << 16
_CODECS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|.\x2a\x4d\x18", lambda raw: pa.CompressedInputStream(raw, "zstd")),
}


class Member(NamedTuple):
    """One file's content. `head` is a preview of `stream`, which can seek unless it was packed."""

    name: str
    head: bytes
    stream: IO[bytes]
    packing: str


def unpack(name: str, raw: IO[bytes]) -> Iterator[Member]:
    """The file itself, or the files in it if it is a zip archive."""
    raw.seek(0)
    head = raw.read(_HEAD_BYTES)
    raw.seek(0)
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield _decompressed(Member(name, head, raw, ""))
        return
    with zipfile.ZipFile(raw) as archive:
        paths = sorted(archive.namelist(), key=lambda path: (not is_header_file(path), path))
        if "xl/workbook.xml" in paths:
            yield Member(name, head, raw, "")
            return
        if "mimetype" in paths or "[Content_Types].xml" in paths:
            raise InputError(f"{name} is an office document but no .xlsx. Save it as .xlsx or CSV.")
        for path in paths:
            if not path.endswith("/") and not any(map(is_clutter, PurePosixPath(path).parts)):
                with _open_in(archive, name, path) as stream:
                    yield _decompressed(_previewed(f"{name}/{path}", stream, "zip"))


def _open_in(archive: zipfile.ZipFile, name: str, path: str) -> IO[bytes]:
    try:
        return archive.open(path)
    except RuntimeError:
        raise InputError(
            f"{name} is encrypted or packed in an unusual way. Unpack it first."
        ) from None


def _decompressed(member: Member) -> Member:
    for packing, (magic, open_codec) in _CODECS.items():
        if re.match(magic, member.head):
            return _previewed(member.name, open_codec(member.stream), packing)
    return member


def _previewed(name: str, stream: IO[bytes], packing: str) -> Member:
    head = stream.read(_HEAD_BYTES)
    return Member(name, head, cast(IO[bytes], _Resumed(head, stream)), packing)


class _Resumed(io.BufferedIOBase):
    """A stream with the bytes that were already read put back in front."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(_HEAD_BYTES), b""))
        start, self._head = self._head[:size], self._head[size:]
        return start + self._rest.read(size - len(start)) if len(start) < size else start
