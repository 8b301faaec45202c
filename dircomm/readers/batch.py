"""What every reader yields, and the options that steer it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pyarrow as pa

from dircomm.arrays import Floats
from dircomm.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """How to read a batch. Columns go by name, or by number from 1."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    no_weight: bool = False
    undirected: bool = False
    format: str | None = None
    """One of text, parquet, arrow, jsonl, xlsx, mtx, pajek, gml and graphml."""
    delimiter: str | None = None
    """One character, or comma, tab, semicolon, pipe or space. A space stands for runs of them."""
    header: bool | None = None
    comments: bool | None = None
    """Whether every line that starts with # or % is a comment (True), or none is (False)."""
    encoding: str | None = None
    decimal: str | None = None
    """The decimal mark of weights: "." or ","."""
    sheet: str | int | None = None
    skip_bad_rows: bool = False
    bad_rows: str | os.PathLike[str] | None = None
    """Where skipped rows are saved. Giving it implies `skip_bad_rows`."""

    def __post_init__(self) -> None:
        if self.no_weight and self.weight is not None:
            raise InputError("--weight and --no-weight contradict each other. Give one of them.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")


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
