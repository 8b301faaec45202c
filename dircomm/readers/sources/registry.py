"""The kinds of source, and which of them a user's argument is."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TypeVar

from dircomm.errors import InputError
from dircomm.readers.batch import Position, ReadOptions
from dircomm.readers.sources.base import Source, SourceChanges
from dircomm.readers.sources.database.source import DatabaseSource
from dircomm.readers.sources.datasets import DatasetSource
from dircomm.readers.sources.delta import DeltaSource
from dircomm.readers.sources.file_changes import FollowedFiles
from dircomm.readers.sources.iterables import IterableSource
from dircomm.readers.sources.objects import ObjectSource

T = TypeVar("T")

SOURCES: list[type[Source]] = [
    IterableSource,
    FollowedFiles,
    ObjectSource,
    DatasetSource,
    DeltaSource,
    DatabaseSource,
]
"""The last is asked first, so a later kind can take some paths for its own."""


def find_sources(given: object, options: ReadOptions) -> Sequence[Source]:
    return _first_answer(given, lambda kind: kind.find(given, options))


def follow_source(
    given: object, options: ReadOptions, position: Position | None, held: ExitStack
) -> SourceChanges:
    return _first_answer(given, lambda kind: kind.follow(given, options, position, held))


def _first_answer(given: object, ask: Callable[[type[Source]], T | None]) -> T:
    for kind in reversed(SOURCES):
        if (answer := ask(kind)) is not None:
            return answer
    raise InputError(
        f"An object of type {type(given).__name__} cannot be read as arcs. Give a path, a "
        "data frame, an Arrow table, a list of rows, a database, a sparse matrix, or a networkx "
        "or igraph graph."
    )
