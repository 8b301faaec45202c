"""Which two columns hold the ends of the arcs, when nobody has said."""

import logging
import re
from collections.abc import Sequence

from dircomm.errors import InputError
from dircomm.readers.columns import header_names
from dircomm.readers.columns.value_kinds import are_times, is_number, share
from dircomm.readers.table import Table, quote

log = logging.getLogger("dircomm")

ROW_NUMBERS = ("", "id", "index", "no", "edge", "edgeid", "unnamed0")
_ASK = "Choose them with --source and --target, by name or by number from 1."
_ITEMS = re.compile(r"item|movie|film|product|song|track|book|artist|business|tag|event|group")


def unnamed_columns(table: Table) -> list[int] | None:
    """The columns that go by position, if the table has no names or only made-up ones."""
    if not table.header:
        return list(range(table.width))
    if header_names.are_generated(table.header):
        return [column for column, name in enumerate(table.header) if name]
    return None


def guess_ends(table: Table, time: Sequence[int]) -> tuple[int, int]:
    if (columns := unnamed_columns(table)) is None:
        return _by_name(table, table.header or (), time)
    return _by_position(table, [column for column in columns if column not in time])


def _by_name(table: Table, header: Sequence[str], time: Sequence[int]) -> tuple[int, int]:
    pairs = [pair for pair in header_names.end_pairs(header) if set(pair).isdisjoint(time)]
    if len(pairs) == 1:
        return pairs[0]
    if not pairs:
        left = [c for c in range(table.width) if c not in time and may_hold_nodes(header, c)]
        left = own if len(own := [c for c in left if c < table.width - table.extra]) > 1 else left
        # A column of numbers at the end measures the arcs, unless it is needed as an end.
        if len(left) == 3 and share(is_number, table.sample(left[2])) == 1:
            kinds = [share(is_number, table.sample(column)) == 1 for column in left[:2]]
            if kinds[0] == kinds[1] and not header_names.is_common(header[left[2]]):
                left.pop()
        if len(left) == 2:
            first, second = (set(header_names.words(header[column])) for column in left)
            if not (first & header_names.TARGET_WORDS or second & header_names.SOURCE_WORDS):
                return left[0], left[1]
        if (pair := header_names.numbered_pair(header)) and set(pair) <= set(left):
            return pair
    raise InputError(
        f"{table.name}: it is not clear which columns are the source and the target. "
        f"{listing(table)} {_ASK}{'' if header[0] else ' For a matrix, use --format=matrix.'}"
    )


def may_hold_nodes(header: Sequence[str], column: int) -> bool:
    name = header[column]
    return len(header) == 2 or not (
        header_names.is_time(name)
        or header_names.weight_columns([name])
        or header_names.is_relation(name)
        or name.startswith("__index_level_")
        or (column == 0 and header_names.key(name) in ROW_NUMBERS)
    )


def _by_position(table: Table, columns: list[int]) -> tuple[int, int]:
    if len(columns) == 2:
        return columns[0], columns[1]
    first, second, third = [*(table.sample(column) for column in columns[:3]), [], []][:3]
    if not 2 < len(columns) <= 4:
        doubt = f"{table.width} columns and no header"
    elif are_times(first) and not are_times(second):
        doubt = "no header, and its first column looks like times"
    elif _is_adjacency_matrix(table):
        doubt = "the look of an adjacency matrix, which --format=matrix reads"
    elif _is_triple(first, second, third) and not any(map(is_number, third)):
        return columns[0], columns[2]
    elif _may_be_triple(first, second, third):
        doubt = f"no header, and words such as {quote(second[0])} in its second column"
    else:
        return columns[0], columns[1]
    raise InputError(f"{table.name} has {doubt}. Each row must hold a source and a target. {_ASK}")


def _is_triple(first: list[str], middle: list[str], last: list[str]) -> bool:
    """As in "a follows b": the outer columns share values, and the middle one has its own."""
    return not set(first).isdisjoint(last) and set(middle).isdisjoint([*first, *last])


def _may_be_triple(first: list[str], middle: list[str], last: list[str]) -> bool:
    """Numbers in the last column could be weights just as well."""
    if not middle or any(map(is_number, middle)):
        return False
    if len(set(middle)) == 1 and not any(character.isalnum() for character in middle[0]):
        return True
    is_few = len(set(middle)) < max(len(set(last)), 2)
    return is_few and _is_triple(first, middle, last)


def _is_adjacency_matrix(table: Table) -> bool:
    columns = [table.sample(column) for column in range(table.width)]
    return all(len(values) == table.width and set(values) <= {"0", "1"} for values in columns)


def id_spaces(table: Table, ends: Sequence[int]) -> list[str]:
    """Neo4j's groups of ids, as in `:START_ID(Person)`: one for each end, or none."""
    titles = [table.header[end] for end in ends] if table.header else []
    spaces = ["".join(re.findall(r"(?i)_ID\((.*)\)", title)) for title in titles]
    return spaces if any(spaces) else []


def notice_doubts(table: Table, source: int, target: int) -> None:
    """Say where guessed ends could well be meant otherwise."""
    first, second = set(table.sample(source)), set(table.sample(target))
    if (columns := unnamed_columns(table)) is None:
        header = table.header or ()
        items = [
            any(map(_ITEMS.fullmatch, header_names.words(header[end]))) for end in (source, target)
        ]
        if items[0] != items[1] and not first.isdisjoint(second):
            log.warning(
                f"{table.name}: {table.title(source)} and {table.title(target)} share ids, "
                "each read as one node. Use --bipartite if they are two kinds of node."
            )
    elif len(columns) > 2 and target == columns[2] and source == columns[0]:
        log.warning(
            f"{table.name}: {table.title(columns[1])} was not read as an end, as its values are "
            f"in no other column. Use --target={columns[1] + 1} if it holds the targets."
        )
    elif len(columns) > 2 and first.isdisjoint(second):
        third = table.sample(columns[2])
        is_words = not are_times(third) and not any(map(is_number, [*second, *third]))
        if is_words and len(second) < len(set(third)):
            log.warning(
                f"{table.name}: {table.title(target)} was read as the targets. "
                f"Use --target={columns[2] + 1} if it names a relation."
            )


def listing(table: Table) -> str:
    if not table.header:
        return f"There are {table.width} columns and no header."
    more = ", ..." if table.width > 20 else ""
    return f"The columns are {', '.join(map(quote, table.header[:20]))}{more}."
