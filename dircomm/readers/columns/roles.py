"""Which column is the source, which the target and which the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import names
from dircomm.readers.columns.values import are_times, are_years, is_number, share
from dircomm.readers.table import HeaderTest, Table, quote

_ASK = "Choose them with --source and --target, by name or by number from 1."
_ROW_NUMBERS = ("", "id", "index", "no", "edge", "edgeid", "unnamed0")


class Columns(NamedTuple):
    """Column numbers from 0. `direction` is Gephi's Type, which may call a row undirected."""

    source: int
    target: int
    weight: int | None
    direction: int | None


def header_test(options: ReadOptions) -> HeaderTest:
    """Recognise a header by the names that the user gave, or by the usual ones."""
    choices = (options.source, options.target, options.weight)
    given = [choice for choice in choices if isinstance(choice, str) and not choice.isdecimal()]

    def is_header(row: Sequence[str]) -> bool:
        if given and all(names.find(row, name) for name in given):
            return True
        return not any(map(is_number, row)) and bool(names.end_pairs(row))

    return is_header


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    """Follow the options, then the header, then the values. Raise InputError if in doubt."""
    if table.width < 2:
        raise InputError(
            f"{table.name} has one column, but an arc needs a source and a target. "
            "If something separates them, name it with --delimiter."
        )
    if table.fixed:
        found = {title: column for column, title in enumerate(table.header or ())}
        return Columns(0, 1, found.get("weight"), found.get("type"))
    source, target = _ends(table, options)
    weight = _given(table, "--weight", options.weight)
    if source == target or weight in (source, target):
        raise InputError(
            f"{table.name}: --source, --target and --weight must be different columns."
        )
    if weight is None and not options.no_weight:
        weight = _weight(table, (source, target))
    types = names.find(table.header or (), "type")
    direction = next((column for column in types if column not in (source, target, weight)), None)
    return Columns(source, target, weight, direction)


def describe(table: Table, columns: Columns, options: ReadOptions) -> str:
    """The choice, in the words of the line that says how an input was read."""
    ends = f"{table.title(columns.source)} -> {table.title(columns.target)}, "
    if columns.weight is not None:
        weights = "weighted" if table.fixed else f"weights from {table.title(columns.weight)}"
    else:
        weights = "no weights" + ("" if options.no_weight else _unused_numbers(table, columns))
    return weights if table.fixed else ends + weights


def _given(table: Table, flag: str, choice: str | int | None) -> int | None:
    if choice is None:
        return None
    found = names.find(table.header or (), choice) if isinstance(choice, str) else []
    if len(found) == 1:
        return found[0]
    if not found and str(choice).isdecimal() and 1 <= int(choice) <= table.width:
        return int(choice) - 1
    problem = "fits several columns" if found else "is not a column"
    raise InputError(
        f"{table.name}: {flag} {choice} {problem}. {_listing(table)} "
        "Give a name or a number from 1."
    )


def _ends(table: Table, options: ReadOptions) -> tuple[int, int]:
    source = _given(table, "--source", options.source)
    target = _given(table, "--target", options.target)
    if source is not None and target is not None:
        return source, target
    usual = _named_ends(table, table.header) if table.header else _unnamed_ends(table)
    if table.bipartite or _id_space(table, usual[0]) != _id_space(table, usual[1]):
        raise InputError(
            f"{table.name} numbers its sources and targets separately, so one id may mean two "
            "nodes. Give each side's ids a prefix, or confirm that equal ids are the same node "
            f"with --source {usual[0] + 1} --target {usual[1] + 1}."
        )
    if source is not None:
        return source, usual[0] if source == usual[1] else usual[1]
    if target is not None:
        return usual[1] if target == usual[0] else usual[0], target
    return usual


