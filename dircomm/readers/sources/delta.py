"""Delta tables as sources. Their log says which of the folder's files hold the rows."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from dircomm.errors import InputError, UnavailableError
from dircomm.host import S3_ENDPOINT_VARIABLES
from dircomm.readers.batch import LayoutRecord, Position, ReadOptions
from dircomm.readers.formats.arrow import Pieces, open_parquet
from dircomm.readers.sources.base import Part, Source, SourceChanges
from dircomm.readers.sources.datasets import as_pieces
from dircomm.readers.sources.pieces import Piece, first_rows, joined
from dircomm.readers.sources.typed_columns import TypedColumns
from dircomm.readers.table import HeaderTest, Table
from dircomm.urls import storage_options


class DeltaSource(Source):
    """The version that was the newest when it was found."""

    def __init__(self, location: str) -> None:
        self.name = location
        self._is_remote = location.startswith("s3://")
        self.short_name = Path(location if self._is_remote else os.path.abspath(location)).name
        try:
            from deltalake import DeltaTable
        except ImportError:
            raise InputError(
                f"{location} is a Delta table, which needs the delta extra. Install dircomm with "
                "[delta], or pip install deltalake."
            ) from None
        with _explained(location):
            self._table = DeltaTable(location, storage_options=_settings(location))
            self._schema = pa.schema(self._table.schema().to_arrow())

    @classmethod
    def find(cls, given: object, options: ReadOptions) -> list["DeltaSource"] | None:
        if not isinstance(given, str | os.PathLike) or not os.fspath(given):
            return None
        location = os.path.expanduser(given)
        return [cls(location)] if _is_delta_table(location) else None

    @classmethod
    def follow(
        cls, given: object, options: ReadOptions, position: Position | None, held: ExitStack
    ) -> SourceChanges | None:
        found = cls.find(given, options)
        return found[0]._changes(position or {}) if found else None

    def _changes(self, position: Position) -> SourceChanges:
        """Each data file is a part. A file never changes, so its path stands for its rows."""
        summary = self.position()
        if self._files is None:
            return SourceChanges([Part(0, self)], summary=summary)
        identity = _hashed(
            self._table.table_uri, self._table.metadata().id, self._table.schema().to_json()
        )
        is_same = position.get("delta_table") == identity
        before: dict[str, int] = position["files"] if is_same else {}
        kept = {key: number for key, number in before.items() if key in self._files}
        added = [key for key in self._files if key not in kept]
        numbers = dict(zip(added, count(max(before.values(), default=-1) + 1), strict=False))
        head = first_rows(partial(self._pieces, added))
        parts = [Part(numbers[key], self._columns([key], head)) for key in added]
        replaced = [number for key, number in before.items() if key not in kept]
        after = {"delta_table": identity, "files": kept | numbers}
        return SourceChanges(parts, replaced if is_same else None, after, summary)

    def tables(
        self, options: ReadOptions, is_header: HeaderTest
    ) -> AbstractContextManager[Iterator[Table]]:
        return self._columns(list(self._files or ()), None).tables(options, is_header)

    def digest(self, options: ReadOptions, earlier: Sequence[LayoutRecord]) -> bytes:
        contents = self._table.version() if self._files is None else sorted(self._files)
        return _hashed(self._table.metadata().id, self._table.schema().to_json(), contents).encode()

    def position(self) -> Position:
        return {"delta_version": self._table.version()}

    @cached_property
    def _files(self) -> dict[str, Any] | None:
        """The data files from old to new, as Arrow's fragments, by a hash of their paths.

        None if files do not hold their rows plainly: with deletion vectors or column mapping.
        """
        import pyarrow.fs as fs
        from deltalake.exceptions import DeltaProtocolError

        folder = os.path.abspath(self.name)
        local = None if self._is_remote else fs.SubTreeFileSystem(folder, fs.LocalFileSystem())
        with _explained(self.name):
            try:
                dataset = self._table.to_pyarrow_dataset(filesystem=local)
            except DeltaProtocolError:
                return None
            added = pa.table(self._table.get_add_actions())
        paths = map(unquote, added["path"].to_pylist())
        times = dict(zip(paths, added["modification_time"].to_pylist(), strict=True))
        files = [(times.get(file.path, 0), file.path, file) for file in dataset.get_fragments()]
        return {_hashed(time, path): file for time, path, file in sorted(files)}

    def _columns(self, keys: list[str], head: Pieces | None) -> TypedColumns:
        header, pieces = self._schema.names, partial(self._pieces, keys)
        return TypedColumns(self.name, self.short_name, "a Delta table", header, pieces, head)

    def _pieces(self, keys: list[str], columns: list[int]) -> Iterator[Piece]:
        names = [self._schema.names[column] for column in columns]
        with _explained(self.name):
            if self._files is None:
                reader = pa.RecordBatchReader.from_stream(self._table.scan(names))
                yield from as_pieces(reader.schema, reader)
            else:
                files = [self._files[key] for key in keys]
                yield from joined(piece for file in files for piece in self._read(file, names))

    def _read(self, file: Any, names: list[str]) -> Iterator[Piece]:
        """Columns of a data file. It lacks those of its partition, and those added since."""
        import pyarrow.dataset as ds

        known = ds.get_partition_keys(file.partition_expression)
        with file.open() as stream:
            table = open_parquet(self.name, stream, ReadOptions(), HeaderTest(lambda row: True))
            header = list(table.header or map(str, range(table.width)))
            own = [name for name in names if name in header and name not in known] or header[:1]
            for rows in table.read(list(map(header.index, own))):
                found = dict(zip(own, rows.columns, strict=True))
                for name in set(names) - found.keys():
                    value = pa.scalar(known.get(name), self._schema.field(name).type)
                    found[name] = pa.repeat(value, len(rows.lines))
                yield [found[name] for name in names]


def _is_delta_table(location: str) -> bool:
    if not location.startswith("s3://"):
        return os.path.isdir(os.path.join(location, "_delta_log"))
    # Without the library or the right to look, the listing of the prefix says what is wrong.
    with suppress(ImportError, InputError), _explained(location):
        from deltalake import DeltaTable

        return DeltaTable.is_deltatable(location, _settings(location))
    return False


def _settings(location: str) -> dict[str, str]:
    """The keys and the endpoint are the network's, or come from the usual AWS_* variables."""
    if not location.startswith("s3://"):
        return {}
    given = storage_options.get() or {}
    given = {**(given.get("config") or {}), **given}
    settings = {key: str(value) for key, value in given.items() if isinstance(value, str | bool)}
    endpoints = [*settings.values(), *(os.environ.get(name, "") for name in S3_ENDPOINT_VARIABLES)]
    is_plain = any(endpoint.startswith("http://") for endpoint in endpoints)
    return {"allow_http": str(is_plain).lower(), **settings}


def _hashed(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:20]


@contextmanager
def _explained(location: str) -> Iterator[None]:
    from deltalake.exceptions import DeltaError

    try:
        yield
    except (DeltaError, OSError, pa.ArrowException) as error:
        reason = " ".join(re.sub(r"\x1b\[\d*m|↳", "", str(error)).split())[:400].rstrip(".")
        is_refused = isinstance(error, FileNotFoundError) or re.search(r"\b40[0134] [A-Z]", reason)
        if location.startswith("s3://") and "S3 error" in reason and not is_refused:
            raise UnavailableError(f"{location} cannot be reached: {reason}.") from error
        raise InputError(f"The Delta table {location} cannot be read: {reason}.") from error
