"""Options that several commands share. Their names are those of the Python keywords."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from dircomm.network import Network


def value(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    return Option(name, help=text, show_default=False)


Store = Annotated[str, Argument(metavar="STORE", help="A folder, or an s3:// URL.")]
Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Files or folders of arcs; - is standard input.")
]
Json = Annotated[bool, flag("--json", "Print one JSON object on standard output.")]
Name = Annotated[str, value("NAME", "Which of the store's partitions.", "--name")]
Version = Annotated[int | None, value("V", "An earlier version that is still kept.", "--version")]
BatchId = Annotated[
    str | None, value("ID", "Name the batch. By default its files and options identify it.")
]
Remove = Annotated[
    bool, flag("--remove", "Take the arcs out, or subtract their weights if the file has them.")
]
Drift = Annotated[
    float | None,
    value("SHARE", "Updates make a full pass once this share of the weight has changed [0.05]."),
]


def given(*groups: Any) -> dict[str, Any]:
    """The options that were set, as keyword arguments."""
    return {k: v for group in groups for k, v in asdict(group).items() if v is not None}


@dataclass
class Reading:
    source: Annotated[str | None, value("C", "The source column, by name or number from 1.")] = None
    target: Annotated[str | None, value("C", "The target column.")] = None
    weight: Annotated[str | None, value("C", "The weight column.")] = None
    no_weight: Annotated[bool, flag("--no-weight", "Count each row as 1.")] = False
    undirected: Annotated[bool, flag("--undirected", "Read each row as two arcs.")] = False
    format: Annotated[
        str | None, value("F", "text, parquet, arrow, jsonl, xlsx, mtx, pajek, gml or graphml.")
    ] = None
    delimiter: Annotated[
        str | None, value("D", "A character, or comma, tab, semicolon, pipe or space.")
    ] = None
    header: Annotated[
        bool | None, flag("--header/--no-header", "Whether the first row names the columns.")
    ] = None
    comments: Annotated[
        bool | None, flag("--comments/--no-comments", "Whether # and % always start a comment.")
    ] = None
    encoding: Annotated[str | None, value("E", "The text's encoding, such as cp1252.")] = None
    decimal: Annotated[str | None, value("MARK", "The decimal mark of weights: . or ,")] = None
    sheet: Annotated[str | None, value("S", "A workbook's sheet, by name or number.")] = None
    skip_bad_rows: Annotated[
        bool, flag("--skip-bad-rows", "Count and save bad rows instead of refusing the batch.")
    ] = False
    bad_rows: Annotated[str | None, value("FILE", "Where to save the skipped rows.")] = None


@dataclass
class Choosing:
    method: Annotated[
        str | None,
        value("M", "ilmdn (the default), louvain, leiden, seeded, lpa, dlpa, cdlpa or dle-nl."),
    ] = None
    resolution: Annotated[
        str | None, value("R", "Higher gives smaller communities; auto fits it to the graph [1].")
    ] = None
    seed: Annotated[int | None, value("S", "One seed always gives one answer [0].")] = None
    trials: Annotated[int | None, value("N", "Keep the best of N seeds [1].")] = None


@dataclass
class Steering:
    initial: Annotated[str | None, value("FILE", "Start from this node,community list.")] = None
    fixed: Annotated[str | None, value("FILE", "Pin the nodes in this node,community list.")] = None


@dataclass
class Computing:
    memory: Annotated[
        str | None, value("SIZE", "A memory budget such as 2GB [60% of the machine or container].")
    ] = None
    workers: Annotated[int | None, value("N", "Threads or local processes [one per core].")] = None
    scheduler: Annotated[
        str | None, value("ADDRESS", "A Dask scheduler, or local for a cluster of processes.")
    ] = None

    def network(self, store: str) -> "Network":
        from dircomm.network import Network

        return Network(store, **given(self))


@dataclass
class Columns:
    level: Annotated[
        int | None, value("L", "The level to export, from 0, the finest [the last].")
    ] = None
    all_levels: Annotated[bool, flag("--all-levels", "Add a column for every level.")] = False
    component: Annotated[bool, flag("--component", "Add each node's component.")] = False
    raw: Annotated[bool, flag("--raw", "Do not guard ids that look like formulas.")] = False


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
