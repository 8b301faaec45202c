"""The kinds of source, and which of them a user's argument is."""

from collections.abc import Sequence

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.sources.base import Source
from dircomm.readers.sources.files import FileSource
from dircomm.readers.sources.objects import ObjectSource

SOURCES: list[type[Source]] = [FileSource, ObjectSource]
"""The last is asked first, so a later kind can take some paths for its own."""


def find_sources(given: object, options: ReadOptions) -> Sequence[Source]:
    for kind in reversed(SOURCES):
        if (found := kind.find(given, options)) is not None:
            return found
    raise InputError(
        f"An object of type {type(given).__name__} cannot be read as arcs. Give a path, a "
        "data frame, an Arrow table, a sparse matrix, or a networkx or igraph graph."
    )
