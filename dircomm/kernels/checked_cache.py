"""Numba's cache of compiled kernels, with a checksum on each file.

Numba neither syncs nor checks its files. It fails on one that a power cut left empty, and it runs
whatever machine code it finds. Here a damaged file counts as missing, so its kernel is compiled and
the file is written again.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM_BYTES = 4


def require(owner: object, *names: str) -> None:
    """Raise if Numba lacks an attribute, since to replace it would then silently do nothing."""
    for name in names:
        getattr(owner, name)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """The index and the data files of one kernel. Each ends in a checksum, which pickle ignores."""

    def load(self, key: Any) -> Any:
        # Numba writes the index first. If the disk is then full, or two processes choose one
        # name, the index leads to the code for other types. So each data file holds its key.
        saved_key, code = super().load(key) or (None, None)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def _load_index(self) -> Any:
        return super()._load_index() if self._is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if self._is_sound(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BytesIO]:
        buffer = BytesIO()
        yield buffer
        content = buffer.getvalue()
        with super()._open_for_write(path) as file:
            file.write(content + self._checksum(content))

    def _is_sound(self, path: str) -> bool:
        try:
            content = Path(path).read_bytes()
        except OSError:
            return False
        return content[-_CHECKSUM_BYTES:] == self._checksum(content[:-_CHECKSUM_BYTES])

    def _checksum(self, content: bytes) -> bytes:
        """It also covers the versions of Numba and of the source, so a stale file fails too."""
        versions = repr((numba.__version__, self._source_stamp)).encode()
        return zlib.crc32(content, zlib.crc32(versions)).to_bytes(_CHECKSUM_BYTES)


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. Neither a damaged file nor a full disk makes it fail."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        require(self, "_cache_file")
        require(IndexDataCacheFile, "load", "save", "_load_index", "_load_data", "_open_for_write")
        name = f"{self._impl.filename_base}.checked"  # apart from the files of Numba's own cache
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the folder is full, or no longer writable
            super().save_overload(signature, compiled)
