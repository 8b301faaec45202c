"""Values inside a column of records, which an option names with dots, as in user.id."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.end_lists import is_list


class NestedField(NamedTuple):
    title: str
    column: int
    keys: list[str]


def nested_field(header: Sequence[str], title: object) -> NestedField | None:
    """What a title names, if it is that of a column followed by a dot and more."""
    for column, outer in enumerate(header):
        if isinstance(title, str) and title.startswith(f"{outer}."):
            return NestedField(title, column, title[len(outer) + 1 :].split("."))
    return None


def asked_fields(header: Sequence[str], options: ReadOptions) -> list[NestedField]:
    """Those that the options name and that are no columns. The records may not have them."""
    titles = dict.fromkeys((options.source, options.target, options.weight, options.time))
    fields = (nested_field(header, title) for title in titles if title not in header)
    return [field for field in fields if field]


def value_at(value: object, keys: Sequence[str]) -> object:
    """A field of a Python dict, or None. A list of dicts gives the list of their fields."""
    if not keys:
        return value
    if isinstance(value, list | np.ndarray):
        return [value_at(item, keys) if isinstance(item, dict) else None for item in value]
    return value_at(value.get(keys[0]), keys[1:]) if isinstance(value, dict) else None


def column_at(column: pa.Array, keys: Sequence[str]) -> pa.Array:
    """A field of a column of structs, or nulls. Lists of structs give lists of their fields."""
    import pyarrow.compute as pc

    if not keys:
        return column
    if is_list(column.type):
        lists = pa.concat_arrays([column])  # a slice cannot be given new values
        values = column_at(lists.values, keys)
        return type(lists).from_arrays(lists.offsets, values, mask=lists.is_null())
    if pa.types.is_struct(column.type) and column.type.get_field_index(keys[0]) >= 0:
        return column_at(pc.struct_field(column, [keys[0]]), keys[1:])
    return pa.nulls(len(column))
