"""What the ending of a file's name asks for: a format, and perhaps gzip."""

import gzip
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from dircomm.errors import InputError
from dircomm.outputs.atomic_files import PathLike, atomic_write


def is_gzip(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".gz"


def ending(path: PathLike) -> str:
    """The ending that names the format, in lower case: ".csv" for "Votes.CSV.gz"."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def format_by_ending(path: PathLike, formats: Mapping[str, str]) -> str:
    """Look up the ending of `path` in `formats`, or say which endings would do."""
    if ending(path) not in formats:
        raise InputError(
            f"Cannot tell which format to write from the name {path}. "
            f"End it with one of {', '.join(formats)}."
        )
    return formats[ending(path)]


@contextmanager
def create(path: PathLike) -> Iterator[BinaryIO]:
    """Write `path` atomically, compressed if it ends with .gz."""
    with atomic_write(path) as file:
        if is_gzip(path):
            # With no name and no time in the header, equal contents give equal files.
            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file
