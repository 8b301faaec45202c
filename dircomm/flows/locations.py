"""Where files arrive and exports go: a folder, or a prefix on object storage."""

import os
import stat
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from dircomm.errors import InputError
from dircomm.os_errors import explained

# Far longer than any settle time, to allow for a file server whose clock is behind.
_FRESH_SECONDS = 300
_PARTS, _PART_BYTES = 4, 5 << 20


class File(NamedTuple):
    name: str
    size: int
    stamp: str
    """Changes whenever the contents do, and costs no read."""
    fresh: bool
    """Whether its writer may still be at work."""


class Listing(NamedTuple):
    files: list[File]
    folders: list[str]


class Directory:
    def __init__(self, location: str) -> None:
        self.location, self.path = location, Path(location)

    def listing(self) -> Listing:
        with explained(self.location):
            if not self.path.is_dir():
                raise InputError(f"There is no folder {self.path}. Create it, or check the name.")
            names = sorted(os.listdir(self.path))
            found = {name: self.find(name) for name in names}
        folders = [name for name in names if not found[name] and os.path.isdir(self.path / name)]
        return Listing([file for file in found.values() if file], folders)

    def find(self, name: str) -> File | None:
        """The ordinary file of this name. A pipe is none: reading it could wait for ever."""
        try:
            facts = (self.path / name).stat()
        except OSError:  # gone since it was listed, or a link that leads nowhere
            return None
        if not stat.S_ISREG(facts.st_mode):
            return None
        # Copying can keep a file's mtime, but never its ctime.
        stamp = f"{facts.st_size}-{facts.st_mtime_ns}-{facts.st_ctime_ns}"
        fresh = time.time() - max(facts.st_mtime, facts.st_ctime) < _FRESH_SECONDS
        return File(name, facts.st_size, stamp, fresh)

    @contextmanager
    def fetched(self, file: File) -> Iterator[Path | None]:
        """The file on a local disk, or None if it is no longer as it was listed."""
        now = self.find(file.name)
        yield self.path / file.name if now and now.stamp == file.stamp else None


class Prefix:
    """An object appears whole, so none is ever `fresh`."""

    def __init__(self, location: str, storage: Mapping[str, str]) -> None:
        from dircomm.store.backends.s3_client import Link

        self.location, self.link = location, Link(location, storage)

    def listing(self) -> Listing:
        with self.link.explained():
            found = self.link.client().list_with_delimiter()
        files = [
            File(item["path"], item["size"], str(item["e_tag"]), False)
            for item in found["objects"]
            if item["path"]  # consoles mark a folder with an object of the prefix's own name
        ]
        return Listing(sorted(files), sorted(found["common_prefixes"]))

    def find(self, name: str) -> File | None:
        with self.link.explained(), suppress(FileNotFoundError):
            item = self.link.client().head(name)
            return File(name, item["size"], str(item["e_tag"]), False)
        return None

    @contextmanager
    def fetched(self, file: File) -> Iterator[Path | None]:
        with explained(self.location), tempfile.TemporaryDirectory(prefix="dircomm-") as folder:
            path = Path(folder, file.name)
            if path.name != file.name:  # on Windows, a backslash or a drive would lead elsewhere
                raise InputError(f"{file.name} cannot be the name of a file here. Rename it.")
            yield path if self._download(file, path) else None

    def put(self, path: Path) -> None:
        with self.link.explained():
            # Large files go in parts, which share the link.
            client = self.link.client(min(path.stat().st_size, _PARTS * _PART_BYTES))
            client.put(path.name, path, chunk_size=_PART_BYTES, max_concurrency=_PARTS)

    def _download(self, file: File, path: Path) -> bool:
        with self.link.explained(), suppress(FileNotFoundError), path.open("wb") as copy:
            answer = self.link.client().get(file.name)
            if str(answer.meta["e_tag"]) == file.stamp:
                copy.writelines(answer.stream())
                return True
        return False


def is_url(location: str) -> bool:
    return "://" in location


def open_location(location: str, storage: Mapping[str, str]) -> Directory | Prefix:
    return Prefix(location, storage) if is_url(location) else Directory(location)


@contextmanager
def written(location: str, storage: Mapping[str, str]) -> Iterator[str]:
    """A local path to write. For a URL, that file is uploaded when the block ends."""
    if not is_url(location):
        yield location
        return
    prefix, _, name = location.rpartition("/")
    with explained(location), tempfile.TemporaryDirectory(prefix="dircomm-") as folder:
        yield os.path.join(folder, name)
        Prefix(prefix, storage).put(Path(folder, name))


def stamp_of(location: str, storage: Mapping[str, str]) -> str | None:
    """The stamp of one file, if it is there."""
    folder, name = location.rsplit("/", 1) if is_url(location) else os.path.split(location)
    file = open_location(folder, storage).find(name)
    return file.stamp if file else None
