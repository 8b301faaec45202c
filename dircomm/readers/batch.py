"""What every reader yields, and the options that steer it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pyarrow as pa

from dircomm.arrays import Floats


@dataclass(frozen=True)
class ReadOptions:
    """How to read a batch. Columns go by name, or by number from 1."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    no_weight: bool = False
    undirected: bool = False


class Arcs(NamedTuple):
    """Some rows of a batch.

    `source` and `target` are each one plain int64 or string array without nulls. The integer 7 and
    the text "7" name the same node. `weight` is finite and not negative, or None if the input has
    no weights. A row of weight 0 only declares its nodes.
    """

    source: pa.Array
    target: pa.Array
    weight: Floats | None


class Batch(Protocol):
    """One or more inputs that are stored together or not at all."""

    name: str
    """What the ledger and messages call the batch, such as its file names."""
    skipped_rows: int
    """The bad rows that `read` has left out on request."""

    def fingerprint(self) -> str:
        """A digest of the file names (without folders), the contents and the options."""

    def read(self) -> Iterator[Arcs]:
        """Yield the rows in pieces of a few megabytes. Raise InputError at a bad one."""
