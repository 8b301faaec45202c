"""Files, folders and pipes as sources that are read whole."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager

from dircomm.readers.batch import LayoutRecord, ReadOptions
from dircomm.readers.files.listing import file_inputs
from dircomm.readers.files.paths import FileInput
from dircomm.readers.formats import file_tables
from dircomm.readers.row_estimate import rows_in_file
from dircomm.readers.sources.base import Source
from dircomm.readers.table import HeaderTest, Table


class FileSource(Source):
    def __init__(self, file: FileInput) -> None:
        self.file = file
        self.name = file.name
        self.short_name = file.short_name

    @classmethod
    def find(cls, given: object, options: ReadOptions) -> list["FileSource"] | None:
        return list(map(cls, file_inputs(given))) if isinstance(given, str | os.PathLike) else None

    def tables(
        self, options: ReadOptions, is_header: HeaderTest
    ) -> AbstractContextManager[Iterator[Table]]:
        return file_tables(self.file, options, is_header)

    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        return self.file.digest()

    def estimate_rows(self, options: ReadOptions) -> int:
        return rows_in_file(self.file, options)
