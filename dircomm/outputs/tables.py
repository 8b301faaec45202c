"""Tables streamed to CSV, TSV, Parquet or JSON Lines."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from dircomm.errors import InputError
from dircomm.outputs import file_endings, text_columns
from dircomm.outputs.atomic_files import PathLike, check_writable, is_stream, reporting_full_disk
from dircomm.outputs.delimited import write_delimited
from dircomm.printable import printable

TABLE_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".txt": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
}
"""The format for each ending."""

# Valid in JSON as they are, but some readers take them for line ends.
_LINE_ENDS = {c: json.dumps(c)[1:-1] for c in "\x85\u2028\u2029"}
_JSON_ESCAPES = {c: json.dumps(c)[1:-1] for c in ["\\", '"', *map(chr, range(32))]} | _LINE_ENDS


def batch_of(named: Mapping[str, pa.Array]) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(list(named.values()), list(named))


def check_destination(
    out: PathLike | BinaryIO, format: str | None = None, others: Mapping[str, str] = {}
) -> str:
    """Return the format that `write_table` would write to `out`, or raise `InputError`.

    It is "csv", "tsv", "parquet" or "jsonl": `format` if given, else the one that the ending
    names, else CSV for a stream. Nothing is created, so call this before the long work.
    `others` are the endings that the caller writes by itself, for the message at an unknown one.
    """
    known = dict.fromkeys(TABLE_FORMATS.values())
    if format is not None and format not in known:
        raise InputError(f"There is no table format {format!r}. Choose from {', '.join(known)}.")
    if not isinstance(out, str | os.PathLike):
        return format or "csv"
    check_writable(out)
    if format is None:
        unnamed = is_stream(out) and file_endings.ending(out) not in TABLE_FORMATS
        formats = {**TABLE_FORMATS, **others}
        format = "csv" if unnamed else file_endings.format_by_ending(out, formats)
    if format == "parquet" and file_endings.is_gzip(out):
        raise InputError(f"{out}: Parquet is compressed already. Leave out the .gz.")
    return format


def write_table(
    batches: Iterable[pa.RecordBatch],
    schema: pa.Schema,
    out: PathLike | BinaryIO,
    *,
    format: str | None = None,
    raw: bool = False,
    header: bool = True,
) -> int:
    """Write the batches one at a time, and return the number of rows.

    A path is written atomically, with gzip if it ends with .gz. A stream is flushed and left open.

    In CSV and TSV, text that a spreadsheet would run as a formula gets a leading apostrophe unless
    `raw` is set, and one notice counts such cells. Numbers and handles, such as -4 and @alice, stay
    as they are. The other formats are always exact, and `header` does not apply to them.

    A terminal gets control characters spelled out, also with `raw`.
    """
    format = check_destination(out, format)
    with _opened(out) as file:
        is_terminal = hasattr(file, "isatty") and file.isatty()
        if format == "parquet":
            if is_terminal:
                raise InputError("A terminal cannot show Parquet. Name a file with -o.")
            return _write_parquet(batches, schema, file)
        if format == "jsonl":
            return _write_json_lines(batches, schema, file, is_terminal)
        mark = "," if format == "csv" else "\t"
        return write_delimited(
            batches, schema, file, delimiter=mark, raw=raw, header=header, is_terminal=is_terminal
        )


@contextmanager
def _opened(out: PathLike | BinaryIO) -> Iterator[BinaryIO]:
    if isinstance(out, str | os.PathLike):
        with file_endings.create(out) as file:
            yield file
    else:
        with reporting_full_disk("the output"):
            yield out
            out.flush()


def _write_parquet(batches: Iterable[pa.RecordBatch], schema: pa.Schema, file: BinaryIO) -> int:
    import pyarrow.parquet as pq  # slow to import, and the other formats do without it

    rows = 0
    with pq.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch if batch.schema == schema else batch.cast(schema))
            rows += batch.num_rows
    return rows


def _write_json_lines(
    batches: Iterable[pa.RecordBatch], schema: pa.Schema, file: BinaryIO, is_terminal: bool
) -> int:
    keys = [
        ("," if position else "{") + json.dumps(name) + ":"
        for position, name in enumerate(schema.names)
    ]
    rows = 0
    for batch in text_columns.slices(batches):
        parts = []
        for key, column in zip(keys, batch.columns, strict=True):
            values = _json_values(column)
            if is_terminal:
                values = text_columns.escape(values, _hidden_in(values))
            parts += [key, values]
        file.write(text_columns.contents(text_columns.concat(*parts, "}\n")))
        rows += batch.num_rows
    return rows


def _json_values(column: pa.Array) -> pa.Array:
    values = text_columns.as_text(text_columns.finite(column))
    if pa.types.is_nested(column.type):  # its text is JSON already
        values = text_columns.escape(values, _LINE_ENDS)
    elif not text_columns.is_literal(column.type):
        values = text_columns.concat('"', text_columns.escape(values, _JSON_ESCAPES), '"')
    return text_columns.or_else(values, "null")


def _hidden_in(texts: pa.Array) -> dict[str, str]:
    """JSON's escape for each character in `texts` that a terminal must not get."""
    characters = set(str(text_columns.contents(texts), "utf-8"))
    return {c: json.dumps(c)[1:-1] for c in characters if printable(c) != c}
