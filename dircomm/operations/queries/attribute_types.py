"""The type of a column of attributes: the one that it came with, or that its text spells."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrow_buffers import from_texts
from dircomm.outputs.text_columns import as_text
from dircomm.readers.columns.value_kinds import GAPS
from dircomm.readers.table import Table

_GAP = f"(?i)#?({'|'.join(GAPS)})"
_WHOLE = r"-?(0|[1-9]\d*)"  # 007 is a code
_DECIMAL = r"-?(0|[1-9]\d{0,14})(MARK\d+)?([eE][-+]\d\d?\d?)?"
_GROUPED = "-?[1-9][0-9]{0,2}([GROUP '\xa0\u202f][0-9]{3}){1,4}MARK[0-9]+"  # as in 1,234.5
_MAYBE_GROUPED = r"-?\d+|-?[1-9]\d{0,2}[.,]\d{3}"
_BOOLEAN = "true|false|True|False|TRUE|FALSE"
_MOMENT = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d{6})?"


def joined(pieces: list[pa.Array]) -> pa.Array:
    """The pieces of a column as one array of their common type, or of text if they have none."""
    pieces = [_plain(piece) for piece in pieces]
    schemas = [pa.schema({"": kind}) for kind in {piece.type for piece in pieces}]
    try:
        kind = pa.unify_schemas(schemas, promote_options="permissive").field(0).type
        values = pa.concat_arrays([piece.cast(kind) for piece in pieces])
        values.take(pa.nulls(0, pa.int32()))  # Arrow cannot pick rows of every type
    except pa.ArrowException:
        values = pa.concat_arrays([as_text(piece) for piece in pieces])
    if values.type in (pa.string(), pa.large_string(), pa.null()):
        texts = as_text(values)
        return _without(texts, pc.equal(texts, from_texts([""])[0]))  # an empty cell has no value
    return values


def _plain(piece: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(piece.type):
        piece = piece.dictionary.cast(_widened(piece.type.value_type)).take(piece.indices)
    piece = piece.storage if isinstance(piece.type, pa.OpaqueType) else piece
    return piece.cast(_widened(piece.type))


def _widened(kind: pa.DataType) -> pa.DataType:
    """With one type for all text. Arrow cannot pick rows of the views that polars writes."""
    if pa.types.is_large_list(kind) and kind.value_type == pa.string_view():
        return pa.large_list(pa.large_string())
    return pa.large_string() if kind in (pa.string(), pa.string_view()) else kind


def spelled_type(column: pa.Array, table: Table, decimal: str | None) -> pa.Array:
    """The cells of a text or a workbook as numbers or booleans, if all of them are.

    `decimal` is the mark that the arcs' weights had, if any.
    """
    if table.typed or column.type != pa.large_string():
        return column
    texts = _without(column, _matches(column, _GAP))
    with suppress(pa.ArrowInvalid):  # too many digits for a number
        if _all(texts, _WHOLE):
            return texts.cast(pa.int64())
        for mark in ".," if table.point_may_group or decimal == "," else ".":
            may_group = mark != decimal and (table.point_may_group or mark == ",")
            is_doubtful = may_group and _all(texts, _MAYBE_GROUPED)
            if not is_doubtful and (numbers := _decimals(texts, mark)) is not None:
                return numbers
        if _all(texts, _BOOLEAN):
            return texts.cast(pa.bool_())
        if table.delimiter is None and _all(texts, _MOMENT):  # a workbook's dates
            return texts.cast(pa.timestamp("us"))
    return column


def _decimals(texts: pa.Array, mark: str) -> pa.Array | None:
    pattern = f"{_DECIMAL}|{_GROUPED}".replace("MARK", f"[{mark}]")
    if not _all(texts, pattern.replace("GROUP", "," if mark == "." else ".")):
        return None
    digits = pc.replace_substring_regex(texts, f"[^-+0-9eE{mark}]", "")
    return pc.replace_substring(digits, mark, ".").cast(pa.float64())


def _matches(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, f"^({pattern})$")


def _all(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.all(_matches(texts, pattern)).as_py())


def _without(texts: pa.Array, is_gap: pa.Array) -> pa.Array:
    return pc.if_else(is_gap, pa.nulls(len(texts), texts.type), texts)
