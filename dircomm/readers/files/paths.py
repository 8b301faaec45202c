"""A file or a pipe as an input."""

import hashlib
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import time
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path, PurePath
from typing import IO
from urllib.parse import unquote

import pyarrow as pa

from dircomm.errors import InputError

BAD_ROWS_SUFFIX = ".bad-rows.txt"
_COARSEST_CLOCK_SECONDS = 2
"""A file that changed this recently may change again and keep its times."""

_CLUTTER = re.compile(
    r"\..*|~.*|.*~|#.*#|.*\.(tmp|temp|part|partial|crdownload|download|filepart|swp|bak|lock|crc)"
    r"|_SUCCESS|_(common_)?metadata|_temporary|_(started|committed)_.*|__MACOSX|thumbs\.db"
    rf"|desktop\.ini|(readme|licen[cs]e)(\..*)?|.*{re.escape(BAD_ROWS_SUFFIX)}",
    re.IGNORECASE,
)
_DAMAGE = (
    OSError,
    UnicodeDecodeError,
    NotImplementedError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    pa.ArrowException,
)


class FileInput:
    """A file. A pipe is first copied to a temporary file, as it can be read only once."""

    def __init__(self, path: Path | None, folders: tuple[str, ...] = ()) -> None:
        self._path = path
        self.constants = partition_columns(folders)
        """The columns that a partitioned folder keeps in the names of its `folders`."""
        self._is_pipe = path is None or not path.is_file()
        self._copy: IO[bytes] | None = None
        self.name = "standard input" if path is None else str(path)
        # A shell names its pipes differently from one run to the next.
        self.short_name = "standard input" if path is None or self._is_pipe else path.name
        self.short_name = "/".join([*folders, self.short_name])

    def digest(self) -> bytes:
        with explaining_damage(self.name), self.open() as raw:
            digest = hashlib.file_digest(raw, "sha256")
        digest.update(ascii(self.constants).encode() if self.constants else b"")
        return digest.digest()

    def stamp(self) -> str | None:
        """Changes whenever the contents do, and costs no read. None if it cannot be trusted."""
        if self._path is None or self._is_pipe:
            return None
        # Copying can keep a file's mtime, but never its ctime.
        facts = self._path.stat()
        is_recent = time.time() - max(facts.st_mtime, facts.st_ctime) < _COARSEST_CLOCK_SECONDS
        return (
            None
            if is_recent
            else f"{facts.st_size}-{facts.st_mtime_ns}-{facts.st_ctime_ns}-{facts.st_ino}"
        )

    def open(self) -> io.BufferedReader:
        if self._path and not self._is_pipe:
            return self._path.open("rb")
        if self._copy is None:
            self._copy = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
            weakref.finalize(self, self._copy.close)
            with self._path.open("rb") if self._path else nullcontext(sys.stdin.buffer) as pipe:
                shutil.copyfileobj(pipe, self._copy, 1 << 20)
            self._copy.flush()
        self._copy.seek(0)
        return open(self._copy.fileno(), "rb", closefd=False)


def partition_columns(folders: tuple[str, ...]) -> dict[str, str]:
    """What folders such as `day=3` say about the rows of their files."""
    named = (name.partition("=") for name in folders if "=" in name[1:])
    return {key: unquote(value) for key, _, value in named}


def size_in_bytes(file: IO[bytes]) -> int:
    position, size = file.tell(), file.seek(0, os.SEEK_END)
    file.seek(position)
    return size


def is_clutter(name: str) -> bool:
    """Whether a file is hidden, temporary, still being written, or a note about the others."""
    return bool(_CLUTTER.fullmatch(name))


def is_header_file(name: str) -> bool:
    """Whether a file's name says that it holds the header of others."""
    return bool(re.search(r"(?i)(?<![a-z])headers?(?![a-z])", PurePath(name).name))


@contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    """Turn what libraries raise about an unreadable file into an InputError."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from error
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{name} is damaged or incomplete ({reason}). Copy or export it again."
        ) from error
