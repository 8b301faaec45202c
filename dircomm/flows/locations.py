"""Where files arrive and exports go: a folder, or a URL that a backend can open."""

import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from dircomm.errors import InputError
from dircomm.os_errors import explained
from dircomm.store.backends.base import Backend, Listing
from dircomm.store.backends.base import File as File
from dircomm.store.backends.registry import open_backend

# Far longer than any settle time, to allow for a file server whose clock is behind.
_FRESH_SECONDS = 300
_PIECE_BYTES = 1 << 23


class Location:
    """A folder of users' files, on any backend."""

    def __init__(self, backend: Backend) -> None:
        self.backend, self.find = backend, backend.find

    def listing(self) -> Listing:
        with explained(self.backend.location):
            if (path := self.backend.path) and not path.is_dir():
                raise InputError(f"There is no folder {path}. Create it, or check the name.")
            return self.backend.listing("")

    def is_fresh(self, file: File) -> bool:
        """Whether its writer may still be at work. Only on a disk does a file appear in parts."""
        return bool(self.backend.path) and time.time() - file.modified < _FRESH_SECONDS

    @contextmanager
    def fetched(self, file: File) -> Iterator[Path | None]:
        """The file on a local disk, or None if it is no longer as it was listed."""
        if self.backend.path:
            yield self.backend.path / file.name if self._is_as_listed(file) else None
            return
        with _temporary(self.backend.location, file.name) as path:
            with path.open("wb") as copy, suppress(FileNotFoundError):
                for start in range(0, file.size, _PIECE_BYTES):
                    stop = min(start + _PIECE_BYTES, file.size)
                    copy.write(self.backend.read_spans(file.name, [start], [stop]))
            yield path if path.stat().st_size == file.size and self._is_as_listed(file) else None

    def _is_as_listed(self, file: File) -> bool:
        now = self.find(file.name)
        return now is not None and now.stamp == file.stamp


@contextmanager
def _temporary(location: str, name: str) -> Iterator[Path]:
    with explained(location), tempfile.TemporaryDirectory(prefix="dircomm-") as folder:
        path = Path(folder, name)
        if path.name != name:  # on Windows, a backslash or a drive would lead elsewhere
            raise InputError(f"{name} cannot be the name of a file here. Rename it.")
        yield path


def is_url(location: str) -> bool:
    return "://" in location


def open_location(location: str, storage: Mapping[str, str]) -> Location:
    return Location(open_backend(location or ".", storage))


def stamp_of(location: str, storage: Mapping[str, str]) -> str | None:
    """The stamp of one file, if it is there."""
    folder, name = location.rsplit("/", 1) if is_url(location) else os.path.split(location)
    file = open_location(folder, storage).find(name)
    return file.stamp if file else None
