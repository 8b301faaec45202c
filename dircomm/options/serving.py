"""The plugin's own options: what an inbox does with its files, and what flows publish."""

from numbers import Real
from pathlib import Path
from typing import Annotated, Literal, TypedDict

from dircomm.options.batches import Keep
from dircomm.options.declaration import Option, flag
from dircomm.options.output import Into

Settle = Annotated[
    float,
    Option(
        "SECONDS",
        "How long a new file must stay as is [2].",
        "from 0 to 3600 seconds",
        lambda value: isinstance(value, Real) and 0 <= float(value) <= 3600,
    ),
]
OnChange = Annotated[
    Literal["set-aside", "replace", "append"] | None,
    Option("WHAT", "For a known name with new contents: set-aside, replace or append [set-aside]."),
]
ReuseNames = Annotated[bool, flag("The same as --on-change append.")]
Duplicates = Annotated[
    Literal["warn", "skip"],
    Option("WHAT", "For known contents under a new name: warn or skip [warn]."),
]
Strict = Annotated[bool, flag("Fail a run that set a file aside or found an output locked.")]
Report = Annotated[str | Path | None, Option("FILE", "Keep this HTML report current too.")]
Drop = Annotated[
    float, Option("FALL", "A fall in modularity beyond this is announced as an event [0.01].")
]


class Serving(TypedDict, total=False):
    settle: Settle
    on_change: OnChange
    reuse_names: ReuseNames
    duplicates: Duplicates
    strict: Strict
    into: Into
    report: Report
    keep: Keep
