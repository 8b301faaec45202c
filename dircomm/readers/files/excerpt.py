"""Some lines of a text file, behind its first lines, so that they read as they do in the whole."""

import io
import os
from typing import Any

from dircomm.readers.files.paths import FileInput


class Excerpt(FileInput):
    """The bytes of `file` up to `head`, and then those from `start` to `stop`."""

    def __init__(self, file: FileInput, head: int, start: int, stop: int) -> None:
        self.name, self.short_name, self.constants = file.name, file.short_name, file.constants
        self._file, self._spans = file, (head, start, stop)

    def open(self) -> io.BufferedReader:
        return io.BufferedReader(SplicedReader(self._file.open(), *self._spans))


class SplicedReader(io.RawIOBase):
    """Reads `file` up to `head`, and then from `start` to `stop`."""

    def __init__(
        self, file: io.BufferedReader | io.RawIOBase, head: int, start: int, stop: int
    ) -> None:
        self._file, self._head, self._gap = file, head, start - head
        self._size, self._position = stop - self._gap, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        is_in_head = self._position < self._head
        left = (self._head if is_in_head else self._size) - self._position
        self._file.seek(self._position + (0 if is_in_head else self._gap))
        count = self._file.readinto(memoryview(buffer)[: max(left, 0)]) or 0
        self._position += count
        return count

    def close(self) -> None:
        self._file.close()
        super().close()
