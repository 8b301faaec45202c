"""What every source of arcs offers."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple

from dircomm.readers.batch import LayoutRecord, Position, ReadOptions
from dircomm.readers.table import HeaderTest, Table


class Part(NamedTuple):
    """Rows that a source can name, so that the store can replace them without the others."""

    number: int | None
    """From 0. The store keeps it beside each row. Outside a sync there is none."""
    source: "Source"
    is_tentative: bool = False
    """Whether it is a row that may be half written, and so waits if it cannot be read."""


class SourceChanges(NamedTuple):
    """What `sync` must read, and which of the rows that it has read before give way to that."""

    parts: Sequence[Part]
    """Several may share a number. Their rows are added to those that the number has already."""
    replaced: Collection[int] | None = None
    """The numbers whose earlier rows give way. With None all rows do, so the source is compared."""
    position: Position | None = None
    """What `follow` is given next time. It holds no secret, and no name of a file or a node."""
    summary: Position | None = None
    """A few figures of the position, for the ledger to show."""
    has_company: bool = False
    """Whether the source has other tables than those in `parts`."""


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

    @classmethod
    def follow(
        cls, given: object, options: ReadOptions, position: Position | None, held: ExitStack
    ) -> SourceChanges | None:
        """What has changed since `position`, or None if the argument is of another kind.

        Without a position, or with one of another source, it must list everything. What the parts
        need while they are read, such as a transaction, goes into `held`.
        """
        found = cls.find(given, options)
        return None if found is None else SourceChanges([Part(0, source) for source in found])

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
