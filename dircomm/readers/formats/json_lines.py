"""JSON Lines: one object, or one list, a line."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import pyarrow as pa

from dircomm.buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import names
from dircomm.readers.sources.decoding import text_lines
from dircomm.readers.table import MAX_COLUMNS, SAMPLE_ROWS, Faults, HeaderTest, Rows, Table, quote

_PIECE_BYTES = 1 << 19


class _Record(NamedTuple):
    line: int
    text: str
    fields: dict[Any, Any]
    fault: str = ""


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    pieces = _pieces(text_lines(name, stream, options.encoding))
    first = next(pieces, [])
    if not first:
        return Table.empty(name)
    keys = list(dict.fromkeys(key for record in first for key in record.fields))
    if not keys or len(keys) > MAX_COLUMNS or _is_document(first[0]):
        raise InputError(
            f"{name}, line {first[0].line}: this is not JSON Lines, which has one arc a line, "
            'such as {"source": "a", "target": "b"}. Convert the file, or use --format text.'
        )

    def sample(column: int) -> list[str]:
        values = (record.fields.get(keys[column]) for record in islice(first, SAMPLE_ROWS))
        return [str(value) for value in values if value]

    def read(columns: list[int]) -> Iterator[Rows]:
        wanted = [keys[column] for column in columns]
        wants_weight = not options.no_weight and options.weight is None
        for records in chain([first], pieces):
            if wants_weight and not names.weight_columns(list(map(str, keys))):
                _refuse_late_weights(name, records, set(keys))
            yield _rows(records, wanted)

    header = list(map(str, keys)) if isinstance(keys[0], str) else None
    return Table(name, "JSON Lines", len(keys), header, sample, read)


def _pieces(lines: Iterator[tuple[int, str]]) -> Iterator[list[_Record]]:
    # Numbers stay text, so that long integers are exact and ids are as typed.
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
    records, size = [], 0
    for line, text in lines:
        if text := text.strip(" \t\x1e"):
            records.append(_parse(decoder, line, text))
            size += len(text) + 16
        if size > _PIECE_BYTES:
            yield records
            records, size = [], 0
    if records:
        yield records


def _parse(decoder: json.JSONDecoder, line: int, text: str) -> _Record:
    try:
        value = decoder.decode(text)
    except json.JSONDecodeError as error:
        return _Record(line, text, {}, f"invalid JSON at column {error.colno} ({error.msg})")
    except RecursionError:
        return _Record(line, text, {}, "the JSON is nested too deeply")
    if isinstance(value, list):
        return _Record(line, text, dict(enumerate(value)))
    if isinstance(value, dict):
        return _Record(line, text, value)
    return _Record(line, text, {}, "the line holds neither an object nor a list")


def _is_document(record: _Record) -> bool:
    """Whether the first line is a whole JSON document, or the start of one."""
    if record.fault:
        return record.text.endswith(("{", "[", ","))
    return sum(isinstance(value, str) for value in record.fields.values()) < 2 and any(
        isinstance(value, list | dict) for value in record.fields.values()
    )


def _refuse_late_weights(name: str, records: list[_Record], known: set[Any]) -> None:
    for record in records:
        if not known.issuperset(record.fields):
            new = [str(key) for key in record.fields if key not in known]
            if names.weight_columns(new):
                raise InputError(
                    f"{name}, line {record.line} has a weight, but the lines before it have none. "
                    "Give every line a weight, or use --no-weight."
                )
            known.update(record.fields)


def _rows(records: list[_Record], keys: list[Any]) -> Rows:
    faults = {index: record.fault for index, record in enumerate(records) if record.fault}
    columns = [_column(records, key, faults) for key in keys]
    return Rows(columns, [record.line for record in records], faults, lambda i: records[i].text)


def _column(records: list[_Record], key: Any, faults: Faults) -> pa.Array:
    values = [record.fields.get(key, "") for record in records]
    for index, value in enumerate(values):
        if not isinstance(value, str):
            values[index] = "" if value is None else json.dumps(value is True)
            if isinstance(value, list | dict):
                faults.setdefault(index, f"{quote(str(key))} is neither text nor a number")
    return from_texts(values)
