"""What a store asks of the place where its bytes live."""

import mmap
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from dircomm.arrays import Offsets

Bytes = bytes | memoryview | mmap.mmap
DRAFT = ".draft-"
DRAFT_DATA = ".data"
SPOOL = ".spool-"


class Ranges(NamedTuple):
    """Ascending ranges of bytes, counted so that a file begins at `base`. Some may overhang it."""

    starts: "Offsets"
    stops: "Offsets"
    base: int
    page: int
    """Whole pages of this size are wanted."""

    def merged(self, gap: int = 0) -> tuple[list[int], list[int]]:
        """In the file's own terms, with ranges that are no more than `gap` apart as one."""
        starts = (self.starts - self.base).clip(0) // self.page * self.page
        stops = -((self.base - self.stops) // self.page) * self.page
        apart = starts[1:] > stops[:-1] + gap
        return [int(starts[0]), *starts[1:][apart].tolist()], [
            *stops[:-1][apart].tolist(),
            int(stops[-1]),
        ]


class Backend(Protocol):
    """Keys are paths with forward slashes. A backend pickles small, so tasks can carry it."""

    location: str
    durable: bool
    """False for a store that lasts only as long as one job."""

    def read(self, key: str, ranges: Ranges | None = None) -> Bytes:
        """The key's contents, for brief use. Raise FileNotFoundError if there are none.

        With `ranges`, the bytes outside them may be left as zeros.
        """

    def keeping(self, keys: Iterable[str]) -> "Backend":
        """A backend that can read these keys even once they are removed, if that costs little."""

    def write(self, key: str, data: Bytes) -> None:
        """Write a key that no manifest names yet."""

    def sync(self, keys: list[str]) -> None:
        """Make whatever was written at or under these keys survive a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write a key whole and durably. Return False, changing nothing, if it exists."""

    def names(self, prefix: str) -> list[str]:
        """What lies directly under `prefix`."""

    def remove(self, key: str) -> None:
        """Remove a key, or everything under it, if it is there."""

    def hold(self, key: str) -> AbstractContextManager[None]:
        """Keep `key` in being for as long as this process lives and stays in the block."""

    def is_held(self, key: str) -> bool:
        """Whether the holder of `key` still lives. If not, remove the key."""
