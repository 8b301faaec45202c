"""Which column is the source, which the target, which the weight and which the time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.guess_source_target import (
    ROW_NUMBERS,
    guess_ends,
    listing,
    unnamed_columns,
)
from dircomm.readers.columns.time_columns import largest_first
from dircomm.readers.columns.value_kinds import are_times, are_years, is_date, is_number, share
from dircomm.readers.table import Table

_TYPES = ("type", "typ", "tipo", "тип", "类型")


class Columns(NamedTuple):
    """Column numbers from 0. `direction` is Gephi's Type, which may call a row undirected."""

    source: int
    target: int
    weight: int | None
    direction: int | None
    time: tuple[int, ...]
    """One column, or the parts of a time, or none."""
    op: int | None = None
    """In a feed of changes, the column that marks the rows which delete."""


def choose_columns(table: Table, options: ReadOptions, before: Mapping[str, Any]) -> Columns:
    """Follow the options, then the roles that the columns had `before`, then names, then values.

    Raise InputError if in doubt.
    """
    if table.width < 2:
        raise InputError(
            f"{table.name} has one column, but an arc needs a source and a target. "
            "If something separates them, name it with --delimiter."
        )
    if table.fixed:
        if options.op is not None:
            raise InputError(f"{table.name} is a graph, and has no column for --op.")
        found = {title: column for column, title in enumerate(table.header or ())}
        own_time = (found["time"],) if "time" in found else ()
        return Columns(0, 1, found.get("weight"), found.get("type"), own_time)
    time = before.get("time", ()) if options.time is None else _given_time(table, options.time)
    op = before.get("op") if options.op is None else _named(table, "--op", options.op)
    others = time if op is None else (*time, op)
    source, target = _ends(table, options, before, others)
    weight = _given(table, "--weight", options.weight)
    taken = [column for column in (source, target, weight, *others) if column is not None]
    if len(set(taken)) < len(taken):
        flags = "--target and --weight" if not time else "--target, --weight and --time"
        flags = flags if op is None else f"--op, {flags}"
        raise InputError(f"{table.name}: --source, {flags} must be different columns.")
    if weight is None and not options.no_weight:
        is_known = "weight" in before and before["weight"] not in taken
        weight = before["weight"] if is_known else _weight(table, (source, target), others)
    types = (
        column
        for column, title in enumerate(table.header or ())
        if header_names.key(title) in _TYPES and column not in (*taken, weight)
        if not any(text.startswith(("[", "{")) for text in table.sample(column))
    )
    return Columns(source, target, weight, next(types, None), time, op)


def describe(table: Table, columns: Columns, options: ReadOptions) -> str:
    """The choice, in the words of the line that says how an input was read."""
    ends = f"{table.title(columns.source)} -> {table.title(columns.target)}, "
    if columns.weight is not None:
        weights = "weighted" if table.fixed else f"weights from {table.title(columns.weight)}"
    else:
        weights = "no weights" + ("" if options.no_weight else _unused_numbers(table, columns))
    times = f", times from {' and '.join(map(table.title, columns.time))}" if columns.time else ""
    marks = "" if columns.op is None else f", deletions marked in {table.title(columns.op)}"
    return weights if table.fixed else ends + weights + times + marks


def _given_time(table: Table, choice: str | int) -> tuple[int, ...]:
    parts = header_names.listed(table.header or (), choice)
    return largest_first(table, [_named(table, "--time", part) for part in parts])


def _given(table: Table, flag: str, choice: str | int | None) -> int | None:
    return None if choice is None else _named(table, flag, choice)


def _named(table: Table, flag: str, choice: str | int) -> int:
    found = header_names.find(table.header or (), choice) if isinstance(choice, str) else []
    if len(found) == 1:
        return found[0]
    if not found and str(choice).isdecimal() and 1 <= int(choice) <= table.width:
        return int(choice) - 1
    problem = "fits several columns" if found else "is not a column"
    raise InputError(
        f"{table.name}: {flag} {choice} {problem}. {listing(table)} Give a name or a number from 1."
    )


def _ends(
    table: Table, options: ReadOptions, before: Mapping[str, Any], time: Sequence[int]
) -> tuple[int, int]:
    source = _given(table, "--source", options.source)
    target = _given(table, "--target", options.target)
    if source is not None and target is not None:
        return source, target
    first, second = before.get("source"), before.get("target")
    if first is None or second is None or first in time or second in time:
        first, second = guess_ends(table, time)
    if source is not None:
        return source, first if source == second else second
    if target is not None:
        return second if target == first else first, target
    return first, second


def _weight(table: Table, ends: tuple[int, int], time: Sequence[int]) -> int | None:
    if (columns := unnamed_columns(table)) is not None:
        columns = [column for column in columns if column not in time]
        is_third = len(columns) > 2 and set(ends) == set(columns[:2])
        return columns[2] if is_third and _may_be_weights(table.sample(columns[2])) else None
    header = table.header or ()
    found = [
        column for column in header_names.weight_columns(header) if column not in (*ends, *time)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several columns could be the weight. {listing(table)} "
            "Choose one with --weight and its number from 1, or use --no-weight."
        )
    if found and header_names.key(header[found[0]]) == "value":
        values = table.sample(found[0])
        return found[0] if _has_numbers(values) and share(is_date, values) < 0.9 else None
    return found[0] if found else None


def _may_be_weights(values: list[str]) -> bool:
    return _has_numbers(values) and not are_times(values) and not are_years(values)


def _has_numbers(values: list[str]) -> bool:
    """One is enough: the other rows are then refused, and no weight is lost silently."""
    return any(
        is_number(value.strip("$€£% ")) or value.lower().lstrip("+-") in ("nan", "inf", "infinity")
        for value in values
    )


def _unused_numbers(table: Table, columns: Columns) -> str:
    """A hint at a column that the user may have meant as the weight."""
    used = (columns.source, columns.target, columns.direction, columns.op, *columns.time)
    for column in range(min(table.width, 50)):
        name = table.header[column] if table.header else "unnamed"
        if column in used or header_names.is_time(name) or header_names.key(name) in ROW_NUMBERS:
            continue
        values = table.sample(column)
        if are_times(values) or are_years(values):
            return (
                f" ({table.title(column)} looks like times; --weight={column + 1} overrules that)"
            )
        if share(is_number, values) == 1:
            return f" (--weight={column + 1} would use {table.title(column)})"
    return ""
