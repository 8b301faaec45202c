"""A time that is spread over several columns, such as year, month and day, or date and time."""

import logging
import re
from collections.abc import Sequence

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.readers.columns import header_names
from dircomm.readers.columns.ids import as_texts
from dircomm.readers.columns.value_kinds import share
from dircomm.readers.table import Table

log = logging.getLogger("dircomm")

_UNITS = ("year", "month", "day", "hour", "minute", "second")
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:[\d.]+)? ?([ap]m)?")


def largest_first(table: Table, columns: Sequence[int]) -> tuple[int, ...]:
    """The columns from year to second if their names tell, or else in the order given."""
    keys = [header_names.key(title) for title in table.header or ()]
    if keys and all(keys[column] in _UNITS for column in columns):
        return tuple(sorted(columns, key=lambda column: _UNITS.index(keys[column])))
    return tuple(columns)


def joined(table: Table, columns: Sequence[int], parts: Sequence[pa.Array]) -> pa.Array:
    """The `parts` of each row as one text. The last ones may be empty."""
    import pyarrow.compute as pc

    has_whole_date = share(re.compile(r"\d{1,4}(\.0)?").fullmatch, table.sample(columns[0])) < 0.5
    separators = from_texts(["", *(" ::" if has_whole_date else "-- ::").ljust(len(parts), ":")])
    pieces = []
    for separator, part in zip(separators, parts, strict=False):
        texts = as_texts(table.name, part, "time")
        # pandas writes 3.0 in a column with gaps, and a date as its midnight.
        pieces += [separator, pc.replace_substring_regex(texts, r"( 00:00:00)?(\.0+)?$", "")]
    whole = pc.binary_join_element_wise(*pieces, separators[0], null_handling="replace")
    return pc.utf8_rtrim(whole, "- :")


def notice_unread_parts(table: Table, columns: Sequence[int]) -> None:
    """Say if other columns seem to hold the rest of the time."""
    keys = [header_names.key(title) for title in table.header or ()]
    last = columns[-1]
    rest = []
    if keys and keys[last] in _UNITS[:2]:
        finer = _UNITS[_UNITS.index(keys[last]) + 1 : 3]
        rest = [keys.index(unit) for unit in finer if unit in keys]
    elif last + 1 < table.width and share(_CLOCK.fullmatch, table.sample(last + 1)) > 0.9:
        rest = [last + 1]
    if rest:
        what = "months or days" if keys and keys[rest[0]] in _UNITS[:3] else "times of day"
        numbers = ",".join(str(column + 1) for column in (*columns, *rest))
        log.warning(
            f"{table.name}: the {what} in {table.title(rest[0])} are not read. "
            f"Use --time={numbers} if they matter."
        )
