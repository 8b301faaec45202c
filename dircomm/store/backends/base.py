"""What a store asks of the place where its bytes live."""

# ruff: noqa: B027  # doing nothing is the default of several methods

import mmap
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from dircomm.errors import DircommError, UnavailableError

Bytes = bytes | memoryview | mmap.mmap
Span = tuple[int, int]
DRAFT = ".draft-"
DRAFT_DATA = ".data"
SPOOL = ".spool-"
SCRATCH = "scratch"
"""The folder whose keys are removed soon after they are read."""
_RENEW_SECONDS = 60.0
_EXPIRY_SECONDS = 3600.0


class ByteRanges(NamedTuple):
    """Ascending spans of a file that never changes, and that should have `size` bytes.

    A whole file may be given the size 0, which stands for one that is not known.
    """

    key: str
    size: int
    starts: list[int]
    stops: list[int]

    @classmethod
    def whole(cls, key: str, size: int) -> "ByteRanges":
        return cls(key, size, [0], [size])

    @property
    def length(self) -> int:
        return sum(self.stops) - sum(self.starts)

    @property
    def is_whole(self) -> bool:
        return self.starts == [0] and self.stops == [self.size]

    @property
    def spans(self) -> list[Span]:
        return list(zip(self.starts, self.stops, strict=True))

    def with_spans(self, spans: list[Span]) -> "ByteRanges":
        return self._replace(starts=[span[0] for span in spans], stops=[span[1] for span in spans])


class File(NamedTuple):
    """What a backend knows of a file without reading it."""

    name: str
    size: int
    stamp: str
    """Changes whenever the contents do."""
    modified: float
    """In seconds since 1970."""


class Listing(NamedTuple):
    files: list[File]
    folders: list[str]


def cut(data: Bytes, starts: list[int], stops: list[int]) -> Bytes:
    """Spans of `data`, end to end. A single span is not copied."""
    view = memoryview(data)
    parts = [view[start:stop] for start, stop in zip(starts, stops, strict=True)]
    return parts[0] if len(parts) == 1 else b"".join(parts)


class Backend(ABC):
    """Files of bytes under keys, which are paths with forward slashes.

    A subclass sets `location` and writes the five abstract methods. The others have defaults that
    are right, and are overridden for speed. Several threads may call a backend at once, and it
    pickles small, so that tasks can carry it.
    """

    location: str
    path: Path | None = None
    """The folder that holds the files, if this machine has one."""
    durable = True
    """False for a store that lasts only as long as one job."""

    @abstractmethod
    def read(self, key: str) -> Bytes:
        """The key's contents, for brief use. Raise FileNotFoundError if there are none."""

    @abstractmethod
    def write(self, key: str, data: Bytes) -> None:
        """Write a key. A wrapper may put that off, and any error with it, until `finish_writes`."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Write a key whole and durably. Return False, changing nothing, if it exists."""

    @abstractmethod
    def listing(self, folder: str) -> Listing:
        """What lies directly in a folder, or for "" at the top, in order of name."""

    @abstractmethod
    def remove_files(self, keys: Sequence[str]) -> None:
        """Remove keys that have nothing under them, if they are there, in no certain order."""

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> Bytes:
        """Ascending spans of a file, end to end. Fewer bytes, if it ends before them."""
        return cut(self.read(key), starts, stops)

    def read_ranges(self, ranges: ByteRanges) -> Bytes:
        """Spans of a file that never changes, end to end. A whole file comes at its real length."""
        if ranges.is_whole:
            return self.read(ranges.key)
        return self.read_spans(ranges.key, ranges.starts, ranges.stops)

    def will_read(self, hints: Iterable[ByteRanges]) -> None:
        """Hear what `read_ranges` is about to be asked. Pass a generator, as it may go unused."""

    def distrust(self, key: str) -> None:
        """Hear that bytes of this key failed their checksum, so that they are not given again."""

    def keeping(self, keys: Iterable[str]) -> "Backend":
        """The store for use after the job, with these keys kept readable if that costs little."""
        return self

    def write_file(self, key: str, source: Path) -> None:
        """Write a key with the contents of a local file, which may be large."""
        self.write(key, source.read_bytes())

    def finish_writes(self) -> None:
        """Wait until others can read all that was written."""

    def sync(self, keys: list[str]) -> None:
        """Make whatever was written or removed at or under these keys survive a power cut."""

    def find(self, key: str) -> File | None:
        """The file with this key, if there is one."""
        folder, _, name = key.rpartition("/")
        return next((file for file in self.listing(folder).files if file.name == name), None)

    def names(self, folder: str) -> list[str]:
        """The sorted names of the files and folders that lie directly in a folder."""
        files, folders = self.listing(folder)
        return sorted([*folders, *(file.name for file in files)])

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        """The names in each of several top folders, which are listed in no certain order.

        The answer may be a second old, but is newer than this backend's last `create` or `hold`.
        """
        return list(map(self.names, folders))

    def remove(self, key: str) -> None:
        """Remove a key, or everything under it, if it is there."""
        for name in self.names(key):
            self.remove(f"{key}/{name}".lstrip("/"))
        self.remove_files([key])

    def hold(self, key: str) -> AbstractContextManager[None]:
        """Keep `key` in being for as long as this process lives and stays in the block."""
        return self._renewing(key)

    @contextmanager
    def _renewing(self, key: str) -> Iterator[None]:
        """Where there are no locks, a holder shows that it lives by writing its key again."""
        done, in_doubt = threading.Event(), False

        def renew() -> None:
            while not done.wait(_RENEW_SECONDS):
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
        """Whether the holder of `key` still lives. If not, remove the key."""
        file = self.find(key)
        if file and time.time() - file.modified >= _EXPIRY_SECONDS:
            self.remove_files([key])
            return False
        return file is not None

    def for_job(self) -> AbstractContextManager["Backend"]:
        """The backend through which one job works. A slow one returns `cached_job(self)`."""
        return nullcontext(self)

    def leave_job(self) -> None:
        """In a process that was sent this backend: free what it has kept for the job."""
