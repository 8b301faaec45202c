"""What an export, a table or a report shows."""

from typing import Annotated, Any, TypedDict

from dircomm.options.declaring import Option, flag, whole_from

Level = Annotated[int, Option("L", "The level, from 0, the finest [the last].")]
AllLevels = Annotated[bool, flag("Add a column for every level.")]
Component = Annotated[bool, flag("Add each node's component.")]
Changed = Annotated[bool, flag("Only the nodes that moved or are new.")]
Raw = Annotated[bool, flag("Do not guard ids that look like formulas.")]
TableFormat = Annotated[str | None, Option("F", "csv, tsv, parquet or jsonl [by the ending].")]
Version = Annotated[int | None, Option("V", "An earlier version.")]
AsOf = Annotated[Any, Option("DATE", "The last version whose data time is not after this.")]
Truth = Annotated[Any, Option("FILE", "Compare with this list of nodes and communities.")]
Scored = Annotated[Any, Option("FILE", "Score this list instead of a saved partition.")]
Leaders = Annotated[int, whole_from(0, "N", "Leading nodes for each community [3].")]
Title = Annotated[str | None, Option("TEXT", "The page's title [the store's name].")]
Node = Annotated[Any, Option("ID", "Follow one node.")]
Community = Annotated[int | None, Option("ID", "Follow one community.")]


class Columns(TypedDict, total=False):
    level: Level
    all_levels: AllLevels
    component: Component


class Rows(Columns, total=False):
    changed: Changed
