"""The column of a feed of changes that says which rows delete."""

import logging
import re
from collections.abc import Container

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrays import Floats
from dircomm.arrow_buffers import to_numpy
from dircomm.readers.columns.ids import as_texts
from dircomm.readers.table import Table, quote

log = logging.getLogger("dircomm")

_DELETING = {
    "d",
    "del",
    "delete",
    "deleted",
    "remove",
    "removed",
    "update_preimage",
    "-",
    "-d",
    "-u",
}
_ADDING = {
    *("c", "create", "created", "i", "insert", "inserted", "a", "add", "added", "r", "read"),
    *("u", "update", "updated", "upsert", "update_postimage", "+", "+i", "+u"),
}
_YES, _NO = {"true", "t", "yes", "y", "1"}, {"false", "f", "no", "n", "0", ""}
_FLAG = re.compile(r"(?i)_*(is[_ ]?)?(deleted?|removed)")
_OPERATION = re.compile(r"(?i)_*(op|operation|change[_ ]?type|(mz_)?diff)")


def _vocabulary(table: Table, column: int) -> tuple[set[str], set[str]]:
    """The words that delete, and those that add. 1 adds, unless the column is called deleted."""
    if table.header and _FLAG.fullmatch(table.header[column]):
        return _DELETING | _YES, _ADDING | _NO
    return _DELETING | {"-1", "true"}, _ADDING | _NO | {"1", "+1"}


class SignReader:
    def __init__(self, table: Table, column: int) -> None:
        self._table, self._title = table, table.title(column)
        self._deleting, self._adding = _vocabulary(table, column)

    def read(self, cells: pa.Array) -> Floats:
        """-1 for each row that deletes, and 1 for the others."""
        coded = pc.fill_null(as_texts(self._table.name, cells, self._title), "").dictionary_encode()
        words = [word.strip().lower() for word in coded.dictionary.to_pylist()]
        if unknown := sorted(set(words) - self._deleting - self._adding):
            log.warning(
                f"{self._table.name}: rows with {quote(unknown[0])} in {self._title} add their "
                "arcs. A row deletes if it has d, delete, update_preimage, -, -1 or true there."
            )
            self._adding.update(unknown)
        signs = np.array([-1.0 if word in self._deleting else 1.0 for word in words])
        return signs.take(to_numpy(coded.indices, np.int32))


def notice_unread_marks(table: Table, used: Container[int | None]) -> None:
    """Warn of a column that plainly marks deletions, by its name or by its first values."""
    for column in range(min(table.width, 50)):
        title = table.header[column] if table.header else ""
        is_named = _FLAG.fullmatch(title) or _OPERATION.fullmatch(title)
        if column in used or not (is_named or _may_be_unnamed_marks(table, title)):
            continue
        words = {value.strip().lower() for value in table.sample(column)}
        deleting, adding = _vocabulary(table, column) if is_named else (_DELETING, _ADDING)
        is_plain = is_named or (words & deleting and (words & adding or "delete" in words))
        if words and is_plain and words <= deleting | adding:
            name = title if title.isidentifier() else column + 1
            log.warning(
                f"{table.name}: {table.title(column)} seems to mark rows that delete, but every "
                f"row was added. To apply them, read it with --op={name}."
            )
            return


def _may_be_unnamed_marks(table: Table, title: str) -> bool:
    """A sample of a typed column may cost a query, so there the name must at least suggest it."""
    return not table.typed or bool(re.search(r"(?i)action|event|change|kind|type|op", title))
