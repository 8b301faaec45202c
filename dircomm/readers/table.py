"""The shape in which every format hands over its content, and the limits on it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from dircomm.arrays import Array
from dircomm.readers.batch import LayoutRecord, ReadOptions

PIECE_ROWS = 1 << 17
_PIECE_BYTES = 1 << 22
PROBE_ROWS = 1 << 10
"""So many tell how large a row is, and fit in memory even with the longest ids."""
LONE_VALUE = "the row has only one value"
"""How the fault of such a row begins. In a table of nodes it is none."""
SAMPLE_ROWS = 1000
# Far above real use: they keep a damaged or hostile file from exhausting the machine.
MAX_LINE_BYTES = 4 << 20
MAX_ID_BYTES = 16 << 10
MAX_COLUMNS = 16_384
MAX_DEPTH = 64
MAX_DECLARED_NODES = 500_000_000
MAX_WORKBOOK_BYTES = 2 << 30
MAX_JSON_BYTES = 1 << 30

Faults = dict[int, str]
"""What is wrong with some rows of a piece, by their index in it."""


@dataclass(frozen=True)
class HeaderTest:
    """Called with a row, says whether it holds the column names that the caller looks for."""

    accepts: Callable[[Sequence[str]], bool]
    earlier: Sequence[LayoutRecord] = ()
    """How the files before this one were read, which spares a guess."""

    def __call__(self, row: Sequence[str]) -> bool:
        return self.accepts(row)


class EndColumn(int):
    """Tells `Table.read` that a column holds ends, so that a list in a cell must stay a list."""


class RawRows(NamedTuple):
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
    read: Callable[[list[int]], Iterator[RawRows]]
    unit: str = "line"
    undirected: bool = False
    nodes: Iterable[pa.Array] = field(default_factory=tuple)
    """Nodes that the input declares, whether or not they have arcs."""
    target_nodes: Iterable[pa.Array] | None = None
    """With --bipartite, the declared nodes of the second side. `nodes` are then the first."""
    lists_sides: bool = False
    """`target_nodes` tell each id's side, so that an arc may run either way."""
    fixed: bool = False
    """The columns are source, target and perhaps weight, type and time, with options applied."""
    typed: bool = False
    """A string in a column is text by its type, even if it is made of digits."""
    bipartite: bool = False
    """Sources and targets are different kinds of node that may share ids."""
    point_may_group: bool = False
    """The input may come from a country that writes a thousand as 1.000."""
    missing_weight: float | None = None
    """The weight of a row that has none, where the format allows such rows."""
    extra: int = 0
    """How many of the last columns come from the names of folders."""
    delimiter: str | None = None
    open_line: Callable[[], int] | None = None
    """After reading, the number of the last line if it lacks a line end, or else 0."""
    part: int | None = None
    """In a sync, the number of the source's part that it belongs to."""
    ending: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    """What it was opened with: the caller's options, and those remembered for its `ending`."""

    @classmethod
    def empty(cls, name: str) -> "Table":
        return cls(name, "empty", 0, None, lambda column: [], lambda columns: iter(()))

    def title(self, column: int) -> str:
        """What messages call a column."""
        if self.header and self.header[column]:
            return quote(self.header[column])
        return f"column {column + 1}"


def size_of(values: pa.Array | pa.RecordBatch) -> int:
    try:
        return int(values.nbytes)
    except pa.ArrowTypeError:  # older pyarrows cannot measure the views that polars writes
        return int(values.get_total_buffer_size())


def piece_rows(rows: int, size: int) -> int:
    """How many rows make a piece, if so many `rows` take `size` bytes."""
    return max(min(PIECE_ROWS, _PIECE_BYTES * rows // max(size, 1)), 1)


def quote(text: str) -> str:
    """A user's text as it may stand in a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
