"""What a store remembers of its batches, so that later ones are read the same way.

The oldest record that fits decides. So an option that is given for one batch changes no other.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dircomm.readers.batch import LayoutRecord, ReadOptions, first_of
from dircomm.readers.columns import header_names
from dircomm.readers.columns.choose_columns import Columns
from dircomm.readers.columns.nested_fields import nested_field
from dircomm.readers.columns.value_kinds import is_number
from dircomm.readers.table import HeaderTest, Table

log = logging.getLogger("dircomm")

_ROLES = ("source", "target", "weight", "time")
_FILE_OPTIONS = ("format", "encoding", "comments", "sheet", "missing_weight")
_WEIGHING = ("weight", "no_weight")


def header_test(options: ReadOptions, earlier: Sequence[LayoutRecord]) -> HeaderTest:
    """Recognise a header by the names that the user gave, earlier ones, or the usual ones."""

    def is_header(row: Sequence[str]) -> bool:
        times = header_names.listed(row, options.time) if options.time else []
        choices = (options.source, options.target, options.weight, options.op, *times)
        given = [name for name in choices if isinstance(name, str) and not name.isdecimal()]
        if given and all(header_names.find(row, name) for name in given):
            return True
        if any(named_ends(record, row) for record in earlier):
            return True
        return not any(map(is_number, row)) and bool(header_names.end_pairs(row))

    return HeaderTest(is_header, earlier)


def named_ends(record: LayoutRecord, header: Sequence[str]) -> list[int]:
    """The columns that have the names of a record's source and target, if both are there."""
    if not record.get("ends"):
        return []
    tokens = [header_names.token(title) for title in header]
    found = [tokens.index(end) for end in record["ends"] if tokens.count(end) == 1]
    return found if len(found) == 2 else []


def recalled_options(
    options: ReadOptions, earlier: Sequence[LayoutRecord], ending: str
) -> ReadOptions:
    """`options` for opening an input, filled up with those given for its like before."""
    given = first_of([record for record in earlier if record.get("ending") == ending], "given")
    before: dict[str, Any] = {"time": first_of(earlier, "time"), **(given or {})}
    before.pop("sheet", None)  # it counts only where a workbook leaves a choice
    if options.weight is not None or options.no_weight:
        before = {key: value for key, value in before.items() if key not in _WEIGHING}
    unset = (key for key in before if getattr(options, key) is getattr(ReadOptions, key))
    return replace(options, **{key: before[key] for key in unset})


def layout_of(table: Table) -> str:
    if table.fixed:
        return f"graph {table.ending}"
    return (
        header_names.token(*table.header)
        if table.header
        else f"{table.width} by {table.delimiter!r}"
    )


def recall(table: Table, earlier: Sequence[LayoutRecord]) -> tuple[LayoutRecord, dict[str, Any]]:
    """The record of a table like this one, or an empty one, and the columns' roles in it."""
    layout, header = layout_of(table), table.header or ()
    same = [record for record in earlier if record.get("layout") == layout]
    # A store may have begun without times.
    record = next((record for record in same if record["time"]), same[0] if same else {})
    roles = dict(zip(_ROLES, record.get("columns", ()), strict=False))
    roles["op"] = record.get("op")
    if not record:
        record = next((record for record in earlier if named_ends(record, header)), {})
        roles = dict(zip(_ROLES, named_ends(record, header), strict=False))
        if len(found := _named(header, record.get("weight"))) == 1:
            roles["weight"] = found[0]
    if roles.get("time") is None:
        times = (_time_columns(header, other.get("time")) for other in earlier)
        roles["time"] = next(filter(None, times), ())
    elif isinstance(roles["time"], int):
        roles["time"] = [roles["time"]]
    return record, roles | {"time": tuple(roles["time"])}


def _time_columns(header: Sequence[str], title: object) -> list[int]:
    """The columns that a record's title of the time names, if all are there."""
    names = header_names.listed(header, title) if isinstance(title, str) else []
    found = [_named(header, name) for name in names]
    return [columns[0] for columns in found] if all(found) else []


def is_unfamiliar(records: Sequence[LayoutRecord], earlier: Sequence[LayoutRecord]) -> bool:
    """Whether both have layouts, but share neither one nor the names of the ends."""
    marks = [
        {str(record[key]) for record in some for key in ("layout", "ends") if record.get(key)}
        for some in (records, earlier)
    ]
    return all(marks) and marks[0].isdisjoint(marks[1])


def _named(header: Sequence[str], name: object) -> list[int]:
    return header_names.find(header, name) if isinstance(name, str) else []


def record_of(table: Table, columns: Columns) -> LayoutRecord:
    """The part of a record that tells a table's layout and columns."""
    header, options = None if table.fixed else table.header, table.options

    def title(column: int | None) -> str | int | None:
        return None if column is None else header[column] if header else column + 1

    # A graph's attributes are chosen as it is opened, and are no columns to remember.
    kept = _FILE_OPTIONS + _WEIGHING if table.fixed else _FILE_OPTIONS
    # A nested field is a column only if the table is opened with its name.
    nested = [role for role in _ROLES[:3] if nested_field(header or (), getattr(options, role))]
    # JSON knows no NumPy.
    given = {key: np.asarray(getattr(options, key)).item() for key in (*kept, *nested)}
    has_ends = header and not any(is_number(header[end]) for end in columns[:2])
    time: int | list[int] | None = columns.time[0] if columns.time else None
    time_title = title(columns.time[0]) if columns.time else None
    if len(columns.time) > 1:
        time = list(columns.time)
        time_title = ",".join(str(title(column)) for column in columns.time)
    return {
        "layout": layout_of(table),
        "ending": table.ending,
        "given": {key: value for key, value in given.items() if value != getattr(ReadOptions, key)},
        "delimiter": table.delimiter,
        "width": None if table.fixed else table.width,
        "header": bool(header),
        "columns": [] if table.fixed else [columns.source, columns.target, columns.weight, time],
        "ends": [header_names.token(header[end]) for end in columns[:2]]
        if header and has_ends
        else None,
        "weight": title(columns.weight),
        "time": options.time and str(options.time) if table.fixed else time_title,
    }


def notice_changes(name: str, record: LayoutRecord, earlier: Sequence[LayoutRecord]) -> None:
    """Warn at the first input that gains or loses weights or directions."""
    known = [other for other in earlier if "layout" in other]
    for key, now, before, remedy in (
        ("weight", "has weights", "has no weights", ("--no-weight", "--weight")),
        ("undirected", "is undirected", "is directed", ("--directed", "--undirected")),
    ):
        has = record[key] not in (None, False)
        if known and all((other[key] not in (None, False)) != has for other in known):
            log.warning(
                f"{name} {now if has else before} as it was read, unlike the earlier batches. "
                f"If that is a slip, undo the batch and check {remedy[not has]}."
            )