def _named_ends(table: Table, header: Sequence[str]) -> tuple[int, int]:
    pairs = names.end_pairs(header)
    if len(pairs) == 1:
        return pairs[0]
    if not pairs:
        left = [column for column in range(table.width) if _may_hold_nodes(header, column)]
        # A column of numbers at the end measures the arcs, unless it is needed as an end.
        if len(left) == 3 and share(is_number, table.sample(left[2])) == 1:
            kinds = [share(is_number, table.sample(column)) == 1 for column in left[:2]]
            if kinds[0] == kinds[1] and not names.is_common(header[left[2]]):
                left.pop()
        if len(left) == 2:
            first, second = (set(names.words(header[column])) for column in left)
            if not (first & names.TARGET_WORDS or second & names.SOURCE_WORDS):
                return left[0], left[1]
    raise InputError(
        f"{table.name}: it is not clear which columns are the source and the target. "
        f"{_listing(table)} {_ASK}"
    )


def _may_hold_nodes(header: Sequence[str], column: int) -> bool:
    name = header[column]
    return len(header) == 2 or not (
        names.is_time(name)
        or names.weight_columns([name])
        or names.key(name) == "type"
        or (column == 0 and names.key(name) in _ROW_NUMBERS)
    )


def _unnamed_ends(table: Table) -> tuple[int, int]:
    if table.width > 4:
        doubt = f"{table.width} columns and no header"
    elif table.width > 2 and are_times(table.sample(0)) and not are_times(table.sample(1)):
        doubt = "no header, and its first column looks like times"
    elif table.width > 2 and _is_adjacency_matrix(table):
        doubt = "the look of an adjacency matrix"
    elif table.width > 2 and _has_middle_word(table):
        doubt = f"no header, and {quote(table.sample(1)[0])} throughout its second column"
    else:
        return 0, 1
    raise InputError(f"{table.name} has {doubt}. Each row must hold a source and a target. {_ASK}")


def _has_middle_word(table: Table) -> bool:
    """As in "a -> b" or "a follows b"."""
    middle = table.sample(1)
    if len(set(middle)) != 1 or is_number(middle[0]):
        return False
    is_sign = not any(character.isalnum() for character in middle[0])
    return is_sign or not set(table.sample(0)).isdisjoint(table.sample(2))


def _is_adjacency_matrix(table: Table) -> bool:
    columns = [table.sample(column) for column in range(table.width)]
    return all(len(values) == table.width and set(values) <= {"0", "1"} for values in columns)


def _id_space(table: Table, column: int) -> list[str]:
    """Neo4j's group of ids, as in `:START_ID(Person)`."""
    return re.findall(r"_ID\((.*)\)", table.header[column]) if table.header else []


def _weight(table: Table, ends: tuple[int, int]) -> int | None:
    if table.header:
        found = [column for column in names.weight_columns(table.header) if column not in ends]
        if len(found) > 1:
            raise InputError(
                f"{table.name}: several columns could be the weight. {_listing(table)} "
                "Choose one with --weight and its number from 1, or use --no-weight."
            )
        if found and names.key(table.header[found[0]]) == "value":
            return found[0] if _may_be_weights(table.sample(found[0])) else None
        return found[0] if found else None
    if table.width < 3 or set(ends) != {0, 1}:
        return None
    return 2 if _may_be_weights(table.sample(2)) else None


def _may_be_weights(values: list[str]) -> bool:
    """One number is enough: the other rows are then refused, and no weight is lost silently."""
    numbers = [value for value in values if is_number(value.strip("$€£% "))]
    if not numbers:
        return any(value.lower().lstrip("+-") in ("nan", "inf", "infinity") for value in values)
    return not are_times(values) and not are_years(values)


def _unused_numbers(table: Table, columns: Columns) -> str:
    """A hint at a column that the user may have meant as the weight."""
    for column in range(min(table.width, 50)):
        name = table.header[column] if table.header else "unnamed"
        if column in columns or names.is_time(name) or names.key(name) in _ROW_NUMBERS:
            continue
        values = table.sample(column)
        if are_times(values) or are_years(values):
            return (
                f" ({table.title(column)} looks like times; --weight {column + 1} overrules that)"
            )
        if share(is_number, values) == 1:
            return f" (--weight {column + 1} would use {table.title(column)})"
    return ""


def _listing(table: Table) -> str:
    if not table.header:
        return f"There are {table.width} columns and no header."
    more = ", ..." if table.width > 20 else ""
    return f"The columns are {', '.join(map(quote, table.header[:20]))}{more}."
