"""What a store asks of the place where its bytes live."""

import mmap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from dircomm.store.backends.range_cache import Fetcher

Bytes = bytes | memoryview | mmap.mmap
Span = tuple[int, int]
DRAFT = ".draft-"
DRAFT_DATA = ".data"
SPOOL = ".spool-"


class Backend(Protocol):
    """Keys are paths with forward slashes. A backend pickles small, so tasks can carry it."""

    location: str
    durable: bool
    """False for a store that lasts only as long as one job."""
    fetcher: "Fetcher | None"
    """Where reads are slow, a job's way to the objects that never change."""

    def for_job(self) -> AbstractContextManager["Backend"]:
        """The same store, with a cache until the outermost such block ends, if it needs one."""

    def drop_cache(self) -> None:
        """In a process that was sent this backend: free what it has cached for the job."""

    def read(self, key: str) -> Bytes:
        """The key's contents, for brief use. Raise FileNotFoundError if there are none."""

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        """Some ascending ranges of its bytes, end to end. Fewer, if it ends before them."""

    def keeping(self, keys: Iterable[str]) -> "Backend":
        """A backend that can read these keys even once they are removed, if that costs little."""

    def write(self, key: str, data: Bytes) -> None:
        """Write a key that no manifest names yet."""

    def write_soon(self, key: str, data: Bytes) -> None:
        """The same, but others may not see it, nor an error show, before `finish_writes`."""

    def finish_writes(self) -> None:
        """Wait until others can read all that was written."""

    def sync(self, keys: list[str]) -> None:
        """Make whatever was written or removed at or under these keys survive a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write a key whole and durably. Return False, changing nothing, if it exists."""

    def names(self, prefix: str) -> list[str]:
        """What lies directly under `prefix`."""

    def names_in(self, folders: Sequence[str]) -> list[list[str]]:
        """The same for several top folders, or "" for the top, listed in no certain order."""

    def remove_files(self, keys: Sequence[str]) -> None:
        """Remove keys that have nothing under them, in no certain order."""

    def remove(self, key: str) -> None:
        """Remove a key, or everything under it, if it is there."""

    def hold(self, key: str) -> AbstractContextManager[None]:
        """Keep `key` in being for as long as this process lives and stays in the block."""

    def is_held(self, key: str) -> bool:
        """Whether the holder of `key` still lives. If not, remove the key."""
