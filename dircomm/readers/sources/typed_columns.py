"""Named columns of Arrow arrays as a source, for other sources to hand over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dircomm.readers.batch import ReadOptions
from dircomm.readers.formats.arrow import Pieces, column_table
from dircomm.readers.sources.base import Source
from dircomm.readers.sources.single_table import SingleTableSource
from dircomm.readers.table import Table


@dataclass
class TypedColumns(SingleTableSource):
    name: str
    short_name: str
    form: str
    header: Sequence[str]
    pieces: Pieces
    head: Pieces | None = None
    """The rows by which columns are guessed, if not the first of `pieces`.

    The parts of one table share them, so that all parts are read alike.
    """
    rows: int = 0
    """How many there are, if that is known."""

    @classmethod
    def find(cls, given: object, options: ReadOptions) -> Sequence[Source] | None:
        return None

    def open_table(self, options: ReadOptions) -> Table:
        if not self.header:
            return Table.empty(self.name)
        table = column_table(self.name, self.form, self.header, self.pieces, options)
        if self.head is None:
            return table
        head = column_table(self.name, self.form, self.header, self.head, options)
        return replace(table, sample=head.sample)

    def estimate_rows(self, options: ReadOptions) -> int:
        return self.rows
