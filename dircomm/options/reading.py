"""How to read a batch."""

import os
from dataclasses import dataclass
from typing import Annotated, Literal, TypedDict

from dircomm.errors import InputError
from dircomm.options.declaring import Option, check, flag, members

Source = Annotated[str | int | None, Option("C", "The source column, by name or number from 1.")]
Target = Annotated[str | int | None, Option("C", "The target column.")]
Weight = Annotated[
    str | int | None,
    Option("C", "The weight column.", "a column (no_weight=True counts each row as 1)"),
]
NoWeight = Annotated[bool, flag("Count each row as 1.")]
Undirected = Annotated[bool, flag("Read each row as two arcs.")]
Format = Annotated[
    str | None, Option("F", "text, parquet, arrow, jsonl, xlsx, mtx, pajek, gml or graphml.")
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
SkipBadRows = Annotated[bool, flag("Count and save bad rows instead of refusing the batch.")]
BadRows = Annotated[
    str | os.PathLike[str] | None, Option("FILE", "Skip bad rows, and save them here.")
]


class Reading(TypedDict, total=False):
    source: Source
    target: Target
    weight: Weight
    no_weight: NoWeight
    undirected: Undirected
    format: Format
    delimiter: Delimiter
    header: Header
    comments: Comments
    encoding: Encoding
    decimal: Decimal
    sheet: Sheet
    skip_bad_rows: SkipBadRows
    bad_rows: BadRows


@dataclass(frozen=True)
class ReadOptions:
    """`Reading` with its defaults. Raises InputError if any option is wrong."""

    source: Source = None
    target: Target = None
    weight: Weight = None
    no_weight: NoWeight = False
    undirected: Undirected = False
    format: Format = None
    delimiter: Delimiter = None
    header: Header = None
    comments: Comments = None
    encoding: Encoding = None
    decimal: Decimal = None
    sheet: Sheet = None
    skip_bad_rows: SkipBadRows = False
    bad_rows: BadRows = None

    def __post_init__(self) -> None:
        check(members(Reading), vars(self))
        if self.no_weight and self.weight is not None:
            raise InputError("--weight and --no-weight contradict each other. Give one of them.")
