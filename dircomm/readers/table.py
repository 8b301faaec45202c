"""The shape in which every format hands over its content, and the limits on it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from dircomm.arrays import Array

PIECE_ROWS = 1 << 17
SAMPLE_ROWS = 1000
# Far above real use: they keep a damaged or hostile file from exhausting the machine.
MAX_LINE_BYTES = 4 << 20
MAX_ID_BYTES = 16 << 10
MAX_COLUMNS = 16_384
MAX_DEPTH = 64
MAX_DECLARED_NODES = 500_000_000
MAX_WORKBOOK_BYTES = 2 << 30

Faults = dict[int, str]
"""What is wrong with some rows of a piece, by their index in it."""

HeaderTest = Callable[[Sequence[str]], bool]
"""Whether a row holds the column names that the caller is looking for."""


class Rows(NamedTuple):
    """A piece of a table: the columns that were asked for, not yet checked."""

    columns: list[pa.Array]
    lines: Array | Sequence[int]
    faults: Faults
    whole_row: Callable[[int], str] | None = None

    def show(self, index: int) -> str:
        """A row as the user would know it."""
        if self.whole_row:
            return self.whole_row(index)
        return "\t".join(str(column[index]) for column in self.columns)


@dataclass
class Table:
    """An opened input. `read` takes column numbers from 0 and may be called once."""

    name: str
    form: str
    """How the input was understood, such as "comma-separated text with a header"."""
    width: int
    header: Sequence[str] | None
    sample: Callable[[int], list[str]]
    """The first values of a column, as text, without the empty ones."""
    read: Callable[[list[int]], Iterator[Rows]]
    unit: str = "line"
    undirected: bool = False
    nodes: Iterable[pa.Array] = field(default_factory=tuple)
    """Nodes that the input declares, whether or not they have arcs."""
    fixed: bool = False
    """The columns are source, target and perhaps weight and type, with the options applied."""
    bipartite: bool = False
    """Sources and targets are different kinds of node that may share ids."""
    point_may_group: bool = False
    """The input may come from a country that writes a thousand as 1.000."""

    @classmethod
    def empty(cls, name: str) -> "Table":
        return cls(name, "empty", 0, None, lambda column: [], lambda columns: iter(()))

    def title(self, column: int) -> str:
        """What messages call a column."""
        if self.header and self.header[column]:
            return quote(self.header[column])
        return f"column {column + 1}"


def quote(text: str) -> str:
    """A user's text as it may stand in a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
