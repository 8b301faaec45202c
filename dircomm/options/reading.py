"""How to read a batch."""

import math
import os
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Literal, TypedDict

from dircomm.errors import InputError
from dircomm.options.declaration import Option, check, flag, members

Source = Annotated[str | int | None, Option("C", "The source column, by name or number from 1.")]
Target = Annotated[str | int | None, Option("C", "The target column.")]
Weight = Annotated[
    str | int | None,
    Option("C", "The weight column.", "a column (--no-weight counts each row as 1)"),
]
NoWeight = Annotated[bool, flag("Count each row as 1.")]
MissingWeight = Annotated[
    float | None,
    Option(
        "W",
        "The weight of a row that has none.",
        "a number from 0",
        lambda value: isinstance(value, Real) and 0 <= float(value) < math.inf,
    ),
]
Undirected = Annotated[
    bool | None, flag("Whether each row is two arcs.", "--undirected/--directed")
]
NoLoops = Annotated[
    bool | None, flag("Whether to leave out arcs from a node to itself.", "--no-loops/--loops")
]
Bipartite = Annotated[bool, flag("Sources and targets are two kinds of node, whatever their ids.")]
Split = Annotated[
    str | None,
    Option(
        "SEP",
        "What separates several ends in one cell, such as ';' or space, or none.",
        "a separator such as ';', or none",
        lambda value: isinstance(value, str) and value,
    ),
]
Ids = Annotated[
    Literal["text", "integer"] | None,
    Option("TYPE", "The type in which ids come back, fixed for the store: text or integer."),
]
Time = Annotated[
    str | int | None,
    Option(
        "C",
        "The column that says when each row happened, or several, as in year,month,day.",
        "a column, or several joined by commas",
    ),
]
_TIME_FORMATS = ("dmy", "mdy", "ymd", "s", "ms", "us", "ns", "excel", "number")
_TIME_WORDS = f"{', '.join(_TIME_FORMATS)} or a strftime pattern"
TimeFormat = Annotated[
    str | None,
    Option(
        "F",
        f"How times are written: {_TIME_WORDS}.",
        _TIME_WORDS,
        lambda value: value in _TIME_FORMATS or (isinstance(value, str) and "%" in value),
    ),
]
Format = Annotated[
    str | None, Option("F", "The format, such as text, adjlist or matrix, if the file hides it.")
]
Delimiter = Annotated[
    str | None, Option("D", "One character, or comma, tab, semicolon, pipe or space.")
]
Header = Annotated[
    bool | None, flag("Whether the first row names the columns.", "--header/--no-header")
]
Comments = Annotated[
    bool | None, flag("Whether # and % always start a comment.", "--comments/--no-comments")
]
Encoding = Annotated[str | None, Option("E", "The text's encoding, such as cp1252.")]
Decimal = Annotated[
    Literal[".", ","] | None, Option("MARK", "The decimal mark of weights: . or ,", "'.' or ','")
]
Sheet = Annotated[str | int | None, Option("S", "A workbook's sheet, by name or number.")]
Op = Annotated[
    str | int | None,
    Option("C", "The column that marks the rows which delete: d, delete, -, -1 or true."),
]
DatabaseTable = Annotated[str | None, Option("NAME", "The table or view to read from a database.")]
DatabaseQuery = Annotated[str | None, Option("SQL", "The query to read from a database.")]
Cursor = Annotated[
    str | None,
    Option("COLUMN", "A column that only rises, so that only new rows are fetched, or none."),
]
SkipBadRows = Annotated[bool, flag("Count and save bad rows instead of refusing the batch.")]
BadRows = Annotated[
    str | os.PathLike[str] | None, Option("FILE", "Skip bad rows, and save them here.")
]


class Reading(TypedDict, total=False):
    source: Source
    target: Target
    weight: Weight
    no_weight: NoWeight
    missing_weight: MissingWeight
    undirected: Undirected
    no_loops: NoLoops
    bipartite: Bipartite
    split: Split
    op: Op
    ids: Ids
    time: Time
    time_format: TimeFormat
    format: Format
    delimiter: Delimiter
    header: Header
    comments: Comments
    encoding: Encoding
    decimal: Decimal
    sheet: Sheet
    table: DatabaseTable
    query: DatabaseQuery
    skip_bad_rows: SkipBadRows
    bad_rows: BadRows


class Following(Reading, total=False):
    cursor: Cursor


@dataclass(frozen=True)
class ReadOptions:
    """`Following` with its defaults. Raises InputError if any option is wrong."""

    source: Source = None
    target: Target = None
    weight: Weight = None
    no_weight: NoWeight = False
    undirected: Undirected = None
    format: Format = None
    delimiter: Delimiter = None
    header: Header = None
    comments: Comments = None
    encoding: Encoding = None
    decimal: Decimal = None
    sheet: Sheet = None
    skip_bad_rows: SkipBadRows = False
    bad_rows: BadRows = None
    missing_weight: MissingWeight = None
    no_loops: NoLoops = None
    bipartite: Bipartite = False
    ids: Ids = None
    time: Time = None
    time_format: TimeFormat = None
    table: DatabaseTable = None
    query: DatabaseQuery = None
    cursor: Cursor = None
    split: Split = None
    op: Op = None

    def __post_init__(self) -> None:
        check(members(Following), vars(self))
        if self.no_weight and self.weight is not None:
            raise InputError("--weight and --no-weight contradict each other. Give one of them.")
