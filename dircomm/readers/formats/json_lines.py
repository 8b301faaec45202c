"""JSON Lines: one object, or one list, a line."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import IO, Any, NamedTuple

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.end_lists import from_lengths
from dircomm.readers.columns.id_text import spelled, tagged
from dircomm.readers.columns.nested_fields import asked_fields, value_at
from dircomm.readers.files.decoding import Text
from dircomm.readers.table import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    EndColumn,
    Faults,
    HeaderTest,
    RawRows,
    Table,
    quote,
)

_PIECE_BYTES = 1 << 19


class JsonLine(NamedTuple):
    """One row. `text` is its line, if it has one of its own."""

    line: int
    text: str | None
    fields: dict[Any, Any]
    fault: str = ""

    @classmethod
    def of(cls, line: int, text: str | None, value: Any) -> "JsonLine":
        if isinstance(value, list | dict):
            return cls(line, text, value if isinstance(value, dict) else dict(enumerate(value)))
        return cls(line, text, {}, "it is neither an object nor a list")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    lines = Text(name, stream, options.encoding).lines()
    return entry_table(name, "JSON Lines", _pieces(lines), options)


def entry_table(
    name: str, form: str, pieces: Iterator[list[JsonLine]], options: ReadOptions
) -> Table:
    first = next(pieces, [])
    if not first:
        return Table.empty(name)
    keys = list(dict.fromkeys(key for entry in first for key in entry.fields))
    if not keys or len(keys) > MAX_COLUMNS:
        raise InputError(
            f"{name} is not {form} with a record for each arc, such as "
            '{"source": "a", "target": "b"}. Convert the file, or use --format.'
        )
    header = list(map(str, keys)) if isinstance(keys[0], str) else None
    paths: list[tuple[Any, Sequence[str]]] = [(key, ()) for key in keys]
    for title, column, inner in asked_fields(header or (), options):
        if header and any(value is not None for value in _values(first, keys[column], inner)):
            header.append(title)
            paths.append((keys[column], inner))

    def sample(column: int) -> list[str]:
        values = _values(first[:SAMPLE_ROWS], *paths[column])
        return [spelled(value) for value in values if value not in (None, "")]

    def read(columns: list[int]) -> Iterator[RawRows]:
        wants_weight = not options.no_weight and options.weight is None
        for entries in chain([first], pieces):
            if wants_weight and not header_names.weight_columns(list(map(str, keys))):
                _refuse_late_weights(name, entries, set(keys))
            faults = {index: entry.fault for index, entry in enumerate(entries) if entry.fault}
            arrays = []
            for column in columns:
                convert = _ends if isinstance(column, EndColumn) else _column
                title = header[column] if header else str(column)
                arrays.append(convert(_values(entries, *paths[column]), title, faults))
            yield RawRows(
                arrays, [entry.line for entry in entries], faults, partial(_show, entries)
            )

    return Table(name, form, len(paths), header, sample, read)


def _pieces(lines: Iterator[tuple[int, str]]) -> Iterator[list[JsonLine]]:
    decoder = json.JSONDecoder(strict=False)
    entries, size = [], 0
    for line, text in lines:
        if text := text.strip(" \t\x1e"):
            entries.append(_parse(decoder, line, text))
            size += len(text) + 16
        if size > _PIECE_BYTES:
            yield entries
            entries, size = [], 0
    if entries:
        yield entries


def _parse(decoder: json.JSONDecoder, line: int, text: str) -> JsonLine:
    try:
        return JsonLine.of(line, text, decoder.decode(text))
    except json.JSONDecodeError as error:
        return JsonLine(line, text, {}, f"invalid JSON at column {error.colno} ({error.msg})")
    except ValueError:
        return JsonLine(line, text, {}, "a number has too many digits")
    except RecursionError:
        return JsonLine(line, text, {}, "the JSON is nested too deeply")


def _refuse_late_weights(name: str, entries: list[JsonLine], known: set[Any]) -> None:
    for entry in entries:
        if not known.issuperset(entry.fields):
            new = [str(key) for key in entry.fields if key not in known]
            if header_names.weight_columns(new):
                raise InputError(
                    f"{name}, line {entry.line} has a weight, but the lines before it have none. "
                    "Give every line a weight, or use --no-weight."
                )
            known.update(entry.fields)


def _show(entries: list[JsonLine], index: int) -> str:
    return entries[index].text or json.dumps(entries[index].fields, ensure_ascii=False)


def _values(entries: list[JsonLine], key: Any, inner: Sequence[str]) -> list[Any]:
    values = [entry.fields.get(key) for entry in entries]
    return [value_at(value, inner) for value in values] if inner else values


def _ends(values: list[Any], title: str, faults: Faults) -> pa.Array:
    """A column in which a line may list several ends."""
    if list not in map(type, values):
        return _column(values, title, faults)
    lists = [value if isinstance(value, list) else [value] for value in values]
    rows = [row for row, ends in enumerate(lists) for _ in ends]
    unfit: Faults = {}
    column = _column([end for ends in lists for end in ends], title, unfit)
    for place, problem in unfit.items():
        faults.setdefault(rows[place], problem)
    return from_lengths(list(map(len, lists)), column)


def _column(values: list[Any], title: str, faults: Faults) -> pa.Array:
    types = set(map(type, values))
    for index, value in enumerate(values) if types & {bool, list, dict} else ():
        if isinstance(value, bool | list | dict):
            values[index] = json.dumps(value is True)
        if isinstance(value, list | dict):
            problem = f"{quote(title)} is neither text nor a number"
            if isinstance(value, dict) and value:
                problem += f". Name a field of it, such as {quote(f'{title}.{next(iter(value))}')}"
            faults.setdefault(index, problem)
    return tagged(from_texts(map(spelled, values)), "text" if str in types else "")
