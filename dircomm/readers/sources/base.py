"""What every source of arcs offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager

from dircomm.readers.batch import LayoutRecord, Position, ReadOptions
from dircomm.readers.table import HeaderTest, Table


class Source(ABC):
    """One input of a batch, such as a file or a data frame."""

    name: str
    """What messages call it."""
    short_name: str
    """What the ledger calls it. It is the same wherever the source is read from."""

    @classmethod
    @abstractmethod
    def find(cls, given: object, options: ReadOptions) -> Sequence["Source"] | None:
        """The sources that a user's argument stands for, or None if it is of another kind."""

    @abstractmethod
    def tables(
        self, options: ReadOptions, is_header: HeaderTest
    ) -> AbstractContextManager[Iterator[Table]]:
        """Open it. Each table is read before the next is taken."""

    @abstractmethod
    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        """A hash of its contents, by which the store knows a batch that it has already."""

    def estimate_rows(self, options: ReadOptions) -> int:
        """About how many rows it has, or 0 if only reading it would tell."""
        return 0

    def position(self) -> Position | None:
        """How far it was read, for the ledger. This is asked after its last table."""
        return None
