"""Files and pipes as inputs."""

import hashlib
import io
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from dircomm.errors import InputError
from dircomm.progress import Advance, stage
from dircomm.readers.batch import ReadOptions
from dircomm.readers.folders import files_in
from dircomm.readers.formats import open_member
from dircomm.readers.packing import explaining_damage, unpack
from dircomm.readers.table import HeaderTest, Rows, Table

STANDARD_INPUT = "-"


class FileInput:
    """A file. A pipe is first copied to a temporary file, as it can be read only once."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._is_pipe = path is None or not path.is_file()
        self._copy: IO[bytes] | None = None
        self.name = "standard input" if path is None else str(path)
        # A shell names its pipes differently from one run to the next.
        self.short_name = "standard input" if path is None or self._is_pipe else path.name

    def digest(self, options: ReadOptions) -> bytes:
        with explaining_damage(self.name), self._open() as raw:
            return hashlib.file_digest(raw, "sha256").digest()

    @contextmanager
    def tables(self, options: ReadOptions, is_header: HeaderTest) -> Iterator[Iterator[Table]]:
        """The file's tables: one, unless it is an archive. Read each before taking the next."""
        with explaining_damage(self.name), self._open() as raw:
            size = os.fstat(raw.fileno()).st_size
            with (
                stage(f"Reading {self.short_name}", size) as advance,
                closing(_tables(self.name, raw, options, is_header, advance)) as tables,
            ):
                yield tables

    def _open(self) -> io.BufferedReader:
        if self._path and not self._is_pipe:
            return self._path.open("rb")
        if self._copy is None:
            self._copy = tempfile.TemporaryFile(prefix="dircomm-")  # noqa: SIM115
            weakref.finalize(self, self._copy.close)
            with self._path.open("rb") if self._path else nullcontext(sys.stdin.buffer) as pipe:
                shutil.copyfileobj(pipe, self._copy, 1 << 20)
            self._copy.flush()
        self._copy.seek(0)
        return open(self._copy.fileno(), "rb", closefd=False)


def file_inputs(given: str | os.PathLike[str]) -> list[FileInput]:
    """The inputs that a path stands for."""
    if os.fspath(given) == STANDARD_INPUT:
        return [FileInput(None)]
    path = Path(given).expanduser()
    with explaining_damage(str(path)):
        if not os.fspath(given) or not path.exists():
            is_address = "://" in os.fspath(given)
            remedy = "Download it first." if is_address else "Check the name and the folder."
            raise InputError(f"{os.fspath(given) or 'The file'} does not exist. {remedy}")
        return [FileInput(file) for file in (files_in(path) if path.is_dir() else [path])]


def _tables(
    name: str, raw: IO[bytes], options: ReadOptions, is_header: HeaderTest, advance: Advance
) -> Generator[Table, None, None]:
    size, done = os.fstat(raw.fileno()).st_size, 0

    def with_progress(
        read: Callable[[list[int]], Iterator[Rows]], columns: list[int]
    ) -> Iterator[Rows]:
        nonlocal done
        for rows in read(columns):
            position = max(done, raw.tell())
            advance(position - done)
            done = position
            yield rows

    is_empty = True
    for member in unpack(name, raw):
        with open_member(member, options, is_header) as table:
            is_empty = False
            yield replace(table, read=partial(with_progress, table.read))
    if is_empty:
        yield Table.empty(name)
    advance(size - done)
